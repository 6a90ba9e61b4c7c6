"""The background's subspace, kept up to date from the recovered backgrounds."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from rrpcp.background.training import Training
from rrpcp.base.arrays import Floats
from rrpcp.base.complement import Complement
from rrpcp.base.pickling import stored

# An update adds at most this many directions, so that a few badly separated frames cannot flood the
# basis.
MOST_ADDED = 2
# Each time constant is given as frames per direction, and as a minimum number of frames.
LONG_MEMORY = (10, 200)
SHORT_MEMORY = (0.5, 30)
DROP_BELOW = 0.05  # A direction is dropped below this fraction of the weakest innovation variance.
RELEARNING_AGES = (100, 1500)  # Between these ages in frames, a new direction forgets faster.
IMPUTED_MEMORY = (
    50  # That forgetting has a time constant of this many frames' worth of imputed values.
)


@stored
class FixedSubspace(NamedTuple):
    """A mean and an orthonormal basis that are never updated recursively."""

    mean: Floats
    basis: Floats

    @property
    def rank(self) -> int:
        return self.basis.shape[1]


@stored
class Subspace:
    """Recursive PCA with exponential forgetting, which adds, rotates and drops directions.

    There are two time constants. The basis is fitted with the long one, since with a short one it
    would follow every error in the recovered backgrounds. Directions are dropped by the variance of
    their AR innovations, with the short one. An active coefficient can stay small for a while by
    chance, but its innovations are independent and cannot.

    Under an object, the background is imputed from the basis itself, which reinforces any error in
    a new direction. So a recently added direction forgets in proportion to how much was imputed.

    Args:
        training: The initial model.
        interval: The number of backgrounds between updates, or None for no updates.
        resolution: The standard deviation that a new direction must exceed.

    Attributes:
        mean: The mean background, as a vector.
        phi: The projector on the complement of the subspace.
    """

    # Each recent direction has an age in frames, and coordinates in the basis.
    _young: tuple[tuple[int, Floats], ...] = ()
    _guessed = 0.0

    def __init__(self, training: Training, interval: int | None, resolution: float) -> None:
        self.mean = training.mean
        self.phi = Complement(training.basis)
        self._f, self._interval, self._max_rank = training.f, interval, training.max_rank
        self._buffer: list[Floats] = []
        self._long = max(LONG_MEMORY[0] * self.rank, LONG_MEMORY[1])
        self._short = max(SHORT_MEMORY[0] * self.rank, SHORT_MEMORY[1])
        x = training.coefficients.astype(float)
        self._frames = float(min(len(x), self._long))
        self._scatter = x.T @ x * (self._frames / len(x))
        self._activity = _covariance(training.innovations.astype(float))
        interval = interval or 1
        self._add_above = training.new_energy(interval, resolution)
        # The reference innovation variance is that of the weakest trained direction, or, if it is
        # lower, ten times that of a direction that is just strong enough to be added.
        addable = self._add_above / interval * (1 - self._f**2)
        self._faint = np.diag(self._activity).min(initial=10 * addable)

    @property
    def basis(self) -> Floats:
        return self.phi.basis

    @property
    def rank(self) -> int:
        return self.basis.shape[1]

    @property
    def max_rank(self) -> int:
        return self._max_rank

    @property
    def variances(self) -> Floats:
        """The long-term variance of each coefficient, and at least that of a new direction."""
        return np.maximum(
            np.diag(self._scatter) / self._frames, self._add_above / (self._interval or 1)
        )

    def observe(self, background: Floats, guessed: float = 0.0) -> None:
        """Buffer one background, and update the subspace once there are `interval` of them.

        Args:
            background: The recovered background of one frame.
            guessed: The fraction of its n - r measurements that objects or missing values hid.
        """
        if self._interval is None:
            return
        self._buffer.append(background)
        self._guessed += guessed
        if len(self._buffer) < self._interval:
            return
        centred = np.array(self._buffer) - self.mean
        self._buffer.clear()
        kept = np.exp(-len(centred) / self._long)
        self._frames = kept * self._frames + len(centred)
        self._scatter *= kept
        self.mean = self.mean + centred.sum(axis=0) / float(self._frames)
        self._forget_guesses(len(centred))

        x, residual, gain = self._regress(centred)
        if self._add(residual - x @ gain @ residual):
            x, residual, gain = self._regress(centred)
        self._scatter += x.T @ x
        self._rotate(gain, residual)
        self._drop(x)

    def replace(self, mean: Floats, directions: Floats) -> None:
        """Replace the mean and basis by resampled ones after camera motion. Keep the variances."""
        basis, triangle = np.linalg.qr(directions)
        signs = np.where(np.diag(triangle) < 0, -1, 1).astype(basis.dtype)
        self.mean, self.phi = mean, Complement(basis * signs)
        self._buffer.clear()

    def _forget_guesses(self, frames: int) -> None:
        """Age the recent directions, and shrink the scatter along them so they adapt faster."""
        kept, self._guessed = np.exp(-self._guessed / IMPUTED_MEMORY), 0.0
        self._young = tuple(
            (age + frames, axis) for age, axis in self._young if age < RELEARNING_AGES[1]
        )
        for age, axis in self._young:
            if age < RELEARNING_AGES[0] or kept == 1:
                continue
            along = self._scatter @ axis
            energy = float(along @ axis)
            if energy > self._add_above:
                lost = energy - max(kept * energy, self._add_above)
                self._scatter -= np.outer(along, along * (lost / energy**2))

    def _regress(self, centred: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the coefficients, the residuals, and the gain of recursive least squares."""
        x = centred @ self.basis
        scatter = self._scatter + x.T @ x
        scatter[np.diag_indices(self.rank)] += 1e-9 * self._add_above
        gain = lapack.dposv(scatter.T, x.T, lower=True)[1] if self.rank else x.T
        return x, centred - x @ self.basis.T, gain.astype(x.dtype)

    def _add(self, unexplained: Floats) -> bool:
        """Append the strong principal directions of `unexplained`, and return whether any were."""
        energies, mixes = np.linalg.eigh(unexplained @ unexplained.T)
        count = min((energies > self._add_above).sum(), MOST_ADDED, self._max_rank - self.rank)
        if count <= 0:
            return False
        new = np.linalg.qr(self.phi.project(mixes[:, -count:].T @ unexplained).T)[0]
        self.phi = Complement(np.hstack([self.basis, new]))
        self._scatter = np.pad(self._scatter, (0, count))
        self._activity = np.pad(self._activity, (0, count))
        self._activity[-count:, -count:] = self._faint * np.eye(count)
        older = [(age, np.pad(axis, (0, count))) for age, axis in self._young]
        self._young = (*older, *((0, axis) for axis in np.eye(count, self.rank, self.rank - count)))
        return True

    def _rotate(self, gain: Floats, residual: Floats) -> None:
        """Rotate the basis to span P + (gain residual)', keeping it orthonormal."""
        axes, weights = np.linalg.qr(gain)
        pull = weights @ residual
        squares, mixes = np.linalg.eigh(pull @ pull.T)
        axes, pull = axes @ mixes, mixes.T @ pull
        cosines = 1 / np.sqrt(1 + squares.clip(0))
        turn = (self.basis @ axes) * (cosines - 1) + pull.T * cosines
        self.phi = Complement(self.basis + turn @ axes.T)

    def _drop(self, x: Floats) -> None:
        """Remove the directions whose innovations have died out."""
        recall = np.exp(-len(x) / self._short)
        innovations = x[1:] - self._f * x[:-1]
        self._activity = recall * self._activity + (1 - recall) * _covariance(innovations)
        floor = DROP_BELOW * self._faint
        # A Cholesky factor exists only if no eigenvalue is below the floor, and is far cheaper.
        if self.rank and lapack.dpotrf(self._activity - floor * np.eye(self.rank))[1]:
            levels, axes = np.linalg.eigh(self._activity)
            live = axes[:, levels > floor]
            self._scatter = live.T @ self._scatter @ live
            self._young = tuple((age, axis @ live) for age, axis in self._young)
            self._activity = np.diag(levels[levels > floor])
            self.phi = Complement(self.basis @ live.astype(x.dtype))


def _covariance(rows: Floats) -> Floats:
    return rows.T @ rows / max(len(rows), 1)

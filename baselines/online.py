"""What the online subspace trackers share: their initialisation, thresholds and results."""

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import cast

import numpy as np
from scipy.linalg import blas

from baselines.noise import pixel_noise
from baselines.sampled import SAMPLE, WIDE, sampled_entries
from rrpcp import FastSolver, OnlineSeparator, Separation
from rrpcp.background.outliers import MAD_TO_DEVIATION
from rrpcp.background.rank import PRECISION
from rrpcp.background.training import SPREAD_SHARE, Training, learn_background
from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.checks import check_number
from rrpcp.base.complement import Complement
from rrpcp.base.later import Later
from rrpcp.base.layout import Layout
from rrpcp.recovery import Solver, check_solver
from rrpcp.recovery.add_ls_del import WELL_POSED, largest_above, residual_norm

NOISE_MEMORY = 50  # The running estimate of the noise averages over this many frames.
NOISE_SAMPLE = 4096  # A frame with more entries than this is sampled to estimate its noise.


@dataclass(kw_only=True, eq=False)
class SubspaceTracker(OnlineSeparator):
    """An online method that starts from the same training as `SuppPredModCS`.

    A subclass writes `_start` and `_track`, and is given frames with the training mean removed.

    Args:
        rank: The rank of the background. The default comes from the training frames.
        threshold: The mask is where `|S|` is above this value. By default, each pixel has its own
            threshold, which comes from its noise in training and is raised in any noisier frame.
        deviations: The default threshold, in standard deviations of a pixel's noise.
        channel_axis: The axis of a frame that holds colour, or None if there is no such axis.
        cleanup: Pass each mask through a 5x5 median filter and a morphological closing.

    Attributes:
        mean_: The mean of the training frames, as a vector.
        basis_: The current basis of the background, with a direction in each column.
    """

    rank: int | None = None
    threshold: float | None = None
    deviations: float = 3.5

    _train_dtype = None
    _background = cast(Floats | None, None)  # `_track` leaves its fit in the subspace here.

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("rank", self.rank, whole=True, optional=True)
        check_number("threshold", self.threshold, positive=True, optional=True)
        check_number("deviations", self.deviations, positive=True)

    @abstractmethod
    def _start(self, training: Training) -> None:
        """Initialise the subclass's own state."""

    @abstractmethod
    def _track(self, frame: Floats) -> tuple[Floats, Mask, bool]:
        """Update `basis_`, and return S, its support and whether the solver converged.

        Where `frame` is missing, S must be minus the background.
        """

    def _fit(self, train: Floats) -> None:
        training = learn_background(train, self.layout_, self.rank)
        # BLAS is slow on the short rows of a thin basis.
        self.mean_, self.basis_ = training.mean, np.asfortranarray(training.basis)
        self._resolution = training.resolution
        self._noise, self._trained_on = 0.0, len(train)
        self._pixel_levels = np.maximum(
            self.deviations * _trained_noise(training, self.layout_), SPREAD_SHARE * training.spread
        )
        self._start(training)

    def _step(self, frame: Floats) -> Separation:
        sparse, mask, converged = self._track(frame - self.mean_)
        whole, rank = np.where(np.isnan(frame), self.mean_, frame), self.basis_.shape[1]
        expected = self._expected(whole, sparse)
        return self._split(
            whole, sparse, mask, rank=rank, converged=converged, expected=expected, given=frame
        )

    def _expected(self, frame: Floats, sparse: Floats) -> Floats | Later[Floats] | None:
        """Return the low-rank background of the frame that `_track` has just separated."""
        return None if self._background is None else self.mean_ + self._background

    def _levels(self, residual: Floats) -> Floats:
        """Return each pixel's threshold for a frame with the given `residual`."""
        if self.threshold:
            return np.full(self.layout_.grid, self.threshold)
        sample = residual[:: len(residual) // NOISE_SAMPLE * 6 + 1]
        noise = MAD_TO_DEVIATION * np.median(np.abs(sample))
        # The estimate falls slowly. Otherwise, entries that the subspace still has wrong would be
        # taken for outliers in every frame, and would never be learned.
        self._noise += (noise - self._noise) / NOISE_MEMORY
        return np.maximum(self._pixel_levels, self.deviations * max(noise, self._noise))

    def _outliers(self, residual: Floats, levels: Floats) -> tuple[Floats, Mask]:
        mask = self.layout_.magnitude(residual) > levels
        return residual * self.layout_.entries(mask), mask


@dataclass(kw_only=True, eq=False)
class ProjectingTracker(SubspaceTracker):
    """A method of the ReProCS family: it projects out the subspace, recovers S, and learns from L.

    Args:
        solver: The solver of the l1 problem: `FastSolver()`, the default, or `CvxpySolver()`.
        batch: The number of frames in each subspace update, which is the papers' alpha.
        rank: The rank of the background. The default comes from the training frames.
        threshold: The mask is where `|S|` is above this value. By default, each pixel has its own
            threshold, which comes from its noise in training and is raised in any noisier frame.
        deviations: The default threshold, in standard deviations of a pixel's noise.
        channel_axis: The axis of a frame that holds colour, or None if there is no such axis.
        cleanup: Pass each mask through a 5x5 median filter and a morphological closing.
    """

    solver: Solver = field(default_factory=FastSolver)
    batch: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_solver(self.solver)
        check_number("batch", self.batch, 2, whole=True, optional=True)

    @abstractmethod
    def _update(self, backgrounds: Floats) -> None:
        """Update `basis_` from a batch that has a background in each row."""

    def _expected(self, frame: Floats, sparse: Floats) -> Later[Floats]:
        return Later(self._phi.nearest, frame - sparse, self.mean_)

    def _begin(self, training: Training, default_batch: int) -> None:
        self._phi, self._batch = Complement(self.basis_), self.batch or default_batch
        self._buffer: list[Floats] = []
        self._least_bound = self._bound = training.noise * np.sqrt(self._phi.dimension)
        # A direction is new if a batch has more energy along it than noise could have.
        self._new_above = training.new_energy(self._batch, self._resolution)

    def _recover(self, frame: Floats, known: Mask) -> tuple[Floats, Mask, bool]:
        """Recover S by l1 minimisation off the `known` support, a threshold and least squares.

        The subspace is updated whenever a batch is complete.
        """
        phi, layout = self._phi, self.layout_
        y = phi.project(frame)
        weights, converged = self._fit_l1(y, layout.entries(known))
        unshrunk = y - phi.basis @ weights
        most = int(WELL_POSED * phi.dimension) // layout.channels
        support = largest_above(layout.magnitude(unshrunk) / self._levels(unshrunk), 1, most)
        sparse = phi.least_squares(y, layout.entries(support))
        self._bound = max(residual_norm(y, sparse), self._least_bound)  # This is |Phi L|.

        self._buffer.append(frame - sparse)
        if len(self._buffer) == self._batch:
            self._update(np.array(self._buffer))
            self._buffer.clear()
            self._phi = Complement(self.basis_)
        return sparse, support, converged

    def _fit_l1(self, y: Floats, known: Mask) -> tuple[Floats, bool]:
        """Solve the l1 problem, and return the basis coefficients of y - S and whether it
        converged.

        A very long y is sampled.
        """
        if len(y) <= WIDE:
            estimate, converged = self.solver(self._phi, y, known, self._bound)
            return -estimate @ self._phi.basis, converged
        seen = sampled_entries(len(y))
        basis, triangle = np.linalg.qr(self._phi.basis[seen])
        phi, bound = Complement(basis), self._bound * np.sqrt(SAMPLE / len(y))
        estimate, converged = self.solver(phi, phi.project(y[seen]), known[seen], bound)
        return np.linalg.lstsq(triangle, (y[seen] - estimate) @ basis, rcond=None)[0], converged


def _trained_noise(training: Training, layout: Layout) -> Floats:
    """Return each pixel's standard deviation about the subspace, where no object covered it."""
    frames, rank = training.coefficients.shape
    pairs = zip(training.backgrounds, training.coefficients, strict=True)
    misfits = np.array([layout.magnitude(row - training.basis @ x).ravel() for row, x in pairs])
    misfits[training.objects] = np.nan
    # The subspace was fitted to these same frames, so correct for the degrees of freedom.
    left = max(frames - 1 - rank, 1) / frames * (1 - rank / layout.size)
    rounding = PRECISION * (np.abs(training.mean).max() + training.spread or 1)
    return np.maximum(pixel_noise(misfits) / np.sqrt(left), rounding).reshape(layout.grid)


def plus_outer(matrix: Floats, column: Floats, row: Floats) -> Floats:
    """Return `matrix + outer(column, row)`. A column-major `matrix` is updated in place."""
    return blas.dger(1.0, column, row, a=matrix, overwrite_a=True) if len(row) else matrix


def leading_directions(rows: Floats, most: int, above: float) -> Floats:
    """Return, as columns, up to `most` principal directions of `rows` with energy over `above`."""
    energies, mixes = np.linalg.eigh(rows @ rows.T)
    count = min(most, int((energies > above).sum()))
    return np.linalg.qr(rows.T @ mixes[:, ::-1][:, :count])[0]

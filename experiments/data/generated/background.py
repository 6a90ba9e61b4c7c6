"""The paper's low-rank background: AR(1) coefficients on basis vectors that enter and decay."""

from collections.abc import Sequence

import numpy as np

from rrpcp.base.arrays import Floats

# A decaying direction stops counting toward the true rank once it has shrunk by this factor.
VANISHED = 1e-3


def schedule(times: Sequence[int], period: int | None, frames: int) -> list[int]:
    """Return `times` in order, each repeated every `period` frames (if given) up to `frames`.

    Examples:
        >>> schedule([5], period=10, frames=30)
        [5, 15, 25]
    """
    return sorted(t for first in times for t in range(first, frames + 1, period or frames))


class Background:
    """A background L = U x, in which each active coefficient follows x <- f x + noise.

    Args:
        rng: The random number generator.
        pixels: The number of values in a frame.
        variances: The stationary variance of each direction that is active from the start.
        spare: The number of further directions that can enter.
        f: The AR(1) coefficient.

    Attributes:
        directions: The orthonormal basis U, with one direction in each row.
    """

    def __init__(
        self, rng: np.random.Generator, pixels: int, variances: Floats, spare: int, f: float
    ) -> None:
        self._rng, self._f = rng, f
        # Directions are drawn one by one, so that a longer scene starts as a shorter one does.
        directions = rng.spawn(1)[0].standard_normal((len(variances) + spare, pixels))
        self.directions: Floats = np.linalg.qr(directions.T)[0].T
        self._used = len(variances)
        self._variances = np.r_[variances, np.zeros(spare)]
        self._factors = np.full(len(self._variances), f)
        self._strength = np.r_[np.ones(self._used), np.zeros(spare)]
        self._x = np.sqrt(self._variances) * self._noise()

    @property
    def rank(self) -> int:
        """The number of directions that have entered and have not yet decayed away."""
        return int((self._strength > VANISHED).sum())

    def enter(self, variance: float, initial_share: float) -> None:
        """Activate a direction in the current frame, at `initial_share` of its `variance`."""
        new = self._used
        self._used += 1
        self._variances[new], self._strength[new] = variance, 1.0
        self._x[new] = np.sqrt(initial_share * variance) * self._rng.standard_normal()

    def decay(self, factor: float) -> None:
        """From the next frame on, multiply the weakest active direction by `factor` each frame."""
        active = np.flatnonzero(self._variances)
        if len(active):
            weakest = active[self._variances[active].argmin()]
            self._variances[weakest], self._factors[weakest] = 0.0, factor

    def advance(self) -> None:
        """Take one step of the AR(1) process."""
        innovation = np.sqrt((1 - self._f**2) * self._variances) * self._noise()
        self._x = self._factors * self._x + innovation
        self._strength *= np.where(self._variances > 0, 1.0, self._factors)

    def frame(self) -> Floats:
        """Return the current background, flattened."""
        return self._x @ self.directions

    def history(self, frames: int) -> Floats:
        """Advance by `frames` steps, and return the background of each step as a row."""
        coefficients = np.empty((frames, len(self._x)))
        for row in coefficients:
            self.advance()
            row[:] = self._x
        return coefficients @ self.directions

    def _noise(self) -> Floats:
        noise = np.zeros(len(self._variances))
        noise[: self._used] = self._rng.standard_normal(self._used)
        return noise

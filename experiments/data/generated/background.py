"""The paper's background: AR(1) coefficients on directions that enter and decay."""

from collections.abc import Sequence

import numpy as np

from rrpcp.base.arrays import Floats

VANISHED = 1e-3  # a decaying direction leaves the true rank once it has shrunk by this factor


def schedule(times: Sequence[int], period: int | None, frames: int) -> list[int]:
    """`times`, repeated every `period` frames if there is one, up to the last frame."""
    return sorted(t for first in times for t in range(first, frames + 1, period or frames))


class Background:
    """L = U x, where each live coefficient follows x <- f x + noise.

    Args:
        variances: The stationary variance of each direction that is live from the start.
        spare: How many more directions can enter.
    """

    def __init__(
        self, rng: np.random.Generator, pixels: int, variances: Floats, spare: int, f: float
    ) -> None:
        self._rng, self._f = rng, f
        # Drawn a direction at a time, so that a longer scene starts as a shorter one does.
        directions = rng.spawn(1)[0].standard_normal((len(variances) + spare, pixels))
        self.directions: Floats = np.linalg.qr(directions.T)[0].T
        self._used = len(variances)
        self._variances = np.r_[variances, np.zeros(spare)]
        self._factors = np.full(len(self._variances), f)
        self._strength = np.r_[np.ones(self._used), np.zeros(spare)]
        self._x = np.sqrt(self._variances) * self._noise()

    @property
    def rank(self) -> int:
        return int((self._strength > VANISHED).sum())

    def enter(self, variance: float, initial_share: float) -> None:
        """Start a direction in the present frame, at `initial_share` of its stationary variance."""
        new = self._used
        self._used += 1
        self._variances[new], self._strength[new] = variance, 1.0
        self._x[new] = np.sqrt(initial_share * variance) * self._rng.standard_normal()

    def decay(self, factor: float) -> None:
        """From the next frame on, multiply the weakest live direction by `factor` each frame."""
        live = np.flatnonzero(self._variances)
        if len(live):
            weakest = live[self._variances[live].argmin()]
            self._variances[weakest], self._factors[weakest] = 0.0, factor

    def advance(self) -> None:
        innovation = np.sqrt((1 - self._f**2) * self._variances) * self._noise()
        self._x = self._factors * self._x + innovation
        self._strength *= np.where(self._variances > 0, 1.0, self._factors)

    def frame(self) -> Floats:
        return self._x @ self.directions

    def history(self, frames: int) -> Floats:
        """Advance by `frames` frames and return them all."""
        coefficients = np.empty((frames, len(self._x)))
        for row in coefficients:
            self.advance()
            row[:] = self._x
        return coefficients @ self.directions

    def _noise(self) -> Floats:
        noise = np.zeros(len(self._variances))
        noise[: self._used] = self._rng.standard_normal(self._used)
        return noise

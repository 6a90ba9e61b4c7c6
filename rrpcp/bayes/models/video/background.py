"""A picture's background: gain times (mean + P x) on cells, noise, and the detail within them."""

from collections.abc import Iterable

import numpy as np

from rrpcp.background.subspace import Subspace
from rrpcp.background.training import NOISE_MULTIPLE, learn_from
from rrpcp.base.arrays import Floats, Indices, Mask
from rrpcp.base.compiled import f32, kernel
from rrpcp.base.layout import Layout
from rrpcp.base.pickling import stored
from rrpcp.bayes.core.low_rank import LowRankFit
from rrpcp.bayes.core.noise import Noise
from rrpcp.bayes.models.video.cells import distance, pooled
from rrpcp.bayes.models.video.detail import Detail
from rrpcp.bayes.models.video.light import Light
from rrpcp.bayes.models.video.warp import in_cells, warped

CONTRAST = 220.0  # levels: the range of an object's luma
LEAST_NOISE = 2.0  # levels: what reflections and compression add to any real picture
NOISE_STRIDE, DETAIL_STRIDE, SUBSPACE_STRIDE = 2, 4, 12  # one frame in so many teaches each
UPDATE_EVERY = 10  # backgrounds
DETAIL_RATE = 0.04
CATCH_UP = 0.15  # per frame: the rate at which the mean follows what has settled as background
FAR = 2.5  # deviations from the background, beyond which it does so
REFRESH = 0.5
KNOWN, RESAMPLED = 60, 12  # frames that a mean counts for: at the most, and once it has been moved


@stored
class CellBackground:
    """Learns from the training `cells`, which are planes at `times`, and are overwritten.

    Args:
        adaptive: False leaves a mean and a variance per cell, and no more.

    Attributes:
        experience: For each cell, about how many frames its mean rests on.
    """

    def __init__(
        self, cells: Floats, times: Indices, cell: int, rank: int | None, adaptive: bool
    ) -> None:
        grid = self._grid = cells.shape[2:]
        matrix, layout = cells.reshape(len(cells), -1), Layout(cells.shape[1:], 0)
        training = learn_from(matrix, times, layout, rank if adaptive else 0, None, 0.5, True)
        self.noise = Noise(training, grid, CONTRAST, LEAST_NOISE)
        interval = UPDATE_EVERY if adaptive else None
        self.subspace = Subspace(training, interval, NOISE_MULTIPLE * self.noise.deviation)
        self._fit = LowRankFit(self.subspace, self.noise, grid, lights=adaptive)
        self.detail = Detail((cell * grid[0], cell * grid[1]), cell)
        self._light, self._adaptive = Light(grid), adaptive
        self.experience = np.full(grid, min(len(cells), KNOWN), f32)
        self._cell, self._frames = cell, 0

    @property
    def mean(self) -> Floats:
        return self.subspace.mean.reshape(3, *self._grid)

    @property
    def variance(self) -> Floats:
        return self.noise.variance.reshape(3, *self._grid)

    def learn_detail(self, frames: Iterable[Floats]) -> None:
        """Start the detail as a mean over `frames`, weighted to those that look like the mean."""
        total = np.zeros(self._grid, f32)
        for planes in frames:
            cells = pooled(planes, self._cell)
            likeness = (1 + distance(cells, self.mean) / 8) ** -4
            total += likeness + f32(1e-20)
            self.detail.follow(planes, cells, likeness / total)

    def explain(self, cells: Floats, hidden: Mask) -> tuple[Floats, Floats]:
        """The background, and each cell's log-likelihood ratio for being an object."""
        background, ratios = self._fit.explain((cells / self._light.gain).reshape(3, -1), hidden)
        background = background.reshape(cells.shape)
        background *= self._light.gain
        return background, ratios.reshape(self._grid)

    def learn(
        self, planes: Floats, cells: Floats, background: Floats, clear: Mask, settled: Mask
    ) -> None:
        """Follow the frame where it is `clear` of objects, and quickly where it has `settled`."""
        self._frames += 1
        gain = self._light.gain
        if self._frames % NOISE_STRIDE == 0:
            seen, expected = (cells / gain).reshape(3, -1), (background / gain).reshape(3, -1)
            rates = self._catch_up(seen, expected, clear, settled)
            if self._frames % DETAIL_STRIDE == 0:
                self.detail.follow(
                    planes, cells, np.minimum(2 * rates + f32(DETAIL_RATE) * clear, 1)
                )
            if self._frames % SUBSPACE_STRIDE == 0:
                self._observe(np.where(clear.ravel(), seen, expected))
        if self._adaptive:
            self._light.follow(cells[0], background[0], clear)

    def absorb(self, planes: Floats, cells: Floats, background: Floats, shares: Floats) -> None:
        """Move each cell its share of the way to what the frame shows."""
        self.mean[:] += shares * (cells - background) / self._light.gain
        self.detail.follow(planes, cells, shares)

    def move(
        self, motion: Floats, background: Floats, planes: Floats, new: Mask, objects: Mask
    ) -> None:
        """Take the view of the frame with `planes`, in which p shows what `motion @ p` did.

        That frame's `background` becomes the mean. The frame itself fills in the `new` cells, and
        off its `objects`, restores some of what resampling blurs.
        """
        whole = warped(background, in_cells(motion, 1 / self._cell))
        mean = pooled(whole, self._cell)
        self.detail.follow(whole, mean, np.ones(self._grid, f32))
        directions = warped(self.subspace.basis.T.reshape(-1, 3, *self._grid), motion) * ~new
        self.subspace.replace(mean.ravel(), directions.reshape(-1, mean.size).T)
        usual = np.median(self.variance[:, ::4, ::4], axis=(1, 2), keepdims=True)
        self.variance[:] = np.where(new, usual, warped(self.variance, motion))
        self.experience = np.minimum(warped(self.experience, motion), RESAMPLED) * ~new
        self._light = Light(self._grid)
        shares = np.where(new, f32(1), f32(REFRESH) * ~objects)
        self.absorb(planes, pooled(planes, self._cell), self.mean, shares)
        self._rebase()

    def _catch_up(self, seen: Floats, expected: Floats, clear: Mask, settled: Mask) -> Floats:
        """Move the mean and the variance, and return how much faster than usual the mean went."""
        mean, variance = self.mean.reshape(3, -1), self.noise.variance
        flags = clear.view(np.uint8).ravel(), settled.view(np.uint8).ravel()
        away = distance(seen.reshape(self.mean.shape), expected.reshape(self.mean.shape))
        rates = _rates(away.ravel(), variance[0], self.experience.ravel(), *flags)
        self.noise.follow(seen, expected, clear.ravel(), mean, NOISE_STRIDE)
        _approach(mean, seen, expected, rates)
        return rates.reshape(self._grid)

    def _observe(self, background: Floats) -> None:
        old = self.subspace.basis
        self.subspace.observe(background.ravel())
        if self.subspace.basis is not old:
            self._rebase()

    def _rebase(self) -> None:
        self.noise.measure_slopes(self.mean[0])
        self._fit.rebase()


@kernel
def _rates(
    away: Floats, variance: Floats, experience: Floats, clear: Floats, settled: Floats
) -> Floats:
    """Also counts the frames in `experience`."""
    rates, frames = np.empty_like(away), f32(NOISE_STRIDE)
    for i in range(len(rates)):
        experience[i] = min(experience[i] + frames * f32(clear[i]), f32(KNOWN))
        averaging = frames / (experience[i] + frames) - frames / (f32(KNOWN) + frames)
        stale = f32(settled[i]) * f32(away[i] ** 2 > f32(FAR**2) * variance[i])
        rates[i] = max(f32(clear[i]) * averaging, stale * frames * f32(CATCH_UP))
    return rates


@kernel
def _approach(mean: Floats, seen: Floats, expected: Floats, rates: Floats) -> None:
    for c in range(len(mean)):
        level, own, other = mean[c], seen[c], expected[c]
        for i in range(len(rates)):
            level[i] += rates[i] * (own[i] - other[i])

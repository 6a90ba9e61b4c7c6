"""The background model, mean + P x + noise: how it is learned, and kept up to date."""

import numpy as np

from rrpcp.background.subspace import Subspace
from rrpcp.background.training import NOISE_MULTIPLE, learn_from
from rrpcp.base.arrays import Floats, Indices, Mask
from rrpcp.base.layout import Layout
from rrpcp.base.pickling import stored
from rrpcp.bayes.core.high_rank import HighRankFit
from rrpcp.bayes.core.low_rank import LARGE, ROOM, LowRankFit
from rrpcp.bayes.core.noise import Noise

ROUNDING = 0.3  # levels: the deviation of rounding to whole ones
MODEL_ERROR = 0.015  # of the contrast: what reflections and compression add to a real picture
UPDATE_EVERY = 10  # backgrounds
NOISE_STRIDE, SUBSPACE_STRIDE = 2, 24  # for speed, only one in so many large frames teaches each


@stored
class Background:
    """Learns from the training `frames` at `times`, which are planes and are overwritten.

    Args:
        stepped: The data were rounded to whole levels.
        adaptive: False leaves a mean and a variance per entry, and no more.

    Attributes:
        high_rank: There are few entries for each direction of the subspace.
        fit: Explains each frame.
    """

    def __init__(
        self,
        frames: Floats,
        times: Indices,
        layout: Layout,
        rank: int | None,
        stepped: bool,
        adaptive: bool,
    ) -> None:
        contrast = max(
            float(np.ptp(np.percentile(frames[:: len(frames) // 8 + 1, 0], [0.5, 99.5]))), 1
        )
        least = max(1e-3 * contrast, ROUNDING * stepped)
        matrix = frames.reshape(len(frames), -1)
        training = learn_from(
            matrix, times, layout, rank if adaptive else 0, None, least, planar=True
        )
        self.high_rank = layout.size <= ROOM * (training.basis.shape[1] + 1)
        least = least if self.high_rank else max(least, MODEL_ERROR * contrast)
        self.noise = Noise(training, layout.grid, contrast, least)
        interval = UPDATE_EVERY if adaptive else None
        self.subspace = Subspace(training, interval, NOISE_MULTIPLE * self.noise.deviation)
        self.fit = (
            HighRankFit(training, self.subspace, self.noise)
            if self.high_rank
            else LowRankFit(self.subspace, self.noise, layout.grid, lights=adaptive)
        )
        self._strides = (NOISE_STRIDE, SUBSPACE_STRIDE) if layout.size > LARGE else (1, 1)
        self._frames = 0

    @property
    def mean(self) -> Floats:
        return self.subspace.mean.reshape(self.noise.variance.shape)

    def learn(self, planes: Floats, background: Floats, clear: Mask) -> None:
        """Follow the frame where it is `clear` of objects."""
        self._frames += 1
        noise_stride, subspace_stride = self._strides
        if self._frames % noise_stride == 0:
            self.noise.follow(planes, background, clear, self.mean, noise_stride)
        if self._frames % subspace_stride == 0:
            old = self.subspace.basis
            guessed = float(1 - clear.mean()) * planes.size / self.subspace.phi.dimension
            self.subspace.observe(np.where(clear, planes, background).ravel(), guessed)
            if self.subspace.basis is not old:
                self.noise.measure_slopes(self.mean[0])
                self.fit.rebase()

    def absorb(self, planes: Floats, background: Floats, where: Mask) -> None:
        """From now on, what the frame shows at `where` is background."""
        self.mean[:, where] += planes[:, where] - background[:, where]

"""Learns and updates the background model of a grid, which is mean + P x + noise."""

import numpy as np

from rrpcp.background.subspace import Subspace
from rrpcp.background.training import NOISE_MULTIPLE, learn_from
from rrpcp.base.arrays import Floats, Indices, Mask
from rrpcp.base.layout import Layout
from rrpcp.base.pickling import stored
from rrpcp.bayes.core.high_rank import HighRankFit
from rrpcp.bayes.core.low_rank import LARGE, ROOM, LowRankFit
from rrpcp.bayes.core.noise import Noise

ROUNDING = 0.3  # This is the standard deviation of quantisation noise, in grey levels.
MODEL_ERROR = 0.015  # Reflections and compression add noise of this fraction of the contrast.
UPDATE_EVERY = 10  # The subspace is updated once it has been given this many backgrounds.
# For speed, only one in this many large frames updates the noise, and the subspace.
NOISE_STRIDE, SUBSPACE_STRIDE = 2, 24


@stored
class Background:
    """The subspace and the noise of a grid's background, and the fit that suits its rank.

    Args:
        frames: The training frames, as planes. They are overwritten.
        times: The index of each of those frames in the recording.
        layout: The shape of a frame.
        rank: The initial rank, or None to estimate it.
        stepped: Whether the data are quantised to whole grey levels.
        adaptive: False keeps only a mean and a variance for each entry.

    Attributes:
        high_rank: Whether there are few entries for each direction of the subspace.
        fit: The `HighRankFit` or `LowRankFit` that estimates each frame's background.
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
        luma = frames[:: len(frames) // 8 + 1, 0]
        contrast = max(float(np.ptp(np.percentile(luma, [0.5, 99.5]))), 1)
        least = max(1e-3 * contrast, ROUNDING * stepped)
        matrix, rank = frames.reshape(len(frames), -1), rank if adaptive else 0
        training = learn_from(matrix, times, layout, rank, None, least, planar=True)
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
        """Update the noise and the subspace from the pixels that are `clear` of objects."""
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
        """Shift the mean so that what the frame shows at `where` becomes background."""
        self.mean[:, where] += planes[:, where] - background[:, where]

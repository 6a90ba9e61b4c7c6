"""Runs the Bayesian test alone, to find the support when `SuppPredModCS` has lost it."""

from dataclasses import replace

import numpy as np

from rrpcp.background.subspace import FixedSubspace, Subspace
from rrpcp.background.training import Training
from rrpcp.base.arrays import Array, Floats, Mask
from rrpcp.base.compiled import f32
from rrpcp.base.layout import Layout
from rrpcp.base.pickling import stored
from rrpcp.bayes.core import evidence
from rrpcp.bayes.core.high_rank import HighRankFit
from rrpcp.bayes.core.noise import Noise

# In grey levels, these are the background's standard deviation and the range of an object's values.
SPREAD, CONTRAST = 40.0, 220.0


@stored
class Scout:
    """Finds the support of a frame with no prediction, by a `HighRankFit`.

    That fit expects grey levels and one channel after another, so the data are rescaled and
    reordered.
    """

    def __init__(self, training: Training, layout: Layout) -> None:
        self._layout, self._gain = layout, SPREAD / training.spread
        training = replace(
            training,
            mean=self._planar(training.mean) * self._gain,
            basis=self._planar(training.basis.T).T,
            backgrounds=self._planar(training.backgrounds).astype(f32) * f32(self._gain),
            coefficients=training.coefficients * self._gain,
            innovations=training.innovations * self._gain,
            spread=SPREAD,
        )
        noise = Noise(training, layout.grid, CONTRAST, 0.0)
        self._fit = HighRankFit(training, FixedSubspace(training.mean, training.basis), noise)

    def find(
        self, frame: Floats, missing: Mask | None, subspace: Subspace, before: Floats | None
    ) -> Mask:
        """Return the support of `frame`.

        Args:
            frame: The frame as a vector, with its missing values filled in.
            missing: The mask of the missing pixels, or None.
            subspace: The current subspace of the background.
            before: The previous frame's background, or None if `find` was called on that frame too.
        """
        mean, basis = self._planar(subspace.mean) * self._gain, self._planar(subspace.basis.T).T
        last = None if before is None else self._planar(before) * self._gain
        self._fit.move_to(FixedSubspace(mean, basis), last)
        planes = (self._planar(frame) * self._gain).astype(f32).reshape(self._layout.channels, -1)
        nothing = np.zeros(self._layout.grid, bool)
        ratios = self._fit.explain(planes, nothing, missing)[1]
        return evidence.log_odds(ratios.reshape(nothing.shape), nothing, 1) > 0

    def _planar(self, vectors: Array) -> Array:
        """Reorder vectors from one pixel after another to one channel after another."""
        pixels = vectors.reshape(*vectors.shape[:-1], -1, self._layout.channels)
        return pixels.swapaxes(-1, -2).reshape(vectors.shape)

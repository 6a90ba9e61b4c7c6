"""The Bayesian step on its own, which finds a support for a method that has lost it."""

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

SPREAD, CONTRAST = 40.0, 220.0  # levels: of the background, and of the values that objects have


@stored
class Scout:
    """Works in levels, with one channel after another, as the Bayesian parts do."""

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
        """The support of `frame`, given the background `before` it; None if it saw that frame."""
        mean, basis = self._planar(subspace.mean) * self._gain, self._planar(subspace.basis.T).T
        last = None if before is None else self._planar(before) * self._gain
        self._fit.move_to(FixedSubspace(mean, basis), last)
        planes = (self._planar(frame) * self._gain).astype(f32).reshape(self._layout.channels, -1)
        nothing = np.zeros(self._layout.grid, bool)
        ratios = self._fit.explain(planes, nothing, missing)[1]
        return evidence.log_odds(ratios.reshape(nothing.shape), nothing, 1) > 0

    def _planar(self, vectors: Array) -> Array:
        pixels = vectors.reshape(*vectors.shape[:-1], -1, self._layout.channels)
        return pixels.swapaxes(-1, -2).reshape(vectors.shape)

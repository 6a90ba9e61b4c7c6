"""The model of any grid of values: a line, a volume, or an image that is not from a camera."""

from collections.abc import Sequence

import numpy as np

from rrpcp.background.completion import complete
from rrpcp.background.subspace import Subspace
from rrpcp.background.training import choose_times
from rrpcp.base.arrays import Array, Floats, Mask
from rrpcp.base.compiled import f32
from rrpcp.base.inputs import has_holes
from rrpcp.base.later import Later
from rrpcp.base.pickling import stored
from rrpcp.bayes.core import evidence
from rrpcp.bayes.core.background import Background
from rrpcp.bayes.core.colour import ColourSpace
from rrpcp.bayes.core.ghosts import GhostWatch
from rrpcp.bayes.core.neighbours import grown
from rrpcp.bayes.models.base import Model, Observation, Settings, TrainingFrames
from rrpcp.tracking.found import Target

PIXELS_PER_RADIUS = 140  # A neighbourhood's radius is the frame's side divided by this number.


@stored
class GridModel(Model):
    """Tests each pixel against a low-rank background, with an Ising prior on its neighbours."""

    uses = (*Model.uses, "downscale")

    def __init__(self, training: TrainingFrames, settings: Settings) -> None:
        super().__init__(training, settings)
        train, layout, rank, adaptive = training.rows, self.layout, settings.rank, settings.subspace
        times, grid = choose_times(train, rank, f32), layout.grid
        self._space, rows = ColourSpace(train[times], layout), train[times]
        if has_holes(rows):
            rows = complete(rows.astype(float))
        planes = np.empty((len(times), layout.channels, layout.size // layout.channels), f32)
        for index, row in enumerate(rows):
            planes[index] = self._space.planes(row)
        self._background = Background(planes, times, layout, rank, self._space.stepped, adaptive)
        self._ghosts = GhostWatch()
        side = np.prod(grid) ** (1 / max(len(grid), 2))
        self._radius = max(round(side / PIXELS_PER_RADIUS), 1)

    @property
    def subspace(self) -> Subspace:
        return self._background.subspace

    @property
    def expected(self) -> Later[Floats]:
        return Later(self._space.values, self._judged[1], 1.0, 0.0)

    def vector(self, frame: Array) -> Floats:
        return self._space.planes(frame).ravel()

    def fill(self, frame: Array, missing: Mask) -> Floats:
        mean = -self._space.sparse(np.zeros_like(frame), self._background.mean, missing)
        return np.where(np.isnan(frame), mean, frame)

    def score(self, observation: Observation, predicted: Mask) -> Floats:
        frame, missing = observation.frame, observation.missing
        planes = self._space.planes(frame)
        background, ratios = self._background.fit.explain(planes, predicted, missing)
        if missing is not None:
            ratios[missing.ravel()] = 0
        log_odds = evidence.log_odds(ratios.reshape(predicted.shape), predicted, self._radius)
        self._judged = planes, background, log_odds > 0, missing
        return log_odds

    def sparse(self, frame: Array, mask: Mask) -> Floats:
        return self._space.sparse(frame, self._judged[1], mask)

    def learn(self, targets: Sequence[Target]) -> None:
        planes, background, objects, missing = self._judged
        del self._judged
        clear = ~grown(objects, self._radius)
        if missing is not None:
            clear &= ~missing
            np.copyto(planes, background, where=missing.ravel())
        self._background.learn(planes, background, clear.ravel())
        frame, mean = (part.reshape(-1, *objects.shape) for part in (planes, self._background.mean))
        for target in self._ghosts.stale(targets, objects, frame, mean):
            ghost = grown(target.blob.painted(objects.shape), self._radius)
            self._background.absorb(planes, background, ghost.ravel())

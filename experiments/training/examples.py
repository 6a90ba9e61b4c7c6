"""Runs the real method over a clip, and keeps what its network was shown beside the truth."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from experiments.running.threads import limit_threads
from experiments.training.clips import BACKGROUND, OBJECT, UNSCORED, Clip
from experiments.training.clips.textures import Dice, blotches
from rrpcp import BayesianSuppPred
from rrpcp.base.arrays import Array, Floats, Mask
from rrpcp.base.compiled import f32
from rrpcp.bayes.models.base import TrainingFrames
from rrpcp.bayes.models.video.edges import Edges
from rrpcp.bayes.models.video.model import VideoModel
from rrpcp.bayes.models.video.view import View
from rrpcp.bayes.models.video.warp import in_cells, warped

PER_CLIP = 14  # frames
CROP = 128  # pixels a side
UPSET, UPSET_SIZE = (
    0.06,
    5.0,
)  # the share of decisions that are spoilt on purpose, and by what log-odds
UNIT = 127  # what 1 is stored as


class Example(NamedTuple):
    """A part of one frame, in 8 bits.

    Attributes:
        features: Of each cell, with the features last.
        own: The two terms of each pixel that the network's weights multiply.
        share: How much of the clip is objects.
    """

    features: Array
    own: Array
    labels: Array
    share: float


def examples(seed: Sequence[int], settings: dict[str, Any]) -> tuple[list[Example], float]:
    """From the clip of `seed`, as `BayesianSuppPred(**settings)` sees it; and its F-measure."""
    clip = Clip(seed)
    with limit_threads(1):
        frames, labels = map(np.array, zip(*clip, strict=True))
        method = _Watched(kind="video", channel_axis=-1 if frames.ndim == 4 else None, **settings)
        method.fit(frames[: clip.train])
        model: Any = method.model_
        model.dice = Dice(np.random.PCG64([*seed, 1]))
        times = range(clip.train, clip.count)
        chosen = model.dice.choice(times, PER_CLIP, replace=False)
        share, found, hits, total = float((labels[times] == OBJECT).mean()), [], 0, 0
        for t in times:
            mask = method.step(frames[t]).mask & (labels[t] != UNSCORED)
            hits += int(np.count_nonzero(mask & (labels[t] == OBJECT)))
            total += int(np.count_nonzero(mask) + np.count_nonzero(labels[t] == OBJECT))
            if t in chosen:
                found.append(model.example(labels[t], share))
    return found, (2 * hits + 1) / (total + 1)


class _WatchedModel(VideoModel):
    """Once it has `dice`, it errs now and then, so that the network learns to doubt its past."""

    dice: Dice | None = None

    def _decide(self, view: View, edges: Edges) -> Floats:
        assert self.network is not None
        rows, columns = view.ratios.shape  # all of them, so that it also learns what is empty
        features = self._describe(view, edges, (slice(0, rows), slice(0, columns)))
        weights = self.network(features)
        motion = in_cells(self._anchor.camera.motion, 1 / self._cell)
        self._shown = features, edges, weights.copy(), view.covered, motion
        if self.dice is not None and self.dice.chance(UPSET):
            weights[0] += UPSET_SIZE * blotches(
                self.dice, weights.shape[1:], self.dice.between(4, 25)
            )
        return weights

    def example(self, labels: Array, share: float) -> Example:
        """Of the last frame, with its `labels` moved into the model's view."""
        features, edges, weights, covered, motion = self._shown
        units = np.eye(3, dtype=f32)[1:, :, None, None] * np.ones(covered.shape, f32)
        own = np.array([edges.log_odds(unit) for unit in units])
        objects, unscored = (
            warped(np.array([labels == OBJECT, labels == UNSCORED], f32), motion) > 0.5
        )
        unscored |= ~covered.repeat(self._cell, 0).repeat(self._cell, 1)
        moved = np.select([unscored, objects], [UNSCORED, OBJECT], BACKGROUND).astype(np.uint8)
        wrong = ((edges.log_odds(weights) > 0) != objects) & ~unscored
        top, left = self._crop(objects, wrong)
        pixels = np.s_[top : top + CROP, left : left + CROP]
        cells = np.s_[top // 2 : (top + CROP) // 2, left // 2 : (left + CROP) // 2]
        features = np.moveaxis(features, 0, -1)[cells]
        return Example(_packed(features), _packed(own[:, *pixels]), moved[pixels].copy(), share)

    def _crop(self, objects: Mask, wrong: Mask) -> Array:
        """The first pixel of a part that has an object in it, or a mistake, or is anywhere."""
        assert self.dice is not None
        places = np.argwhere(self.dice.among(objects, wrong, wrong))
        centre = self.dice.choice(places) if len(places) else self.dice.integers(0, objects.shape)
        first = centre - CROP // 2 + self.dice.integers(-CROP // 4, CROP // 4, 2)
        return first.clip(0, np.array(objects.shape) - CROP) // 2 * 2


@dataclass(kw_only=True, eq=False)
class _Watched(BayesianSuppPred):
    def _new_model(self, training: TrainingFrames) -> VideoModel:
        return _WatchedModel(training, self._settings()._replace(downscale=1))


def _packed(values: Floats) -> Array:
    return np.rint(UNIT * values).astype(np.int8, order="C")

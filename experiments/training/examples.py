"""Training examples: the network's inputs as the real method computes them, with true labels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from experiments.running.threads import limit_threads
from experiments.training.clips import BACKGROUND, OBJECT, UNSCORED, Clip
from experiments.training.clips.textures import Random, blotches
from rrpcp import BayesianSuppPred
from rrpcp.base.arrays import Array, Floats, Mask
from rrpcp.base.compiled import f32
from rrpcp.bayes.models.base import TrainingFrames
from rrpcp.bayes.models.video.edges import Edges
from rrpcp.bayes.models.video.model import VideoModel
from rrpcp.bayes.models.video.view import View
from rrpcp.bayes.models.video.warp import in_cells, warped

PER_CLIP = 14  # The number of examples taken from each clip.
CROP = 128  # The side of an example, in pixels.
PERTURBED_SHARE = 0.06  # The fraction of frames whose decision is perturbed on purpose.
PERTURBATION = 5.0  # The approximate standard deviation of that perturbation, in log-odds.
UNIT = 127  # Features are stored as int8, in which this value stands for 1.


class Example(NamedTuple):
    """A square crop of one frame, stored in 8 bits.

    Attributes:
        features: The network's input, of shape (cell rows, cell columns, features).
        own: The two per-pixel terms that the network's weights multiply, of shape (2, rows,
            columns).
        labels: `BACKGROUND`, `OBJECT` or `UNSCORED` for each pixel.
        share: The fraction of the clip's pixels, after its training frames, that are objects.
    """

    features: Array
    own: Array
    labels: Array
    share: float


def examples(seed: Sequence[int], settings: dict[str, Any]) -> tuple[list[Example], float]:
    """Run `BayesianSuppPred(**settings)` over the clip of `seed`.

    Returns:
        `PER_CLIP` examples from random frames, and the method's F-measure on the clip.
    """
    clip = Clip(seed)
    with limit_threads(1):
        frames, labels = map(np.array, zip(*clip, strict=True))
        method = _Recording(kind="video", channel_axis=-1 if frames.ndim == 4 else None, **settings)
        method.fit(frames[: clip.train])
        model: Any = method.model_
        model.rng = Random(np.random.PCG64([*seed, 1]))
        times = range(clip.train, clip.count)
        chosen = model.rng.choice(times, PER_CLIP, replace=False)
        share, found, hits, total = float((labels[times] == OBJECT).mean()), [], 0, 0
        for t in times:
            mask = method.step(frames[t]).mask & (labels[t] != UNSCORED)
            hits += int(np.count_nonzero(mask & (labels[t] == OBJECT)))
            total += int(np.count_nonzero(mask) + np.count_nonzero(labels[t] == OBJECT))
            if t in chosen:
                found.append(model.example(labels[t], share))
    return found, (2 * hits + 1) / (total + 1)


class _RecordingModel(VideoModel):
    """A video model that records its network's inputs and outputs.

    Once `rng` is set, it perturbs some decisions, so that the network learns not to rely on the
    previous mask.
    """

    rng: Random | None = None

    def _decide(self, view: View, edges: Edges) -> Floats:
        assert self.network is not None
        # The network runs on the whole frame, so that it also learns from empty regions.
        rows, columns = view.ratios.shape
        features = self._describe(view, edges, (slice(0, rows), slice(0, columns)))
        weights = self.network(features)
        motion = in_cells(self._anchor.camera.motion, 1 / self._cell)
        self._shown = features, edges, weights.copy(), view.covered, motion
        if self.rng is not None and self.rng.chance(PERTURBED_SHARE):
            noise = blotches(self.rng, weights.shape[1:], self.rng.log_uniform(4, 25))
            weights[0] += PERTURBATION * noise
        return weights

    def example(self, labels: Array, share: float) -> Example:
        """Return an example from the last frame, with `labels` warped to the model's view."""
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
        """Return the top left pixel of a crop near an object or a mistake, or else anywhere."""
        assert self.rng is not None
        places = np.argwhere(self.rng.pick(objects, wrong, wrong))
        centre = self.rng.choice(places) if len(places) else self.rng.integers(0, objects.shape)
        first = centre - CROP // 2 + self.rng.integers(-CROP // 4, CROP // 4, 2)
        return first.clip(0, np.array(objects.shape) - CROP) // 2 * 2


@dataclass(kw_only=True, eq=False)
class _Recording(BayesianSuppPred):
    """`BayesianSuppPred` with a recording model that works at full resolution."""

    def _new_model(self, training: TrainingFrames) -> VideoModel:
        return _RecordingModel(training, self._settings()._replace(downscale=1))


def _packed(values: Floats) -> Array:
    """Quantise values in -1..1 to int8."""
    return np.rint(UNIT * values).astype(np.int8, order="C")

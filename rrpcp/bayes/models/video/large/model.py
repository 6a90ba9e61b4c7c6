"""Runs a model on reduced frames, and brings each result back to full size."""

from collections.abc import Sequence

import numpy as np

from rrpcp.base.arrays import Array, Floats, Indices, Mask
from rrpcp.base.inputs import has_holes
from rrpcp.base.later import Later
from rrpcp.base.pickling import stored
from rrpcp.base.threads import threads_for
from rrpcp.base.times import Time
from rrpcp.bayes.core.neighbours import grown
from rrpcp.bayes.models.base import Decision, Model, Observation
from rrpcp.bayes.models.grid import GridModel
from rrpcp.bayes.models.video.large.outlines import edge_odds
from rrpcp.bayes.models.video.large.plate import Plate
from rrpcp.bayes.models.video.large.resolution import reduced, repeated, values_at
from rrpcp.bayes.models.video.large.training import ReducedTraining, in_levels
from rrpcp.separation import Parts
from rrpcp.tracking.found import Target
from rrpcp.tracking.objects import Track

REFRESH_EVERY = 16  # The clean plate is updated once in this many frames.


@stored
class ReducedModel(Model):
    """A model of large frames, which wraps a model of their reductions.

    Scores, predictions and tracks are on the reduced grid. Only `split` returns to full size.

    Args:
        model: The model that was trained on `training.frames`.
        training: The reduced training frames.
    """

    def __init__(self, model: Model, training: ReducedTraining) -> None:
        self.model, self.layout, self.factor = model, training.layout, training.factor
        self._step, self._frames, factor = training.step, 0, training.factor
        some = training.frames[:: len(training.frames) // 8 + 1].astype(float)
        low, high = np.fmin.reduce(some, axis=None), np.fmax.reduce(some, axis=None)
        span = float(np.nan_to_num(high - low) or np.nan_to_num(abs(high)) or 1)
        before, last = (
            _filled(image, training.frames[-1], factor)
            for image in (training.last[0], training.last[-1])
        )
        plate = Plate.of(before, factor, span)
        self._plate = plate.refreshed(last, plate.small, np.ones(plate.small.shape[:2], bool))

    @property
    def subspace(self) -> object:
        return self.model.subspace

    def vector(self, frame: Array) -> Floats:
        return self.model.vector(self._reduced(frame))

    def fill(self, frame: Array, missing: Mask) -> Floats:
        return np.where(np.isnan(frame), self._plate.full.ravel(), frame)

    def observe(self, frame: Array, time: Time | None) -> Observation:
        self._full_size = frame
        return self.model.observe(self._reduced(frame), time)

    def score(self, observation: Observation, predicted: Mask) -> Floats:
        with threads_for(self.model.layout.size):
            return self.model.score(observation, predicted)

    def learn(self, targets: Sequence[Target]) -> None:
        with threads_for(self.model.layout.size):
            self.model.learn(targets)

    def split(self, observation: Observation, decision: Decision) -> Parts:
        grid, factor, plate = self.layout.grid, self.factor, self._plate
        frame = vars(self).pop("_full_size")
        given, small = frame.reshape(*grid, -1), self.model.layout.unflatten(observation.given)
        result = self.model.split(observation, decision).separation(self.model.layout)
        fitted = result.low_rank if result.expected is None else result.expected
        # A grid's outlines and plate are measured against the frame itself wherever it is clear.
        background = result.low_rank if isinstance(self.model, GridModel) else fitted
        background = background.astype(plate.small.dtype, copy=False)
        image = given
        if has_holes(frame):
            small = np.where(np.isnan(small), background, small)
            image = _filled(given, small, factor)
        pixels, odds = edge_odds(image, small, background, decision.score, plate)
        mask = _enlarged(result.mask, factor, grid, pixels, odds > 0)
        if self._frames % REFRESH_EVERY == 0:
            self._plate = plate.refreshed(image, background, ~grown(result.mask, 2))
        self._frames += 1
        hidden = mask.copy() if image is given else mask | np.isnan(given).any(axis=-1)
        predicted = result.predicted
        return Parts(
            frame=image.ravel(),
            sparse=Later(_sparse, image, background, plate, hidden),
            mask=mask,
            score=Later(_enlarged, decision.score.copy(), factor, grid, pixels, odds),
            predicted=None if predicted is None else Later(repeated, predicted, factor, grid),
            tracks=tuple(_enlarged_track(track, factor) for track in result.tracks),
            expected=Later(_expected, fitted.astype(background.dtype, copy=False), plate),
            given=None if image is given else frame,
            reduced=result,
        )

    def _reduced(self, frame: Array) -> Array:
        """Return the vector `frame` at the working resolution, quantised as in training."""
        small = reduced(frame.reshape(*self.layout.grid, -1), self.factor)
        return in_levels(small, self._step, frame.dtype == np.uint8).ravel()


def _filled(image: Array, small: Array, factor: int) -> Array:
    """Return `image` with its missing values filled in from its reduction `small`."""
    if not has_holes(image):
        return image
    return np.where(np.isnan(image), repeated(np.nan_to_num(small), factor, image.shape[:2]), image)


def _enlarged(
    small: Array, factor: int, grid: tuple[int, ...], pixels: Indices, own: Array
) -> Array:
    """Return `small` at full size, with the values `own` at the flat indices `pixels`."""
    full = np.ascontiguousarray(repeated(small, factor, grid))
    full.ravel()[pixels] = own
    return full


def _sparse(image: Array, background: Floats, plate: Plate, mask: Mask) -> Floats:
    """Return the vector of `image` minus the full-size background on `mask`, and zero elsewhere."""
    pixels, sparse = np.flatnonzero(mask), np.zeros(image.shape, np.result_type(image, np.float32))
    found = values_at(image, pixels) - plate.background_at(background, pixels)
    sparse.reshape(mask.size, -1)[pixels] = found.T
    return sparse.ravel()


def _expected(background: Floats, plate: Plate) -> Floats:
    """Return the reduced `background` at full size, as a vector."""
    return plate.background_at(background, np.arange(plate.full[..., 0].size)).T.ravel()


def _enlarged_track(track: Track, factor: int) -> Track:
    return Track(
        track.identity,
        tuple((place + 0.5) * factor - 0.5 for place in track.centre),
        tuple(speed * factor for speed in track.velocity),
        tuple(place * factor for place in track.start),
        tuple(place * factor for place in track.stop),
    )

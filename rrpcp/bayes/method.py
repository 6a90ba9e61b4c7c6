"""Bayesian support prediction. `docs/bayes.md` explains the model."""

import math
from collections.abc import Sequence, Sized
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol, cast

import numpy as np

from rrpcp.background.subspace import FixedSubspace, Subspace
from rrpcp.background.training import check_rank
from rrpcp.base.arrays import Array, Floats, Mask
from rrpcp.base.checks import check_choice, check_flags, check_number
from rrpcp.base.compiled import f32
from rrpcp.base.inputs import real_array, with_first
from rrpcp.base.later import Later
from rrpcp.base.layout import Layout
from rrpcp.base.pickling import stored
from rrpcp.base.scale import ValueScale
from rrpcp.bayes.grid import GridModel
from rrpcp.bayes.large.model import LargeFrames
from rrpcp.bayes.large.resolution import usual_factor
from rrpcp.bayes.large.training import ReducedTraining
from rrpcp.bayes.pictures.cells import FINEST, cell_size
from rrpcp.bayes.pictures.model import PictureModel
from rrpcp.bayes.pictures.network import Network
from rrpcp.bayes.pictures.recognise import is_picture
from rrpcp.bayes.scans.head import is_scan
from rrpcp.bayes.scans.model import ScanModel
from rrpcp.bayes.sensors.model import SensorModel
from rrpcp.separator import OnlineSeparator, Separation
from rrpcp.tracking import PREDICTIONS, AutomaticTracks, PreviousSupport
from rrpcp.tracking.found import Target


class Model(Protocol):
    """What one kind of data adds to the outline. Each frame gets `score`, `sparse` and `learn`."""

    replay: range  # the training frames to step through once it is built

    @property
    def subspace(self) -> Subspace | FixedSubspace: ...

    @property
    def expected(self) -> Floats | Later[Floats] | None:
        """The background that `score` fitted, if that comes at no cost."""

    def vector(self, frame: Array) -> Floats:
        """`frame` in the coordinates of `subspace`."""

    def fill(self, frame: Array, missing: Mask) -> Floats:
        """`frame` with a stand-in for each NaN. The other methods are given only such frames."""

    def score(self, frame: Array, predicted: Mask, missing: Mask | None) -> Floats:
        """Fit the background, and return each pixel's log-odds of being an object."""

    def sparse(self, frame: Array, mask: Mask) -> Floats | Later[Floats]:
        """The frame less that background on `mask`, and zero elsewhere."""

    def learn(self, targets: Sequence[Target]) -> None:
        """Follow the frame where its log-odds are negative."""


@stored
@dataclass(kw_only=True, eq=False)
class BayesianSuppPred(OnlineSeparator):
    """Tests each pixel against what the others predict for it, with tracks as a prior.

    It is told nothing about the objects, and takes every scale from the training frames.

    Args:
        sensitivity: Above 1 finds more, and below 1 less. The tracks follow it; learning does not.
        adjacent: False for a set of sensors, whose order and units mean nothing. Default: False
            for a DataFrame, and True for an array, in which neighbouring values belong together.
        refine: On pictures, let a small network turn the evidence into the mask.
        weights: The ONNX file of that network. Default: the one that ships with the library.
        downscale: By how much each side of an image is reduced for the model. Results are at
            full size. Default: what leaves about 320x240 pixels of a picture.
        rank: The initial rank of the background. Default: from the training data.
        subspace: False, for an ablation, leaves a mean and a variance per pixel and no more.
        prediction: "kalman", or for an ablation "previous" (the last mask) or "none".
    """

    sensitivity: float = 1.0
    adjacent: bool | None = None
    refine: bool = True
    weights: str | Path | None = None
    downscale: int | None = None
    rank: int | None = None
    subspace: bool = True
    prediction: str = "kalman"

    _train_dtype = _frame_dtype = None
    takes_missing = True
    _large = cast(LargeFrames | None, None)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("sensitivity", self.sensitivity, positive=True)
        check_number("downscale", self.downscale, 1, whole=True, optional=True)
        check_number("rank", self.rank, whole=True, optional=True)
        check_choice("adjacent", self.adjacent, (True, False, None))
        check_flags(refine=self.refine, subspace=self.subspace)
        check_choice("prediction", self.prediction, PREDICTIONS)

    @property
    def subspace_(self) -> Subspace | FixedSubspace:
        """In the coordinates of `model_.vector`."""
        return self.model_.subspace

    def _read_and_fit(self, frames: Any) -> None:
        first, train = with_first(frames)
        self._large = None
        if first is not None:
            layout = Layout(real_array(first, "training frame 1").shape, self.channel_axis)
            if (factor := self._factor(layout)) > 1:
                self._fit_reduced(train, layout, factor)
        if self._large is None:
            super()._read_and_fit(train)

    def _step(self, frame: Floats) -> Separation:
        if self._large is not None:
            self._large.method.sensitivity = self.sensitivity  # type: ignore[attr-defined]
            return self._split(**self._large.parts(frame))
        predicted, missing = self._predict(), self.layout_.missing(frame)
        whole = frame if missing is None else self.model_.fill(frame, missing)
        score = self.model_.score(whole, predicted, missing)
        if self.sensitivity != 1:  # it multiplies the odds by its square, so that doubling it shows
            score = score + f32(2 * math.log(self.sensitivity))
        mask = self._last_mask = score > 0
        tracks = self.tracker_.update(mask)
        sparse = self.model_.sparse(whole, mask if missing is None else mask | missing)
        expected = self.model_.expected
        self.model_.learn(self.tracker_.targets)
        return self._split(
            whole,
            sparse,
            mask.copy(),
            score=score,
            predicted=None if self.prediction == "none" else predicted,
            tracks=tracks,
            rank=self.subspace_.rank,
            expected=expected,
            given=None if missing is None else frame,
        )

    def _predict(self) -> Mask:
        predicted = self.tracker_.predict()
        if self.prediction == "kalman":
            return predicted
        return self._last_mask & (self.prediction == "previous")

    def _fit(self, train: Floats) -> None:
        check_rank(train, self.rank)
        self.model_ = self._make_model(train)
        if isinstance(self.model_, PictureModel):  # which takes such a pixel for its neighbours
            self._unwatched = None
        self._last_mask = np.zeros(self.layout_.grid, bool)
        self.tracker_: AutomaticTracks | PreviousSupport
        if isinstance(self.model_, SensorModel):  # a fault stays where it is
            self.tracker_ = PreviousSupport(self._last_mask.copy())
            return
        self.tracker_ = tracks = AutomaticTracks(self.layout_.grid)
        for time in self.model_.replay:
            self._step(train[time])
        tracks.renumber()

    def _factor(self, layout: Layout) -> int:
        is_image = len(layout.grid) == 2 and self.adjacent is not False
        if self.downscale is None:
            return usual_factor(layout) if is_image else 1
        if self.downscale > 1 and not is_image:
            raise ValueError("downscale applies only to images, and these frames are not")
        return self.downscale

    def _fit_reduced(self, train: Any, layout: Layout, factor: int) -> None:
        """Does nothing if the frames are no pictures, unless they must be reduced all the same."""
        vectors = (
            layout.flatten(frame, f"training frame {number}", None)
            for number, frame in enumerate(train, 1)
        )
        training = ReducedTraining(vectors, layout, factor)
        rows, small = training.frames.reshape(len(training.frames), -1), training.frames.shape[1:]
        can_read_again = isinstance(train, Sized)
        if (
            self.downscale is None
            and can_read_again
            and not is_picture(rows, Layout(small, -1), self.rank)
        ):
            return
        method = replace(self, downscale=1, channel_axis=-1, cleanup=False)
        self._large = LargeFrames(method, training, layout, factor)
        self.layout_, self.model_, self.tracker_ = layout, method.model_, method.tracker_
        self._unwatched = None
        self._training_value_scale = ValueScale(np.reshape(training.last, (-1, layout.size)))

    def _make_model(self, train: Floats) -> Model:
        layout, rank = self.layout_, self.rank if self.subspace else 0
        adjacent = self.sensors_ is None if self.adjacent is None else self.adjacent
        if not adjacent:
            return SensorModel(train, layout, rank)
        if is_scan(train, layout, self.rank):
            return ScanModel(train, layout, rank)
        if is_picture(train, layout, self.rank):
            cell = cell_size(layout.grid) if self.downscale is None else FINEST
            return PictureModel(train, layout, self.rank, self.subspace, *self._decision(), cell)
        return GridModel(train, layout, self.rank, self.subspace)

    def _decision(self) -> tuple[Network | None, bool]:
        """The network, and whether it may see its last decision."""
        return Network(self.weights) if self.refine else None, self.prediction != "none"

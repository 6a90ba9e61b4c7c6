"""The outline of the Bayesian method: predict, score, split and learn."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from rrpcp.background.subspace import FixedSubspace, Subspace
from rrpcp.background.training import check_rank
from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.checks import check_choice, check_flags, check_number
from rrpcp.base.inputs import named_entries
from rrpcp.base.pickling import stored
from rrpcp.base.times import duration_in_seconds
from rrpcp.bayes.models import MODELS
from rrpcp.bayes.models.base import Decision, Model, Settings, TrainingFrames
from rrpcp.bayes.training import Training, requested_kind
from rrpcp.separation import Parts, Separation
from rrpcp.separator import OnlineSeparator
from rrpcp.tracking import PREDICTIONS


@stored
@dataclass(kw_only=True, eq=False)
class BayesianSuppPred(OnlineSeparator):
    """Bayesian support prediction, the method for real video, sensor logs and scans.

    Each pixel is tested against a low-rank model of the background, with the predicted support of
    the tracked objects as a prior. The method is told nothing about the objects, and it takes
    every scale from the training frames.

    Args:
        kind: The kind of data, which chooses the model: "video", "sensors", "scan" or "grid".
            With "auto", a DataFrame is sensors, and an array's kind is detected from the training
            frames. `fit` warns of any other setting that the kind cannot use.
        sensitivity: Multiplies the odds of foreground by its square, so a value above 1 finds
            more. It changes the masks and the tracks, but not what the background learns.
        adjacent: Whether neighbouring values of a frame belong together. False is the same as
            `kind="sensors"`, and True makes "auto" treat a DataFrame as an array.
        refine: For video, let a small neural network turn the evidence into the mask.
        weights: The ONNX file of that network. The default is the one that ships with the library.
        downscale: For images, the factor by which each side is reduced before it is modelled.
            Results are at full size. By default, video is reduced to about 320x240 pixels.
        rank: The initial rank of the background. The default comes from the training frames.
        subspace: False, for an ablation, keeps only a mean and a variance for each pixel.
        prediction: The prior on the support: "kalman" for tracks, or for an ablation "previous"
            (the last mask) or "none".
        false_alarm_rate: For sensors, roughly the share of normal rows that are to be alarms. By
            default the limits lie a margin beyond nearly all of the training rows.
        accept_after: For sensors, how long a sensor's alarm lasts before its change is accepted as
            the new normal: text such as "3d", a timedelta, or a number of rows. None means never.
        channel_axis: The axis of a frame that holds colour, or None if there is no such axis.
        cleanup: Pass each mask through a 5x5 median filter and a morphological closing.

    Attributes:
        kind_: The kind of data that the model was fitted to.
        downscale_: The factor by which frames are reduced, or None if none was asked for or needed.
        learning_: Whether a model of sensors has yet to see enough rows to know the log's cycles.
        subspace_: The subspace of the background, in the model's own coordinates.

    Raises:
        ValueError: A setting is out of range, or `kind` and `adjacent` contradict each other.

    Examples:
        A pressure sensor jumps away from the flow that it had followed:

        >>> import numpy as np
        >>> from rrpcp import BayesianSuppPred
        >>> rng = np.random.default_rng(0)
        >>> load = rng.normal(size=(500, 1))
        >>> log = load * [1.0, 2.0, 3.0, 4.0] + rng.normal(0, 0.05, (500, 4))
        >>> model = BayesianSuppPred(kind="sensors").fit(log)
        >>> model.step([1.0, 2.0, 0.0, 4.0]).mask
        array([False, False,  True, False])

        The kind of a colour video is detected:

        >>> video = rng.uniform(80, 160, (48, 64, 3)) + rng.normal(0, 2, (30, 48, 64, 3))
        >>> BayesianSuppPred(channel_axis=-1).fit(video).kind_
        'video'
    """

    kind: str = "auto"
    sensitivity: float = 1.0
    adjacent: bool | None = None
    refine: bool = True
    weights: str | Path | None = None
    downscale: int | None = None
    rank: int | None = None
    subspace: bool = True
    prediction: str = "kalman"
    false_alarm_rate: float | None = None
    accept_after: str | int | timedelta | None = None

    _frame_dtype = None
    takes_missing = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("sensitivity", self.sensitivity, positive=True)
        check_number("downscale", self.downscale, 1, whole=True, optional=True)
        check_number("rank", self.rank, whole=True, optional=True)
        check_flags(refine=self.refine, subspace=self.subspace)
        check_choice("prediction", self.prediction, PREDICTIONS)
        check_number(
            "false_alarm_rate", self.false_alarm_rate, 0, 0.5, positive=True, optional=True
        )
        if isinstance(self.accept_after, int):
            check_number("accept_after", self.accept_after, 1, whole=True)
        elif self.accept_after is not None:
            duration_in_seconds(self.accept_after, "accept_after")
        requested_kind(self.kind, self.adjacent)

    @property
    def subspace_(self) -> Subspace | FixedSubspace:
        """The subspace of the background, in the coordinates of `model_.vector`."""
        return self.model_.subspace

    @property
    def learning_(self) -> bool:
        """Whether a model of sensors is still being refitted as rows arrive."""
        return self.model_.is_learning

    def accept(self, sensors: Iterable[Any] | str | None = None) -> None:
        """Take the change behind a present alarm as intended, so that it becomes the new normal.

        Args:
            sensors: The names of the sensors, or their positions from 0 if they have no names. The
                default is all of them. A sensor that is not in alarm stays as it is.

        Raises:
            ValueError: The model is not fitted to sensors, or has no such sensor.

        Examples:
            >>> import numpy as np
            >>> from rrpcp import BayesianSuppPred
            >>> log = np.random.default_rng(0).normal(size=(520, 3))
            >>> log[500:, 1] += 20
            >>> model = BayesianSuppPred(kind="sensors").fit(log[:500])
            >>> [result.mask for result in model.separate(log[500:510])][-1]
            array([False,  True, False])
            >>> model.accept([1])
            >>> any(result.mask.any() for result in model.separate(log[510:]))
            False
        """
        if getattr(self, "frames_seen_", None) is None:
            raise ValueError(f"{type(self).__name__} is not fitted: call fit(train) first")
        self.model_.accept(named_entries(sensors, self.sensors_, self.layout_.size))

    def _step(self, frame: Floats) -> Separation:
        return self._split(**self._separated(frame)._asdict())

    def _separated(self, frame: Floats) -> Parts:
        model = self.model_
        model.accept_after = self.accept_after  # The user may change it at any time.
        predicted = self._predict()
        observation = model.observe(frame, self.frame_time_)
        score = model.score(observation, predicted) + np.float32(2 * math.log(self.sensitivity))
        mask = self._last_mask = score > 0
        tracks = self.tracker_.update(mask)
        reported = None if self.prediction == "none" else predicted
        parts = model.split(observation, Decision(score, mask, reported, tracks))
        model.learn(self.tracker_.targets)
        return parts._replace(rank=model.subspace.rank)

    def _predict(self) -> Mask:
        from_tracks = self.tracker_.predict()
        if self.prediction == "kalman":
            return from_tracks
        if self.prediction == "previous":
            return self._last_mask.copy()
        return np.zeros_like(self._last_mask)

    def _read_and_fit(self, frames: Any) -> None:
        kind = requested_kind(self.kind, self.adjacent, has_names=self.sensors_ is not None)
        training = Training(frames, self.channel_axis, kind, self._settings())
        self.kind_, self.downscale_ = training.kind, training.downscale
        self._training_value_scale, self._unwatched = training.value_scale, training.unobserved
        self.layout_ = training.working_layout
        self._fit(training.rows)
        self.model_: Model = training.at_input_size(self.model_)
        self.layout_ = self.model_.layout

    def _fit(self, train: Floats) -> None:
        check_rank(train, self.rank)
        self.model_ = self._new_model(TrainingFrames(train, self.layout_, self.training_times_))
        self.tracker_ = self.model_.new_tracker()
        self._last_mask = np.zeros(self.layout_.grid, bool)
        for index in self.model_.replay:
            self._separated(train[index])
        self.tracker_.renumber()

    def _new_model(self, training: TrainingFrames) -> Model:
        return MODELS[self.kind_](training, self._settings()._replace(downscale=self.downscale_))

    def _settings(self) -> Settings:
        return Settings(*(getattr(self, name) for name in Settings._fields))

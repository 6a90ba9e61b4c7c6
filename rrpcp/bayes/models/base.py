"""The interface between the outline of the Bayesian method and the model of one kind of data."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from rrpcp.base.arrays import Array, Floats, Mask
from rrpcp.base.later import Later
from rrpcp.base.layout import Layout
from rrpcp.base.times import Time
from rrpcp.separation import Parts
from rrpcp.tracking import AutomaticTracks, PreviousSupport
from rrpcp.tracking.found import Target
from rrpcp.tracking.objects import Track


class Settings(NamedTuple):
    """The arguments of `BayesianSuppPred` that a model may use, with their defaults."""

    rank: int | None = None
    subspace: bool = True
    prediction: str = "kalman"
    refine: bool = True
    weights: str | Path | None = None
    downscale: int | None = None
    false_alarm_rate: float | None = None
    accept_after: Any = None


class TrainingFrames(NamedTuple):
    """What a model learns from.

    Attributes:
        rows: The frames in their original dtype, with a vector in each row and NaN for a missing
            value. The model may overwrite them.
        layout: The shape of a frame.
        times: The time of each frame, or None if the caller gave no times.
    """

    rows: Array
    layout: Layout
    times: Sequence[Time | None] | None = None


class Observation(NamedTuple):
    """One frame, ready to be scored.

    Attributes:
        given: The frame as a vector, with NaN for a missing value.
        frame: The same vector, with each missing value filled in by `Model.fill`.
        missing: The mask of the pixels that are missing, or None if there are none.
        time: The time of the frame, or None if the caller gave none.
    """

    given: Array
    frame: Array
    missing: Mask | None
    time: Time | None


class Decision(NamedTuple):
    """What the outline concluded from a model's scores. The fields are those of `Separation`."""

    score: Floats
    mask: Mask
    predicted: Mask | None
    tracks: tuple[Track, ...]


class Model(ABC):
    """The background of one kind of data, and the test of each pixel against it.

    The constructor learns from the training frames. For each later frame, the outline calls
    `observe`, `score`, `split` and `learn`, in that order.

    Attributes:
        layout: The shape of the frames.
        subspace: The `Subspace` or `FixedSubspace` of the background, in the coordinates that
            `vector` gives.
        expected: The background that the last call of `score` fitted, as a vector, or None if the
            model does not report it.
        replay: The indices of the training frames that the outline steps through after training.
        accept_after: The method's setting of that name, which a model with `accept` obeys.
        uses: The names of the `Settings` that apply. Any other that is set gets a warning.
        fills_unobserved: Whether the model can judge a pixel that had no value in training. If it
            cannot, such a pixel is always presented as missing.
    """

    subspace: Any
    expected: Any = None
    replay = range(0)
    accept_after: Any = None
    uses: ClassVar[tuple[str, ...]] = ("rank", "subspace", "prediction")
    fills_unobserved: ClassVar[bool] = False

    def __init__(self, training: TrainingFrames, settings: Settings) -> None:
        self.layout = training.layout

    @property
    def is_learning(self) -> bool:
        """Whether the model has yet to see enough frames, and is refitted as more arrive."""
        return False

    def accept(self, sensors: Mask) -> None:
        """Take the present behaviour of the entries in the flat mask `sensors` as normal."""
        raise ValueError("accept applies only to sensors, and this model is of another kind")

    def new_tracker(self) -> AutomaticTracks | PreviousSupport:
        """The predictor of the support. By default, Kalman filters follow the mask's components."""
        return AutomaticTracks(self.layout.grid)

    def observe(self, frame: Array, time: Time | None) -> Observation:
        """Find the missing values of the vector `frame`, and fill them in."""
        missing = self.layout.missing(frame)
        filled = frame if missing is None else self.fill(frame, missing)
        return Observation(frame, filled, missing, time)

    def split(self, observation: Observation, decision: Decision) -> Parts:
        """The background and the sparse part of the frame that was just scored."""
        given, frame, missing, _ = observation
        support = decision.mask if missing is None else decision.mask | missing
        return Parts(
            frame,
            self.sparse(frame, support),
            **decision._replace(mask=decision.mask.copy())._asdict(),
            rank=self.subspace.rank,
            expected=self.expected,
            given=None if missing is None else given,
        )

    def sparse(self, frame: Array, mask: Mask) -> Floats | Later[Floats]:
        """The vector `frame` minus the fitted background on `mask`, and zero elsewhere."""
        return (frame - self.expected) * self.layout.entries(mask)

    @abstractmethod
    def vector(self, frame: Array) -> Floats:
        """The vector `frame` in the coordinates of `subspace`."""

    @abstractmethod
    def fill(self, frame: Array, missing: Mask) -> Floats:
        """A copy of the vector `frame` with a plausible value in place of each NaN."""

    @abstractmethod
    def score(self, observation: Observation, predicted: Mask) -> Floats:
        """Fit the background, and return each pixel's log-odds of being foreground.

        `predicted` is the mask that the tracker expects. The result has its shape.
        """

    @abstractmethod
    def learn(self, targets: Sequence[Target]) -> None:
        """Update the background from the pixels whose log-odds were negative.

        `targets` are the objects that the tracker follows.
        """

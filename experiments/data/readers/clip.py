"""What every reader returns, and what it is told."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from experiments.data.scene import Live, Sample, Truth
from rrpcp.base.arrays import Array, Floats


class Hints(NamedTuple):
    """The user's answers to what a file may leave open; see `conf/data/file.yaml`."""

    variable: str | None = None
    shape: Sequence[int] | None = None
    pattern: str | None = None
    series: int | str | None = None
    columns: Sequence[int | str] | None = None
    labels: int | str | None = None
    channel_axis: int | str | None = "auto"
    header: int | None = None
    decimal: str | None = None
    # Set when reading data.train_path: the main input's sensors, or () if it names none.
    training_for: Sequence[str] | None = None
    model_has: Sequence[str] | None = None  # the sensors of a saved model that is to carry on
    may_be_one_frame: bool = False  # other files supply further frames, or the training


@dataclass(eq=False)
class Clip:
    """Frames that have not been read yet.

    Attributes:
        shape: Of a frame, from the header.
        frames: Starts a pass over the frames.
        count: The number of frames, if the header gives it.
        counted: False if `count` may be wrong.
        pictures: Each frame is grey, or has its colour and any alpha last, and they may be mixed.
        channel_axis: Of a frame, or None if it has no channels; "auto" if the file does not say.
        numbers: Each frame's number, if not 1, 2, 3...
        names: Each frame's file.
        truths: Starts a pass over what is known of each frame.
        first_scored: The number of the first frame to score; those before it may train.
        train: Training frames that are stored apart.
        objects: The object table, one step before the first frame.
        notes: What was assumed or left out, for the user.
        sensors: The name of each value of a frame, for a table with a header.
        times: Each frame's time, as a table writes it.
        lines: Each frame's line in the file, for a table.
        header: Of a NIfTI scan.
        live: For a pipe, a stream or a camera. `frames` then has only those that have come.
        rest: The frames that are still to come, as stored. They can be read once.
    """

    shape: tuple[int, ...]
    frames: Callable[[], Iterator[Array]]
    count: int | None
    counted: bool = True
    pictures: bool = False
    channel_axis: int | str | None = "auto"
    numbers: Sequence[int] | None = None
    names: Sequence[str] | None = None
    truths: Callable[[], Iterator[Truth]] | None = None
    first_scored: int | None = None
    train: "Clip | None" = None
    objects: Floats | None = None
    notes: list[str] = field(default_factory=list)
    sensors: Sequence[str] | None = None
    times: Sequence[str] | None = None
    lines: Sequence[int] | None = None
    header: Any = None
    live: Live | None = None
    rest: Iterator[Sample] | None = None

    @classmethod
    def of(cls, array: Any, arrange: Callable[[Array], Array] = lambda frame: frame) -> "Clip":
        """From anything that has a frame at each index, which `arrange` puts into shape."""
        if len(array) == 0:
            raise ValueError("it holds no frames")
        frames = range(len(array))
        return cls(arrange(array[0]).shape, lambda: (arrange(array[i]) for i in frames), len(array))

"""The interface of the readers: each is given `Hints`, and returns a `Clip`."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from experiments.data.scene import Live, Sample, Timestamp, Truth
from rrpcp.base.arrays import Array, Floats

# The keys of `data=file` that apply only to some file formats.
FORMAT_KEYS = ("variable", "shape", "pattern", "series", "columns", "labels", "header", "decimal")


class Hints(NamedTuple):
    """The settings that tell a reader what a file may leave open.

    The fields up to `decimal` are keys of `data=file`, which `conf/data/file.yaml` explains.

    Attributes:
        training_for: Set only while `data.train_path` is read. It has the names of the sensors in
            the input to separate, and is empty if that input names none.
        model_has: The names of the sensors of a saved model that the run continues.
        may_be_one_frame: Whether the file may hold a single frame, because other files supply the
            training frames or the rest of the recording.
    """

    variable: str | None = None
    shape: Sequence[int] | None = None
    pattern: str | None = None
    series: int | str | None = None
    columns: Sequence[int | str] | None = None
    labels: int | str | None = None
    channel_axis: int | str | None = "auto"
    header: int | None = None
    decimal: str | None = None
    training_for: Sequence[str] | None = None
    model_has: Sequence[str] | None = None
    may_be_one_frame: bool = False


class Table(NamedTuple):
    """What a text table says about its rows and columns, apart from the readings.

    Attributes:
        lines: The line of the file on which each row stands, from 1.
        sensors: The name of each sensor, or None if the table has no header.
        times: The time of each row as the table writes it, or None if it has no time column.
        timestamps: The timestamp of each row, or None if the table has no time column.
        samples: The rows of a table that is too large for memory, which lists no lines or times.
    """

    lines: Sequence[int]
    sensors: Sequence[str] | None = None
    times: Sequence[str] | None = None
    timestamps: Sequence[Timestamp | None] | None = None
    samples: Iterable[Sample] | None = None

    def sensor_name(self, index: int) -> str:
        """Return what a message calls the sensor at `index`, which counts from 0."""
        return repr(self.sensors[index]) if self.sensors else f"sensor {index + 1}"


@dataclass(eq=False)
class Annotations:
    """The ground truth that is stored with a recording.

    Attributes:
        truths: A function that starts a pass over the `Truth` of each frame.
        first_scored: The number of the first frame to score. The frames before it may train.
        objects: The object table, one step before the first frame.
    """

    truths: Callable[[], Iterator[Truth]] | None = None
    first_scored: int | None = None
    objects: Floats | None = None


class Stream(NamedTuple):
    """The part of a pipe, a network stream or a camera that is still to come.

    Attributes:
        live: The state of the connection.
        rest: The samples that follow the clip's own frames. They can be read only once.
    """

    live: Live
    rest: Iterator[Sample] | None = None


@dataclass(eq=False)
class Clip:
    """A recording that has been opened, and whose frames are read on demand.

    Attributes:
        shape: The shape of a frame, according to the file's header.
        frames: A function that starts a pass over the frames. For a live source it gives only the
            frames that arrived before the run started.
        count: The number of frames, or None if the header does not give it.
        counted: False if `count` may be wrong.
        pictures: Whether the frames are images. An image is grey, or has its colour and any alpha
            on the last axis, and one clip may mix the two.
        channel_axis: The axis of a frame that holds channels. It is None if there is no such axis,
            and "auto" if the file does not say.
        numbers: The number of each frame, or None for 1, 2, 3 and so on.
        names: The name of each frame's file.
        train: Training frames that the file stores separately.
        notes: What the reader assumed or left out. The first line of a run shows these notes.
        kind: The kind of data, such as "sensors", which becomes `Scene.kind`. With None, the
            runner detects the kind from the training frames.
        header: The header of a NIfTI scan.
        annotations: The ground truth, if any is stored with the frames.
        table: The lines, names and times of a text table. It is None for any other format.
        stream: The remainder of a live source. It is None for a file.

    Examples:
        >>> import numpy as np
        >>> clip = Clip.of(np.zeros((5, 3)))
        >>> clip.kind = "sensors"
        >>> clip.count, clip.shape, next(clip.frames()).tolist()
        (5, (3,), [0.0, 0.0, 0.0])
    """

    shape: tuple[int, ...]
    frames: Callable[[], Iterator[Array]]
    count: int | None
    counted: bool = True
    pictures: bool = False
    channel_axis: int | str | None = "auto"
    numbers: Sequence[int] | None = None
    names: Sequence[str] | None = None
    train: "Clip | None" = None
    notes: list[str] = field(default_factory=list)
    kind: str | None = None
    header: Any = None
    annotations: Annotations = field(default_factory=Annotations)
    table: Table | None = None
    stream: Stream | None = None

    def samples(self) -> Iterator[Sample]:
        """Start a pass over the samples, with frames as they are stored, and without `stream`."""
        table, unknown = self.table or Table(lines=()), itertools.repeat(None)
        if table.samples is not None:
            return iter(table.samples)
        numbers = self.numbers or itertools.count(1)
        truths = self.annotations.truths() if self.annotations.truths else itertools.repeat(Truth())
        times, timestamps = table.times or unknown, table.timestamps or unknown
        return map(Sample, numbers, self.frames(), truths, times, timestamps)

    @classmethod
    def of(cls, array: Any, arrange: Callable[[Array], Array] = lambda frame: frame) -> "Clip":
        """Return a clip whose frames are `arrange(array[0])`, `arrange(array[1])` and so on.

        Raises:
            ValueError: `array` is empty.
        """
        if len(array) == 0:
            raise ValueError("it holds no frames")
        frames = range(len(array))
        return cls(arrange(array[0]).shape, lambda: (arrange(array[i]) for i in frames), len(array))

"""What a data source gives to the runner."""

import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from rrpcp.base.arrays import Array, Floats, Mask
from rrpcp.base.checks import check_number, format_shape
from rrpcp.base.layout import Layout
from rrpcp.base.limits import check_training_size

Timestamp = datetime | float  # A number is in seconds.
Stamp = tuple[int, str | None]  # a sample's number and time


@dataclass(frozen=True, eq=False)
class Truth:
    """What is known about one frame. The metrics see it; a method does not.

    Attributes:
        sparse: The true S.
        mask: The true support.
        scored: The pixels of `mask` that count; None for all.
        rank: The dimension of the true background.
        centres: The true centre of each object, a row each.
        anomaly: Whether the frame as a whole is labelled an anomaly.
        culprits: The sensors that are to blame for that.
    """

    sparse: Floats | None = None
    mask: Mask | None = None
    scored: Mask | None = None
    rank: int | None = None
    centres: Floats | None = None
    anomaly: bool | None = None
    culprits: Mask | None = None


@dataclass(frozen=True, eq=False)
class Sample:
    """A frame to separate, with its number in the source, and its time as a table writes it."""

    number: int
    frame: Array
    truth: Truth = Truth()
    time: str | None = None
    timestamp: Timestamp | None = None


@dataclass(eq=False)
class Live:
    """The state of a source that a thread is reading.

    Attributes:
        drops: It does not wait for its reader, as a pipe does.
        is_file: It is a recording on a server.
        dropped: The frames that were left out so far, to keep up.
        reconnections: How often it has come back after a break.
        closed: Tells the thread to end.
        close: Sets that, and waits a moment.
    """

    drops: bool = False
    is_file: bool = False
    dropped: int = 0
    reconnections: int = 0
    closed: threading.Event = field(default_factory=threading.Event)
    close: Callable[[], None] = lambda: None


@dataclass(frozen=True, eq=False)
class Scene:
    """Training frames, and a stream of frames to separate that can be read once.

    Attributes:
        train: The training frames, time first.
        samples: The frames to separate.
        length: How many samples to expect, if known. A file's header can be wrong about it.
        objects: The object table at t=0, for methods that are told it.
        channel_axis: The axis of a frame that holds colour.
        name: What to call the source.
        training: Which frames train, where there is more to say than their number.
        stamps: The number and the time of each training frame, if the source gives them.
        sensors: The name of each value of a frame, where the source has names.
        table: The frames are the rows of a log: a set of sensors, whose order means nothing.
        header: Of a NIfTI scan, which places its voxels in the world.
        trained: The model is a saved one. `train` then only shows what the frames are like.
        live: For a pipe, a stream or a camera. Whoever reads the samples closes it.
    """

    train: Array
    samples: Iterable[Sample]
    length: int | None = None
    objects: Floats | None = None
    channel_axis: int | None = None
    name: str = "Generated scene"
    training: str | None = None
    stamps: Sequence[Stamp] = ()
    sensors: Sequence[str] | None = None
    table: bool = False
    header: Any = None
    trained: bool = False
    live: Live | None = None
    kind: str | None = None
    train_times: Sequence[Timestamp | None] | None = None
    _was_table: bool = field(default=False, repr=False)

    def __post_init__(self) -> None:
        # `replace` passes both `table` and `kind`, so `table` counts only if the caller changed it.
        if self.table != self._was_table:
            object.__setattr__(self, "kind", "sensors" if self.table else None)
        for name in ("table", "_was_table"):
            object.__setattr__(self, name, self.kind == "sensors")

    @property
    def is_live(self) -> bool:
        """Whether its frames can never be had again, and it may go on until it is stopped."""
        return self.live is not None and not self.live.is_file

    def describe(self) -> str:
        layout = Layout(self.train.shape[1:], self.channel_axis)
        unit = ("sensors", "pixels", "voxels")[len(layout.grid) - 1]
        channels = "1 channel" if layout.channels == 1 else f"{layout.channels} channels"
        training = self.training or f"{len(self.train)} frames"
        start = "carrying on from a saved model" if self.trained else f"training on {training}"
        separated = "the rest" if self.length is None else f"{self.length} frames"
        return (
            f"{self.name}: {format_shape(layout.grid)} {unit}, {channels}, {self.train.dtype}; "
            f"{start}; separating {separated}"
        )


def check_shape(shape: object, frames: int, train: int, channels: int = 1) -> int:
    """Check the settings that all generators have, and return the number of pixels."""
    if not isinstance(shape, list | tuple):
        raise ValueError(f"data.shape must be a list, in brackets; got {shape!r}")
    for length in shape:
        check_number("each of data.shape", length, 1, whole=True)
    check_number("data.frames", frames, 1, whole=True)
    check_number("data.train", train, 1, whole=True)
    pixels = Layout(tuple(shape)).size
    check_training_size(train, channels * pixels)
    return pixels

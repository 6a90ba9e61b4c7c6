"""The interface between a data source and the runner.

A data source is any class with a method `load(seed)` that returns a `Scene`. The scene has the
training frames and a stream of `Sample`s, and each sample may carry the `Truth` about its frame.
"""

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
Stamp = tuple[int, str | None]  # A sample's number, and its time as the source wrote it.


@dataclass(frozen=True, eq=False)
class Truth:
    """The ground truth of one frame. The metrics see it, and a method never does.

    Every field is optional. A metric whose field is None is left out for that frame.

    Attributes:
        sparse: The true sparse part S, in the shape and the units of the frame.
        mask: The true support, as a boolean for each pixel. It has no channel axis.
        scored: The pixels of `mask` that count in the scores. None means all of them.
        rank: The dimension of the subspace in which the true background lies.
        centres: The true centre of each object in pixels, with a row for each object and a column
            for each spatial axis.
        anomaly: Whether the frame as a whole is labelled as an anomaly.
        culprits: A boolean for each sensor, true if the sensor is to blame for the anomaly.
        low_rank: The true background L, with no noise and no objects, in the shape and the units of
            the frame.

    Examples:
        >>> import numpy as np
        >>> sparse = np.array([[0.0, 5.0], [0.0, 0.0]])
        >>> truth = Truth(sparse=sparse, mask=sparse != 0)
        >>> int(truth.mask.sum()), truth.anomaly
        (1, None)
    """

    sparse: Floats | None = None
    mask: Mask | None = None
    scored: Mask | None = None
    rank: int | None = None
    centres: Floats | None = None
    anomaly: bool | None = None
    culprits: Mask | None = None
    low_rank: Floats | None = None


@dataclass(frozen=True, eq=False)
class Sample:
    """One frame to separate, with its place in the source and what is known about it.

    Attributes:
        number: The frame's number in the source, which the results show. The numbers rise, and may
            have gaps.
        frame: The values, in the shape of a training frame. NaN marks a missing value.
        truth: The ground truth, which is empty by default.
        time: The frame's time as text, as the source wrote it. The results repeat it unchanged.
        timestamp: The frame's time as a datetime or a number of seconds, or None if it is unknown.
            The method receives it as `step(frame, time=timestamp)`.

    Examples:
        >>> import numpy as np
        >>> noon = datetime(2024, 3, 1, 12)
        >>> sample = Sample(101, np.array([4.5, np.nan]), Truth(anomaly=True), "1.3.24 12:00", noon)
        >>> sample.truth.anomaly, sample.timestamp.hour
        (True, 12)
    """

    number: int
    frame: Array
    truth: Truth = Truth()
    time: str | None = None
    timestamp: Timestamp | None = None


@dataclass(eq=False)
class Live:
    """The state of a source that a background thread is reading.

    Attributes:
        drops: Whether frames are dropped when the run falls behind. A pipe waits instead.
        is_file: Whether the source is a finished recording on a server.
        dropped: The number of frames that have been dropped so far.
        reconnections: The number of times that the connection was restored after a break.
        closed: An event that tells the thread to end.
        close: A function that sets `closed`, and waits briefly for the thread.
    """

    drops: bool = False
    is_file: bool = False
    dropped: int = 0
    reconnections: int = 0
    closed: threading.Event = field(default_factory=threading.Event)
    close: Callable[[], None] = lambda: None


@dataclass(frozen=True, eq=False)
class Scene:
    """The training frames of a recording, and the stream of frames to separate.

    Only `train` and `samples` are required. A scene is immutable, and `dataclasses.replace` makes a
    changed copy.

    Attributes:
        train: The training frames, stacked along the first axis. A frame has one, two or three
            spatial axes, and may have a channel axis.
        samples: The frames to separate. They are read once and in order, so a generator will do.
        length: The expected number of samples, or None if it is unknown. It may be wrong, as the
            header of a file may be.
        objects: The table of the objects one step before the first sample, for methods that are
            given their starting positions. Each row has a centre, a velocity, a size and an
            intensity.
        channel_axis: The axis of a frame that holds its colour channels, or None if there is none.
        name: The name of the source in messages and reports.
        training: Words for the training frames, such as "frames 1 to 50". By default, their count.
        stamps: The number and the written time of each training frame, if the source gives them.
        sensors: The name of each value of a frame, if the source has names.
        table: Whether `kind` is "sensors". Passing True is another way to set that kind.
        header: The header of a NIfTI scan, which gives the position of its voxels in space.
        trained: Whether the run continues a saved model. `train` then only shows the shape and the
            type of the frames.
        live: The state of a pipe, a stream or a camera. Whoever reads the samples must close it.
        kind: The kind of data, such as "video", "sensors", "scan" or "grid". With None, the runner
            detects the kind from the training frames.
        train_times: The timestamp of each training frame, in the form of `Sample.timestamp`, or
            None if the source has no times.

    Examples:
        A source of three sensors that are read once a minute, and whose last row has a fault:

        >>> import numpy as np
        >>> rows = np.random.default_rng(0).normal(size=(30, 3))
        >>> rows[29, 1] += 10
        >>> samples = (
        ...     Sample(at + 1, rows[at], Truth(anomaly=at == 29), timestamp=60.0 * at)
        ...     for at in range(20, 30)
        ... )
        >>> times = [60.0 * at for at in range(20)]
        >>> scene = Scene(rows[:20], samples, 10, name="Pump", kind="sensors", train_times=times)
        >>> print(scene.describe())
        Pump: 3 sensors, 1 channel, float64; training on 20 frames; separating 10 frames
        >>> [sample.number for sample in scene.samples if sample.truth.anomaly]
        [30]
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
        """Whether the source cannot be read again, and may go on until the run is stopped."""
        return self.live is not None and not self.live.is_file

    def describe(self) -> str:
        """Return one line that says what the frames are, and how many train and are separated."""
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
    """Check the settings that all generated scenes share, and return the pixels in a frame.

    Raises:
        ValueError: A length or a count is not a positive integer, or the training set is too large.
    """
    if not isinstance(shape, list | tuple):
        raise ValueError(f"data.shape must be a list, in brackets; got {shape!r}")
    for length in shape:
        check_number("each of data.shape", length, 1, whole=True)
    check_number("data.frames", frames, 1, whole=True)
    check_number("data.train", train, 1, whole=True)
    pixels = Layout(tuple(shape)).size
    check_training_size(train, channels * pixels)
    return pixels

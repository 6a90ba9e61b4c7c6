"""A user's own recording as a scene."""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import av
import numpy as np

from experiments.data import readers
from experiments.data.conform import Conform, has_colour
from experiments.data.readers.clip import Clip, Hints
from experiments.data.scene import Sample, Scene, Truth
from experiments.errors import explain
from rrpcp.base.arrays import Array
from rrpcp.base.checks import check_flags, check_number, format_shape
from rrpcp.base.layout import Layout
from rrpcp.base.limits import MAX_TRAINING, check_frame_size, check_training_size
from rrpcp.tracking.objects import object_table

DEFAULT_TRAIN = 100  # or half the frames, if that is fewer
LEAST_LEAD = 10  # fewer unscored frames than this are not taken for a training set
TRAINING_BUDGET = MAX_TRAINING // 3  # values, unless the user asks for more
COLOUR_SEARCH = 1000  # RGB frames with no colour among this many are read as grey


@dataclass(kw_only=True)
class File:
    """The settings of `data=file`; `conf/data/file.yaml` explains each."""

    path: Path
    sequence: str | None = None
    train: int | None = None
    train_path: Path | None = None
    start: int | None = None
    stop: int | None = None
    scale: float = 1.0
    grey: bool = False
    channel_axis: int | str | None = "auto"
    variable: str | None = None
    shape: Sequence[int] | None = None
    pattern: str | None = None
    series: int | str | None = None
    columns: Sequence[int | str] | None = None
    labels: int | str | None = None

    def __post_init__(self) -> None:
        check_number("data.train", self.train, 1, whole=True, optional=True)
        check_number("data.start", self.start, whole=True, optional=True)
        check_number("data.stop", self.stop, self.start or 0, whole=True, optional=True)
        check_number("data.scale", self.scale, high=1, positive=True)
        check_flags(grey=self.grey)
        if self.channel_axis != "auto":
            check_number("data.channel_axis", self.channel_axis, -4, 3, whole=True, optional=True)
        if not isinstance(self.shape, list | tuple | None):
            raise ValueError(f"data.shape must be a list, in brackets; got {self.shape!r}")
        for length in self.shape or ():
            check_number("each of data.shape", length, 1, whole=True)
        self._hints = Hints(
            self.variable, self.shape, self.pattern, self.series, self.columns, self.labels
        )

    def load(self, seed: int) -> Scene:
        path = Path(self.path, self.sequence or "")
        with _naming(path):
            clip = readers.read(path, self._hints)
            conform = self._conform(clip)
            count = self._count(clip)
            samples = _samples(clip, conform, self.start, self.stop)
        with _naming(Path(self.train_path or path)):
            apart = (
                readers.read(Path(self.train_path), self._hints) if self.train_path else clip.train
            )
            if apart is None:
                train, numbers = _stacked(samples, self._lead(clip, count), clip, conform)
            else:
                asked = self.train if self.train_path else None
                wanted = asked or self._affordable(apart, apart.count or DEFAULT_TRAIN)
                train, numbers = _stacked(_samples(apart, conform), wanted, apart, conform)
        with _naming(path):
            layout = Layout(train.shape[1:], None if conform.channels is None else -1)
            if (first := next(samples, None)) is None:
                raise ValueError(f"all {len(train)} frames would train; lower data.train")
            objects = (
                None if clip.objects is None else object_table(clip.objects, _grid(clip, conform))
            )
        notes = f" ({'; '.join(clip.notes)})" if clip.notes else ""
        return Scene(
            train=train,
            samples=_checked(itertools.chain([first], samples), train[0], clip, path),
            length=count and max(count - (len(train) if apart is None else 0), 1),
            objects=None if objects is None else conform.objects(objects, first.number - 1),
            channel_axis=layout.channel_axis,
            name=f"{self.sequence or path.name}{notes}, {count or 'an unknown number of'} frames",
            training=f"frames {numbers}" if apart is None else f"{len(train)} frames stored apart",
        )

    def _conform(self, clip: Clip) -> Conform:
        shape, axis = clip.shape, self.channel_axis
        check_frame_size(int(math.prod(shape) * self.scale**2))
        if isinstance(axis, int) and not clip.pictures:
            channels = Layout(shape, axis).channels
            return Conform(len(shape) - 1, axis, None if self.grey else channels, self.scale)
        rgb = axis == "auto" and len(shape) >= 3 and shape[-1] in (1, 3, 4)
        axes = len(shape) - rgb
        frames = itertools.islice(clip.frames(), COLOUR_SEARCH)
        stored_rgb = (frame for frame in frames if frame.ndim > axes)
        colour = (rgb or clip.pictures) and not self.grey and any(map(has_colour, stored_rgb))
        return Conform(axes, -1, 3 if colour else None, self.scale)

    def _count(self, clip: Clip) -> int | None:
        """The number of frames from `start` to `stop`: exact wherever it decides how many train."""
        count = clip.count
        if not clip.counted:
            enough = (self.start or 0) + 2 * DEFAULT_TRAIN
            found = sum(1 for _ in itertools.islice(clip.frames(), enough))
            count = found if found < enough else count if count and count >= enough else None
        if count is None:
            return self.stop and self.stop - (self.start or 1) + 1
        numbers = np.array(clip.numbers) if clip.numbers else np.arange(1, count + 1)
        last = math.inf if self.stop is None else self.stop
        if not (chosen := int(((numbers >= (self.start or 0)) & (numbers <= last)).sum())):
            raise ValueError(f"none of its {count} frames is within data.start and data.stop")
        return chosen

    def _lead(self, clip: Clip, count: int | None) -> int:
        """How many leading frames train."""
        if count == 1:
            raise ValueError("it has a single frame; at least two are needed, or a data.train_path")
        if self.train is not None:
            return self.train
        unscored = sum(
            (self.start or 0) <= n < (clip.first_scored or 0) for n in clip.numbers or ()
        )
        if LEAST_LEAD <= unscored < (count or math.inf):
            return self._affordable(clip, unscored)
        return self._affordable(clip, min(DEFAULT_TRAIN, count // 2) if count else DEFAULT_TRAIN)

    def _affordable(self, clip: Clip, frames: int) -> int:
        size = math.prod(clip.shape[:2]) * 3 if clip.pictures else math.prod(clip.shape)
        return min(frames, max(int(TRAINING_BUDGET / (size * self.scale**2)), 1))


def _grid(clip: Clip, conform: Conform) -> tuple[int, ...]:
    return Layout(clip.shape, conform.channel_axis if len(clip.shape) > conform.axes else None).grid


def _samples(
    clip: Clip, conform: Conform, start: int | None = None, stop: int | None = None
) -> Iterator[Sample]:
    truths = clip.truths() if clip.truths else itertools.repeat(Truth())
    for number, frame, truth in zip(
        clip.numbers or itertools.count(1), clip.frames(), truths, strict=False
    ):
        if number >= (start or 0) and (stop is None or number <= stop):
            yield Sample(number, conform.frame(frame), conform.truth(truth))
        if stop is not None and number >= stop:
            return


def _stacked(
    samples: Iterator[Sample], wanted: int, clip: Clip, conform: Conform
) -> tuple[Array, str]:
    """The frames of up to `wanted` samples, and the range of their numbers."""
    wanted = min(wanted, clip.count or wanted) if clip.counted else wanted
    first = last = next(samples)
    check_frame_size(first.frame.size)
    check_training_size(wanted, first.frame.size)
    stack, found = np.empty((wanted, *first.frame.shape), first.frame.dtype), 0
    for last in itertools.islice(itertools.chain([first], samples), wanted):
        stack[found] = _check(last, first.frame, clip).frame
        found += 1
    return stack[:found], f"{first.number} to {last.number}"


def _checked(samples: Iterator[Sample], like: Array, clip: Clip, path: Path) -> Iterator[Sample]:
    with _naming(path):
        yield from (_check(sample, like, clip) for sample in samples)


def _check(sample: Sample, like: Array, clip: Clip) -> Sample:
    frame = sample.frame
    if frame.shape != like.shape:
        fault = f"is {format_shape(frame.shape)}, not {format_shape(like.shape)} as before"
        remedy = "all must be the same size"
    elif clip.pictures and frame.dtype != like.dtype:
        fault, remedy = f"is {frame.dtype}, not {like.dtype}", "all must have the same depth"
    elif frame.dtype.kind == "f" and not np.isfinite(frame).all():
        fault, remedy = (
            "holds NaN or infinity",
            "fill in those values, or use data.start and data.stop",
        )
    else:
        return sample
    index = clip.numbers.index(sample.number) if clip.numbers else sample.number - 1
    name = f" ({clip.names[index]})" if clip.names else ""
    raise ValueError(f"frame {sample.number}{name} {fault}; {remedy}")


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Name the file in any error. Each library has its own exceptions for a damaged one."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        if type(error) is ValueError:
            raise ValueError(f"{path}: {explain(error)}") from error
        cause = error.strerror if isinstance(error, av.FFmpegError | OSError) else None
        raise ValueError(
            f"{path}: cannot be read ({cause or error}); check that it is whole, and in one of the "
            "forms that docs/data.md lists"
        ) from error

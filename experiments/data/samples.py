"""Turns the frames of a clip into samples: numbered, converted to one form, and checked."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from experiments.data import spool
from experiments.data.conform import Conform
from experiments.data.readers.clip import Clip
from experiments.data.scene import Sample, Stamp, Timestamp
from rrpcp.base.arrays import Array
from rrpcp.base.checks import format_shape
from rrpcp.base.limits import check_frame_size, check_training_size
from rrpcp.base.times import Time

MOST_UNTIMED = 10  # A recording has no times if more frames than this at its start have none.


class Training(NamedTuple):
    """The training frames, with the number, the written time and the timestamp of each."""

    frames: Array
    stamps: list[Stamp]
    timestamps: list[Timestamp | None] | None = None


def samples_of(
    clip: Clip, conform: Conform, start: int | None = None, stop: int | None = None
) -> Iterator[Sample]:
    """Yield the samples whose numbers are from `start` to `stop`, both included."""
    for sample in _stored_samples(clip):
        if stop is not None and sample.number > stop:
            return
        if sample.number >= (start or 0):
            frame, truth = conform.frame(sample.frame), conform.truth(sample.truth)
            yield replace(sample, frame=frame, truth=truth)
        if sample.number == stop:  # The next frame of a live source may never come.
            return


def count_within(samples: Iterator[Sample], seconds: float) -> tuple[int, Iterator[Sample]]:
    """Return how many samples lie in the first `seconds`, and an iterator over all the samples.

    Raises:
        ValueError: The first samples have no timestamps.
    """
    samples, ahead = itertools.tee(samples)
    count, start = 0, None
    for sample in ahead:
        if time := Time.of(sample.timestamp):
            start = time.seconds if start is None else start
            if time.seconds - start >= seconds:
                break
        elif start is None and count >= MOST_UNTIMED:
            break
        count += 1
    if start is None:
        raise ValueError(
            "data.train is a duration, but the frames have no dates or times of a known unit; "
            "give a number of frames"
        )
    return count, samples


def take_training(samples: Iterator[Sample], wanted: int, clip: Clip) -> Training:
    """Take up to `wanted` samples from `samples`, and stack their frames.

    Raises:
        ValueError: The frames are too large, or one of them fails `checked`.
    """
    if clip.counted and clip.count:
        wanted = min(wanted, clip.count)
    first = next(samples)
    check_frame_size(first.frame.size)
    if wanted * first.frame.nbytes > spool.ON_DISK:
        check_training_size(wanted, first.frame.size)
    stamps, timestamps = [], []

    def frames() -> Iterator[Array]:
        leading = itertools.islice(itertools.chain([first], samples), wanted)
        for sample in checked(leading, first.frame, clip):
            stamps.append((sample.number, sample.time))
            timestamps.append(sample.timestamp)
            yield sample.frame

    try:
        train = spool.stack(frames(), first.frame, wanted)
    except ValueError as error:
        if clip.table is None:
            raise
        # The run stops before its first line, which would have said how the table was read.
        size = f"{clip.count or len(clip.table.lines)} rows of {format_shape(clip.shape)} sensors"
        raise ValueError(f"{error} (read as {'; '.join([size, *clip.notes])})") from error
    has_times = any(timestamp is not None for timestamp in timestamps)
    return Training(train, stamps, timestamps if has_times else None)


def checked(samples: Iterable[Sample], like: Array, clip: Clip) -> Iterator[Sample]:
    """Yield `samples`, and check that a method can take each of them after the frame `like`.

    Raises:
        ValueError: A frame has another size or bit depth than `like`, or holds infinity.
    """
    for sample in samples:
        if fault := _fault(sample.frame, like, clip):
            raise ValueError(f"{_location(sample.number, clip)} {fault}")
        yield sample


def _stored_samples(clip: Clip) -> Iterator[Sample]:
    """Yield every sample of `clip`, with its frame as the file stores it."""
    yield from clip.samples()
    if clip.stream and clip.stream.rest:
        yield from clip.stream.rest


def _fault(frame: Array, like: Array, clip: Clip) -> str | None:
    """Return the end of a sentence that says what is wrong with `frame`, or None if nothing is."""
    if frame.shape != like.shape:
        shapes = f"{format_shape(frame.shape)}, not {format_shape(like.shape)}"
        return f"is {shapes} as before; all must be the same size"
    if clip.pictures and frame.dtype != like.dtype:
        return f"is {frame.dtype}, not {like.dtype}; all must have the same depth"
    if frame.dtype.kind != "f" or not np.isinf(frame).any():
        return None
    which = ""
    if clip.table and frame.shape == clip.shape:
        which = f" for {clip.table.sensor_name(int(np.isinf(frame).argmax()))}"
    return f"holds infinity{which}; make that a missing value, or use data.start and data.stop"


def _location(number: int, clip: Clip) -> str:
    """Return the words that tell the user where to find the frame with this number."""
    if clip.table:
        if number > len(clip.table.lines):  # The lines of a long table are not recorded.
            return f"row {number}"
        return f"line {clip.table.lines[number - 1]} (row {number})"
    if clip.names:
        index = clip.numbers.index(number) if clip.numbers else number - 1
        return f"frame {number} ({clip.names[index]})"
    return f"frame {number}"

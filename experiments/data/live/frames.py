"""Turns decoded video frames into a clip as they arrive."""

import itertools
import tempfile
import weakref
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from typing import Any

import numpy as np

from experiments.data.live.demand import Demand, promptly
from experiments.data.live.feed import Feed
from experiments.data.readers.clip import Clip, Stream
from experiments.data.readers.video.decoding import Display
from experiments.data.scene import Live, Sample
from experiments.errors import warn
from rrpcp.base.arrays import Array

# The queue holds as many frames as fit in QUEUE_BYTES, within the bounds of QUEUE_FRAMES.
QUEUE_BYTES, QUEUE_FRAMES = 2**25, (2, 25)
IN_MEMORY = 2**25  # The backlog moves to disk when it exceeds this many bytes.


def clip_of(frames: Generator[Any], live: Live, demand: Demand, notes: list[str]) -> Clip:
    """Wait for the first frames of a live video, and return them as a clip.

    Args:
        frames: A generator of PyAV frames, which runs in another thread. It must set `live.drops`
            before it yields its first frame.
        live: The state of the source.
        demand: The frames to wait for.
        notes: The list that becomes the notes of the clip.
    """
    feed = Feed(_samples(frames, demand), QUEUE_FRAMES[0], live)
    try:
        if (first := feed.take()) is None:
            raise ValueError("it ended before data.start")
        feed.room = int(np.clip(QUEUE_BYTES // first.frame.nbytes, *QUEUE_FRAMES))
        train = demand.train(3 * first.frame.shape[0] * first.frame.shape[1])
        head = _Backlog(itertools.chain([first], itertools.islice(feed, train)))
        if demand.halves and not live.drops:
            head.extend(promptly(feed, train))
    except BaseException:
        feed.close()
        raise
    feed.drops = live.drops
    clip = Clip(first.frame.shape, head.frames, len(head.entries), pictures=True, notes=notes)
    clip.numbers = range(first.number, first.number + len(head.entries))
    clip.stream = Stream(live)
    if not feed.exhausted:
        clip.count, clip.stream = None, Stream(live, _counted(feed, clip.numbers[-1], live))
    return clip


def _samples(frames: Generator[Any], demand: Demand) -> Generator[Sample]:
    """Yield the frames from `demand.start` to `demand.stop`, scaled to the size of the first."""
    with closing(frames):
        for number, frame in enumerate(frames, 1):
            if number == 1:
                display, size = Display(frame), (frame.height, frame.width)
            if size != (frame.height, frame.width):
                size = frame.height, frame.width
                warn(
                    f"from frame {number} the source is {size[0]}x{size[1]}; frames are scaled to "
                    f"the {display.height}x{display.width} of the first"
                )
            if number >= demand.start:
                yield Sample(number, display.pixels(frame))
            if number == demand.stop:
                return


def _counted(samples: Iterable[Sample], last: int, live: Live) -> Iterator[Sample]:
    """Yield the samples after number `last`, and count the gaps in their numbers as dropped."""
    for sample in samples:
        live.dropped += sample.number - last - 1
        last = sample.number
        yield sample


class _Backlog:
    """The first frames of a source, kept for several passes. They spill to disk if large."""

    def __init__(self, samples: Iterable[Sample]) -> None:
        self._file: Any = tempfile.SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self.entries: list[tuple[int, tuple[int, ...], Any]] = []
        self.extend(samples)

    def extend(self, samples: Iterable[Sample]) -> None:
        for sample in samples:
            self.entries.append((self._file.tell(), sample.frame.shape, sample.frame.dtype))
            self._file.write(np.ascontiguousarray(sample.frame).data)

    def frames(self) -> Iterator[Array]:
        for position, shape, dtype in self.entries:
            frame = np.empty(shape, dtype)
            self._file.seek(position)
            self._file.readinto(frame.data)
            yield frame

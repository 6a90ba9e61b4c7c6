"""Video files, through PyAV."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import av
import numpy as np

from experiments.data.readers.clip import Clip, Hints
from rrpcp.base.arrays import Array


def read_video(path: Path, hints: Hints) -> Clip:
    with av.open(str(path)) as container:
        if not container.streams.video:
            raise ValueError("it has no video track")
        stream = container.streams.video[0]
        shape, count = (stream.height, stream.width), stream.frames or None
        if count is None and container.duration and stream.average_rate:
            count = round(container.duration / av.time_base * stream.average_rate)
    warned = False

    def frames() -> Iterator[Array]:
        nonlocal warned
        found = 0
        for frame in decode(path):
            found += 1
            yield frame
        if count and found < 0.9 * count - 1 and not warned:
            warned = True
            print(
                f"warning: {path} ends after {found} frames, but its header promises {count}; "
                "it may be truncated",
                file=sys.stderr,
            )

    return Clip(shape, frames, count, counted=False, pictures=True)


def decode(path: Path) -> Iterator[Array]:
    """Each frame upright, as grey or RGB, with 16 bits if the file has more than 8."""
    with av.open(str(path)) as container:
        for packet in container.demux(video=0):
            if packet.is_corrupt:
                raise ValueError("the video is truncated or damaged; copy or export it again")
            frame: Any
            for frame in packet.decode():
                deep = max(component.bits for component in frame.format.components) > 8
                grey = frame.format.name.startswith(("gray", "ya", "mono"))
                form = (
                    ("gray16le" if deep else "gray") if grey else ("rgb48le" if deep else "rgb24")
                )
                yield np.rot90(frame.to_ndarray(format=form), round(frame.rotation / 90))

"""Decoding of video files with PyAV. Each frame that a player would show is given once."""

import time
import weakref
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.sidedata.sidedata import SideDataContainer

from experiments.data.readers.clip import Clip, Hints
from experiments.data.readers.video.animation import is_webp, read_animation
from experiments.data.readers.video.damage import Damage, Warnings
from experiments.data.readers.video.opening import open_video
from experiments.data.readers.video.tracks import choose_track, frame_shape
from rrpcp.base.arrays import Array
from rrpcp.base.limits import MAX_FRAME

COUNTED_BYTES = 2**28  # A larger file is not read through just to count its frames.


def read_video(path: Path, hints: Hints) -> Clip:
    """Return the clip of a video file. Damage that the decoder survives gives one warning.

    Raises:
        ValueError: The file has no decodable video track, or has several and `hints.series` does
            not choose one.
    """
    if is_webp(path):
        return read_animation(path)
    with open_video(path) as container:
        counts = _frame_counts(container, path)
        stream, notes = choose_track(container, counts, hints.series)
        index, shape = stream.index, frame_shape(stream)
        if container.format.name == "gif" and 0 < counts[index] < stream.frames:
            return read_animation(path)  # FFmpeg merges frames that state no delay.
        if counts[index] == 1 and container.format.name.endswith(("_pipe", "image2")):
            notes.append("a still image; for a series of them, give their folder")
    if shape[0] * shape[1] <= MAX_FRAME:
        shape = next(decode(path, index, Damage(path))).shape[:2]  # The frame may be rotated.
    warnings = Warnings()

    def frames() -> Iterator[Array]:
        yield from decode(path, index, warnings.watch(path))
        warnings.show()

    weakref.finalize(frames, warnings.show)  # With data.stop, no pass reaches the end.
    return Clip(shape, frames, counts[index] or None, counted=False, pictures=True, notes=notes)


def decode(path: Path, index: int, damage: Damage) -> Iterator[Array]:
    """Yield the frames of track `index` as `Display` gives them, and record faults in `damage`."""
    with open_video(path) as container:
        for frame in decoded(container, index, damage, packets(container, damage)):
            if damage.frames == 0:
                display = Display(frame)
            damage.frames += 1
            damage.resized += (frame.width, frame.height) != (display.width, display.height)
            yield display.pixels(frame)
        damage.see_end(container)


class Display:
    """Converts decoded frames to arrays with the size, bit depth and orientation of `first`."""

    def __init__(self, first: Any) -> None:
        self.width, self.height = first.width, first.height
        self._deep, self._matrix = _is_deep(first.format), _display_matrix(first)

    def pixels(self, frame: Any) -> Array:
        """Return `frame` as a grey or RGB array."""
        form = _array_format(frame.format, self._deep)
        stored = frame.to_ndarray(format=form, width=self.width, height=self.height)
        return _as_displayed(stored, self._matrix)


def decoded(container: Any, index: int, damage: Damage, packets: Iterator[Any]) -> Iterator[Any]:
    """Yield the PyAV frames of track `index` from `packets`, counting those that are damaged."""
    decoder = container.streams[index].codec_context

    def frames_of(packet: Any) -> list[Any]:
        try:
            frames = decoder.decode(packet)
        except MemoryError:
            raise
        except av.FFmpegError:
            damage.bad_frames += 1
            return []
        damage.bad_frames += sum(frame.is_corrupt for frame in frames)
        return frames

    for packet in packets:
        damage.see_progress(packet)
        if packet.stream.index != index:
            continue
        if damage.is_out_of_place(packet):
            damage.bad_frames += 1
        else:
            damage.see_packet(packet)
            yield from frames_of(packet)
    yield from frames_of(None)  # This flushes the frames that the decoder still holds.


def packets(
    container: Any, damage: Damage, should_stop: Callable[[], bool] = lambda: False
) -> Iterator[Any]:
    """Yield the packets of all tracks until the end, a demuxing error or `should_stop()`."""
    while not should_stop():
        try:
            for packet in container.demux():
                if should_stop():
                    return
                if packet.size:
                    yield packet
        except BlockingIOError:  # A camera on macOS raises this between two frames.
            time.sleep(0.005)
            continue
        except MemoryError:
            raise
        except av.FFmpegError:
            damage.cut_short = True
        return


def _frame_counts(container: Any, path: Path) -> Counter[int]:
    """Return the approximate number of frames in each track, by index, or 0 if it is unknown."""
    if path.stat().st_size > COUNTED_BYTES:
        return Counter({stream.index: stream.frames for stream in container.streams.video})
    found = packets(container, Damage(path))
    return Counter(packet.stream.index for packet in found if not packet.is_discard)


def _is_deep(stored: Any) -> bool:
    """Return whether a pixel format has more than 8 bits per sample."""
    if stored.name.startswith("bayer"):  # Its components share the bits of one sample.
        return "16" in stored.name
    return max(component.bits for component in stored.components) > 8


def _array_format(stored: Any, deep: bool) -> str:
    if stored.name.startswith(("gray", "ya", "mono")):
        return "gray16le" if deep else "gray"
    return "rgb48le" if deep else "rgb24"


def _display_matrix(frame: Any) -> Array:
    """Return the 2x2 matrix that maps a stored (x, y), as a row, to its displayed position."""
    # `frame.side_data` would make a reference cycle, keeping the pixels until garbage collection.
    stored = SideDataContainer(frame).get("DISPLAYMATRIX")  # type: ignore[call-arg]
    if stored is None:
        return np.eye(2)
    return np.frombuffer(bytes(stored), np.int32).reshape(3, 3)[:2, :2].astype(float)


def _as_displayed(pixels: Array, matrix: Array) -> Array:
    """Return `pixels` rotated and mirrored by `matrix`, to the nearest quarter turn."""
    if abs(matrix[0, 1]) > abs(matrix[0, 0]):
        pixels, matrix = pixels.swapaxes(0, 1), matrix[::-1]
    if matrix[0, 0] < 0:
        pixels = pixels[:, ::-1]
    if matrix[1, 1] < 0:
        pixels = pixels[::-1]
    return pixels

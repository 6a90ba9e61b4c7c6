"""Reads network streams and cameras, and reconnects when a connection breaks."""

import time
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from typing import Any

import av

from experiments.data.live.certificates import TLS_PORTS
from experiments.data.live.demand import Demand
from experiments.data.live.endpoint import Endpoint, endpoint_of
from experiments.data.live.frames import clip_of
from experiments.data.readers.clip import Clip, Hints
from experiments.data.readers.video.damage import Damage, form_of
from experiments.data.readers.video.decoding import decoded, packets
from experiments.data.readers.video.tracks import choose_track
from experiments.data.scene import Live
from experiments.errors import warn

FIRST_PAUSE, LONGEST_PAUSE = 0.25, 10.0  # The seconds between attempts double within this range.
STEADY = 10.0  # A connection that lasts this many seconds resets the pause to FIRST_PAUSE.
SEGMENTED = ("hls", "dash")
LEAP = 2.0  # A stream's clock has been reset if it jumps ahead by more than this many seconds.


def read_stream(address: str, hints: Hints, demand: Demand) -> Clip:
    """Connect to a stream or a camera, and return its first frames as a clip."""
    endpoint = endpoint_of(address, demand.timeout, demand.verify)
    if not demand.verify and endpoint.target.partition(":")[0] in TLS_PORTS:
        warn(f"{address}: its certificate is unverified; data.verify=true demands verification")
    stream = _Stream(address, endpoint, hints, demand.timeout)
    return clip_of(stream.frames(), stream.live, demand, stream.notes)


class _Stream:
    """The frames of one source, across all of its connections."""

    def __init__(self, name: str, endpoint: Endpoint, hints: Hints, timeout: float) -> None:
        self.live = Live()
        self.notes: list[str] = []
        self._name, self._endpoint, self._series = name, endpoint, hints.series
        self._timeout = timeout
        self._damage = Damage(None)  # Each connection starts a new record of damage.
        self._latest = 0.0  # This is the monotonic time of the latest frame or connection.
        self._connections = 0  # Only connections that gave a frame count.
        self._is_mp4_file = False

    def frames(self) -> Generator[Any]:
        cause = yield from self._attempt(self._endpoint.open)
        if not self._connections and self._is_mp4_file:
            # The file's index is at its end, and the server does not support seeking.
            cause = yield from self._attempt(self._endpoint.open_a_copy)
        if not self._connections:
            raise ValueError(f"cannot be read ({cause}); {self._endpoint.remedy}")
        if self.live.drops:
            yield from self._reconnecting(cause)
        elif faults := self._damage.faults():
            warn(f"{self._name}: {'; '.join(faults)}")

    def _reconnecting(self, cause: str) -> Generator[Any]:
        """Yield the frames of one new connection after another, until the run closes the source."""
        pause = FIRST_PAUSE
        while not self.live.closed.is_set():
            if self._damage.frames:
                warn(f"{self._name}: {cause}; reconnecting")
            if self.live.closed.wait(pause):
                return
            began = time.monotonic()
            cause = yield from self._attempt(self._endpoint.open)
            was_steady = self._damage.frames and time.monotonic() - began > STEADY
            pause = FIRST_PAUSE if was_steady else min(2 * pause, LONGEST_PAUSE)

    def _attempt(self, connect: Callable[[], Any]) -> Generator[Any, None, str]:
        """Yield the frames of one connection, and return the reason why it ended."""
        self._damage, self._latest = Damage(None), time.monotonic()
        try:
            with connect() as container, closing(self._decoded(container)) as frames:
                for frame in frames:
                    yield frame
                    self._latest = time.monotonic()
        except MemoryError:
            raise
        except av.FFmpegError as error:  # The error's full text would show the password.
            cause = str(error.strerror).lower()
        except ValueError as error:
            if not self._connections and not self._is_mp4_file:
                raise
            cause = str(error)
        else:
            cause = "the stream ended" if self._damage.frames else "it gave no frames"
        is_silent = time.monotonic() - self._latest >= self._timeout
        return f"no frame came for {self._timeout:g} s" if is_silent else cause

    def _decoded(self, container: Any) -> Generator[Any]:
        track, notes = choose_track(container, Counter(), self._series)
        if not self._connections:
            self.notes[:], is_file = notes, self.live.is_file or _is_finite(container)
            self.live.drops, self.live.is_file = not is_file, is_file
            self._is_mp4_file = is_file and form_of(container) == "mov"
        frames = decoded(container, track.index, self._damage, self._packets(container))
        if self.live.drops and form_of(container) in SEGMENTED:
            frames = self._paced(frames, track.time_base)
        for frame in frames:
            if not self._damage.frames:
                self._count_connection()
            self._damage.frames += 1
            yield frame
        if self.live.is_file:
            self._damage.see_end(container)

    def _count_connection(self) -> None:
        self.live.reconnections = self._connections
        self._connections += 1
        if self.live.reconnections:
            warn(f"{self._name}: connected again")

    def _packets(self, container: Any) -> Iterator[Any]:
        """Return the packets up to a stall of the video, which may come while audio continues."""
        self._latest = time.monotonic()
        return packets(container, self._damage, self._should_stop)

    def _should_stop(self) -> bool:
        is_stalled = self.live.drops and time.monotonic() - self._latest > self._timeout
        return is_stalled or self.live.closed.is_set()

    def _paced(self, frames: Iterator[Any], time_base: Any) -> Iterator[Any]:
        """Yield frames at their own rate, since a whole segment would overrun the queue."""
        origin = None
        for frame in frames:
            due, now = float((frame.pts or 0) * time_base), time.monotonic()
            if origin is None or origin + due > now + LEAP:
                origin = now - due
            self.live.closed.wait(max(origin + due - now, 0))
            yield frame


def _is_finite(container: Any) -> bool:
    """Return whether the source is a recording, which states its length in bytes or seconds."""
    form = form_of(container)
    if form in (*SEGMENTED, "rtsp"):
        return bool(container.duration)
    if form == "mpjpeg":  # Cameras state a length that they never reach.
        return False
    has_index = form == "mov" and container.streams.video[0].frames > 0
    has_duration = form == "matroska" and bool(container.duration)
    has_size = (container.size or 0) > 0  # Before PyAV 18.1, an unknown size is negative.
    return has_size or has_index or has_duration

"""Detection of the faults in a video that can still be played, and their report as one warning."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import av

from experiments.data.readers.video.truncation import has_more_after, is_truncated
from experiments.errors import warn

# These containers state their duration. For the others, FFmpeg only estimates it.
TIMED_FORMATS = {"asf", "avi", "concat", "flv", "hls", "ivf", "matroska", "mov", "mxf"}
# Where two transport streams are joined, FFmpeg flags a packet up to this many before the join.
JOIN_LAG = 2
JOIN_SECONDS = 1  # A timestamp that jumps by this much or more starts a new recording.


@dataclass
class Damage:
    """The faults found so far in one pass over a video.

    Attributes:
        path: The file, or None for a live stream.
        frames: The number of frames decoded.
        bad_frames: The number of frames in which the decoder concealed errors, or that were lost.
        resized: The number of frames that were scaled to the size of the first.
        cut_short: Whether the video seems to be truncated.
    """

    path: Path | None
    frames: int = 0
    bad_frames: int = 0
    resized: int = 0
    cut_short: bool = False
    _flagged: list[int] = field(default_factory=list)  # The numbers of packets marked as corrupt.
    _packets: int = 0
    _clock: float | None = None  # The decoding time of the track's latest packet, in seconds.
    _position: int = 0  # The byte offset of that packet.
    _seconds: float = 0  # The latest time that any track has reached.
    _bytes: int = 0  # The furthest byte offset that any track has reached.

    def see_progress(self, packet: Any) -> None:
        """Record how far a packet of any track reaches, since the audio may outlast the video."""
        self._bytes = max(self._bytes, (packet.pos or 0) + packet.size)
        start = packet.dts if packet.pts is None else packet.pts
        if start is not None:
            end = (start + (packet.duration or 0)) * float(packet.time_base)
            self._seconds = max(self._seconds, end)

    def is_out_of_place(self, packet: Any) -> bool:
        """Return whether a transport stream's packet arrives after packets that are stored later.

        Where such a stream renumbers a track, FFmpeg holds one packet back until the end.
        """
        is_late = 0 < (packet.pos or 0) < self._position
        return is_late and form_of(packet.stream.container) == "mpegts"

    def see_packet(self, packet: Any) -> None:
        """Record a packet of the track being read, and whether FFmpeg marked it as corrupt."""
        clock = None if packet.dts is None else packet.dts * float(packet.time_base)
        since = self._packets - JOIN_LAG
        if self._flagged and self._flagged[-1] >= since and self._is_join(packet, clock):
            self._flagged.pop()
        if packet.is_corrupt:
            self._flagged.append(self._packets)
        self._packets += 1
        self._clock = clock
        self._position = packet.pos or self._position

    def see_end(self, container: Any) -> None:
        """Check, after the last packet, whether the video was cut short.

        Raises:
            ValueError: No frame could be decoded.
        """
        if self.frames == 0:
            raise ValueError("none of its frames can be decoded; copy or export it again")
        form = form_of(container)
        promised = (container.duration or 0) / av.time_base if form in TIMED_FORMATS else 0
        if self._seconds < 0.9 * promised - 0.2:
            self.cut_short = True
        if self.path is None:
            return
        if is_truncated(self.path, form):
            self.cut_short = True
        # The unread part of a transport stream may be another programme.
        if form == "mpegts" and has_more_after(self.path, self._bytes):
            self.cut_short = True

    def faults(self) -> list[str]:
        """Return a phrase for each kind of fault that was found."""
        faults = []
        if damaged := max(self.bad_frames, len(self._flagged)):
            frames = "1 frame is" if damaged == 1 else f"{damaged} frames are"
            faults.append(f"{frames} damaged or lost, and the decoder carried on")
        if self.resized:
            faults.append(f"{self.resized} frames of another size are scaled to that of the first")
        if self.cut_short:
            faults.append(f"only {self.frames} frames can be read; it may be truncated")
        return faults

    def _is_join(self, packet: Any, clock: float | None) -> bool:
        """Return whether a new recording starts at `packet`, which FFmpeg takes for a loss."""
        if not packet.is_keyframe or form_of(packet.stream.container) != "mpegts":
            return False
        step = None if clock is None or self._clock is None else clock - self._clock
        if step is not None and not 0 < step < JOIN_SECONDS:
            return True
        if self.path is None:
            return False
        with self.path.open("rb") as file:
            file.seek(packet.pos or 0)
            header = file.read(4)
        continuity_counter = header[3] & 0x0F
        return continuity_counter == 0


def form_of(container: Any) -> str:
    """Return FFmpeg's short name for the format of `container`, such as "mov"."""
    return str(container.format.name.split(",")[0])


class Warnings:
    """Warns once about a video that is read several times, for the longest pass."""

    def __init__(self) -> None:
        self._passes: list[Damage] = []
        self._shown = False

    def watch(self, path: Path) -> Damage:
        """Return the `Damage` in which to record a new pass."""
        self._passes.append(Damage(path))
        return self._passes[-1]

    def show(self) -> None:
        """Give the warning, if there are faults, unless that has been done already."""
        if self._shown or not self._passes:
            return
        self._shown = True
        damage = max(reversed(self._passes), key=lambda damage: damage.frames)
        if faults := damage.faults():
            warn(f"{damage.path}: {'; '.join(faults)}")

"""The choice of the recording among the tracks of a video file."""

import math
from collections import Counter
from typing import Any

from av.stream import Disposition

ARTWORK = Disposition.attached_pic | Disposition.timed_thumbnails
# A thumbnail track has at most this fraction of the recording's area or of its frames. The area is
# low because the rear camera of a dashcam may have a quarter of the front camera's.
THUMBNAIL_AREA = 1 / 16
THUMBNAIL_FRAMES = 1 / 5


def choose_track(
    container: Any, counts: Counter[int], series: int | str | None
) -> tuple[Any, list[str]]:
    """Return the video track to read, and a note if others are left out.

    Args:
        container: The open file.
        counts: The number of frames in each track by its index, or 0 where it is unknown.
        series: The number of the track from 0, or None for the only one that is not a thumbnail.

    Raises:
        ValueError: There is no such track, or `series` is None and there are several.
    """
    tracks = [track for track in container.streams.video if not track.disposition & ARTWORK]
    if not tracks:
        raise ValueError("it has no video track")
    tracks = [track for track in tracks if track.codec_context is not None]
    if not tracks:
        raise ValueError("FFmpeg has no decoder for its video; export it as H.264")
    real = [one for one in tracks if not any(_is_thumbnail(one, other, counts) for other in tracks)]
    is_settled = len(real) == 1 and series is None
    chosen = real[0] if is_settled else _numbered(tracks, counts, series)
    others = len(container.streams.video) - 1
    if not others:
        return chosen, []
    return chosen, [f"video track {_describe(tracks, chosen, counts)}; left out {others} more"]


def frame_shape(track: Any) -> tuple[int, int]:
    """Return the height and width that a track's header states."""
    return track.codec_context.height, track.codec_context.width


def _is_thumbnail(track: Any, other: Any, counts: Counter[int]) -> bool:
    """Return whether `track` looks like a preview of `other`."""
    frames, other_frames = counts[track.index], counts[other.index]
    area, other_area = math.prod(frame_shape(track)), math.prod(frame_shape(other))
    if frames == 1:
        return other_frames != 1
    if other_frames == 1 or area >= other_area:
        return False
    if 0 < frames <= THUMBNAIL_FRAMES * other_frames:
        return True
    return area <= THUMBNAIL_AREA * other_area and frames <= other_frames


def _numbered(tracks: list[Any], counts: Counter[int], series: int | str | None) -> Any:
    for number, track in enumerate(tracks):
        if str(series) == str(number):
            return track
    fault = "it holds several video tracks" if series is None else f"it has no track {series}"
    choices = ", ".join(_describe(tracks, track, counts) for track in tracks)
    raise ValueError(f"{fault}; choose one with data.series: {choices}")


def _describe(tracks: list[Any], track: Any, counts: Counter[int]) -> str:
    length = f", {counts[track.index]} frames" if counts[track.index] else ""
    height, width = frame_shape(track)
    return f"{tracks.index(track)} ({height}x{width}{length})"

"""Which of a video file's tracks is the recording."""

import math
from collections import Counter
from typing import Any

from av.stream import Disposition

ARTWORK = Disposition.attached_pic | Disposition.timed_thumbnails
THUMBNAIL_AREA = 1 / 16  # of the recording's; a dashcam's rear camera may have a quarter
THUMBNAIL_FRAMES = 1 / 5


def choose_track(
    container: Any, counts: Counter[int], series: int | str | None
) -> tuple[Any, list[str]]:
    """The one real video track, or the one that `series` numbers; and a note on the others."""
    tracks = [track for track in container.streams.video if not track.disposition & ARTWORK]
    if not tracks:
        raise ValueError("it has no video track")
    tracks = [track for track in tracks if track.codec_context is not None]
    if not tracks:
        raise ValueError("FFmpeg has no decoder for its video; export it as H.264")
    real = [
        track
        for track in tracks
        if not any(_is_thumbnail(track, other, counts) for other in tracks)
    ]
    is_settled = len(real) == 1 and series is None
    chosen = real[0] if is_settled else _numbered(tracks, counts, series)
    others = len(container.streams.video) - 1
    if not others:
        return chosen, []
    return chosen, [f"video track {_describe(tracks, chosen, counts)}; left out {others} more"]


def frame_shape(track: Any) -> tuple[int, int]:
    """The height and width that a track's header states."""
    return track.codec_context.height, track.codec_context.width


def _is_thumbnail(track: Any, other: Any, counts: Counter[int]) -> bool:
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

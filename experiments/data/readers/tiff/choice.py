"""The choice of the recording among the series of a TIFF file."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from experiments.data.readers.tiff.series import UNNAMED, Series, series_in
from rrpcp.base.checks import format_shape


def chosen_series(tiff: Any, wanted: int | str | None) -> Series:
    """Return the series that `wanted` names or numbers, or else the file's only recording.

    Raises:
        ValueError: There is no such series, or `wanted` is None and there are several recordings.
    """
    found = series_in(tiff)
    if not found:
        raise ValueError("it holds no pictures; copy or export it again")
    if wanted is not None:
        return _pick(found, wanted)
    largest = max(found, key=lambda series: math.prod(series.shape))
    kept = [series for series in found if not _is_thumbnail(series, largest)]
    recording = kept[0] if len(kept) == 1 else _joined(kept, tiff)
    if recording is None:
        raise ValueError(f"it holds {len(found)} series, {_choices(found)}")
    if len(kept) < len(found):
        return recording.noting(f"left out {len(found) - len(kept)} series of thumbnails")
    return recording


def _pick(found: list[Series], wanted: int | str) -> Series:
    numbers = [n for n, series in enumerate(found) if series.name == str(wanted)]
    if str(wanted).isdecimal() and int(wanted) < len(found):
        numbers = [int(wanted)]
    if len(numbers) != 1:
        raise ValueError(f"data.series={wanted} is not one of its series, {_choices(found)}")
    series = found[numbers[0]]
    return series.noting(f"series {numbers[0]} {series.name}".strip())


def _choices(found: list[Series]) -> str:
    labels = [
        f"{number}: {series.name or 'unnamed'} ({format_shape(series.shape)})"
        for number, series in enumerate(found)
    ]
    if len(labels) > 8:
        labels[7:-1] = ["..."]
    return f"{', '.join(labels)}; choose with data.series, by name or by number from 0"


def _is_thumbnail(series: Series, largest: Series) -> bool:
    """Return whether `series` is a reduced copy, or one picture of at most half a frame's area."""
    page, full = series.keyframe, largest.keyframe
    area, full_area = page.imagelength * page.imagewidth, full.imagelength * full.imagewidth
    if page.is_reduced:
        return area < full_area
    return series.planes.size == 1 and 2 * area <= full_area


def _joined(parts: list[Series], tiff: Any) -> Series | None:
    """Join series that were appended one by one into a recording, or return None if they differ."""
    first = parts[0]
    is_page_each = all(part.planes.size == 1 for part in parts)
    is_appended = tiff.is_shaped and all(part.name == first.name for part in parts)
    if not (is_page_each or is_appended):
        return None
    grey = min(parts, key=lambda part: len(part.plane_shape))
    chunks = [_with_time(_as_grey_frames(part, grey)) for part in parts]
    if len({(c.axes, c.shape[1:], c.plane_shape, c.keyframe.dtype) for c in chunks}) > 1:
        return None
    planes = np.concatenate([chunk.planes for chunk in chunks])
    return replace(chunks[0], planes=planes).noting(f"{len(parts)} series joined in order")


def _with_time(series: Series) -> Series:
    """Return `series` with T as its first axis, which is added if necessary."""
    if series.planes.ndim and series.axes[0] in "T" + UNNAMED:
        return replace(series, axes="T" + series.axes[1:])
    return replace(series, planes=series.planes[None], axes="T" + series.axes)


def may_be_grey_frames(series: Series) -> bool:
    """Return whether an RGB page may be three or four grey frames, as tifffile saves by default."""
    description = series.keyframe.shaped_description
    return series.axes == "SYX" and description is not None and "axes" not in description


def _as_grey_frames(series: Series, like: Series) -> Series:
    """Return a short chunk that was saved as RGB as grey frames, if it then matches `like`."""
    start, page = series.planes.flat[0], like.keyframe
    fits = series.plane_shape[1:] == page.shape and series.keyframe.dtype == page.dtype
    if not (may_be_grey_frames(series) and fits and isinstance(start, int)):
        return series
    offsets = [start + at * page.nbytes for at in range(series.shape[0])]
    return Series(np.array(offsets, object), "QYX", page.shape, page)

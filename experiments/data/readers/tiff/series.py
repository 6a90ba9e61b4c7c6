"""The series in a TIFF file, each as a grid of planes with named axes."""

import json
import math
import re
import struct
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from tifffile import TiffFile

from rrpcp.base.arrays import Array

TRUNCATED = "the stack is truncated; copy or export it again"
DESCRIPTION = 270  # This is the code of the ImageDescription tag.
UNNAMED = "IQ"  # tifffile uses these letters for axes that the file does not name.
POSITIONS = "RMP"  # Each stage position or tile on these axes is a separate recording.


@dataclass(frozen=True)
class Series:
    """A grid of image planes that belong together.

    Attributes:
        planes: An array of pages, or of the byte offsets of planes in the file.
        axes: tifffile's letter for each axis of `planes`, and then for each of `plane_shape`.
        plane_shape: The shape of one plane.
        keyframe: The page that describes how the planes are stored.
        name: The name that the file gives the series.
        notes: What was assumed or left out, to be shown to the user.
    """

    planes: Array
    axes: str
    plane_shape: tuple[int, ...]
    keyframe: Any
    name: str = ""
    notes: tuple[str, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each of `axes`."""
        return self.planes.shape + self.plane_shape

    def noting(self, note: str) -> "Series":
        """Return a copy with `note` added."""
        return replace(self, notes=(*self.notes, note))


def open_tiff(path: Path) -> TiffFile:
    """Open a TIFF file, following its chain of pages wherever that is possible.

    In an old ScanImage file tifffile guesses the page offsets, which is needed only above 2 GB.
    """
    if path.stat().st_size >= 2**31:
        return TiffFile(path)
    tiff = TiffFile(path, is_scanimage=False)
    if tiff.pages and tiff.pages.first.is_scanimage:
        vars(tiff)["is_scanimage"] = True
    return tiff


def series_in(tiff: Any) -> list[Series]:
    """Return every series in an open file, with each stage position as a separate series.

    Raises:
        ValueError: The file is truncated.
    """
    _check_chain(tiff)
    _check_description(tiff)
    return [part for series in _all_series(tiff) for part in _positions(series)]


def _all_series(tiff: Any) -> list[Series]:
    """Return the series that the file's metadata describes, or else its pages grouped by type."""
    pages = len(tiff.pages)
    if tiff.is_scanimage and (series := _scanimage(tiff)):
        return [series]
    if not tiff.flags - {"uniform"} or _is_saved_page_by_page(tiff):
        return _plain_pages(tiff)
    if pages == 1:  # This keeps tifffile from opening the other files of a set.
        tiff.is_ome = tiff.is_mmstack = False
    described = tiff.series
    if not described or described[0].kind in ("generic", "uniform"):
        _check_imagej_length(tiff)
        return _plain_pages(tiff)
    if len(described) == 1 and _has_further_frames(tiff, described[0]):
        note = "its description does not cover all pages, so each page is a frame"
        return [series.noting(note) for series in _plain_pages(tiff)]
    return list(filter(None, (_described(tiff, series) for series in described)))


def _is_saved_page_by_page(tiff: Any) -> bool:
    """Return whether tifffile wrote each page separately.

    It would read each such page as a series, and take quadratic time to compare them.
    """
    description = json.dumps({"shape": tiff.pages.first.shape})
    if len(tiff.pages) == 1:
        return False
    return all(page.aspage().description == description for page in tiff.pages)


def _plain_pages(tiff: Any) -> list[Series]:
    """Return a series for each size and type of page."""
    tiff.pages.cache = tiff.pages.useframes = False
    groups = defaultdict(list)
    for page in (page.aspage() for page in tiff.pages):
        if page.shape:
            groups[page.shape, page.dtype, page.is_reduced].append(page)
    return [
        Series(_grid(tiff, pages, (len(pages),)), "I" + pages[0].axes, shape, pages[0])
        for (shape, _, _), pages in groups.items()
    ]


def _described(tiff: Any, series: Any) -> Series | None:
    """Return the part of one of tifffile's series that is in this file, or None if none is."""
    keyframe = series.keyframe
    long = [(a, n) for a, n in zip(series.axes, series.shape, strict=True) if n > 1 or a in "YX"]
    axes, shape = "".join(a for a, _ in long), tuple(n for _, n in long)
    split = next(at for at in range(len(shape) + 1) if math.prod(shape[at:]) <= keyframe.size)
    count = math.prod(shape[:split])
    planes: Any
    if series.kind in ("ome", "mmstack", "ndtiff") or series.dataoffset is None:
        planes = [page if page is not None and page.parent is tiff else None for page in series]
    else:
        start = int(series.dataoffset)
        planes = range(start, start + count * keyframe.nbytes, keyframe.nbytes)
        if planes.stop > tiff.filehandle.size:
            raise ValueError(TRUNCATED)
    if len(planes) < count:
        raise ValueError(TRUNCATED)
    grid = _grid(tiff, planes[:count], shape[:split])
    return _present(Series(grid, axes, shape[split:], keyframe, series.name or ""))


def _grid(tiff: Any, planes: Any, shape: tuple[int, ...]) -> Array:
    """Return `planes` as an object array of `shape`, unless a page ends beyond the file."""
    for page in planes:
        if page is not None and not isinstance(page, int):
            ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
            if max(ends, default=math.inf) > tiff.filehandle.size:
                raise ValueError(TRUNCATED)
    return np.fromiter(planes, object, len(planes)).reshape(shape)


def _present(series: Series) -> Series | None:
    """Return `series` without the planes that are in other files or were never acquired."""
    present = _is_present(series.planes)
    if present.all():
        return series
    if not present.any():
        return None
    planes = series.planes[np.ix_(*map(np.unique, np.nonzero(present)))]
    note = f"{present.sum()} of the {present.size} planes that it describes are in this file"
    if "T" in series.axes[: planes.ndim]:
        time = series.axes.index("T")
        if not _is_present(planes.take([-1], time)).all():
            planes = np.delete(planes, -1, time)
    if planes.size == 0 or not _is_present(planes).all():
        raise ValueError(f"only {note}, with gaps between them; export it as one file")
    return replace(series, planes=planes).noting(note)


def _is_present(planes: Array) -> Array:
    return np.reshape([plane is not None for plane in planes.flat], planes.shape)


def _positions(series: Series) -> list[Series]:
    """Split `series` into one series for each stage position or tile."""
    for axis, letter in enumerate(series.axes[: series.planes.ndim]):
        if letter in POSITIONS:
            axes = series.axes.replace(letter, "", 1)
            grids = np.moveaxis(series.planes, axis, 0)
            parts = (
                replace(series, planes=grids[at, ...], axes=axes, name=f"position_{at + 1}")
                for at in range(len(grids))
            )
            return [inner for part in parts for inner in _positions(part)]
    return [series]


def _scanimage(tiff: Any) -> Series | None:
    """Return a ScanImage file's pages by time, slice and channel, or None if that is unknown.

    ScanImage interleaves the channels and the slices of fast volumes, as its settings record.
    """
    first = tiff.pages.first
    settings = f"{first.software}\n{first.description}"

    def setting(name: str) -> str:
        match = re.search(rf"\.{name} = (.*)", settings)
        return match[1].strip() if match else ""

    channels = len(re.findall(r"\d+", setting("channels?Save")))
    if not channels:
        return None
    slices = 1
    if setting(r"(?:hFastZ\.enable|fastZEnable)") in ("true", "1"):
        counts = ("numFramesPerVolumeWithFlyback", "numFramesPerVolume", "stackNumSlices")
        slices = next((int(text) for text in map(setting, counts) if text.isdecimal()), 1)
    elif setting(r"hStackManager\.enable") == "true":
        return None  # This is a slow stack, whose axes tifffile reads correctly.
    pages = list(tiff.pages)
    steps, rest = divmod(len(pages), slices * channels)
    if steps == 0:
        raise ValueError(TRUNCATED)
    grid = _grid(tiff, pages[: len(pages) - rest], (steps, slices, channels))
    series = Series(grid, "TZC" + first.axes, first.shape, first)
    return series.noting(f"left out {rest} pages of an unfinished time step") if rest else series


def _has_further_frames(tiff: Any, series: Any) -> bool:
    """Return whether pages were appended after those that an ImageJ or OME description counts."""
    if series.kind not in ("imagej", "ome"):
        return False
    if len(tiff.pages) * series.keyframe.size <= series.size:
        return False
    last = tiff.pages.get(len(tiff.pages) - 1)
    return last.shape == series.keyframe.shape


def _check_chain(tiff: Any) -> None:
    """Refuse a file whose last readable page points to a further page."""
    if len(tiff.pages) == 0:
        raise ValueError(TRUNCATED)
    if tiff.is_scanimage and tiff.pages[-1].is_virtual:  # Its offset was guessed, not followed.
        return
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    if any(tiff.filehandle.read(tiff.tiff.offsetsize)):
        raise ValueError(TRUNCATED)


def _check_description(tiff: Any) -> None:
    """Refuse a file whose description is cut off.

    OME writes the description at the end of the file, and tifffile silently skips such a tag.
    """
    page, form = tiff.pages.first, tiff.tiff
    if DESCRIPTION in page.tags:
        return
    tiff.filehandle.seek(page.offset)
    (count,) = struct.unpack(form.tagnoformat, tiff.filehandle.read(form.tagnosize))
    entries = np.frombuffer(tiff.filehandle.read(count * form.tagsize), tiff.byteorder + "u2")
    if DESCRIPTION in entries.reshape(count, -1)[:, 0]:
        raise ValueError(TRUNCATED)


def _check_imagej_length(tiff: Any) -> None:
    """Refuse a truncated one-page ImageJ stack, which tifffile would read as one picture."""
    if tiff.is_imagej and len(tiff.pages) == 1 and tiff.imagej_metadata.get("images", 1) > 1:
        page = tiff.pages.first
        if tiff.filehandle.size >= page.dataoffsets[0] + 2 * page.nbytes:
            raise ValueError(TRUNCATED)

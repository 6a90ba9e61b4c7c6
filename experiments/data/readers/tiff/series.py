"""The recordings in a TIFF file, each as a grid of planes with named axes."""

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
DESCRIPTION = 270  # the tag
UNNAMED = "IQ"  # tifffile's letters for axes that the file does not name
POSITIONS = "RMP"  # stage positions and tiles, each a recording of its own


@dataclass(frozen=True)
class Series:
    """Planes that belong together.

    Attributes:
        planes: A grid of pages, or of the offsets of planes in the file.
        axes: A letter of tifffile's for each axis of `planes`, then for each of `plane_shape`.
        plane_shape: Of the values in one plane.
        keyframe: The page that says how the planes are stored.
        name: As the file gives it.
        notes: What was assumed or left out, for the user.
    """

    planes: Array
    axes: str
    plane_shape: tuple[int, ...]
    keyframe: Any
    name: str = ""
    notes: tuple[str, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return self.planes.shape + self.plane_shape

    def noting(self, note: str) -> "Series":
        return replace(self, notes=(*self.notes, note))


def open_tiff(path: Path) -> TiffFile:
    """tifffile guesses where an old ScanImage file's pages lie, which only one over 2 GB needs."""
    if path.stat().st_size >= 2**31:
        return TiffFile(path)
    tiff = TiffFile(path, is_scanimage=False)
    if tiff.pages and tiff.pages.first.is_scanimage:
        vars(tiff)["is_scanimage"] = True
    return tiff


def series_in(tiff: Any) -> list[Series]:
    """Every series in an open file. Refuses one that is truncated."""
    _check_chain(tiff)
    _check_description(tiff)
    return [part for series in _all_series(tiff) for part in _positions(series)]


def _all_series(tiff: Any) -> list[Series]:
    pages = len(tiff.pages)
    if tiff.is_scanimage and (series := _scanimage(tiff)):
        return [series]
    if not tiff.flags - {"uniform"} or _is_saved_page_by_page(tiff):
        return _plain_pages(tiff)
    if pages == 1:  # the other files of a set need not be opened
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
    """Each page is then a series to tifffile, which takes quadratic time to compare them."""
    description = json.dumps({"shape": tiff.pages.first.shape})
    if len(tiff.pages) == 1:
        return False
    return all(page.aspage().description == description for page in tiff.pages)


def _plain_pages(tiff: Any) -> list[Series]:
    """A series for each size and type of page."""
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
    """One of tifffile's series, as far as it lies in this file."""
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
    for page in planes:
        if page is not None and not isinstance(page, int):
            ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
            if max(ends, default=math.inf) > tiff.filehandle.size:
                raise ValueError(TRUNCATED)
    return np.fromiter(planes, object, len(planes)).reshape(shape)


def _present(series: Series) -> Series | None:
    """Without the planes that are in other files, or that a stopped acquisition never took."""
    is_here = _is_here(series.planes)
    if is_here.all():
        return series
    if not is_here.any():
        return None
    planes = series.planes[np.ix_(*map(np.unique, np.nonzero(is_here)))]
    note = f"{is_here.sum()} of the {is_here.size} planes that it describes are in this file"
    if "T" in series.axes[: planes.ndim]:
        time = series.axes.index("T")
        if not _is_here(planes.take([-1], time)).all():
            planes = np.delete(planes, -1, time)
    if planes.size == 0 or not _is_here(planes).all():
        raise ValueError(f"only {note}, with gaps between them; export it as one file")
    return replace(series, planes=planes).noting(note)


def _is_here(planes: Array) -> Array:
    return np.reshape([plane is not None for plane in planes.flat], planes.shape)


def _positions(series: Series) -> list[Series]:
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
    """ScanImage interleaves channels and the slices of fast volumes, as its settings say."""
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
        return None  # a slow stack, whose axes tifffile knows
    pages = list(tiff.pages)
    steps, rest = divmod(len(pages), slices * channels)
    if steps == 0:
        raise ValueError(TRUNCATED)
    grid = _grid(tiff, pages[: len(pages) - rest], (steps, slices, channels))
    series = Series(grid, "TZC" + first.axes, first.shape, first)
    return series.noting(f"left out {rest} pages of an unfinished time step") if rest else series


def _has_further_frames(tiff: Any, series: Any) -> bool:
    """Whether pages were appended after those that an ImageJ or OME description counts."""
    if series.kind not in ("imagej", "ome"):
        return False
    if len(tiff.pages) * series.keyframe.size <= series.size:
        return False
    last = tiff.pages.get(len(tiff.pages) - 1)
    return last.shape == series.keyframe.shape


def _check_chain(tiff: Any) -> None:
    """The last page that can be found must not point on to another."""
    if len(tiff.pages) == 0:
        raise ValueError(TRUNCATED)
    if tiff.is_scanimage and tiff.pages[-1].is_virtual:  # found without the chain
        return
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    if any(tiff.filehandle.read(tiff.tiff.offsetsize)):
        raise ValueError(TRUNCATED)


def _check_description(tiff: Any) -> None:
    """OME's description ends the file, and tifffile passes over a tag whose value is cut off."""
    page, form = tiff.pages.first, tiff.tiff
    if DESCRIPTION in page.tags:
        return
    tiff.filehandle.seek(page.offset)
    (count,) = struct.unpack(form.tagnoformat, tiff.filehandle.read(form.tagnosize))
    entries = np.frombuffer(tiff.filehandle.read(count * form.tagsize), tiff.byteorder + "u2")
    if DESCRIPTION in entries.reshape(count, -1)[:, 0]:
        raise ValueError(TRUNCATED)


def _check_imagej_length(tiff: Any) -> None:
    """tifffile sees a single picture in a one-page ImageJ stack whose end is missing."""
    if tiff.is_imagej and len(tiff.pages) == 1 and tiff.imagej_metadata.get("images", 1) > 1:
        page = tiff.pages.first
        if tiff.filehandle.size >= page.dataoffsets[0] + 2 * page.nbytes:
            raise ValueError(TRUNCATED)

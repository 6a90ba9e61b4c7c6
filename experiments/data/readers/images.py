"""Folders of images, and multi-page TIFF files."""

import logging
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from natsort import natsorted, ns
from PIL import Image, ImageOps

from experiments.data.readers.clip import Clip, Hints
from experiments.data.readers.video import decode
from rrpcp.arrays import Array

SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".pgm", ".ppm", ".gif", ".webp")
Image.MAX_IMAGE_PIXELS = None  # our own limit is checked from the header, with a clearer message
logging.getLogger("tifffile").setLevel(logging.CRITICAL)  # its faults are reported as errors


def read_folder(folder: Path, hints: Hints) -> Clip:
    paths, skipped = series_in(folder, hints.pattern)
    if not paths:
        raise ValueError(
            f"the folder holds no images ({', '.join(SUFFIXES)}); point data.path at a file, at a "
            "folder of frames or at one CDnet sequence"
        )
    return Clip(
        _shape(paths[0]),
        lambda: map(read_image, paths),
        len(paths),
        pictures=True,
        names=[path.name for path in paths],
        notes=[f"left out {len(skipped)} named otherwise, such as {skipped[0].name}"]
        if skipped
        else [],
    )


def series_in(folder: Path, pattern: str | None) -> tuple[list[Path], list[Path]]:
    """The images whose names differ only in their numbers, in order; and the other images."""
    images = natsorted(
        (
            path
            for path in folder.glob(pattern or "*")
            if path.suffix.lower() in SUFFIXES and not path.name.startswith(".") and path.is_file()
        ),
        key=lambda path: path.stem,
        alg=ns.IGNORECASE,
    )
    groups = defaultdict(list)
    for path in images:
        groups[re.sub(r"\d+", "*", path.stem.lower())].append(path)
    names = sorted(groups, key=lambda name: -len(groups[name]))
    if pattern or not names or len(groups[names[0]]) == 1:
        return images, []
    series = groups[names[0]]
    rival = len(names) > 1 and len(groups[names[1]]) > max(len(series) // 2, 1)
    if rival or len({path.stem for path in series}) < len(series):
        found = " and ".join(names[:2]) if rival else f"{names[0]} with different suffixes"
        raise ValueError(f"it holds two series of images, {found}; choose one with data.pattern")
    return series, [path for name in names[1:] for path in groups[name]]


def read_image(path: Path) -> Array:
    try:
        if path.suffix.lower() in (".tif", ".tiff"):
            return next(_pages(path))
        with Image.open(path) as image:
            if image.mode.startswith("RGB") and ";16" in str(image.tile):
                return next(decode(path))  # Pillow would drop the low byte
            return _pixels(ImageOps.exif_transpose(image))
    except (OSError, SyntaxError, ValueError) as error:
        raise ValueError(f"{path.name} is not a readable image; remove or replace it") from error


def read_tiff(path: Path, hints: Hints) -> Clip:
    with tifffile.TiffFile(path) as tiff:
        page, series, count = tiff.pages.first, tiff.series[0], len(tiff.pages)
        if count < math.prod(series.shape) // page.size or _chain_is_cut(tiff):
            raise ValueError("the stack is truncated; copy or export it again")
        shape, outer = (page.imagelength, page.imagewidth), series.shape[: -page.ndim]
    if len(outer) < 2:
        return Clip(shape, lambda: _pages(path), count, pictures=True)
    depth = math.prod(outer[1:])  # a hyperstack: each time step has several pages

    def volumes() -> Iterator[Array]:
        return map(np.stack, zip(*[_pages(path)] * depth, strict=False))

    return Clip((depth, *shape), volumes, outer[0])


def _chain_is_cut(tiff: Any) -> bool:
    """Whether the last page that can be found still points on to another."""
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    return any(tiff.filehandle.read(tiff.tiff.offsetsize))


def _pages(path: Path) -> Iterator[Array]:
    with tifffile.TiffFile(path) as tiff:
        first = tiff.pages.first
        if first.compression in (1, 8, 32946) and first.colormap is None:  # none, or deflate
            for page in tiff.pages:
                pixels = page.asarray()
                yield np.moveaxis(pixels, 0, -1) if page.axes[0] == "S" else pixels
            return
        count = len(tiff.pages)
    with Image.open(path) as image:  # tifffile needs a further package for other codecs
        for index in range(count):
            image.seek(index)
            yield _pixels(image)


def _pixels(image: Image.Image) -> Array:
    if image.mode[0] not in "IF":  # 16-bit and float images stay as they are
        image = image.convert(
            "L"
            if image.mode in ("1", "L", "LA")
            else "RGBA"
            if image.has_transparency_data
            else "RGB"
        )
    return np.asarray(image)


def _shape(path: Path) -> tuple[int, ...]:
    try:
        with Image.open(path) as image:
            return image.height, image.width
    except OSError:
        return read_image(path).shape[:2]

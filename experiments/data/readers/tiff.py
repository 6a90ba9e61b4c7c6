"""TIFF stacks."""

import logging
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from PIL import Image

from experiments.data.readers.clip import Clip, Hints
from rrpcp.base.arrays import Array

logging.getLogger("tifffile").setLevel(logging.CRITICAL)  # its faults are reported as errors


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
                values = page.asarray()
                yield np.moveaxis(values, 0, -1) if page.axes[0] == "S" else values
            return
        count = len(tiff.pages)
    with Image.open(path) as image:  # tifffile needs a further package for other codecs
        for index in range(count):
            image.seek(index)
            yield pixels(image)


def pixels(image: Image.Image) -> Array:
    if image.mode[0] not in "IF":  # 16-bit and float images stay as they are
        image = image.convert(
            "L"
            if image.mode in ("1", "L", "LA")
            else "RGBA"
            if image.has_transparency_data
            else "RGB"
        )
    return np.asarray(image)

"""Connected components of a mask, each with its box and its own shape."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from rrpcp.arrays import Floats, Indices, Mask

CELLS = 6000  # about how many cells a large mask is reduced to before it is labelled


class Blob(NamedTuple):
    start: Indices
    shape: Mask
    centre: Floats
    area: int


def find_blobs(mask: Mask, least_area: float, most: int) -> list[Blob]:
    """The `most` largest components. In a large mask, pieces a cell apart count as one."""
    cell = max(math.ceil((mask.size / CELLS) ** (1 / mask.ndim)), 1)
    labels, count = ndimage.label(_any_in_cell(mask, cell), np.ones((3,) * mask.ndim))
    cells = np.bincount(labels.ravel())[1:]
    boxes = ndimage.find_objects(labels, count)
    blobs = []
    for index in np.argsort(-cells, kind="stable")[:most].tolist():
        if cells[index] * cell**mask.ndim < least_area:
            break
        own = labels[boxes[index]] == index + 1
        for axis in range(mask.ndim if cell > 1 else 0):
            own = own.repeat(cell, axis)
        crop = mask[tuple(slice(cell * part.start, cell * part.stop) for part in boxes[index])]
        shape = crop & own[tuple(map(slice, crop.shape))]
        blob = _trimmed(shape, [cell * part.start for part in boxes[index]])
        if blob.area >= least_area:
            blobs.append(blob)
    return blobs


def _any_in_cell(mask: Mask, cell: int) -> Mask:
    for axis in range(mask.ndim):
        fine = np.moveaxis(mask, axis, 0)
        coarse = fine[::cell].copy(order="K")
        for offset in range(1, cell):
            part = fine[offset::cell]
            coarse[: len(part)] |= part
        mask = np.moveaxis(coarse, 0, axis)
    return mask


def _trimmed(shape: Mask, start: list[int]) -> Blob:
    pixels = shape.nonzero()
    box = tuple(slice(along.min(), along.max() + 1) for along in pixels)
    centre = np.array([along.sum() for along in pixels]) / len(pixels[0]) + start
    return Blob(np.add(start, [part.start for part in box]), shape[box], centre, len(pixels[0]))

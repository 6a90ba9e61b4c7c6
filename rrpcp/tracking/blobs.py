"""Finds the connected components of a mask."""

import math
from typing import NamedTuple

import numpy as np

from rrpcp.base.arrays import Array, Mask
from rrpcp.base.compiled import kernel
from rrpcp.base.pickling import stored

CELLS = 6000  # A large mask is reduced to about this many cells before it is labelled.


@stored
class Blob(NamedTuple):
    """A connected component of a mask.

    Attributes:
        start: The index of the first corner of its bounding box.
        shape: Its mask within that box.
        centre: Its centroid in the frame.
        area: Its number of pixels.
    """

    start: tuple[int, ...]
    shape: Mask
    centre: list[float]
    area: int

    def padded(self, margin: int, grid: tuple[int, ...]) -> tuple[tuple[slice, ...], Mask]:
        """Return the slices of the bounding box grown by `margin`, and the mask within them.

        The box stops at the edges of the frame, which has the shape `grid`.
        """
        sides = list(zip(self.start, self.shape.shape, grid, strict=True))
        box = tuple([slice(max(a - margin, 0), min(a + n + margin, end)) for a, n, end in sides])
        shape = np.zeros([part.stop - part.start for part in box], bool)
        shape[*[slice(min(a, margin), min(a, margin) + n) for a, n, _ in sides]] = self.shape
        return box, shape

    def painted(self, grid: tuple[int, ...]) -> Mask:
        """Return the component as a mask of a whole frame."""
        return self.padded(max(grid), grid)[1]


def find_blobs(mask: Mask, least_area: float, most: int) -> list[Blob]:
    """Return up to `most` components of at least `least_area` pixels, largest first.

    A large mask is labelled on coarser cells, so pieces that are close together count as one.
    """
    axes, cell = mask.ndim, math.ceil((mask.size / CELLS) ** (1 / mask.ndim))
    volume = np.ascontiguousarray(mask).reshape((1,) * (3 - axes) + mask.shape)
    labels, count = _label(_occupied(volume.view(np.uint8), cell))
    areas, sums, starts, stops = _measure(volume, labels, count, cell)
    blobs, order = [], np.argsort(-areas, kind="stable")[:most]
    order = order[areas[order] >= least_area]
    centres = (sums[order, -axes:] / areas[order, None]).tolist()
    found = order.tolist(), starts[order, -axes:].tolist(), centres, areas[order].tolist()
    for index, start, centre, area in zip(*found, strict=True):
        shape = _shape(volume, labels, index + 1, cell, starts[index], stops[index])
        blobs.append(Blob(tuple(start), shape.reshape(shape.shape[-axes:]), centre, area))
    return blobs


@kernel
def _occupied(volume: Array, cell: int) -> Array:
    """Return 1 for each cube with sides of `cell` pixels that holds a pixel of the mask."""
    depth, height, width = volume.shape
    out = np.zeros((-(-depth // cell), -(-height // cell), -(-width // cell)), np.uint8)
    merged = np.zeros(out.shape[2] * cell, np.uint8)
    for z, y in np.ndindex(out.shape[:2]):
        merged[:] = 0
        for layer in range(z * cell, min((z + 1) * cell, depth)):
            for line in range(y * cell, min((y + 1) * cell, height)):
                row = volume[layer, line]
                for x in range(width):
                    merged[x] |= row[x]
        for x in range(out.shape[2]):
            for offset in range(cell):
                out[z, y, x] |= merged[x * cell + offset]
    return out


@kernel
def _label(occupied: Array) -> tuple[Array, int]:
    """Return the labels of the components and their number, by a flood fill.

    Cells connect through faces, edges and corners. `ndimage.label` is slower at this size.
    """
    labels, count = np.zeros(occupied.shape, np.int32), 0
    depth, height, width = occupied.shape
    stack = np.empty((occupied.size, 3), np.uint32)
    for first in np.flatnonzero(occupied):
        k, j, i = first // (height * width), first // width % height, first % width
        if labels[k, j, i]:
            continue
        count += 1
        labels[k, j, i], waiting = count, 1
        stack[0, 0], stack[0, 1], stack[0, 2] = k, j, i
        while waiting:
            waiting -= 1
            k, j, i = stack[waiting, 0], stack[waiting, 1], stack[waiting, 2]
            for z in range(max(k - 1, 0), min(k + 2, depth)):
                for y in range(max(j - 1, 0), min(j + 2, height)):
                    for x in range(max(i - 1, 0), min(i + 2, width)):
                        if occupied[z, y, x] and not labels[z, y, x]:
                            labels[z, y, x] = count
                            stack[waiting, 0], stack[waiting, 1], stack[waiting, 2] = z, y, x
                            waiting += 1
    return labels, count


@kernel
def _measure(
    volume: Mask, labels: Array, count: int, cell: int
) -> tuple[Array, Array, Array, Array]:
    """Return each component's area, sum of coordinates, and bounding box as start and stop."""
    areas, sums = np.zeros(count, np.intp), np.zeros((count, 3), np.intp)
    starts, stops = np.full((count, 3), volume.size), np.zeros((count, 3), np.intp)
    for k, j, i in np.ndindex(labels.shape):
        index = labels[k, j, i] - 1
        if index < 0:
            continue
        for z in range(k * cell, min((k + 1) * cell, volume.shape[0])):
            for y in range(j * cell, min((j + 1) * cell, volume.shape[1])):
                found = total = last = 0
                first = volume.shape[2]
                for x in range(i * cell, min((i + 1) * cell, volume.shape[2])):
                    if volume[z, y, x]:
                        found, total, first, last = found + 1, total + x, min(first, x), x
                if found:
                    areas[index] += found
                    for axis, (low, high, added) in enumerate(
                        ((z, z, z * found), (y, y, y * found), (first, last, total))
                    ):
                        sums[index, axis] += added
                        starts[index, axis] = min(starts[index, axis], low)
                        stops[index, axis] = max(stops[index, axis], high + 1)
    return areas, sums, starts, stops


@kernel
def _shape(volume: Mask, labels: Array, label: int, cell: int, start: Array, stop: Array) -> Mask:
    """Return the mask of the component `label` within the box from `start` to `stop`."""
    shape = volume[start[0] : stop[0], start[1] : stop[1], start[2] : stop[2]].copy()
    columns = np.arange(start[2], stop[2]) // cell
    for z, y in np.ndindex(shape.shape[:2]):
        row, owners = shape[z, y], labels[(z + start[0]) // cell, (y + start[1]) // cell]
        for x in range(len(row)):
            row[x] &= owners[columns[x]] == label
    return shape

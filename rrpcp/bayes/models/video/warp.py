"""Affine maps between two views, and resampling by them.

A motion is a 3x3 matrix on (row, column, 1), in pixels from the image's centre.
"""

import numpy as np

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.compiled import f32, kernel

STILL: Floats = np.eye(3)
BORDER = 2  # rows and columns


def is_still(motion: Floats) -> bool:
    return motion.tobytes() == STILL.tobytes()


def in_cells(motion: Floats, cell: float) -> Floats:
    """The same motion, for an image that is `cell` times smaller."""
    scaled = motion.copy()
    scaled[:2, 2] /= cell
    return scaled


@kernel
def corner_shifts(motion: Floats, shape: tuple[int, ...]) -> Floats:
    """How far each corner of an image moves, a column each."""
    shifts = np.empty((2, 4))
    for corner in range(4):
        y, x = shape[0] * (corner // 2 - 0.5), shape[1] * (corner % 2 - 0.5)
        shifts[0, corner] = (motion[0, 0] - 1) * y + motion[0, 1] * x + motion[0, 2]
        shifts[1, corner] = motion[1, 0] * y + (motion[1, 1] - 1) * x + motion[1, 2]
    return shifts


def warped(images: Floats, motion: Floats) -> Floats:
    """Each of `images` at `motion @ p`. Beyond an edge, the edge's value counts."""
    if is_still(motion):
        return images
    stack = np.ascontiguousarray(images, f32).reshape(-1, *images.shape[-2:])
    return _bilinear(stack, from_corner(motion, stack.shape[1:])).reshape(images.shape)


def within(motion: Floats, shape: tuple[int, ...], extent: tuple[float, float]) -> Mask:
    """Where `motion @ p` is among the first `extent` rows and columns of an image of `shape`.

    The outermost are left out, as many cameras give a dark border that never moves.
    """
    inside = np.ones(shape, bool)
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    for (down, across, offset), length in zip(from_corner(motion, shape), extent, strict=True):
        position = (down * rows + offset).astype(f32) + (across * columns).astype(f32)
        inside &= (position > BORDER - 0.25) & (position < length - BORDER - 0.75)
    return inside


def from_corner(motion: Floats, shape: tuple[int, ...]) -> Floats:
    """The top two rows of `motion`, on array indices."""
    centre = (np.array(shape) - 1) / 2
    matrix = motion[:2].copy()
    matrix[:, 2] += centre - motion[:2, :2] @ centre
    return matrix


@kernel
def _bilinear(images: Floats, matrix: Floats) -> Floats:
    count, height, width = images.shape
    out, flat = np.empty_like(images), images.reshape(count, -1)
    index, down, across = np.empty(width, np.uint32), np.empty(width, f32), np.empty(width, f32)
    right, below = np.uint32(1), np.uint32(width)
    for row in range(height):
        y0, x0 = f32(matrix[0, 0] * row + matrix[0, 2]), f32(matrix[1, 0] * row + matrix[1, 2])
        dy, dx = f32(matrix[0, 1]), f32(matrix[1, 1])
        for i in range(width):
            y = min(max(y0 + dy * f32(i), f32(0)), f32(height - 1.001))
            x = min(max(x0 + dx * f32(i), f32(0)), f32(width - 1.001))
            top, left = np.int32(y), np.int32(x)
            index[i], down[i], across[i] = top * width + left, y - f32(top), x - f32(left)
        for k in range(count):
            source, target = flat[k], out[k, row]
            for i in range(width):
                at = index[i]
                upper = source[at] + across[i] * (source[at + right] - source[at])
                at += below
                lower = source[at] + across[i] * (source[at + right] - source[at])
                target[i] = upper + down[i] * (lower - upper)
    return out

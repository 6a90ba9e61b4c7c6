"""Converts between a frame and its reduction. Both have the axes (rows, columns, channels)."""

import math

import numpy as np

from rrpcp.base.arrays import Array, Floats, Indices, Mask
from rrpcp.base.compiled import f32, kernel
from rrpcp.base.inputs import has_holes
from rrpcp.base.layout import Layout

# The network works best on frames whose sides have about this geometric mean in pixels.
WORKING_SIDE = 280
LARGEST_16_BIT_SIDE = 16  # Up to this side, the sum of a square of 8-bit values fits 16 bits.
LEAST_SIDE = 64  # By default, the shorter side is not reduced below this many pixels.

u = np.uint64  # With an unsigned index, numba omits its check for a negative one.


def usual_factor(layout: Layout) -> int:
    """Return the default factor by which each side is reduced: 2 at 640x480, and 5 at 1080p."""
    if len(layout.grid) != 2 or layout.channels not in (1, 3):
        return 1
    wanted = round(math.sqrt(math.prod(layout.grid)) / WORKING_SIDE)
    return max(min(wanted, min(layout.grid) // LEAST_SIDE), 1)


def reduced(image: Array, factor: int) -> Floats:
    """Return the mean of each square of `factor` pixels a side, ignoring missing pixels.

    The squares at the bottom and right edges may be smaller.
    """
    if has_holes(image):
        known = ~np.isnan(image).any(axis=-1, keepdims=True)
        shares = reduced(np.asarray(known, np.uint8), factor)
        return reduced(np.where(known, image, 0), factor) / np.where(shares, shares, np.nan)
    rows, columns, channels = image.shape
    out = np.empty((-(-rows // factor), -(-columns // factor), channels), float_type(image))
    if image.dtype == np.uint8 and factor <= LARGEST_16_BIT_SIDE:
        _reduce(image.reshape(rows, -1), factor, np.empty(0, np.uint16), out)
    else:
        _reduce(image.astype(out.dtype, copy=False).reshape(rows, -1), factor, out.ravel(), out)
    return out


def float_type(values: Array) -> np.dtype:
    """Return float32, or a wider type if `values` need it."""
    return np.result_type(values, f32)


def repeated(image: Array, factor: int, grid: tuple[int, ...]) -> Array:
    """Enlarge `image` by repeating each pixel, and crop the result to `grid`."""
    return image.repeat(factor, 1)[:, : grid[1]].repeat(factor, 0)[: grid[0]]


def pixels_under(mask: Mask, factor: int, grid: tuple[int, ...]) -> Indices:
    """Return the flat indices of the full-size pixels that a reduced `mask` covers."""
    return _pixels_under(np.flatnonzero(mask), mask.shape[1], factor, *grid)


@kernel
def _reduce(rows: Array, factor: int, kind: Array, out: Floats) -> None:
    """Write the mean of each square to `out`, summing in the dtype of the array `kind`.

    The horizontal sums are computed at every offset. That is more work, but it vectorises.
    """
    height, across, channels = out.shape
    width, run = rows.shape[1] // channels, factor * channels
    down, sums = np.zeros((2, (across + 1) * run), kind.dtype)
    for y in range(height):
        down[:], sums[:] = 0, 0
        lines = range(y * factor, min((y + 1) * factor, len(rows)))
        for line in lines:
            row = rows[line]
            for i in range(len(row)):
                down[i] += row[i]
        for k in range(factor):
            shifted = down[k * channels :]
            for i in range(across * run):
                sums[i] += shifted[i]
        means, share = out[y].ravel(), out.dtype.type(1 / (factor * len(lines)))
        for c in range(channels):
            for x in range(across):
                means[u(x * channels + c)] = sums[u(x * run + c)] * share
        out[y, -1] *= factor / (width - (across - 1) * factor)


@kernel
def _pixels_under(squares: Indices, across: int, factor: int, height: int, width: int) -> Indices:
    out, count = np.empty(len(squares) * factor**2, np.intp), 0
    for square in squares:
        top, left = square // across * factor, square % across * factor
        for y in range(top, min(top + factor, height)):
            for x in range(left, min(left + factor, width)):
                out[count] = y * width + x
                count += 1
    return out[:count]


@kernel
def sampled(image: Floats, factor: int, pixels: Indices, width: int) -> Floats:
    """Interpolate a reduced `image` bilinearly, and return a row for each channel.

    `pixels` are flat indices into a full-size frame of the given `width`.
    """
    rows, columns, channels = image.shape
    out, flat, step = np.empty((channels, len(pixels)), image.dtype), image.ravel(), f32(1 / factor)
    for i in range(len(pixels)):
        line, place = divmod(np.uint32(pixels[i]), np.uint32(width))
        y = min(max((f32(line) + f32(0.5)) * step - f32(0.5), f32(0)), f32(rows - 1))
        x = min(max((f32(place) + f32(0.5)) * step - f32(0.5), f32(0)), f32(columns - 1))
        top, left = int(y), int(x)
        first, down, along = (top * columns + left) * channels, y - f32(top), x - f32(left)
        right, below = channels * (left < columns - 1), columns * channels * (top < rows - 1)
        for c in range(channels):
            upper, lower = flat[u(first + c)], flat[u(first + below + c)]
            upper += along * (flat[u(first + right + c)] - upper)
            lower += along * (flat[u(first + below + right + c)] - lower)
            out[c, i] = upper + down * (lower - upper)
    return out


@kernel
def values_at(image: Array, pixels: Indices) -> Array:
    """Return the values of `image` at the flat indices `pixels`, with a row for each channel."""
    out, flat = np.empty((image.shape[2], len(pixels)), image.dtype), image.ravel()
    for c, row in enumerate(out):
        for i in range(len(pixels)):
            row[i] = flat[u(pixels[i] * len(out) + c)]
    return out

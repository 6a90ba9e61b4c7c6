"""The Ising prior that neighbouring pixels agree, and the box filters that it needs."""

import math

import numpy as np

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.compiled import f32, kernel

SWEEPS = 2


def agree(odds: Floats, radius: int, coupling: float) -> Floats:
    """Return each pixel's log-odds under an Ising prior, by mean-field inference from `odds`.

    `coupling` is the log-odds that a unanimous neighbourhood adds.
    """
    agreed = odds
    for _ in range(SWEEPS):
        votes = _votes(agreed.ravel()).reshape(odds.shape)
        agreed = odds + f32(coupling) * local_mean(votes, radius)
    return agreed


def local_mean(values: Floats, radius: int) -> Floats:
    """Return the mean over a box of `radius` around each pixel, repeating the edge values."""
    shape = values.shape
    for axis, length in enumerate(shape[:-1]):
        values = _down(values.reshape(math.prod(shape[:axis]), length, -1), radius)
    return _along(values.reshape(-1, shape[-1]), radius).reshape(shape)


@kernel
def grown(mask: Mask, radius: int) -> Mask:
    """Return `mask` dilated by a box of `radius`."""
    out, stride = mask.copy(), mask.size
    for length in mask.shape:
        stride //= length
        _grow(out.view(np.uint8).reshape(-1, length * stride), stride, radius)
    return out


@kernel
def _grow(blocks: Floats, stride: int, radius: int) -> None:
    """Dilate in place along the axis whose neighbours are `stride` apart, by doubling steps."""
    before = np.empty_like(blocks[0])
    for block in blocks:
        reach = 0
        while reach < radius:
            step = min(reach + 1, radius - reach)
            for i in range(len(block)):
                before[i] = block[i]
            later, earlier = block[step * stride :], before[step * stride :]
            for i in range(len(later)):
                later[i] |= before[i]
            for i in range(len(later)):
                block[i] |= earlier[i]
            reach += step


@kernel
def _down(values: Floats, radius: int) -> Floats:
    """Return the moving average along the middle axis, by a running sum."""
    out, last = np.empty_like(values), values.shape[1] - 1
    weight, total = f32(1 / (2 * radius + 1)), np.empty(values.shape[2], f32)
    for block in range(len(values)):
        total[:] = 0
        for at in range(-radius - 1, radius):
            entering = values[block, min(max(at, 0), last)]
            for i in range(len(total)):
                total[i] += entering[i]
        for at in range(last + 1):
            entering = values[block, min(at + radius, last)]
            leaving = values[block, max(at - radius - 1, 0)]
            row = out[block, at]
            for i in range(len(total)):
                total[i] += entering[i] - leaving[i]
                row[i] = weight * total[i]
    return out


@kernel
def _along(values: Floats, radius: int) -> Floats:
    """Return the moving average along each row.

    Shifted copies vectorise; a running sum does not.
    """
    out, length = np.empty_like(values), values.shape[1]
    weight, padded = f32(1 / (2 * radius + 1)), np.empty(length + 2 * radius, f32)
    for at in range(len(values)):
        row, source, middle = out[at], values[at], padded[radius:]
        for i in range(length):
            middle[i] = source[i]
            row[i] = weight * source[i]
        for k in range(radius):
            padded[k], middle[length + k] = source[0], source[length - 1]
        for k in range(1, radius + 1):
            left, right = padded[radius - k :], padded[radius + k :]
            for i in range(length):
                row[i] += weight * (left[i] + right[i])
    return out


@kernel
def _votes(odds: Floats) -> Floats:
    """Return 2 p - 1 for each of the log-odds, with a linear ramp in place of tanh."""
    out = np.empty_like(odds)
    for i in range(len(odds)):
        out[i] = min(max(f32(0.5) * odds[i], f32(-1)), f32(1))
    return out

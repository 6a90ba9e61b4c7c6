"""The prior that neighbouring pixels agree."""

import math

import numpy as np

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.compiled import f32, kernel

SWEEPS = 2


def agree(odds: Floats, radius: int, coupling: float) -> Floats:
    """Mean-field inference under an Ising prior: each pixel's log-odds, from its own `odds`.

    `coupling` is what a unanimous neighbourhood adds to them.
    """
    agreed = odds
    for _ in range(SWEEPS):
        votes = _votes(agreed.ravel()).reshape(odds.shape)
        agreed = odds + f32(coupling) * local_mean(votes, radius)
    return agreed


def local_mean(values: Floats, radius: int) -> Floats:
    """The mean over a box round each pixel; beyond an edge, the edge's value counts."""
    shape = values.shape
    for axis, length in enumerate(shape[:-1]):
        values = _down(values.reshape(math.prod(shape[:axis]), length, -1), radius)
    return _along(values.reshape(-1, shape[-1]), radius).reshape(shape)


@kernel
def grown(mask: Mask, radius: int) -> Mask:
    """`mask` with every pixel that is within a box of `radius` of it."""
    out, stride = mask.copy(), mask.size
    for length in mask.shape:
        stride //= length
        _grow(out.view(np.uint8).reshape(-1, length * stride), stride, radius)
    return out


@kernel
def _grow(blocks: Floats, stride: int, radius: int) -> None:
    """Along the axis whose neighbours are `stride` apart, by steps that double the reach."""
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
    """A running sum over rows."""
    out, last = np.empty_like(values), values.shape[1] - 1
    weight, total = f32(1 / (2 * radius + 1)), np.empty(values.shape[2], f32)
    for block in range(len(values)):
        total[:] = 0
        for at in range(-radius - 1, radius):
            entering = values[block, min(max(at, 0), last)]
            for i in range(len(total)):
                total[i] += entering[i]
        for at in range(last + 1):
            entering, leaving = (
                values[block, min(at + radius, last)],
                values[block, max(at - radius - 1, 0)],
            )
            row = out[block, at]
            for i in range(len(total)):
                total[i] += entering[i] - leaving[i]
                row[i] = weight * total[i]
    return out


@kernel
def _along(values: Floats, radius: int) -> Floats:
    """A sum of shifted copies of each row, which vectorises where a running sum would not."""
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
    """2 p - 1, with a ramp in place of tanh."""
    out = np.empty_like(odds)
    for i in range(len(odds)):
        out[i] = min(max(f32(0.5) * odds[i], f32(-1)), f32(1))
    return out

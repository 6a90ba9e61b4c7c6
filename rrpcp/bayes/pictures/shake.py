"""Camera shake, to the nearest pixel. What is left of it is linear, so the subspace takes it up."""

import numpy as np

from rrpcp.base.arrays import Array, Floats, Indices, Mask
from rrpcp.base.compiled import f32, kernel
from rrpcp.base.pickling import stored
from rrpcp.bayes.evidence import median
from rrpcp.bayes.neighbours import local_mean

LANDMARKS = 20  # per axis: the steepest pixel in each cell of such a grid
REACH = 0.06  # of the frame's longer side
DECISIVE = 0.8  # a steady camera has moved if a shift cuts the mismatch to this share
SHAKY = 0.1  # a camera that has so moved in this share of recent frames gets the best shift always
MEMORY = 100  # frames
Shift = tuple[int, int]


@stored
class Steadier:
    """Finds how far an image has moved against a reference, by comparing them at landmarks."""

    def __init__(self, reference: Floats) -> None:
        height, width = reference.shape
        self._reach = reach = min(int(REACH * max(height, width)), min(height, width) // 4)
        steepness = np.hypot(*np.gradient(local_mean(reference, 1)))
        edges = [np.linspace(reach, n - reach, LANDMARKS + 1).astype(int) for n in (height, width)]
        landmarks = [
            np.add(np.unravel_index(cell.argmax(), cell.shape), (top, left))
            for top, bottom in zip(edges[0], edges[0][1:], strict=False)
            for left, right in zip(edges[1], edges[1][1:], strict=False)
            if (cell := steepness[top:bottom, left:right]).size
        ]
        self._landmarks: Indices = np.array(landmarks)
        self._limit = f32(max(reference.std() / 2, 1e-6))
        self._grid = reference.shape
        self._last: Shift = (0, 0)
        self._moving, self._frames = 0.0, 0

    @classmethod
    def fitted(cls, frames: Floats, grid: tuple[int, ...]) -> "Steadier":
        """Line up `frames`, which are planes, in place, and return a steadier for what follows."""
        lumas, nothing = frames[:: len(frames) // 32 + 1, 0], np.zeros(grid, bool)
        reference = np.median(lumas, axis=0)
        for _ in range(3):  # each median is sharper than the last
            steadier = cls(reference.reshape(grid))
            shifts = [steadier.shift(luma, reference, nothing) for luma in lumas]
            if not np.any(shifts):
                break
            reference = np.median(
                [shifted(luma, grid, at) for luma, at in zip(lumas, shifts, strict=True)], axis=0
            )
        for planes in frames:
            planes[:] = shifted(planes, grid, steadier.shift(planes[0], reference, nothing))
        return steadier

    def shift(self, luma: Floats, reference: Floats, hidden: Mask) -> Shift:
        """The d for which luma[p + d] is most like reference[p], off the `hidden` pixels."""
        shaky = self._moving > SHAKY
        images = luma.reshape(self._grid), reference.reshape(self._grid)
        best, share = _search(
            *images,
            hidden,
            _exposure(*images, hidden),
            self._landmarks,
            self._last,
            self._reach,
            self._limit,
            shaky,
        )
        self._frames = min(self._frames + 1, MEMORY)
        self._moving += ((share < DECISIVE) - self._moving) / max(self._frames, 1 / SHAKY)
        self._last = best if shaky or share < DECISIVE else (0, 0)
        return self._last


def shifted(images: Array, grid: tuple[int, ...], shift: Shift) -> Array:
    """Each of `images` at p + `shift`, with its edge repeated where that is outside."""
    if shift == (0, 0):
        return images
    return _shifted(images.reshape(-1, *grid), *shift).reshape(images.shape)


def blank_margin(image: Array, shift: Shift, value: float) -> None:
    """Set the pixels that `shifted` had no data for."""
    for axis, step in enumerate(shift):
        if step:
            image.swapaxes(axis, 0)[slice(-step, None) if step > 0 else slice(-step)] = value


@kernel
def _shifted(images: Array, down: int, across: int) -> Array:
    out, (count, height, width) = np.empty_like(images), images.shape
    first, last = max(-across, 0), min(width - across, width)
    for index in range(count):
        for y in range(height):
            row, source = out[index, y], images[index, min(max(y + down, 0), height - 1)]
            inner, moved = row[first:last], source[first + across :]
            for x in range(len(inner)):
                inner[x] = moved[x]
            row[:first] = source[0]
            row[last:] = source[width - 1]
    return out


@kernel
def _mismatch(
    image: Floats, points: Indices, values: Floats, down: int, across: int, limit: float
) -> float:
    total = f32(0)
    for k in range(len(values)):
        y = min(max(points[k, 0] + down, 0), image.shape[0] - 1)
        x = min(max(points[k, 1] + across, 0), image.shape[1] - 1)
        total += min(abs(image[y, x] - values[k]), limit)
    return float(total)


def _exposure(image: Floats, reference: Floats, hidden: Mask) -> float:
    """The typical ratio of the two, on a lattice: mostly flat places, where a shift is harmless."""
    lattice = np.s_[:: image.shape[0] // 16, :: image.shape[1] // 16]
    return median((image[lattice] / np.maximum(reference[lattice], 1))[~hidden[lattice]])


@kernel
def _search(
    image: Floats,
    reference: Floats,
    hidden: Mask,
    exposure: float,
    landmarks: Indices,
    last: Shift,
    reach: int,
    limit: float,
    wide: bool,
) -> tuple[Shift, float]:
    """The best shift, and its mismatch as a share of that with no shift.

    A pattern search with halving steps, from the best of no shift, the `last`, and if `wide`, a
    coarse lattice of shifts.
    """
    points, values, count = np.empty_like(landmarks), np.empty(len(landmarks), f32), 0
    for k in range(len(landmarks)):
        y, x = landmarks[k]
        if not hidden[y, x]:
            points[count, 0], points[count, 1], values[count] = y, x, exposure * reference[y, x]
            count += 1
    values, step = values[:count], max(reach // 4, 1)
    still = _mismatch(image, points, values, 0, 0, limit)
    if 4 * count < len(landmarks) or still == 0:
        return (0, 0), 1.0
    best, least, span = (0, 0), still, reach // step * step if wide else 0
    lattice = range(-span, span + 1, step)
    candidates = [last] + [(down, across) for down in lattice for across in lattice]
    while step:
        centre = best
        candidates += [
            (centre[0] + step * i, centre[1] + step * j)
            for i in (-1, 0, 1)
            for j in (-1, 0, 1)
            if i or j
        ]
        for down, across in candidates:
            if max(abs(down), abs(across)) <= reach:
                cost = _mismatch(image, points, values, down, across, limit)
                if cost < least:
                    best, least = (down, across), cost
        candidates.clear()
        if best == centre:
            step //= 2
    return best, least / still

"""Shake, pan and zoom: the shift, turn and scale from a reference image to a frame.

It is Lucas and Kanade's method with robust weights, on a pyramid, at a few hundred landmarks.
"""

import numpy as np

from rrpcp.base.arrays import Floats, Indices, Mask
from rrpcp.base.compiled import f32, kernel
from rrpcp.base.pickling import stored
from rrpcp.bayes.core.evidence import median
from rrpcp.bayes.models.video.cells import pooled
from rrpcp.bayes.models.video.warp import STILL, corner_shifts, in_cells, is_still

LANDMARKS = 400
LEVELS, ITERATIONS = 3, 5
SEARCH = 3  # pixels of the coarsest level, within which every shift is tried
LEAST_SHIFT = 0.15  # cells; the noise and the subspace take up less than this
# The net share of the landmarks that a motion must fit better than none, for a camera that was at
# rest, and for one that has moved in the last `UNSETTLED` frames.
CONSENSUS, CONSENSUS_WHEN_MOVING, UNSETTLED = 0.15, 0.04, 30
RELATED = 0.35  # the correlation at the landmarks below which a frame says nothing of the motion


@stored
class Camera:
    """Follows the camera from frame to frame, on the luma of cells.

    Attributes:
        motion: From the reference to the last frame, in cells.
    """

    def __init__(self, reference: Floats, variance: Floats) -> None:
        self.motion, self._usual, self._at_rest = STILL, 0.0, UNSETTLED
        self.choose_landmarks(reference, variance)

    def choose_landmarks(self, reference: Floats, variance: Floats) -> None:
        """The places where the reference is steep and does not vary, on each level."""
        levels = zip(_pyramid(reference), _pyramid(variance), strict=True)
        self._landmarks = [_landmarks(image, noise) for image, noise in levels]

    def follow(self, luma: Floats, reference: Floats, hidden: Mask) -> Floats:
        """Update and return `motion`. Objects cover the `hidden` cells of the reference."""
        points = _visible(self._landmarks[0], hidden, 1)
        if 4 * len(points) < len(self._landmarks[0]):
            return self.motion
        unmoved = _compare(luma, reference, points, STILL)
        self._at_rest += 1
        at_rest = self._at_rest > UNSETTLED and is_still(self.motion)
        if at_rest and self._looks_still(luma, reference, points, unmoved):
            return self.motion
        motion = self._estimate(luma, reference, hidden)
        moved = _compare(luma, reference, points, motion)
        needed = CONSENSUS if self._at_rest > UNSETTLED else CONSENSUS_WHEN_MOVING
        consensus = _consensus(moved, unmoved)
        if consensus < needed or _is_slight(motion, luma.shape):
            motion, moved = STILL, unmoved
        if _correlation(moved) > RELATED:
            self.motion = motion
        if not is_still(self.motion) and consensus >= CONSENSUS:
            self._at_rest = 0
        return self.motion

    def _looks_still(self, luma: Floats, reference: Floats, points: Indices, pairs: Floats) -> bool:
        """A cheap test: a large motion shows in the mismatch, and a small one in a single step."""
        mismatch, usual = median(_errors(pairs)), self._usual
        self._usual += (0.1 if usual else 1) * (mismatch - usual)
        if mismatch > 1.5 * usual + 0.2:
            return False
        motion = _refine(luma, reference, points, STILL, 1)
        if _is_slight(motion, luma.shape):
            return True
        return _consensus(_compare(luma, reference, points, motion), pairs) < CONSENSUS / 3

    def _estimate(self, luma: Floats, reference: Floats, hidden: Mask) -> Floats:
        lumas, references, motion = _pyramid(luma), _pyramid(reference), self.motion
        for level in reversed(range(LEVELS)):
            scale = 2**level
            problem = (
                lumas[level],
                references[level],
                _visible(self._landmarks[level], hidden, scale),
            )
            motion = in_cells(motion, scale)
            if level == LEVELS - 1:
                motion = _search(*problem, motion)
            motion = in_cells(_refine(*problem, motion, ITERATIONS), 1 / scale)
        return motion


def _pyramid(image: Floats) -> list[Floats]:
    levels = [image]
    while len(levels) < LEVELS:
        levels.append(pooled(levels[-1], 2))
    return levels


def _landmarks(image: Floats, variance: Floats) -> Indices:
    """The best pixel of each block, as rows of (row, column). None is on the border."""
    down, across = image[2:, 1:-1] - image[:-2, 1:-1], image[1:-1, 2:] - image[1:-1, :-2]
    quality = (down**2 + across**2) / variance[1:-1, 1:-1]
    side = min(max(round((quality.size / LANDMARKS) ** 0.5), 1), *quality.shape)
    rows, columns = quality.shape[0] // side, quality.shape[1] // side
    blocks = quality[: rows * side, : columns * side].reshape(rows, side, columns, side)
    best = blocks.swapaxes(1, 2).reshape(rows, columns, -1).argmax(axis=-1)
    places = 1 + side * np.indices(best.shape) + np.divmod(best, side)
    return np.ascontiguousarray(places.reshape(2, -1).T)


@kernel
def _visible(points: Indices, hidden: Mask, scale: int) -> Indices:
    kept, count = np.empty_like(points), 0
    for k in range(len(points)):
        y, x = points[k, 0], points[k, 1]
        kept[count, 0], kept[count, 1] = y, x
        count += not hidden[scale * y, scale * x]
    return kept[:count]


@kernel
def _is_slight(motion: Floats, shape: tuple[int, ...]) -> bool:
    return np.abs(corner_shifts(motion, shape)).sum() < 8 * LEAST_SHIFT


def _errors(pairs: Floats) -> Floats:
    return np.abs(pairs[0] - pairs[1])


def _consensus(moved: Floats, unmoved: Floats) -> float:
    """The share of landmarks that fit clearly better moved, less that which fits clearly worse."""
    inside = moved[2] > 0
    after, before = _errors(moved)[inside], _errors(unmoved)[inside]
    noise = 1 + 2 * median(after)  # some waves always line up by chance
    after, before = after + noise, before + noise
    net = np.count_nonzero(after < 0.7 * before) - np.count_nonzero(before < 0.7 * after)
    return net / len(inside)


def _correlation(pairs: Floats) -> float:
    """Of the signs about the medians, which an object cannot sway as it would the values."""
    seen, expected = pairs[:2, pairs[2] > 0]
    signs = np.sign(seen - median(seen)) * np.sign(expected - median(expected))
    return float(signs.sum()) / max(len(signs), 8)


@kernel
def _compare(image: Floats, reference: Floats, points: Indices, motion: Floats) -> Floats:
    """For each point: the image there, the reference at the image's exposure, and 1 if inside."""
    pairs = _sample(image, reference, points, motion)
    ratios = np.empty(len(points), f32)
    for k in range(len(points)):
        ratios[k] = (abs(pairs[0, k]) + 1) / (abs(pairs[1, k]) + 1)
    exposure = _middle(ratios, pairs[2])
    for k in range(len(points)):
        pairs[1, k] *= exposure
    return pairs


@kernel
def _sample(image: Floats, reference: Floats, points: Indices, motion: Floats) -> Floats:
    pairs = np.empty((3, len(points)), f32)
    bottom, right = image.shape[0] - 1, image.shape[1] - 1
    for k in range(len(points)):
        u, v = points[k, 0] - bottom / 2, points[k, 1] - right / 2
        y = motion[0, 0] * u + motion[0, 1] * v + motion[0, 2] + bottom / 2
        x = motion[1, 0] * u + motion[1, 1] * v + motion[1, 2] + right / 2
        pairs[2, k] = 0 <= y <= bottom and 0 <= x <= right
        y, x = min(max(y, 0.0), bottom - 1e-3), min(max(x, 0.0), right - 1e-3)
        top, left = int(y), int(x)
        upper = image[top, left] + (x - left) * (image[top, left + 1] - image[top, left])
        lower = image[top + 1, left] + (x - left) * (
            image[top + 1, left + 1] - image[top + 1, left]
        )
        pairs[0, k] = upper + (y - top) * (lower - upper)
        pairs[1, k] = reference[points[k, 0], points[k, 1]]
    return pairs


@kernel
def _middle(values: Floats, counts: Floats) -> float:
    """A weighted median of positive values, by bisection: it compiles far faster than a sort."""
    low, high, half = f32(1e-3), f32(1e3), counts.sum() / 2
    for _ in range(14):
        level, below = np.sqrt(low * high), f32(0)
        for k in range(len(values)):
            below += counts[k] * f32(values[k] < level)
        low, high = (level, high) if below < half else (low, level)
    return float(high)


@kernel
def _search(image: Floats, reference: Floats, points: Indices, start: Floats) -> Floats:
    """`start` with the best whole shift added."""
    expected = _compare(image, reference, points, start)[1]
    best, least, trial = start.copy(), np.inf, start.copy()
    reach = min(SEARCH, min(image.shape) // 6)
    for down in range(-reach, reach + 1):
        for across in range(-reach, reach + 1):
            trial[0, 2], trial[1, 2] = start[0, 2] + down, start[1, 2] + across
            seen, cost = _sample(image, reference, points, trial)[0], 0.0
            for k in range(len(points)):
                error = abs(seen[k] - expected[k])
                cost += error / (error + 10)
            cost *= 1 + 0.01 * (abs(down) + abs(across))  # among equals, the nearest
            if cost < least:
                best, least = trial.copy(), cost
    return best


@kernel
def _refine(
    image: Floats, reference: Floats, points: Indices, start: Floats, iterations: int
) -> Floats:
    """Gauss-Newton steps from `start`. A gain and an offset are fitted beside the motion."""
    motion, row, side = start.copy(), np.empty(6), max(image.shape) / 2
    for _ in range(iterations):
        pairs = _compare(image, reference, points, motion)
        errors = pairs[0] - pairs[1]
        scale = 3 * _middle(np.abs(errors), pairs[2]) + 0.5
        system = np.zeros((6, 7))
        for k in range(len(points)):
            y, x = points[k, 0], points[k, 1]
            u, v = (y - (image.shape[0] - 1) / 2) / side, (x - (image.shape[1] - 1) / 2) / side
            down = (reference[y + 1, x] - reference[y - 1, x]) / 2
            across = (reference[y, x + 1] - reference[y, x - 1]) / 2
            row[0], row[1] = down, across
            row[2], row[3] = down * u + across * v, down * v - across * u  # scale, turn
            row[4], row[5] = pairs[1, k] / 100, 1
            weight = pairs[2, k] / (scale**2 + errors[k] ** 2)
            for i in range(6):
                weighted = weight * row[i]
                for j in range(6):
                    system[i, j] += weighted * row[j]
                system[i, 6] -= weighted * errors[k]
        step = _solve_damped(system)
        for axis, sign in enumerate((1, -1)):
            motion[axis, 2] += step[axis]
            motion[axis, axis] += step[2] / side
            motion[axis, 1 - axis] += sign * step[3] / side
        if max(abs(step[0]), abs(step[1]), abs(step[2]), abs(step[3])) < 0.03:
            break
    return motion


@kernel
def _solve_damped(system: Floats) -> Floats:
    """Gauss-Jordan on [A | b], with A's diagonal raised so that what is not seen stays put."""
    size = len(system)
    for i in range(size):
        system[i, i] = 1.02 * system[i, i] + (2.0 if i < 4 else 1e-3)
    for i in range(size):
        for j in range(size):
            factor = system[j, i] / system[i, i] if j != i else 0.0
            for k in range(size + 1):
                system[j, k] -= factor * system[i, k]
    return np.array([system[i, size] / system[i, i] for i in range(size)])

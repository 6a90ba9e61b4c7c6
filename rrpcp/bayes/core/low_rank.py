"""Fits a background whose rank is low for its size, as in real video.

Each entry then has negligible leverage, and a lattice of about 1200 values is enough to estimate x.
A gain and an offset for each channel are fitted too, for changes of light that training did not
show.
"""

import math

import numpy as np
from scipy.linalg import lapack

from rrpcp.background.subspace import Subspace
from rrpcp.base.arrays import Array, Floats, Indices, Mask
from rrpcp.base.compiled import BLOCK, f32, kernel
from rrpcp.base.pickling import stored
from rrpcp.bayes.core.evidence import CHI2_MEDIAN, FIT_PRIOR, median
from rrpcp.bayes.core.noise import Noise

SAMPLE = 1200  # The lattice has about this many entries, or more at a higher rank.
ROOM = 50  # A low-rank fit needs this many entries for each direction.
ROUNDS = 8
TOLERANCE = 0.03  # The rounds end when less than this fraction of the pixels changes class.
# This is the prior variance of the gain, and of an offset in units of its channel's range.
LIGHT_VARIANCE = 0.1
# A frame whose variance is inflated by more than this is occluded, and not just noisy.
MOST_INFLATION = 9.0
STEEP = 80  # Blur is measured on the pixels whose gradient is above this percentile.
CERTAIN = 1e9  # These are the log-odds of a pixel that is certainly foreground.
LARGE = 50000  # With more entries than this, memory traffic dominates the time.


@stored
class LowRankFit:
    """Estimates each frame's background by robust least squares on a lattice of pixels.

    With `lights=False`, the gain and the offsets are held at zero.
    """

    def __init__(
        self, subspace: Subspace, noise: Noise, grid: tuple[int, ...], lights: bool
    ) -> None:
        self._subspace, self._noise = subspace, noise
        size = len(subspace.mean)
        step = round((size / max(SAMPLE, ROOM * (subspace.rank + 1))) ** (1 / len(grid))) or 1
        lattice = tuple(slice(min(step, length) // 2, None, step) for length in grid)
        self._pixels = np.arange(noise.variance.shape[1]).reshape(grid)[lattice].ravel().copy()
        self._light_variances = np.r_[1, noise.spans**2] * (LIGHT_VARIANCE if lights else 1e-18)
        self.rebase()

    def rebase(self) -> None:
        """Adopt the new basis after an update of the subspace."""
        subspace, shape = self._subspace, self._noise.variance.shape
        directions = np.ascontiguousarray(subspace.basis.T).reshape(-1, *shape)
        # The first of these rows is left for the gain.
        offsets = np.eye(1 + shape[0])[:, 1:].repeat(len(self._pixels), axis=1)
        sampled = directions[..., self._pixels].reshape(-1, offsets.shape[1])
        self._rows = np.ascontiguousarray(np.vstack([sampled, offsets]))
        self._precision = np.diag(1 / np.r_[subspace.variances, self._light_variances])
        self._x = np.zeros(len(self._rows))
        self._directions, self._units = directions, np.ones(subspace.rank, f32)
        if len(subspace.mean) > LARGE:
            self._units = np.abs(directions).max(axis=(1, 2)) / 127
            self._directions = np.rint(directions / self._units[:, None, None]).astype(np.int8)
        self._slopes = self._noise.slopes[self._pixels]
        self._steep = np.flatnonzero(self._slopes > max(np.percentile(self._slopes, STEEP), 1e-2))

    def explain(
        self, planes: Floats, predicted: Mask, missing: Mask | None = None
    ) -> tuple[Floats, Floats]:
        """Return the background, and each pixel's log-likelihood ratio for being foreground."""
        noise, mean = self._noise, self._subspace.mean.reshape(planes.shape)
        absent = None if missing is None else missing.ravel()[self._pixels]
        inflation, blur = self._fit(planes, mean, predicted.ravel()[self._pixels], absent)
        x, rank = self._x.astype(f32), len(self._units)
        background = _compose(mean, self._directions, x[:rank] * self._units, x[rank:])
        return background, noise.log_ratios(planes, background, noise.variance, inflation, blur)

    def _fit(
        self, planes: Floats, mean: Floats, predicted: Mask, missing: Mask | None
    ) -> tuple[float, float]:
        """Alternate between choosing the inliers and fitting x to them.

        Returns:
            The factor by which the frame's noise variance exceeds the usual one, and the frame's
            blur in pixels squared.
        """
        rows, count = self._rows, len(predicted)
        gain = rows[len(self._units)]
        values, noise, odds = _gather(
            planes, mean, self._noise.variance, self._pixels, predicted, gain
        )
        if missing is not None:  # Missing pixels are left out of the fit, as certain objects are.
            predicted, odds[missing] = predicted | missing, CERTAIN
        inliers = ~predicted
        for done in range(ROUNDS + 1):
            squares = (values - self._x @ rows) ** 2 / noise
            excess = max(median(squares[:count][inliers]) / CHI2_MEDIAN, 1.0)
            weights, flipped = _weigh(squares, noise, odds, self._noise.constant, excess, inliers)
            if done == ROUNDS or (done and flipped < TOLERANCE * count):
                break
            weighted = rows * weights
            self._x = lapack.dposv(weighted @ rows.T + self._precision, weighted @ values)[1]
        inflation, steep = min(excess, MOST_INFLATION), self._steep[~predicted[self._steep]]
        unexplained = (squares[steep] / CHI2_MEDIAN - inflation) * noise[steep]
        return inflation, max(median(unexplained / self._slopes[steep]), 0.0)


@kernel
def _gather(
    planes: Floats, mean: Floats, variance: Floats, pixels: Indices, predicted: Mask, gain: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the lattice's centred values, variances, and log-odds before any residual is seen.

    It also writes the mean to `gain`, which is the regressor for a change of gain.
    """
    count = len(pixels)
    values, noise, odds = np.empty(len(gain)), np.empty(len(gain)), np.empty(count)
    for k in range(count):
        volume = 1.0
        for c in range(len(planes)):
            at = c * count + k
            gain[at], noise[at] = mean[c, pixels[k]], variance[c, pixels[k]]
            values[at], volume = planes[c, pixels[k]] - gain[at], volume * noise[at]
        odds[k] = (FIT_PRIOR[1] if predicted[k] else FIT_PRIOR[0]) + math.log(volume) / 2
    return values, noise, odds


@kernel
def _weigh(
    squares: Floats, noise: Floats, odds: Floats, constant: float, excess: float, inliers: Mask
) -> tuple[Floats, int]:
    """Update `inliers` in place, and return each entry's weight and how many pixels changed."""
    count, weights, flipped = len(odds), np.empty(len(noise)), 0
    constant += len(noise) // count * math.log(excess) / 2
    for k in range(count):
        total = odds[k] + constant
        for at in range(k, len(noise), count):
            total += squares[at] / (2 * excess)
        flipped += inliers[k] != (total < -1)
        inliers[k] = total < -1
        for at in range(k, len(noise), count):
            weights[at] = inliers[k] / (excess * noise[at])
    return weights, flipped


@kernel
def _compose(mean: Floats, directions: Array, x: Floats, light: Floats) -> Floats:
    """Return (1 + gain) mean + offsets + P x, where `light` is the gain and then the offsets."""
    rank, out = len(x), np.empty_like(mean)
    amounts = np.zeros(rank + 4, f32)
    for k in range(rank):
        amounts[k] = x[k]
    for c in range(len(mean)):
        gain, offset = f32(1) + light[0], light[1 + c]
        for start in range(0, mean.shape[1], BLOCK):
            block, base = out[c, start : start + BLOCK], mean[c, start:]
            for i in range(len(block)):
                block[i] = gain * base[i] + offset
            # Five directions are added at a time, because storing the block is the slow part.
            for k in range(0, rank, 5):
                w0, w1, w2, w3, w4 = amounts[k : k + 5]
                p0, p1 = directions[k, c, start:], directions[min(k + 1, rank - 1), c, start:]
                p2 = directions[min(k + 2, rank - 1), c, start:]
                p3 = directions[min(k + 3, rank - 1), c, start:]
                p4 = directions[min(k + 4, rank - 1), c, start:]
                for i in range(len(block)):
                    block[i] += w0 * p0[i] + w1 * p1[i] + w2 * p2[i] + w3 * p3[i] + w4 * p4[i]
    return out

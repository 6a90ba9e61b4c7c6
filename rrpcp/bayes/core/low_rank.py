"""The fit of a background whose rank is low for its size, as in real video.

No entry then sways its own fit, and a lattice of a few hundred pixels is enough to find x. There
is also room to fit what training need not have shown: a gain, and an offset per channel.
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

SAMPLE, ROOM = 1200, 50  # entries to fit on: at least so many, and so many per direction
ROUNDS = 8
FEW = 0.03  # the rounds end when less than this share of the pixels changes sides
LIGHT_VARIANCE = 0.1  # of the gain, and of an offset in units of its channel's span
MOST_INFLATION = 9.0  # a frame that is further off than this is covered, and not just noisy
STEEP = 80  # the percentile of slope above which a pixel shows how blurred the frame is
CERTAIN = 1e9  # log-odds
LARGE = 50000  # entries, above which the time goes to memory traffic


@stored
class LowRankFit:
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
        """Follow an update of the subspace."""
        subspace, shape = self._subspace, self._noise.variance.shape
        directions = np.ascontiguousarray(subspace.basis.T).reshape(-1, *shape)
        offsets = np.eye(1 + shape[0])[:, 1:].repeat(len(self._pixels), axis=1)  # after the gain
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
        """The background, and each pixel's log-likelihood ratio for being an object."""
        noise, mean = self._noise, self._subspace.mean.reshape(planes.shape)
        absent = None if missing is None else missing.ravel()[self._pixels]
        inflation, blur = self._fit(planes, mean, predicted.ravel()[self._pixels], absent)
        x, rank = self._x.astype(f32), len(self._units)
        background = _compose(mean, self._directions, x[:rank] * self._units, x[rank:])
        return background, noise.log_ratios(planes, background, noise.variance, inflation, blur)

    def _fit(
        self, planes: Floats, mean: Floats, predicted: Mask, missing: Mask | None
    ) -> tuple[float, float]:
        """Alternate between choosing the background's pixels and fitting x to them.

        Returns how much noisier than usual the frame is, and how blurred, in pixels squared.
        """
        rows, count = self._rows, len(predicted)
        gain = rows[len(self._units)]
        values, noise, odds = _gather(
            planes, mean, self._noise.variance, self._pixels, predicted, gain
        )
        if missing is not None:  # left out, as a certain object would be
            predicted, odds[missing] = predicted | missing, CERTAIN
        believed = ~predicted
        for done in range(ROUNDS + 1):
            squares = (values - self._x @ rows) ** 2 / noise
            excess = max(median(squares[:count][believed]) / CHI2_MEDIAN, 1.0)
            weights, flipped = _weigh(squares, noise, odds, self._noise.constant, excess, believed)
            if done == ROUNDS or (done and flipped < FEW * count):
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
    """The sample's centred values and variances, and its log-odds before any residual is seen.

    The gain's row is filled in too.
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
    squares: Floats, noise: Floats, odds: Floats, constant: float, excess: float, believed: Mask
) -> tuple[Floats, int]:
    """Update `believed`. Returns each entry's weight, and how many pixels changed sides."""
    count, weights, flipped = len(odds), np.empty(len(noise)), 0
    constant += len(noise) // count * math.log(excess) / 2
    for k in range(count):
        total = odds[k] + constant
        for at in range(k, len(noise), count):
            total += squares[at] / (2 * excess)
        flipped += believed[k] != (total < -1)
        believed[k] = total < -1
        for at in range(k, len(noise), count):
            weights[at] = believed[k] / (excess * noise[at])
    return weights, flipped


@kernel
def _compose(mean: Floats, directions: Array, x: Floats, light: Floats) -> Floats:
    """(1 + gain) mean + offsets + P x, where `light` is the gain and then the offsets."""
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
            for k in range(0, rank, 5):  # five at a time, as storing the block is the slow part
                w0, w1, w2, w3, w4 = amounts[k : k + 5]
                p0, p1 = directions[k, c, start:], directions[min(k + 1, rank - 1), c, start:]
                p2 = directions[min(k + 2, rank - 1), c, start:]
                p3 = directions[min(k + 3, rank - 1), c, start:]
                p4 = directions[min(k + 4, rank - 1), c, start:]
                for i in range(len(block)):
                    block[i] += w0 * p0[i] + w1 * p1[i] + w2 * p2[i] + w3 * p3[i] + w4 * p4[i]
    return out

"""Models the noise of each entry about the background, and computes likelihood ratios from it."""

import numpy as np

from rrpcp.background.training import UNLEARNED, Training
from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.compiled import BLOCK, f32, kernel
from rrpcp.base.pickling import stored
from rrpcp.bayes.core.neighbours import local_mean

FOLDS = 5
CHROMA_FLOOR, CHROMA_SPAN = 0.5, 0.35  # These are fractions of luma's noise floor and of its range.
CHROMA_SLOPE = 0.02  # Chroma's squared gradient is taken to be this fraction of luma's.
LEAST_SPAN = 10  # An object's values span at least this many standard deviations of the noise.
MEAN_RATE, VARIANCE_RATE = 0.0075, 0.015  # These are learning rates per frame.
LARGEST_SQUARE = 9.0  # In an update, a squared residual is clipped to this many variances.


@stored
class Noise:
    """A Gaussian noise variance for each entry, and a uniform distribution for an object's values.

    Args:
        training: The background model, which was learned on planes.
        grid: The shape of a mask.
        contrast: The range of the training frames' luma.
        least: The smallest standard deviation to assume.

    Attributes:
        variance: The noise variance of each entry, as planes.
        deviation: The median standard deviation.
        slopes: The squared gradient of the mean's luma. The variance due to blur is proportional to
            it.
        spans: The range of an object's values in each channel.
        constant: The term of the log-likelihood ratio that is the same for all pixels.
    """

    def __init__(
        self, training: Training, grid: tuple[int, ...], contrast: float, least: float
    ) -> None:
        self._grid = grid
        variance = _held_out_variance(training)
        colour = len(variance) == 3
        floor = max(UNLEARNED * training.spread, least)
        self._floors = np.full(len(variance), floor**2, f32)
        self._floors[1:] *= CHROMA_FLOOR**2 if colour else 1
        # A leaf or a wave that crossed a pixel's neighbours in training may cross that pixel next.
        self.variance = np.maximum(variance, self._pooled(variance)) + self._floors[:, None]
        self.deviation = float(np.sqrt(np.median(self.variance)))
        luma_span = max(contrast, LEAST_SPAN * np.sqrt(np.median(self.variance[0])))
        self.spans = np.full(len(variance), luma_span)
        self.spans[1:] *= CHROMA_SPAN if colour else 1
        self.constant = float(np.log(np.sqrt(2 * np.pi) / self.spans).sum())
        self.measure_slopes(training.mean[: variance.shape[1]])

    def measure_slopes(self, luma: Floats) -> None:
        """Set `slopes` from the mean's `luma`."""
        image = luma.reshape(self._grid)
        axes = [axis for axis, length in enumerate(self._grid) if length > 1]
        squares = sum((np.gradient(image, axis=axis) ** 2 for axis in axes), 0 * image)
        self.slopes = local_mean(squares, 2).ravel().clip(0)

    def log_ratios(
        self, planes: Floats, expected: Floats, variance: Floats, inflation: float, blur: float
    ) -> Floats:
        """Return log(p(pixel | object) / p(pixel | background)) for each pixel.

        The background is Gaussian about `expected`. Its variance is `inflation` times `variance`,
        plus `slopes` times the `blur` in pixels squared.
        """
        return _log_ratios(planes, expected, variance, inflation, self.slopes, blur, self.constant)

    def follow(
        self, planes: Floats, background: Floats, clear: Mask, mean: Floats, frames: int
    ) -> None:
        """Update the variance, and `mean` in place, at the pixels that are `clear` of objects.

        The frame counts as `frames` frames.
        """
        _follow(planes, background, clear.view(np.uint8), frames, mean, self.variance, self._floors)

    def _pooled(self, planes: Floats) -> Floats:
        return np.stack([local_mean(plane.reshape(self._grid), 2).ravel() for plane in planes])


def _held_out_variance(training: Training) -> Floats:
    """Return each entry's variance about the subspace, as planes.

    A basis that is fitted to few frames explains them far better than it will explain new ones. So
    the variance is then cross-validated, with blocks of consecutive frames as the folds.
    """
    frames, clear = training.backgrounds, ~training.objects
    (count, size), rank = frames.shape, training.basis.shape[1]
    if 0 < rank <= count // 2 and count < size:
        gram, mix, spent = (frames @ frames.T).astype(float), np.eye(count), 1
        for fold in np.array_split(np.arange(count), min(FOLDS, count)):
            rest = np.setdiff1d(np.arange(count), fold)
            energies, vectors = np.linalg.eigh(gram[np.ix_(rest, rest)])
            energies = energies[-rank:].clip(1e-6 * energies[-1] + 1e-9)
            vectors = vectors[:, -rank:]
            mix[np.ix_(fold, rest)] = -gram[np.ix_(fold, rest)] @ (vectors / energies) @ vectors.T
        residuals = mix.astype(f32) @ frames
    else:
        residuals, spent = frames - training.coefficients @ training.basis.T, 1 + rank
    residuals = residuals.reshape(count, -1, clear.shape[1])
    residuals *= clear[:, None]
    squares = np.einsum("tcn,tcn->cn", residuals, residuals)
    return squares / np.maximum(clear.sum(axis=0) - spent, 1).astype(f32)


@kernel
def _log_ratios(
    planes: Floats,
    expected: Floats,
    variance: Floats,
    inflation: float,
    slopes: Floats,
    blur: float,
    constant: float,
) -> Floats:
    out, spread = np.full(planes.shape[1], constant, f32), np.empty(BLOCK, f32)
    bits = spread.view(np.int32)
    for start in range(0, len(out), BLOCK):
        block, slope = out[start : start + BLOCK], slopes[start:]
        for c in range(len(planes)):
            seen, mean, noise = planes[c, start:], expected[c, start:], variance[c, start:]
            smear = f32(blur if c == 0 else blur * CHROMA_SLOPE)
            for i in range(len(block)):
                spread[i] = f32(inflation) * noise[i] + smear * slope[i]
            for i in range(len(block)):
                # A float's bits are linear in its logarithm to within 0.03, and far cheaper.
                logarithm = f32(bits[i]) * f32(8.262958e-8) - f32(87.98997)
                block[i] += f32(0.5) * ((seen[i] - mean[i]) ** 2 / spread[i] + logarithm)
    return out


@kernel
def _follow(
    planes: Floats,
    background: Floats,
    clear: Floats,
    frames: int,
    mean: Floats,
    variance: Floats,
    floors: Floats,
) -> None:
    for c in range(len(planes)):
        seen, expected = planes[c], background[c]
        level, noise, floor = mean[c], variance[c], floors[c]
        for i in range(len(seen)):
            error, weight = seen[i] - expected[i], f32(frames) * f32(clear[i])
            level[i] += f32(MEAN_RATE) * weight * error
            square = min(error * error, f32(LARGEST_SQUARE) * noise[i]) + floor
            noise[i] += f32(VARIANCE_RATE) * weight * (square - noise[i])

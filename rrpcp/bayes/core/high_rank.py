"""Fits a background whose rank is high for its size, as in the paper's scene.

Each entry then has high leverage, so it is tested by its leave-one-out residual. One pixel of an
object spoils a fit that assumes little noise. So the assumed noise starts as high as the prior's
predictive variance, and is annealed in stages as the objects are left out.
"""

import numpy as np

from rrpcp.background.subspace import FixedSubspace, Subspace
from rrpcp.background.training import Training
from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.compiled import f32
from rrpcp.base.pickling import stored
from rrpcp.bayes.core.coefficients import Coefficients
from rrpcp.bayes.core.evidence import CHI2_MEDIAN, FIT_PRIOR
from rrpcp.bayes.core.neighbours import agree, local_mean
from rrpcp.bayes.core.noise import Noise

STAGES = 10
ANNEALING = 8.0  # One stage divides the assumed variance by at most this factor.
CLEAR_OBJECT = 3.0  # A pixel above this log-likelihood ratio is a sample of an object's appearance.
# Annealing ends when the variance would fall by less than this and no inlier changes.
LEAST_FALL = 1.5
COUPLING = 6.0  # Under the Ising prior, a unanimous neighbourhood adds these log-odds.
# An inlier has log-odds below this. The limit is strict, since omitting one costs little.
INLIER_ODDS = -1.0


@stored
class HighRankFit:
    """Estimates each frame's background with a Kalman filter on its coefficients."""

    def __init__(
        self, training: Training, subspace: Subspace | FixedSubspace, noise: Noise
    ) -> None:
        self._coefficients, self._subspace, self._noise = Coefficients(training), subspace, noise
        self._rows = subspace.basis.astype(float)

    def explain(
        self, planes: Floats, predicted: Mask, missing: Mask | None
    ) -> tuple[Floats, Floats]:
        """Return the background, and each pixel's log-likelihood ratio for being foreground."""
        rows, mean = self._rows, self._subspace.mean
        values, noise = (planes.ravel() - mean).astype(float), self._noise.variance.ravel()
        residual = values - rows @ self._coefficients.predict()
        fit_variance = self._coefficients.prior_variances(rows)
        inflation = max(float(np.median(fit_variance / noise)), 1)
        known = np.ones_like(predicted) if missing is None else ~missing
        ratios, inliers, excess = self._judge(
            planes, residual, noise + fit_variance, known & ~predicted, predicted, known
        )
        for _ in range(STAGES):
            inflation = max(inflation * max(excess, 1 / ANNEALING), 1)
            weights = np.tile(inliers.ravel(), len(planes)) / (inflation * noise)
            fit = self._coefficients.fit(rows, values, weights)
            fit_variance = fit.variances(rows)
            # This is one minus the entry's leverage.
            residual_share = np.maximum(1 - weights * fit_variance, 1e-9)
            residual = (values - rows @ fit.x) / residual_share
            variance = inflation * noise + fit_variance / residual_share
            before = inliers
            ratios, inliers, excess = self._judge(
                planes, residual, variance, before, predicted, known
            )
            annealed = max(excess, 1 / inflation) > 1 / LEAST_FALL
            if annealed and (inliers == before).all():
                break
        self._coefficients.accept(fit)
        return (mean + rows @ fit.x).astype(f32).reshape(planes.shape), ratios

    def rebase(self) -> None:
        """Adopt the new basis after an update of the subspace."""
        old, self._rows = self._rows, self._subspace.basis.astype(float)
        self._coefficients.rebase(self._rows.T @ old)

    def move_to(self, subspace: FixedSubspace, background: Floats | None) -> None:
        """Adopt another method's `subspace`, and its last frame's `background` if given."""
        self._subspace = subspace
        self.rebase()
        if background is not None:
            self._coefficients.restart((background - subspace.mean) @ subspace.basis)

    def _judge(
        self,
        planes: Floats,
        residual: Floats,
        variance: Floats,
        before: Mask,
        predicted: Mask,
        known: Mask,
    ) -> tuple[Floats, Mask, float]:
        """Return the log-likelihood ratios, the inliers for the next fit, and the excess variance.

        The excess is the factor by which the residuals of the previous inliers, `before`, exceed
        `variance`.
        """
        residual, variance = (a.astype(f32).reshape(-1, before.size) for a in (residual, variance))
        squares = (residual**2 / variance)[:, before.ravel()]
        excess = float(np.median(squares)) / CHI2_MEDIAN if squares.size else 1.0
        ratios = self._noise.log_ratios(residual, 0 * residual, variance, max(excess, 1.0), 0.0)
        ratios += self._likeness(planes, (ratios.reshape(known.shape) > CLEAR_OBJECT) & known)
        prior = np.where(predicted, f32(FIT_PRIOR[1]), f32(FIT_PRIOR[0]))
        odds = ratios.reshape(before.shape) * known + prior
        return ratios, known & (agree(odds, 1, COUPLING) < INLIER_ODDS), excess

    def _likeness(self, planes: Floats, objects: Mask) -> Floats:
        """Return the log-likelihood that each pixel gains by resembling the `objects` beside it.

        An object's pixel is modelled as an equal mixture of a Gaussian about its neighbours and a
        uniform distribution. Under an object, the background is too uncertain for the residual
        alone to decide.
        """

        def beside(values: Floats) -> Floats:
            own = (values.reshape(objects.shape) * objects).astype(f32)
            return (local_mean(own, 1) * 3**own.ndim - own).ravel()

        counts, densities = beside(np.ones(objects.size)), np.ones(objects.size)
        weights = 1 / np.maximum(counts, 1)
        for plane, noise, span in zip(planes, self._noise.variance, self._noise.spans, strict=True):
            mean = beside(plane) * weights
            variance = (beside(plane**2) * weights - mean**2).clip(0) + 2 * noise
            densities *= span * np.exp(-((plane - mean) ** 2) / variance / 2)
            densities /= np.sqrt(2 * np.pi * variance)
        return np.where(counts > 0.5, np.log((1 + densities) / 2), 0).astype(f32)

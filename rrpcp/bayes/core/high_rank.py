"""The fit of a background whose rank is high for its size, as in the paper's scene.

Each entry then sways its own fit, so it is tested against what the others predict for it. One
pixel of an object spoils a fit that assumes little noise, so the assumed noise starts as high as
the prior's doubt, and is lowered in stages as the objects drop out.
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
COOLING = 8.0  # the most that a stage divides the assumed variance by
PLAIN = 3.0  # the log-likelihood ratio of a pixel that shows what an object looks like
SETTLED = 1.5  # the stages end when it would be divided by less, and no pixel changes sides
COUPLING = 6.0
DOUBT = -1.0  # a pixel is left out unless its log-odds are below this, since that costs little


@stored
class HighRankFit:
    def __init__(
        self, training: Training, subspace: Subspace | FixedSubspace, noise: Noise
    ) -> None:
        self._coefficients, self._subspace, self._noise = Coefficients(training), subspace, noise
        self._rows = subspace.basis.astype(float)

    def explain(
        self, planes: Floats, predicted: Mask, missing: Mask | None
    ) -> tuple[Floats, Floats]:
        """The background, and each pixel's log-likelihood ratio for being an object."""
        rows, mean = self._rows, self._subspace.mean
        values, noise = (planes.ravel() - mean).astype(float), self._noise.variance.ravel()
        residual = values - rows @ self._coefficients.predict()
        doubt = self._coefficients.prior_variances(rows)
        inflation = max(float(np.median(doubt / noise)), 1)
        known = np.ones_like(predicted) if missing is None else ~missing
        ratios, believed, excess = self._judge(
            planes, residual, noise + doubt, known & ~predicted, predicted, known
        )
        for _ in range(STAGES):
            inflation = max(inflation * max(excess, 1 / COOLING), 1)
            weights = np.tile(believed.ravel(), len(planes)) / (inflation * noise)
            fit = self._coefficients.fit(rows, values, weights)
            doubt = fit.variances(rows)
            unswayed = np.maximum(1 - weights * doubt, 1e-9)  # one less the entry's leverage
            residual = (values - rows @ fit.x) / unswayed
            variance = inflation * noise + doubt / unswayed
            before = believed
            ratios, believed, excess = self._judge(
                planes, residual, variance, before, predicted, known
            )
            cooled = max(excess, 1 / inflation) > 1 / SETTLED
            if cooled and (believed == before).all():
                break
        self._coefficients.accept(fit)
        return (mean + rows @ fit.x).astype(f32).reshape(planes.shape), ratios

    def rebase(self) -> None:
        """Follow an update of the subspace."""
        old, self._rows = self._rows, self._subspace.basis.astype(float)
        self._coefficients.rebase(self._rows.T @ old)

    def move_to(self, subspace: FixedSubspace, background: Floats | None) -> None:
        """Take another's `subspace`, and if it is given, its `background` of the last frame."""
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
        """The ratios, the pixels to fit on, and how those `before` compare with `variance`."""
        residual, variance = (a.astype(f32).reshape(-1, before.size) for a in (residual, variance))
        squares = (residual**2 / variance)[:, before.ravel()]
        excess = float(np.median(squares)) / CHI2_MEDIAN if squares.size else 1.0
        ratios = self._noise.log_ratios(residual, 0 * residual, variance, max(excess, 1.0), 0.0)
        ratios += self._likeness(planes, (ratios.reshape(known.shape) > PLAIN) & known)
        prior = np.where(predicted, f32(FIT_PRIOR[1]), f32(FIT_PRIOR[0]))
        odds = ratios.reshape(before.shape) * known + prior
        return ratios, known & (agree(odds, 1, COUPLING) < DOUBT), excess

    def _likeness(self, planes: Floats, objects: Mask) -> Floats:
        """What a pixel's ratio gains if it looks like the `objects` beside it.

        Half of an object's pixels are taken to be like their neighbours, and half to be anything.
        Under an object the background is too uncertain to tell its pixels by their residual alone.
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

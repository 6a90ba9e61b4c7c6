"""Combines each pixel's likelihood ratio with the predicted support and with its neighbours."""

import numpy as np

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.compiled import f32, kernel
from rrpcp.bayes.core.neighbours import agree, local_mean

# These are the prior log-odds of foreground, off and on the predicted support.
UNEXPECTED, EXPECTED = -2.0, 0.5
FIT_PRIOR = (-2.0, 1.0)  # These take their place in choosing the pixels to fit the background to.
CHI2_MEDIAN = 0.455  # This is the median of chi-squared with one degree of freedom.

# Real residuals have heavy tails, and an object can match the background. So a pixel's evidence is
# clipped on both sides, to these limits in nats.
MOST_FOR, MOST_AGAINST = 4.0, 2.5
# A pixel's own evidence has this weight. The rest goes to the mean of its neighbourhood, and not to
# the sum, because neighbours have correlated errors.
OWN_SHARE = 0.3
COUPLING = 4.0  # Under the Ising prior, a unanimous neighbourhood adds these log-odds.
GROSS = 30.0  # Evidence beyond this is not clipped, so that a single pixel can be foreground.


def log_odds(evidence: Floats, predicted: Mask, radius: int) -> Floats:
    """Return each pixel's log-odds of being foreground, by mean-field inference.

    Args:
        evidence: Each pixel's log-likelihood ratio for foreground against background.
        predicted: The predicted support.
        radius: The radius of a pixel's neighbourhood, in pixels.
    """
    grid = evidence.shape
    shared = _shared(evidence.ravel(), predicted.view(np.uint8).ravel())
    odds = _odds(evidence.ravel(), local_mean(shared.reshape(grid), radius).ravel())
    return agree(odds.reshape(grid), radius, COUPLING)


def median(values: Floats) -> float:
    """Return the upper median, or 0 of no values. On short arrays it beats `np.median` by far."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2]) if len(values) else 0.0


@kernel
def _shared(evidence: Floats, predicted: Floats) -> Floats:
    """Return the evidence that each pixel shares with its neighbours.

    It includes the prediction, because that may be off by a pixel.
    """
    out = np.empty_like(evidence)
    for i in range(len(out)):
        clipped = min(max(evidence[i], f32(-MOST_AGAINST)), f32(MOST_FOR))
        out[i] = f32(1 - OWN_SHARE) * clipped + f32(EXPECTED - UNEXPECTED) * f32(predicted[i])
    return out


@kernel
def _odds(evidence: Floats, pooled: Floats) -> Floats:
    """Return the sum of the prior log-odds, a pixel's own evidence and its neighbourhood's."""
    out = np.empty_like(pooled)
    for i in range(len(out)):
        clipped = min(max(evidence[i], f32(-MOST_AGAINST)), f32(MOST_FOR))
        gross = max(evidence[i] - f32(GROSS), f32(0))
        out[i] = f32(UNEXPECTED) + f32(OWN_SHARE) * (clipped + gross) + pooled[i]
    return out

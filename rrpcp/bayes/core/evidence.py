"""From each pixel's residual to a decision, with its prediction and its neighbours."""

import numpy as np

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.compiled import f32, kernel
from rrpcp.bayes.core.neighbours import agree, local_mean

UNEXPECTED, EXPECTED = -2.0, 0.5  # prior log-odds of an object, off and on the predicted support
FIT_PRIOR = (-2.0, 1.0)  # the same, when choosing the pixels to fit the background on
CHI2_MEDIAN = 0.455  # of a standard normal variable squared

# In nats. Real residuals have heavy tails and objects can match the background, so the evidence
# that a pixel shares with its neighbours is clipped on both sides.
MOST_FOR, MOST_AGAINST = 4.0, 2.5
OWN_SHARE = 0.3  # neighbours err together, so the rest is their mean and not their sum
COUPLING = 4.0  # of the Ising prior: what a unanimous neighbourhood adds
GROSS = 30.0  # evidence beyond this is past any tail, and lets a pixel stand alone


def log_odds(evidence: Floats, predicted: Mask, radius: int) -> Floats:
    """Mean-field inference on a grid, from log-likelihood ratios and the predicted support."""
    grid = evidence.shape
    shared = _shared(evidence.ravel(), predicted.view(np.uint8).ravel())
    odds = _odds(evidence.ravel(), local_mean(shared.reshape(grid), radius).ravel())
    return agree(odds.reshape(grid), radius, COUPLING)


def median(values: Floats) -> float:
    """Zero if there are none. On a few hundred values it is far faster than `np.median`."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2]) if len(values) else 0.0


@kernel
def _shared(evidence: Floats, predicted: Floats) -> Floats:
    """What a pixel passes to its neighbours. The prediction is in it, as it may be a pixel out."""
    out = np.empty_like(evidence)
    for i in range(len(out)):
        clipped = min(max(evidence[i], f32(-MOST_AGAINST)), f32(MOST_FOR))
        out[i] = f32(1 - OWN_SHARE) * clipped + f32(EXPECTED - UNEXPECTED) * f32(predicted[i])
    return out


@kernel
def _odds(evidence: Floats, pooled: Floats) -> Floats:
    out = np.empty_like(pooled)
    for i in range(len(out)):
        clipped = min(max(evidence[i], f32(-MOST_AGAINST)), f32(MOST_FOR))
        gross = max(evidence[i] - f32(GROSS), f32(0))
        out[i] = f32(UNEXPECTED) + f32(OWN_SHARE) * (clipped + gross) + pooled[i]
    return out

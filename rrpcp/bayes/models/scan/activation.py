"""From standardised residuals to log-odds: find a region smoothed, and its edge unsmoothed."""

import numpy as np
from scipy.special import expit

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.pickling import stored
from rrpcp.bayes.models.scan.head import Head

# Chosen on activation planted in the scans of `study=fmri`, at other places than the study's.
HOLD = 3.0  # deviations of smoothed evidence that keep a predicted voxel a candidate
REACH = 1.8  # voxels, over which the amplitude is averaged
LEAST_AMPLITUDE = 1.0  # deviations of a usual voxel
GROSS = 5.0  # deviations: such a voxel is active whatever its neighbours' amplitude
MOST_EVIDENCE, MOST_REMEMBERED, MEMORY = 12.0, 4.0, 0.7  # nats; and the share that carries over
COUPLING = 4.0  # what a unanimous neighbourhood adds
ROUNDS, SWEEPS = 2, 3


@stored
class Activation:
    """Change in one direction.

    Args:
        response: How many of its own deviations each voxel moves for the same share of its mean.
        onset: The deviations of smoothed evidence at which a new region starts.
    """

    def __init__(self, head: Head, response: Floats, onset: float) -> None:
        self._head, self._response, self._onset = head, response, onset
        self._remembered = np.zeros(len(response))
        self._neighbours = head.neighbourhood(np.ones(len(response)))

    def log_odds(self, now: Floats, lately: Floats, smoothed: Floats, predicted: Mask) -> Floats:
        """From each voxel's residual `now` and `lately`, and the `smoothed` evidence round it."""
        head, held = self._head, predicted & (self._remembered > 0)
        seeds = (smoothed > self._onset) | (held & (smoothed > HOLD))
        if not seeds.any():
            self._remembered[:] = 0
            return smoothed - self._onset
        near = head.grown(seeds)
        # Where a region is predicted, its amplitude is measured there, and not on its blurred rim.
        belief = 1.0 * (seeds & (held | ~head.grown(head.grown(held))))
        for _ in range(ROUNDS):
            amplitude = self._amplitude(now, lately, belief)
            ratios = np.maximum(amplitude * (now - amplitude / 2), GROSS * (now - GROSS))
            own = ratios.clip(-MOST_EVIDENCE, MOST_EVIDENCE) + MEMORY * self._remembered * predicted
            odds = own
            for _ in range(SWEEPS):
                votes = head.neighbourhood(expit(odds) * near) / self._neighbours
                odds = own + COUPLING * (2 * votes - 1)
            belief = expit(odds) * near
        self._remembered = odds.clip(-MOST_REMEMBERED, MOST_REMEMBERED) * near
        return np.where(near, odds, smoothed - self._onset)

    def _amplitude(self, now: Floats, lately: Floats, belief: Floats) -> Floats:
        """What each voxel's residual would be, if it were as active as those round it."""
        weights = belief * self._response
        total = self._head.smoothed(weights * self._response, REACH) + 1e-6
        sizes = [self._head.smoothed(weights * values, REACH) / total for values in (now, lately)]
        return np.maximum(np.max(sizes, axis=0), LEAST_AMPLITUDE) * self._response

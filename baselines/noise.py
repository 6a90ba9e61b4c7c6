"""Estimates each pixel's noise, from which the robust PCA baselines set their thresholds."""

import numpy as np

from rrpcp.background.outliers import MAD_TO_DEVIATION
from rrpcp.base.arrays import Floats, Mask

OUTLYING = 3.5  # Residuals above this many standard deviations are left out of the estimate.
ROUNDS = 3


def pixel_noise(misfits: Floats) -> Floats:
    """Return a robust estimate of the standard deviation of each pixel's noise.

    `misfits` holds the magnitudes of the residuals, with a row for each frame and NaN for those to
    ignore. A single pixel's estimate is rough, so each is raised to at least the median estimate.
    """
    ordered = np.sort(misfits.T.copy(), axis=1)  # NaN is sorted last.
    counts = np.count_nonzero(~np.isnan(ordered), axis=1)
    if not counts.any():
        return np.zeros(len(ordered))
    noise = MAD_TO_DEVIATION * ordered[np.arange(len(ordered)), counts // 2]
    squares = np.nan_to_num(ordered) ** 2
    # A median alone would miss the heavy tails of water and of a shaking edge.
    for _ in range(ROUNDS):
        usual = ordered <= OUTLYING * _at_least_typical(noise, counts > 0)[:, None]
        noise = np.sqrt(np.einsum("pt,pt->p", squares, usual) / usual.sum(axis=1).clip(1))
    return _at_least_typical(noise, counts > 0)


def _at_least_typical(noise: Floats, seen: Mask) -> Floats:
    return np.fmax(noise, np.median(noise[seen]))

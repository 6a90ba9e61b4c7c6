"""Finds the quantisation step of a recording, whatever scale it was stored on."""

import numpy as np

from rrpcp.base.arrays import Array

SAMPLE = 2**20
MOST_LEVELS = 2**12  # With more levels than this, float32 rounding hides the steps.
SLACK = 2e-3  # A value may miss a whole multiple by this fraction of a step.


def grey_step(values: Array) -> float | None:
    """Return the step of which all `values` are whole multiples, or None if there is none.

    An 8-bit video has a step of 1. The step is 1/255 on a scale of 0 to 1, and 257 in 16 bits.
    """
    flat = values.reshape(-1)
    levels = np.unique(flat[:: len(flat) // SAMPLE * 6 + 1]).astype(float)
    levels = levels[~np.isnan(levels)]
    if not 2 < len(levels) <= MOST_LEVELS:
        return None
    largest = np.abs(levels).max()
    steps = np.rint(largest / np.diff(levels).min())
    multiples = levels * (steps / largest)
    if steps > MOST_LEVELS or np.abs(multiples - np.rint(multiples)).max() > SLACK:
        return None
    return float(largest / steps)

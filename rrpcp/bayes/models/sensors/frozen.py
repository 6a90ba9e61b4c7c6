"""Finds the sensors that repeat one reading for far longer than they ever did in training."""

import numpy as np

from rrpcp.base.arrays import Array, Floats, Mask
from rrpcp.base.pickling import stored

PATIENCE = 4  # A sensor is frozen after this many times its longest run in training.
LEAST_RUN = 10  # No run of fewer repeats than this is an alarm.
# A sensor, or the whole row, is never frozen if one run took up this share of the training rows.
STILL_SENSOR, STILL_ROW = 0.1, 0.5
MOST_RATIO = 3.0  # A long freeze does not outrank every other fault.


@stored
class Frozen:
    """The length of each sensor's run of equal readings, and its limit.

    The row as a whole has a run too, so a frozen logger is found even if each of its sensors is
    often still.

    Args:
        train: The training readings, with a row for each time and NaN where one is missing.
    """

    def __init__(self, train: Floats) -> None:
        repeats = train[1:] == train[:-1]
        whole_row = (repeats | np.isnan(train[1:])).all(axis=1) & repeats.any(axis=1)
        longest = np.array([_longest_run(column) for column in (*repeats.T, whole_row)])
        self._limits = np.maximum(PATIENCE * longest, LEAST_RUN).astype(float)
        counts = np.r_[STILL_SENSOR * (~np.isnan(train)).sum(axis=0), STILL_ROW * len(train)]
        self._limits[longest >= counts] = np.inf
        self._varies = longest[:-1] < len(repeats)
        self._runs, self._last = np.zeros(len(longest)), np.full(train.shape[1], np.nan)

    def test(self, readings: Array, read: Mask) -> Floats:
        """Take the next row, and return each sensor's run as a multiple of its limit."""
        changed = read & (readings != self._last)
        self._last = np.where(read, readings, self._last)
        runs = self._runs
        runs[:-1] = (runs[:-1] + read) * ~changed
        runs[-1] = 0 if changed.any() else runs[-1] + read.any()
        ratios = np.minimum(runs / self._limits, MOST_RATIO)
        return np.maximum(ratios[:-1], ratios[-1] * self._varies) * read

    def accept(self, sensors: Mask) -> None:
        """Let those of `sensors` that are frozen now stay still for good."""
        frozen = self._runs > self._limits
        self._limits[frozen & np.r_[sensors, sensors.any()]] = np.inf


def _longest_run(flags: Mask) -> int:
    breaks = np.flatnonzero(~np.r_[False, flags, False])
    return int(np.diff(breaks).max()) - 1

"""The passage between each sensor's own unit and its standard deviations in training."""

import numpy as np

from rrpcp.base.arrays import Array, Floats
from rrpcp.base.pickling import stored

LEAST_READINGS = 5  # in training; a sensor with fewer is not watched
TAIL, GLITCH = 0.005, 5.0  # a reading so many ranges beyond these quantiles is left out of training
CONSTANT = 1e-9  # of a sensor's size: less than this is rounding error
UNDITHERED = 0.9  # the share of readings that repeat the last, in a coarse or an on/off sensor
LARGEST = 1e15  # deviations


@stored
class Units:
    """Learns from `train`, a row per time, in which it replaces glitches by NaN.

    Attributes:
        watched: The sensors that have enough readings.
        steps: How much a coarsely rounded sensor jumps at the least change; zero for the others.
    """

    def __init__(self, train: Floats) -> None:
        self._mean, self._scale = np.zeros(train.shape[1]), np.ones(train.shape[1])
        self.steps, self.watched = np.zeros(train.shape[1]), np.zeros(train.shape[1], bool)
        for sensor, column in enumerate(train.T):
            if np.count_nonzero(~np.isnan(column)) < min(LEAST_READINGS, len(column)):
                column[:] = np.nan
                continue
            column[_glitches(column)] = np.nan
            readings = column[~np.isnan(column)]
            mean, deviation = np.median(readings), CONSTANT * np.abs(readings).max() or 1e-100
            if np.ptp(readings) > deviation:
                mean, deviation = readings.mean(), readings.std()
                self.steps[sensor] = _step(readings) / deviation
            self._mean[sensor], self._scale[sensor], self.watched[sensor] = mean, deviation, True

    def standard(self, readings: Array) -> Floats:
        return np.maximum(np.minimum((readings - self._mean) / self._scale, LARGEST), -LARGEST)

    def shift(self, standard: Floats) -> Floats:
        """Move each sensor's zero by these many deviations, and return that in its own unit."""
        self._mean = self._mean + self._scale * standard
        return self._scale * standard

    def readings(self, standard: Floats) -> Floats:
        return self._mean + self._scale * standard


def _glitches(column: Floats) -> Array:
    """Such as a logger's -9999. A sensor that is rarely on has no range, and keeps its readings."""
    ordered = np.sort(column[~np.isnan(column)])
    tail = min(int(TAIL * len(ordered)) + 1, (len(ordered) - 1) // 2)
    low, high = ordered[tail], ordered[-1 - tail]
    reach = GLITCH * (high - low) or np.inf
    return (column < low - reach) | (column > high + reach)


def _step(readings: Floats) -> float:
    changes = np.abs(np.diff(readings))
    return float(changes[changes > 0].min()) if np.mean(changes == 0) > UNDITHERED else 0.0

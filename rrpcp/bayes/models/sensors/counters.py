"""Readings that mean nothing as they stand: totals, which count by their rise, and directions."""

import numpy as np

from rrpcp.base.arrays import Array, Floats, Mask
from rrpcp.base.pickling import stored

LEAST_RISES = 3  # A counter rises at least this often in training.
MOST_FALLS = 0.03  # Resets and glitches are at most this share of a counter's changes.
RESET = 3.0  # A fall of more than this many usual rises is a reset.
TURN = 360.0  # in degrees
WRAP = 4.0  # A direction has wrapped if that explains a jump to within this many usual steps.


@stored
class Counters:
    """Turns each counter into its rise per row, and lets each direction run past 360 degrees.

    Args:
        train: The training readings, with a row for each time.

    Attributes:
        base: What is subtracted from each sensor's next reading: a counter's last reading, a whole
            number of turns for a direction, and otherwise zero.
    """

    def __init__(self, train: Floats) -> None:
        # A counter's usual rise is negative if it counts down. Other sensors have zero.
        self._rises = np.array([_usual_rise(column) for column in train.T])
        self._wraps = np.array([_wrap_tolerance(column) for column in train.T]) * (self._rises == 0)
        self.base = np.zeros(train.shape[1])
        self._last = np.full(train.shape[1], np.nan)

    @property
    def is_plain(self) -> Mask:
        """Which sensors are no counters."""
        return self._rises == 0

    def transformed(self, train: Floats, after_gap: Mask) -> Floats:
        """Return the training rows as the model sees them, and move on to the end of them."""
        rows = train.copy()
        for sensor in np.flatnonzero((self._rises != 0) | (self._wraps > 0)):
            present = ~np.isnan(train[:, sensor])
            readings = train[present, sensor]
            if self._rises[sensor]:
                rises = np.diff(train[:, sensor], prepend=np.nan)
                rises[after_gap | (rises / self._rises[sensor] < -RESET)] = np.nan
                rows[:, sensor], self.base[sensor] = rises, readings[-1]
            else:
                turns = np.cumsum(_turns(np.diff(readings, prepend=np.nan), self._wraps[sensor]))
                rows[present, sensor] = readings - TURN * turns
                self.base[sensor], self._last[sensor] = TURN * turns[-1], readings[-1]
        return rows

    def prepare(self, readings: Array, read: Mask, after_gap: bool) -> Mask:
        """Update `base` for these readings, and return which of them can be judged.

        A counter's rise is unknown after a reset, a gap or a missing reading.
        """
        if self._wraps.any():
            self.base += TURN * _turns(readings - self._last, self._wraps) * read
        counts = self._rises != 0
        if not counts.any():
            return read
        is_reset = (readings - self._last) * self._rises < -RESET * self._rises**2
        return read & ~(counts & (np.isnan(self._last) | is_reset | after_gap))

    def advance(self, readings: Array, expected: Floats, read: Mask) -> None:
        """Move on to the next row. A counter that was not `read` is taken to be as `expected`."""
        counts = self._rises != 0
        self.base = np.where(counts, np.where(read, readings, expected), self.base)
        self._last = np.where(read, readings, np.where(counts, np.nan, self._last))


def _usual_rise(column: Floats) -> float:
    changes = np.diff(column[~np.isnan(column)])
    changes = changes[changes != 0]
    if len(changes) < LEAST_RISES:
        return 0.0
    rise = float(np.median(changes))
    falls = changes[changes * rise <= 0]
    is_counter = len(falls) <= MOST_FALLS * len(changes) and (abs(falls) > RESET * abs(rise)).all()
    return rise if is_counter else 0.0


def _wrap_tolerance(column: Floats) -> float:
    """Return the largest step that a wrap may leave, or zero if the sensor is no direction."""
    readings = column[~np.isnan(column)]
    if len(readings) < 2 or readings.min() < 0 or readings.max() > TURN:
        return 0.0
    steps = np.abs(np.diff(readings))
    return min(WRAP * float(np.quantile(np.minimum(steps, TURN - steps), 0.9)), TURN / 4)


def _turns(steps: Floats, tolerance: Floats | float) -> Floats:
    """Return 1 or -1 for each step that is a whole turn up or down, and 0 for the others."""
    return np.where(np.abs(np.abs(steps) - TURN) < tolerance, np.sign(steps), 0)

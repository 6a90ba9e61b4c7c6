"""Each sensor's present alarm: when it began, and how the readings differ from those expected."""

import numpy as np

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.pickling import stored

LULL = 10  # This many rows with no alarm end a sensor's episode.
MEMORY = 50  # The averages are over about this many of the episode's latest rows.


@stored
class Episodes:
    """Running averages of each sensor's errors since its alarm began.

    Attributes:
        rows: The number of rows in each sensor's episode, or zero if it has none.
        seconds: How long each episode has lasted.
        offset: The mean error.
        variance: The variance of the error.
        change: The mean size of the error's change between rows.
    """

    def __init__(self, sensors: int) -> None:
        self.rows, self.seconds, self.offset, self.variance, self.change = np.zeros((5, sensors))
        self._quiet, self._last = np.zeros((2, sensors))

    def update(self, errors: Floats, alarms: Mask, read: Mask, elapsed: float) -> None:
        """Take the next row, which is `elapsed` seconds after the last."""
        if not alarms.any() and not self.rows.any():
            return
        self._quiet = (self._quiet + read) * ~alarms
        goes_on = (self.rows > 0) & (self._quiet < LULL)
        self.seconds = (self.seconds + elapsed) * goes_on
        self.rows = (self.rows + 1) * goes_on + (alarms & ~goes_on)
        weight = read / self.rows.clip(1, MEMORY)
        surprise = errors - self.offset
        self.offset = self.offset + weight * surprise
        self.variance = (1 - weight) * (self.variance + weight * surprise**2)
        self.change = self.change + weight * (np.abs(errors - self._last) * goes_on - self.change)
        self._last = np.where(read, errors, self._last)

"""Each sensor's present alarm: when it began, and how the readings differ from those expected."""

import numpy as np

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.pickling import stored

LULL = 10  # This many rows with no alarm end a sensor's alarm.
LEAST_SHARE = 0.05  # An episode with pauses ends once fewer of its rows than this are alarms.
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
        self._alarms, self._quiet, self._quiet_seconds, self._last = np.zeros((4, sensors))

    @property
    def in_alarm(self) -> Mask:
        """Which sensors have had an alarm in the last few rows."""
        return (self.rows > 0) & (self._quiet < LULL)

    def update(
        self, errors: Floats, alarms: Mask, read: Mask, elapsed: float, pause: float
    ) -> None:
        """Take the next row, which is `elapsed` seconds after the last.

        Alarms that are less than `pause` seconds apart are one episode, because a change may show
        only at some hours or on some days.
        """
        if not alarms.any() and not self.rows.any():
            return
        was_in_alarm = self.in_alarm
        self._quiet = (self._quiet + read) * ~alarms
        self._quiet_seconds = (self._quiet_seconds + elapsed) * ~alarms
        recurs = (self._quiet_seconds < pause) & (self._alarms >= LEAST_SHARE * self.rows)
        goes_on = was_in_alarm | ((self.rows > 0) & recurs)
        self._alarms = self._alarms * goes_on + alarms
        self.seconds = (self.seconds + elapsed) * goes_on
        self.rows = (self.rows + 1) * goes_on + (alarms & ~goes_on)
        weight = read / self.rows.clip(1, MEMORY)
        surprise = errors - self.offset
        self.offset = self.offset + weight * surprise
        self.variance = (1 - weight) * (self.variance + weight * surprise**2)
        self.change = self.change + weight * (np.abs(errors - self._last) * goes_on - self.change)
        self._last = np.where(read, errors, self._last)

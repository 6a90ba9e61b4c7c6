"""The rows that the model keeps until it has seen enough of a log to know its cycles."""

import numpy as np

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.pickling import stored
from rrpcp.base.times import DAY
from rrpcp.bayes.models.sensors.cycles import LEAST_DAYS
from rrpcp.bayes.models.sensors.episodes import LULL

ENOUGH_DAYS = 14  # Two weeks show the daily and the weekly cycle twice.
ENOUGH_ROWS = 5000  # This many rows are enough for a log that has no times.
BUDGET, ROW_LIMITS = 2 * 10**6, (1000, 50_000)  # At most this many readings, and rows, are kept.
SHORT = 400  # A training set of fewer rows is not trusted to show all that is normal.
GROWTH, LEAST_GROWTH = 0.25, 25  # The model is refitted when the rows grow by this share and count.
FAULT_SHARE, FAULT_ROWS = 0.2, 100  # A fault lasts at most this share of the rows, or this many.
RECURRING = 1 / 3  # Alarms recur if this share of a sensor's lies outside its longest episode.


@stored
class History:
    """The readings so far with their times and their alarms.

    Args:
        rows: The training readings.
        times: For each row, the time in seconds and the local clock, or NaN if they are unknown.
    """

    def __init__(self, rows: Floats, times: Floats) -> None:
        self._most = int(np.clip(BUDGET // rows.shape[1], *ROW_LIMITS))
        # The arrays have spare rows at their end. Only the first `_count` rows are in use.
        self._rows, self._times = rows[-self._most :].copy(), times[-self._most :].copy()
        self._alarms, self._count = np.zeros(self._rows.shape, bool), len(self._rows)
        self._is_short, self._fitted = len(rows) < SHORT, 0
        self._totals = np.zeros(rows.shape[1])  # This is each sensor's number of alarms.

    def append(self, row: Floats, time: Floats, alarms: Mask) -> None:
        if self._count >= 2 * self._most:  # An alarm that does not end has put off the refit.
            return
        if self._count == len(self._rows):
            spare = (0, self._count // 4 + 1), (0, 0)
            self._rows, self._times = np.pad(self._rows, spare), np.pad(self._times, spare)
            self._alarms = np.pad(self._alarms, spare)
        at, self._count = self._count, self._count + 1
        self._rows[at], self._times[at], self._alarms[at] = row, time, alarms
        self._totals += alarms

    def shift(self, offsets: Floats) -> None:
        """Move the normal readings so far to the level of an accepted change."""
        self._rows += offsets

    def is_due(self, interval: float | None) -> bool:
        """Return whether to refit now. A refit waits for the end of an alarm that may be real."""
        added = self._count - self._fitted
        if self._overlong().any():
            return added >= LEAST_GROWTH
        could_show_cycles = self._count * (interval or 0) >= LEAST_DAYS * DAY
        if not (self._is_short or could_show_cycles or self._count >= self._most):
            return False
        has_grown = added >= max(GROWTH * self._fitted, LEAST_GROWTH)
        return has_grown and not self._alarms[self._count - 1].any()

    def take(self) -> tuple[Floats, Floats]:
        """Return the readings to fit, with NaN for those at fault, and their times.

        After a short training, alarms that recur or go on mean that it missed part of what is
        normal. Those readings are learned.
        """
        alarms = self._alarms[: self._count]
        if self._is_short:
            normal = self._overlong() | np.array([_recur(column) for column in alarms.T])
            alarms[:, normal] = self._totals[normal] = False
        self._fitted = self._count
        return np.where(alarms, np.nan, self._rows[: self._count]), self._times[: self._count]

    def is_complete(self, interval: float | None) -> bool:
        """Return whether the rows, `interval` seconds apart, are enough to stop learning."""
        rows = self._count
        if interval is None:
            return rows >= (min(ENOUGH_ROWS, self._most) if self._is_short else SHORT)
        days = len(np.unique(np.nan_to_num(self._times[: self._count, 1]) // DAY))
        has_cycles = days > ENOUGH_DAYS and rows >= SHORT
        return has_cycles or rows >= self._most

    def _overlong(self) -> Mask:
        return self._is_short & (self._totals > max(FAULT_SHARE * self._count, FAULT_ROWS))


def _recur(alarms: Mask) -> bool:
    rows = np.flatnonzero(alarms)
    episodes = np.split(rows, np.flatnonzero(np.diff(rows) > LULL) + 1)
    return max(map(len, episodes)) < (1 - RECURRING) * len(rows)

"""Totalisers and hour meters, which say nothing by their level and everything by their rise."""

import numpy as np

from rrpcp.base.arrays import Array, Floats
from rrpcp.base.pickling import stored

LEAST_RISES = 3  # in training
EVEN = 1e-3  # rises that differ by less than this share are a ramp, which is followed as drift


@stored
class Counters:
    """Finds the sensors that never turn back in `train`, a row per time.

    Attributes:
        base: What each sensor's next rise is counted from; zero if it is no counter.
        unsure: The counters whose base is no reading of the last row.
    """

    def __init__(self, train: Floats) -> None:
        self._counts = np.array([_is_counter(column) for column in train.T])
        latest = len(train) - 1 - np.argmax(~np.isnan(train[::-1]), axis=0)
        self.base = np.where(self._counts, train[latest, np.arange(train.shape[1])], 0)
        self.unsure = self._counts.copy()  # the rows to come need not follow on from the training

    def rises(self, rows: Floats) -> Floats:
        """`rows`, with each counter's rises in place of its readings."""
        return np.where(self._counts, np.diff(rows, axis=0, prepend=np.nan), rows)

    def advance(self, row: Array, expected: Floats, read: Array) -> None:
        """A counter that was not `read` is taken to be as `expected`."""
        if self._counts.any():
            self.base = np.where(self._counts, np.where(read, row, expected), 0)
            self.unsure = self._counts & ~read


def _is_counter(column: Floats) -> bool:
    changes = np.diff(column[~np.isnan(column)])
    if np.count_nonzero(changes) < LEAST_RISES or changes.min() < 0 < changes.max():
        return False
    rises = np.diff(column)
    rises = rises[~np.isnan(rises)]
    return len(rises) > 0 and bool(np.ptp(rises) > EVEN * np.abs(rises).max())

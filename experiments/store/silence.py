"""Finds the sensors, or the whole log, that have had no value for much longer than in training."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from experiments.data.scene import Sample, Scene
from rrpcp import Time
from rrpcp.base.arrays import Array, Floats

LONGER = 3  # A silence is more than this many times as long as the longest gap in training.
LEAST = 10  # It also lasts more than this many rows, or this many of the log's usual intervals.
# Values that are lost at random leave gaps with an exponential tail, which a short training does
# not show. About one such gap in a billion is this many standard deviations above the mean.
DEVIATIONS = 20
STAND_IN = 100  # If the training is unknown, this many of the first rows stand in for it.


class Silent(NamedTuple):
    """What is silent at one row.

    Attributes:
        rows: For each silent sensor, by its position, the number of rows that it has missed.
        after_hole: Whether the whole log had no row for a long time before this one.
        interval: The usual number of seconds between rows, or NaN if that is unknown.
    """

    rows: dict[int, int]
    after_hole: bool = False
    interval: float = np.nan

    @property
    def reach(self) -> int:
        """The number of rows, up to and including this one, that the longest silence covers."""
        return max(self.rows.values(), default=int(self.after_hole))


class Silence:
    """Compares each gap in a log with those of its training rows.

    Args:
        scene: The log.
        limits: The `limits` of an earlier run, for a scene that carries on from its model.

    Attributes:
        limits: The most rows that each sensor may miss ("rows"), the most seconds between two rows
            ("seconds"), and the usual seconds ("interval"). It is empty until those are known.
    """

    def __init__(self, scene: Scene, limits: dict[str, Any] | None = None) -> None:
        self.limits = limits or {}
        self._missed = np.zeros(scene.train.shape[1], int)
        self._first_rows: list[Sample] = []
        self._seconds = np.nan
        if not scene.trained:
            self.limits = _limits(scene.train, scene.train_times)

    def update(self, sample: Sample) -> Silent:
        """Take the next row, and return what is silent at it."""
        self._missed = (self._missed + 1) * np.isnan(sample.frame)
        before, self._seconds = self._seconds, _seconds(sample.timestamp)
        if not self.limits:
            self._first_rows.append(sample)
            if len(first := self._first_rows) == STAND_IN:
                rows = np.array([row.frame for row in first])
                self.limits.update(_limits(rows, [row.timestamp for row in first]))
            return Silent({})
        silent = np.flatnonzero(self._missed > self.limits["rows"]).tolist()
        after_hole = self._seconds - before > self.limits["seconds"]
        missed = {sensor: int(self._missed[sensor]) for sensor in silent}
        return Silent(missed, after_hole, self.limits["interval"])


def _limits(rows: Array, times: Sequence[Any] | None) -> dict[str, Any]:
    """Return the value of `Silence.limits` for these training rows."""
    most_rows = np.full(rows.shape[1], np.inf)  # A sensor that never had a value is not watched.
    for sensor, is_read in enumerate(~np.isnan(rows).T):
        if is_read.any():
            gaps = np.diff(np.flatnonzero(np.r_[True, is_read, True]))
            most_rows[sensor] = _longest_allowed(gaps, 1)
    steps = np.diff([_seconds(time) for time in ([] if times is None else times)])
    if not len(steps := steps[steps > 0]):
        return {"rows": most_rows, "seconds": np.inf, "interval": np.nan}
    interval = float(np.median(steps))
    return {"rows": most_rows, "seconds": _longest_allowed(steps, interval), "interval": interval}


def _longest_allowed(gaps: Floats, usual: float) -> float:
    # A few long outages would inflate the standard deviation, and the longest gap covers those.
    common = gaps[gaps <= np.quantile(gaps, 0.99, method="higher")]
    by_chance = min(common.mean() + DEVIATIONS * common.std(), DEVIATIONS * common.mean())
    return float(max(LEAST * usual, LONGER * gaps.max(), by_chance))


def _seconds(timestamp: Any) -> float:
    time = Time.of(timestamp)
    return np.nan if time is None else time.seconds

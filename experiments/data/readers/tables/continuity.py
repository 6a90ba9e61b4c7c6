"""Finds the holes, the steps back and the repeats in the times of a table."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable

import numpy as np

from experiments.data.scene import Timestamp
from rrpcp.base.arrays import Floats
from rrpcp.base.times import Time

HOLE = 5  # A step of more than this many usual steps is a hole.
MOSTLY = 0.9  # A table runs backwards if this share of its steps do.
LONGEST = 1e13  # A step is shown as at most this many seconds, which a timedelta can hold.
REPEAT, BACK = "a repeated time", "a step back in time"


def seconds_of(timestamps: Iterable[Timestamp | None]) -> Floats:
    """Return each timestamp in seconds, or NaN where there is none."""
    return np.array([time.seconds if time else np.nan for time in map(Time.of, timestamps)])


def runs_backwards(seconds: Floats) -> bool:
    """Return whether the newest row comes first."""
    steps = np.diff(seconds[np.isfinite(seconds)])
    return bool((steps < 0).sum() > max(MOSTLY * np.count_nonzero(steps), 1))


def usual_step(seconds: Floats) -> float:
    """Return the median interval between distinct times, or infinity if there is none."""
    steps = np.diff(np.unique(seconds[np.isfinite(seconds)]))
    return float(np.median(steps)) if steps.size else np.inf


class Continuity:
    """Follows the times of successive rows, whose usual interval is `step` seconds."""

    def __init__(self, step: float) -> None:
        self._step, self._latest = step, np.nan
        self._counts: Counter[str] = Counter()
        self._first: dict[str, str] = {}

    def see(self, seconds: float, written: str | None) -> str | None:
        """Take the next row's time, and describe any break. Only the first repeat is described."""
        if np.isnan(seconds):
            return None
        step, self._latest = seconds - self._latest, seconds
        if step == 0:
            kind, text = REPEAT, f"{REPEAT} at {written}"
        elif step < 0 or step > HOLE * self._step:
            kind = BACK if step < 0 else "a hole"
            length = dt.timedelta(seconds=round(min(abs(step), LONGEST), 3))
            text = f"{kind} of {length} before {written}"
        else:
            return None
        self._counts[kind] += 1
        self._first.setdefault(kind, text)
        return None if kind == REPEAT and self._counts[kind] > 1 else text

    @property
    def steps_back(self) -> int:
        return self._counts[BACK]

    def notes(self) -> list[str]:
        """Return a note on the first break of each kind, with the number of the others."""
        return [
            self._first[kind] + (f", and {count - 1} more" if count > 1 else "")
            for kind, count in self._counts.items()
        ]

"""The time of a frame, in one form whatever the caller gave."""

import datetime as dt
import math
import re
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from rrpcp.base.pickling import stored

EPOCH = dt.datetime(1970, 1, 1)
MINUTE, HOUR, DAY = 60, 3600, 86400  # These are in seconds.
UNITS = {"s": 1, "min": MINUTE, "h": HOUR, "d": DAY, "w": 7 * DAY}


@stored
class Time(NamedTuple):
    """When a frame was taken, as a method sees it.

    Attributes:
        seconds: The time in seconds, whose differences are the real gaps between frames. For a
            date, it counts from the start of 1970 in UTC, and a date with no time zone is read
            as UTC.
        clock: The reading of the local clock, in seconds from the start of 1970, which jumps when
            daylight saving starts or ends. It is None if the time was given as a duration.

    Examples:
        >>> from datetime import datetime
        >>> from rrpcp import Time
        >>> time = Time.of(datetime.fromisoformat("1970-01-02 06:00+02:00"))
        >>> time.seconds / 3600, time.clock % 86400 / 3600
        (28.0, 6.0)
        >>> Time.of(1.5)
        Time(seconds=1.5, clock=None)
    """

    seconds: float
    clock: float | None = None

    @classmethod
    def of(cls, value: Any) -> "Time | None":
        """Convert a date and time, a duration or a number of seconds.

        Args:
            value: A number, or a date or a duration of Python, NumPy or pandas.

        Returns:
            The time, or None if `value` is None, NaN or NaT.

        Raises:
            ValueError: `value` is of another type, such as text, or is infinite.
        """
        if value is None or isinstance(value, cls):
            return value
        if isinstance(value, np.datetime64 | np.timedelta64):
            value = value.astype(f"{value.dtype.char}8[us]").item()
        if value is None or (np.ndim(value) == 0 and value != value):
            return None
        if isinstance(value, dt.timedelta):
            return cls(value.total_seconds())
        if isinstance(value, dt.datetime):
            clock = (value.replace(tzinfo=None) - EPOCH).total_seconds()
            return cls(clock - (value.utcoffset() or dt.timedelta()).total_seconds(), clock)
        if isinstance(value, dt.date):
            return cls.of(dt.datetime.combine(value, dt.time()))
        if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
            return cls(float(value))
        raise ValueError(f"a time must be a datetime or a number of seconds; got {value!r}")


def duration_in_seconds(value: Any, name: str = "a duration") -> float:
    """Return the seconds in a timedelta, or in text such as "3d", "1.5h" or "1d 12h".

    Raises:
        ValueError: `value` is no positive duration. The message calls it `name`.
    """
    seconds, part = 0.0, rf"(\d+(?:\.\d+)?) ?({'|'.join(UNITS)})"
    if isinstance(value, dt.timedelta):
        seconds = value.total_seconds()
    elif isinstance(value, str) and re.fullmatch(rf"( ?{part})+", value.lower()):
        seconds = sum(float(count) * UNITS[unit] for count, unit in re.findall(part, value.lower()))
    if not seconds > 0:
        raise ValueError(
            f"{name} must be a number of rows, or a duration such as 28d in one of the units "
            f"{', '.join(UNITS)}; got {value!r}"
        )
    return seconds


def index_times(table: Any) -> Any:
    """The index of a DataFrame if it holds dates or durations, and otherwise None."""
    index = getattr(table, "index", None)
    return index if getattr(getattr(index, "dtype", None), "kind", "") in ("m", "M") else None


def row_time(row: Any) -> Any:
    """The label of a DataFrame's row if it is a date or a duration, and otherwise None."""
    label = getattr(row, "name", None)
    return label if isinstance(label, dt.date | dt.timedelta) else None


def local_clock(time: Time) -> float:
    """Return the seconds that give the time of day. A duration counts from a midnight."""
    return time.seconds if time.clock is None else time.clock

"""Turns the time columns of a table into a timestamp for each row; see `docs/tables.md`."""

import datetime as dt
import math
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from experiments.data.readers.tables.calendar import calendar_parts
from experiments.data.readers.tables.cells import CellType
from experiments.data.readers.tables.columns import Column
from experiments.data.readers.tables.dates import COMPACT, DateReader, split_cell
from experiments.data.readers.tables.roles import UNIX_TIMES, UNIX_UNITS
from experiments.data.readers.tables.rows import sample_of
from experiments.data.scene import Timestamp
from rrpcp.base.arrays import Floats
from rrpcp.base.times import DAY, HOUR, MINUTE

Timestamps = list[Timestamp | None]

# The words for each unit in a column's name, and the unit's length in seconds.
UNITS = {
    "s|secs?|seconds?": 1.0,
    "(time(stamp)?)?ms|msecs?|millis|milliseconds?": 1e-3,
    "(time(stamp)?)?[uµμ]s|usecs?|micros|microseconds?": 1e-6,
    "(time(stamp)?)?ns|nanoseconds?": 1e-9,
    "mins?|minutes?": MINUTE,
    "h|hrs?|hours?": HOUR,
    "d|days?|m?jd|datenum": DAY,
}
CLOCK_PARTS = {"hour": HOUR, "hhmm": HOUR, "minute": MINUTE, "second": 1, "millisecond": 1e-3}
ELAPSED_DAYS = re.compile(r"(\d+) days?,?|")  # pandas writes a duration as "2 days 03:00:00".


class TimestampReader:
    """Reads the timestamps of a table, and then those of any rows that follow it in a pipe.

    Args:
        columns: All columns of the table.
        clock: The columns that were recognised as time.

    Attributes:
        notes: The assumptions that were made so far.
    """

    def __init__(self, columns: Sequence[Column], clock: Sequence[Column]) -> None:
        self.notes: list[str] = []
        self._date_reader = DateReader()
        self._latest = -np.inf  # The latest time of day, in seconds from the first midnight.
        self._unit = 1.0
        parts = _text_parts(columns, clock)
        for part, column in calendar_parts(clock).items():
            is_written = ("time" if part in CLOCK_PARTS else "date") in parts
            if not is_written:
                parts[part] = column
        has_date = "date" in parts or "year" in parts
        has_time = "time" in parts or any(part in parts for part in CLOCK_PARTS)
        if not (has_date and has_time):
            unused = [c for c in clock if c not in parts.values() and not calendar_parts([c])]
            if count := next(filter(self._find_unit, unused), None):
                parts = {"count": count}
            elif not has_time and any(c.cell_type is not CellType.TIME for c in unused):
                parts = {}  # The time of day may be in a column of unknown form.
        self._positions = {part: column.number - 1 for part, column in parts.items()}

    def read(self, columns: Sequence[Column], start: int = 0) -> Timestamps:
        """Return the timestamp of each row from `start` on, or None for a row that has none."""
        parts = {part: columns[at] for part, at in self._positions.items()}
        if not parts or _lacks_a_part(parts):
            return [None] * (len(columns[0].cells) - start)
        if "count" in parts:
            return _counted(parts["count"].values[start:] * self._unit)
        if "date" in parts and len(set(parts.values())) == 1:
            with suppress(ValueError):  # ISO 8601 is the commonest form, and this is much faster.
                return [dt.datetime.fromisoformat(c.strip()) for c in parts["date"].cells[start:]]
        return self._assembled(parts, start)

    def _find_unit(self, column: Column) -> bool:
        """Take the unit of a column of numbers from its name or size, and return whether found."""
        if column.cell_type is not CellType.NUMBER:
            return False
        words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.name).lower())
        named = [
            unit for names, unit in UNITS.items() if any(re.fullmatch(names, w) for w in words)
        ]
        if len(named) == 1:
            self._unit = named[0]
            return True
        for name, unit in UNIX_UNITS.items():
            if _is_unix_time(float(np.nanmedian(column.values)) * unit):
                self._unit = unit
                self._note(f"{column} is read as Unix time in {name}")
                return True
        return False

    def _assembled(self, parts: dict[str, Column], start: int) -> Timestamps:
        """Return timestamps that are put together from a date and a time of day."""
        dates, seconds, offsets = _split(parts)
        if "year" in parts:
            days = _calendar_dates(parts)
        elif all(ELAPSED_DAYS.fullmatch(date) for date in sample_of(dates)) or "date" not in parts:
            return self._undated(parts, dates[start:], seconds[start:], start)
        else:
            days = self._date_reader.read(dates)
            if order := self._date_reader.assumed:
                self._note(f"the dates in {parts['date']} are read {order}")
        seconds[(seconds < 0) | (seconds >= DAY + MINUTE)] = np.nan
        moments = days + pd.to_timedelta(np.round(seconds * 1e6), unit="us")
        naive = moments.to_numpy("datetime64[us]").tolist()  # NaT becomes None.
        zones = {o: dt.timezone(dt.timedelta(seconds=o)) for o in set(offsets) if o is not None}
        return [
            moment.replace(tzinfo=zones[offset]) if moment and offset is not None else moment
            for moment, offset in zip(naive[start:], offsets[start:], strict=True)
        ]

    def _undated(
        self, parts: dict[str, Column], dates: list[str], seconds: Floats, start: int
    ) -> Timestamps:
        """Return seconds from the first midnight, for a table whose times have no date."""
        matches = map(ELAPSED_DAYS.fullmatch, dates)
        seconds = seconds + [float(match[1] or 0) * DAY if match else np.nan for match in matches]
        if "time" in parts and all(cell.count(":") < 2 for cell in parts["time"].cells):
            self._note(f"{parts['time']} is read as hours and minutes")
        if "day" in parts:
            return _counted(seconds + parts["day"].values[start:] * DAY)
        if "date" not in parts:
            for at in np.flatnonzero(np.isfinite(seconds)).tolist():
                # A step back of up to an hour is the end of daylight saving, or a late row.
                if seconds[at] < self._latest - HOUR:
                    seconds[at] += np.ceil((self._latest - HOUR - seconds[at]) / DAY) * DAY
                    self._note("a time of day that steps back is read as the next day")
                self._latest = seconds[at]
        return _counted(seconds)

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)


def _text_parts(columns: Sequence[Column], clock: Sequence[Column]) -> dict[str, Column]:
    """Return the columns that spell out the "date", the "time" and the "half" of the day."""
    parts: dict[str, Column] = {}
    for column in clock:
        cells = [cell.strip() for cell in sample_of(list(column.cells)) if re.search(r"\d", cell)]
        if column.cell_type is CellType.NUMBER and not all(map(COMPACT.fullmatch, cells)):
            continue
        written = [split_cell(cell) for cell in cells]
        has_date = 2 * sum(bool(each.date) for each in written) > len(written)
        has_time = any(np.isfinite(each.seconds) for each in written)
        if has_date and has_time:
            return {"date": column, "time": column}
        if has_date or has_time:
            parts.setdefault("date" if has_date else "time", column)
    # In a table that is split at spaces, AM and PM form a column of their own.
    after = columns[parts["time"].number :] if "time" in parts else ()
    if after and after[0].cells[0].strip().lower() in ("am", "pm"):
        parts["half"] = after[0]
    return parts


def _lacks_a_part(parts: dict[str, Column]) -> bool:
    """Return whether columns such as month and hour lack the year or the day that places them."""
    needs_day = "week" in parts or ("year" in parts and bool(parts.keys() & {"time", *CLOCK_PARTS}))
    return ("month" in parts and "year" not in parts) or (needs_day and "day" not in parts)


def _split(parts: dict[str, Column]) -> tuple[list[str], Floats, list[int | None]]:
    """Return each row's date as text, its seconds from midnight, and its offset from UTC."""
    rows = len(next(iter(parts.values())).cells)
    dates, seconds = [""] * rows, np.zeros(rows)
    offsets: list[int | None] = [None] * rows
    if "time" in parts:
        cells = (
            parts["time"].cells + parts["half"].cells if "half" in parts else parts["time"].cells
        )
        dates, found, offsets = map(list, zip(*map(split_cell, cells), strict=True))
        seconds = np.array(found)
    if parts.get("date") is parts.get("time") and "date" in parts:
        seconds = np.nan_to_num(seconds)  # A spreadsheet writes midnight as the date alone.
    elif "date" in parts:
        dates = [cell.strip().lower() for cell in parts["date"].cells]
    for part in parts.keys() & CLOCK_PARTS:
        values = parts[part].values
        if part == "hhmm":
            values = values // 100 + values % 100 / 60
        seconds += values * CLOCK_PARTS[part]
    return dates, seconds, offsets


def _calendar_dates(parts: dict[str, Column]) -> pd.DatetimeIndex:
    """Return the dates in columns of year, month and day, or of year and day of the year."""
    year = _up_to(parts["year"], 2200)
    year = np.where(year < 100, (year - 69) % 100 + 1969, year)  # This is the rule of strptime.
    day = _up_to(parts["day"], 31 if "month" in parts else 366) if "day" in parts else 1
    if "month" in parts:
        fields = pd.DataFrame({"year": year, "month": _up_to(parts["month"], 12), "day": day})
        return pd.DatetimeIndex(pd.to_datetime(fields, errors="coerce"))
    new_year = pd.to_datetime(pd.DataFrame({"year": year, "month": 1, "day": 1}), errors="coerce")
    return pd.DatetimeIndex(new_year) + pd.to_timedelta(day - 1, unit="D")


def _up_to(column: Column, greatest: int) -> Floats:
    """Return the values of the column, with NaN for any outside the range from 0 to `greatest`."""
    return np.where((column.values >= 0) & (column.values <= greatest), column.values, np.nan)


def _counted(seconds: Floats) -> Timestamps:
    """Return numbers of seconds as they are, or as dates in UTC where they are Unix times."""
    timestamps: Timestamps = []
    for value in seconds.tolist():
        if _is_unix_time(value):
            timestamps.append(dt.datetime.fromtimestamp(value, dt.UTC))
        else:
            timestamps.append(value if math.isfinite(value) else None)
    return timestamps


def _is_unix_time(seconds: float) -> bool:
    return bool(UNIX_TIMES[0] < seconds < UNIX_TIMES[1])

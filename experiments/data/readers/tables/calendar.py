"""Finds a time that is spread over columns of numbers: year, month, day, hour and so on."""

import re
from collections.abc import Sequence

import numpy as np

from experiments.data.readers.tables.cells import CellType, words_of
from experiments.data.readers.tables.columns import Column

# Each part of a time has full names, abbreviations, and a greatest value. An "m" or "mm" is a month
# or a minute.
PARTS = {
    "year": ("year|yyyy|jahr|année|año", "y|yy|yr", 2200),
    "month": ("month|monat|mois|mes", "m|mo|mon|mm", 12),
    "week": ("week|weekday|day of week", None, 366),
    "day": ("day|jour|día|doy|day of (year|month)", "d|dd|dy|da|tag", 366),
    "hour": ("hour|stunde|heure", "h|hh|hr", 2400),
    "hhmm": ("hour minute|hhmm", None, 2400),
    "minute": ("minute", "m|mm|mi|mn|min", 60),
    "second": ("second|sekunde", "s|ss|sec", 60),
    "millisecond": ("millisecond", "ms", 999),
}
SHORT_NAME = re.compile("|".join(short for _, short, _ in PARTS.values() if short))
# The ranges of year, month, day, hour, minute and second.
DATE_VECTOR = ((1900, 2200), (1, 12), (1, 31), (0, 24), (0, 59), (0, 60))


def calendar_columns(columns: Sequence[Column]) -> list[Column]:
    """Return the columns that hold a part of the date or of the time of day."""
    found = [column for column in columns if _is_named_part(column)]
    for at in range(len(columns)):
        found += _date_vector(columns[at : at + len(DATE_VECTOR)])
    # A short name counts only beside another part: mm may be rain, and min a minimum.
    short = [column for column in columns if _is_short_part(column)]
    parts = {column.number for column in found + short}
    return found + [column for column in short if {column.number - 1, column.number + 1} & parts]


def calendar_parts(clock: Sequence[Column]) -> dict[str, Column]:
    """Return the time columns that hold a year, a month and so on, under the keys of `PARTS`."""
    parts: dict[str, Column] = {}
    for column in clock:
        name = " ".join(words_of(column.name))
        fitting = [
            part
            for part, (full, short, _) in PARTS.items()
            if re.fullmatch(f"{full}|{short or full}", name)
        ]
        if fitting and _is_within(column, 0, 2400, whole=False):
            follows_month = "month" in parts or "hour" in parts
            parts.setdefault(fitting[-1] if follows_month else fitting[0], column)
    if "year" not in parts or "month" not in parts:
        for at in range(len(clock)):
            if vector := _date_vector(clock[at : at + len(DATE_VECTOR)]):
                names = ("year", "month", "day", "hour", "minute", "second")
                return dict(zip(names, vector, strict=False)) | parts
    if "month" in parts and re.search("doy|year", parts.get("day", parts["month"]).name.lower()):
        del parts["month"]  # The day of the year already includes the month.
    has_date = "day" in parts or any(column.cell_type is CellType.TIME for column in clock)
    if has_date and "hour" in parts and np.nanmax(parts["hour"].values) > 24:
        parts["hhmm"] = parts.pop("hour")
    return parts


def _is_named_part(column: Column) -> bool:
    name = " ".join(words_of(column.name))
    return any(
        re.fullmatch(names, name) and _is_within(column, 0, greatest, whole=name != "second")
        for names, _, greatest in PARTS.values()
    )


def _is_short_part(column: Column) -> bool:
    """Return whether the column has an abbreviated name such as `hh`, and counts like a clock."""
    if not SHORT_NAME.fullmatch(" ".join(words_of(column.name))) or not _is_within(column, 0, 2200):
        return False
    steps = np.diff(column.values)
    rises = steps[steps > 0]
    is_regular = not rises.size or np.mean(rises == np.median(rises)) > 0.8
    return bool(is_regular and (steps < 0).sum() <= rises.size + 1)


def _date_vector(columns: Sequence[Column]) -> list[Column]:
    """Return the leading columns that hold year, month, day, hour and so on, whatever their names.

    A part of the time of day is included only if it tells the rows apart, or is all zero.
    """
    parts: list[Column] = []
    moment = np.zeros(len(columns[0].cells))
    for column, (least, greatest) in zip(columns, DATE_VECTOR, strict=False):
        if not _is_within(column, least, greatest, whole=len(parts) < 5):
            break
        is_complete = len(parts) >= 3 and (np.diff(moment) > 0).all()
        if is_complete and column.values.any():
            break
        moment = moment * (greatest + 1) + column.values
        if np.mean(np.diff(moment, prepend=moment[0]) < 0) > 0.01:
            break
        parts.append(column)
    return parts if len(parts) >= 3 else []


def _is_within(column: Column, least: int, greatest: int, whole: bool = True) -> bool:
    """Return whether the column holds only numbers, by default whole, in the given range."""
    if column.cell_type is not CellType.NUMBER:
        return False
    values = column.values[~np.isnan(column.values)]
    if not values.size or values.min() < least or values.max() > greatest:
        return False
    return not whole or bool((values == np.rint(values)).all())

"""Time that is spread over several columns of numbers: year, month, day, hour and so on."""

import re
from collections.abc import Sequence

import numpy as np

from experiments.data.readers.tables.cells import Kind, words_of
from experiments.data.readers.tables.columns import Column

FULL_NAMES = {  # each with its greatest value
    "year|yyyy|jahr|année|año": 2200,
    "month|monat|mois|mes": 12,
    "day|jour|día|doy|day of (year|month|week)|weekday|week": 366,
    "hour|stunde|heure|hour minute|hhmm": 2400,
    "minute|second|sekunde": 60,
    "millisecond": 999,
}
SHORT_NAME = re.compile("y|yy|yr|m|mo|mon|mm|d|dd|dy|da|tag|h|hh|hr|mi|mn|min|s|ss|sec|ms")
DATE_VECTOR = ((1900, 2200), (1, 12), (1, 31), (0, 24), (0, 59), (0, 60))


def calendar_columns(columns: Sequence[Column]) -> list[Column]:
    found = [column for column in columns if _is_named_part(column)]
    for at in range(len(columns)):
        found += _date_vector(columns[at : at + len(DATE_VECTOR)])
    # A short name counts only beside another part: mm may be rain, and min a minimum.
    short = [column for column in columns if _is_short_part(column)]
    parts = {column.number for column in found + short}
    return found + [column for column in short if {column.number - 1, column.number + 1} & parts]


def _is_named_part(column: Column) -> bool:
    name = " ".join(words_of(column.name))
    return any(
        re.fullmatch(names, name) and _is_within(column, 0, greatest, whole=name != "second")
        for names, greatest in FULL_NAMES.items()
    )


def _is_short_part(column: Column) -> bool:
    if not SHORT_NAME.fullmatch(" ".join(words_of(column.name))) or not _is_within(column, 0, 2200):
        return False
    steps = np.diff(column.values)
    rises = steps[steps > 0]
    is_regular = not rises.size or np.mean(rises == np.median(rises)) > 0.8
    return bool(is_regular and (steps < 0).sum() <= rises.size + 1)


def _date_vector(columns: Sequence[Column]) -> list[Column]:
    """Year, month, day and as much of the clock as tells the rows apart, whatever their names."""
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
    if column.kind is not Kind.NUMBER:
        return False
    values = column.values[~np.isnan(column.values)]
    if not values.size or values.min() < least or values.max() > greatest:
        return False
    return not whole or bool((values == np.rint(values)).all())

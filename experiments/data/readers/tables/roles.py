"""Decides what each column is for: a sensor, the time, a row counter, a label or text."""

import re
from collections.abc import Sequence
from enum import Enum

import numpy as np

from experiments.data.readers.tables.calendar import calendar_columns
from experiments.data.readers.tables.cells import CellType, words_of
from experiments.data.readers.tables.columns import Column
from experiments.data.readers.tables.labels import looks_like_labels
from rrpcp.base.arrays import Floats

TIME_WORD = re.compile(
    r"(date|unix|epoch|up|elapsed|rel|abs|sample)?time(stamp)?(s|ms|us|ns)?|date(num)?|epoch|unix"
    r"|elapsed|zeit(stempel|punkt)?|uhrzeit|datum|temps|tiempo|tempo|tijd|fecha|hora|时间|時間|время"
)
SHORT_TIME_NAME = re.compile(
    r"(t|ts|utc|m?jd|x value|millis|micros|secs?|(milli)?seconds|minutes|hours|days|years?)"
    r"( (s|ms|us|ns|sec|min|h))?"
)
COUNTER_NAME = re.compile(
    r"unnamed 0|level 0|(row|record|rec|sample|scan|frame|step|line|seq|sequence|index|idx|obs"
    r"|iteration|packet) ?(id|no|nr|num|number|index)?|id|no|nr|n|i"
)
UNIX_TIMES = (9e8, 2.2e9)  # These seconds span the years 1998 to 2039.
UNIX_UNITS = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
# A rule must hold for this share of the steps, which allows for gaps, restarts and clock changes.
MOSTLY = 0.9
JITTER = 0.05  # A step of a clock may differ from the median step by this fraction.
LEAST_ROWS = 8  # Fewer rows than this can rise or count by chance.


class Role(Enum):
    """The use of a column. Each value is the wording that the notes use."""

    SENSOR = "a sensor"
    TIME = "time"
    COUNTER = "a row counter"
    LABEL = "a label, which data.labels can name"
    TEXT = "text"
    EMPTY = "empty"


def find_roles(columns: Sequence[Column]) -> dict[Column, Role]:
    """Return the role of each column, judged by its name and its values."""
    calendar = calendar_columns(columns)
    has_names = any(column.name for column in columns)
    roles = {
        column: Role.TIME if column in calendar else _role(column, has_names) for column in columns
    }
    sensors = [column for column in columns if roles[column] is Role.SENSOR]
    if len(sensors) > 1 and _is_leading_time(sensors, Role.TIME in roles.values()):
        roles[sensors[0]] = Role.TIME
    return roles


def rises_throughout(column: Column) -> bool:
    """Return whether the column rises at every step, over too many rows for that to be chance."""
    return len(column.values) >= LEAST_ROWS and bool((_steps(column) > 0).all())


def _role(column: Column, has_names: bool) -> Role:
    words = words_of(column.name)
    if column.cell_type is CellType.MISSING:
        return Role.EMPTY
    if column.cell_type is CellType.TIME:
        return Role.TIME
    if looks_like_labels(column):
        return Role.LABEL
    if column.cell_type is CellType.TEXT:
        is_time = bool(words) and all(map(TIME_WORD.fullmatch, words))
        return Role.TIME if is_time else Role.TEXT
    if _is_named_time(column, words) or _is_epoch(column):
        return Role.TIME
    if _is_counter(column, words, has_names):
        return Role.COUNTER
    return Role.SENSOR


def _is_named_time(column: Column, words: list[str]) -> bool:
    """Return whether the column is named like a time, and also behaves like one.

    The name is not enough: a response time is a sensor, and so is a temperature named T.
    """
    steps = _steps(column)
    moves = steps[steps != 0]
    is_one_way = not moves.size or _mostly(moves > 0) or _mostly(moves < 0)
    if words and all(map(TIME_WORD.fullmatch, words)):
        return is_one_way
    if SHORT_TIME_NAME.fullmatch(" ".join(words)):
        is_temperature = re.search(r"°|deg|[(\[][CFK][)\]]", column.name) is not None
        leads = column.number == 1 and moves.size > 0 and _mostly(moves > 0)
        return not is_temperature and (leads or _is_even(steps))
    return any(map(TIME_WORD.fullmatch, words)) and is_one_way and 2 * moves.size > steps.size


def _is_epoch(column: Column) -> bool:
    """Return whether the column holds Unix times, in seconds or a smaller unit."""
    low, high = np.fmin.reduce(column.values), np.fmax.reduce(column.values)
    first, last = UNIX_TIMES
    if not any(first / unit < low < high < last / unit for unit in UNIX_UNITS.values()):
        return False
    steps = _steps(column)
    if SHORT_TIME_NAME.fullmatch(" ".join(words_of(column.name))):
        return True
    return _is_even(steps) or _is_even(-steps) or (not column.name and _mostly(steps > 0))


def _is_counter(column: Column, words: list[str], has_names: bool) -> bool:
    values, steps = column.values[np.isfinite(column.values)], _steps(column)
    if not steps.size or (values != np.rint(values)).any():
        return False
    is_index = has_names and not words and column.number == 1
    if is_index or COUNTER_NAME.fullmatch(" ".join(words)):
        is_shuffled = (is_index or "unnamed" in words) and len(np.unique(values)) == len(values)
        return is_shuffled or _mostly(steps > 0) or _mostly(steps == -1)
    return len(values) >= LEAST_ROWS and _mostly(steps == 1)


def _is_leading_time(sensors: Sequence[Column], has_time: bool) -> bool:
    """Return whether the first of the remaining columns is a time, although its name is not."""
    first = sensors[0]
    if len(first.values) < LEAST_ROWS or all(map(rises_throughout, sensors)):
        return False
    if first.name:
        return not has_time and first.number == 1 and _is_even(_steps(first))
    if _is_even(_steps(first)):
        return True
    return not has_time and first.number == 1 and rises_throughout(first)


def _steps(column: Column) -> Floats:
    return np.diff(column.values[np.isfinite(column.values)])


def _is_even(steps: Floats) -> bool:
    """Return whether most steps are forward and close to the median step."""
    usual = np.median(steps) if steps.size else 0
    return bool(usual > 0) and _mostly(np.abs(steps - usual) <= JITTER * usual)


def _mostly(holds: np.ndarray) -> bool:
    return holds.size > 0 and bool(holds.mean() >= MOSTLY)

"""A table as a clip: its sensors, its own time, its labels, and a note of every guess."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from experiments.data.readers.arrays import reshaped
from experiments.data.readers.clip import Clip, Hints, Table
from experiments.data.readers.tables import gaps
from experiments.data.readers.tables.cells import Kind
from experiments.data.readers.tables.choice import find_column, matches, unique_names
from experiments.data.readers.tables.columns import Column, read_columns
from experiments.data.readers.tables.labels import anomalies
from experiments.data.readers.tables.layout import Layout, find_layout, noted, skipped
from experiments.data.readers.tables.roles import Role, find_roles, rises_throughout
from experiments.data.readers.tables.rows import Row, Rows, split_rows
from experiments.data.readers.tables.text import read_text
from experiments.data.scene import Truth

MOST_NAMED = 8  # sensors in one note; columns that a guess sets aside are all named
LEAST_SUMMED = 8  # rows


class ParsedTable(NamedTuple):
    """A table's clip, and how it was read.

    Attributes:
        clock: The columns that make up a row's time.
        checked: The columns in which a bad cell is an error.
        trailing: The empty rows below the last row of data.
    """

    clip: Clip
    layout: Layout
    delimiter: str
    sensors: list[Column]
    clock: list[Column]
    labels: Column | None
    checked: list[Column]
    trailing: list[Row]


def read_table(path: Path, hints: Hints) -> Clip:
    return parse(split_rows(read_text(path)), hints).clip


def parse(rows: Rows, hints: Hints, ended: bool = True) -> ParsedTable:
    layout = find_layout(rows, hints.header)
    columns = read_columns(layout, rows.delimiter, hints.decimal)
    if ended and _ends_in_totals(columns):
        *body, totals = layout.body
        notes = [*layout.notes, f"line {totals.line} is skipped as totals"]
        layout = layout._replace(body=body, notes=notes)
        columns = read_columns(layout, rows.delimiter, hints.decimal)
    names, roles = unique_names(columns), find_roles(columns)
    labels = _labels(names, roles, hints)
    asked = _asked_for(names, hints)
    sensors = _sensors(roles, asked, labels)
    aside = {column: role for column, role in roles.items() if column not in [*sensors, labels]}
    clock = [column for column, role in aside.items() if role is Role.TIME]
    checked = sensors if asked else [*clock, *sensors]
    for column in checked:
        if column.fault:
            raise ValueError(column.fault)

    empty = gaps.empty_rows(rows, gaps.least_cells(layout), gaps.line_above_data(rows, layout))
    inner, trailing = gaps.split_at(empty, layout.body[-1].line)
    missing, spacers = ([], inner) if clock else (inner, [])
    lines = sorted(row.line for row in [*layout.body, *missing])
    filled = np.searchsorted(lines, [row.line for row in layout.body])
    shape = reshaped((len(sensors),), hints)
    values = np.full((len(lines), len(sensors)), np.nan)
    values[filled] = np.column_stack([column.values for column in sensors])
    clip = Clip.of(values, lambda row: row.reshape(shape))
    sensor_names = [names[column] for column in sensors] if layout.names else None
    clock = _telling(clock)
    clip.kind, clip.table = "sensors", Table(lines, sensor_names, times_of(clock))
    clip.notes += [*layout.notes, *noted(missing, "empty, and read as missing values")]
    clip.notes += skipped(spacers + trailing if ended else spacers, gaps.AS_EMPTY)
    clip.notes += [*_set_aside(aside), *_assumed(sensors, asked is None)]
    if labels and hints.training_for is None:
        known = dict(zip(filled.tolist(), anomalies(labels), strict=True))
        truths = [Truth(anomaly=known.get(at)) for at in range(len(lines))]
        clip.annotations.truths = lambda: iter(truths)
        clip.notes.append(f"labels from {labels}")
    return ParsedTable(clip, layout, rows.delimiter, sensors, clock, labels, checked, trailing)


def _ends_in_totals(columns: Sequence[Column]) -> bool:
    """Whether the last row is the sum of the others, though no word says so."""
    numbers = np.array([column.values for column in columns if column.kind is Kind.NUMBER])
    if numbers.size == 0 or numbers.shape[1] < LEAST_SUMMED:
        return False
    rest, last = numbers[:, :-1], numbers[:, -1]
    is_sum = np.isclose(last, np.nansum(rest, axis=1), rtol=1e-3, atol=0) | np.isnan(last)
    stands_out = np.abs(last) > 2 * np.nan_to_num(np.abs(rest)).max(axis=1)
    return bool(is_sum.all() and stands_out.any())


def _labels(names: dict[Column, str], roles: dict[Column, Role], hints: Hints) -> Column | None:
    if hints.labels is None:
        return None
    if hints.training_for is not None:  # a training table need not have them
        by_name = bool(hints.training_for) and any(column.name for column in names)
        return None if by_name else next(iter(matches(hints.labels, names)), None)
    if hints.labels == "auto" and not matches("auto", names):
        found = [
            c for c, role in roles.items() if role is Role.LABEL and "change" not in c.name.lower()
        ]
        if len(found) != 1:
            which = " and ".join(map(str, found)) or "no column"
            raise ValueError(f"{which} could hold the truth; name its column in data.labels")
        return found[0]
    return find_column(hints.labels, names, "data.labels is")


def _asked_for(names: dict[Column, str], hints: Hints) -> list[Column] | None:
    has_names = any(column.name for column in names)
    if hints.training_for and has_names:
        asker = "the table to separate has the sensor"
        return [find_column(name, names, asker) for name in hints.training_for]
    if hints.model_has and has_names:
        return [find_column(name, names, "the model has the sensor") for name in hints.model_has]
    if hints.columns is None:
        return None
    asked = [find_column(wanted, names, "data.columns has") for wanted in hints.columns]
    for at, column in enumerate(asked):
        if column in asked[:at]:
            raise ValueError(f"data.columns has {column} twice; give it once")
    return asked


def _sensors(
    roles: dict[Column, Role], asked: list[Column] | None, labels: Column | None
) -> list[Column]:
    if asked is None:
        sensors = [column for column, role in roles.items() if role is Role.SENSOR]
    else:
        sensors = [column for column in asked if roles[column] is not Role.LABEL]
    sensors = [column for column in sensors if column is not labels]
    check_numbers(sensors)
    if not sensors:
        found = "".join(f"; {note}" for note in _set_aside(roles))
        raise ValueError(f"no column is left as a sensor{found}; name some in data.columns")
    return sensors


def check_numbers(sensors: Sequence[Column]) -> None:
    for column in sensors:
        if column.kind in (Kind.TEXT, Kind.TIME):
            raise ValueError(
                f"{column} holds {column.kind.value}, not numbers; leave it out of data.columns"
            )


def _telling(clock: list[Column]) -> list[Column]:
    """A column with both date and hour stands alone."""
    complete = [c for c in clock if c.kind is Kind.TIME and _has_date_and_hour(c.cells[-1])]
    return complete[:1] or clock


def times_of(clock: Sequence[Column]) -> list[str] | None:
    """The cells of the time columns, joined."""
    if not clock:
        return None
    parts = [column.cells for column in clock]
    return [" ".join(map(str.strip, cells)) for cells in zip(*parts, strict=True)]


def _has_date_and_hour(cell: str) -> bool:
    date, colon, _ = cell.strip().partition(":")
    return bool(colon) and len(date) >= len("1/1/24 0")


def _set_aside(aside: dict[Column, Role]) -> list[str]:
    notes = []
    for role in Role:
        columns = [column for column, found in aside.items() if found is role]
        if role is Role.EMPTY:  # one with no name is only a spare delimiter
            columns = [column for column in columns if column.name]
        if columns and role is Role.SENSOR:
            notes.append(f"{_some(columns)} not chosen")
        elif columns:
            notes.append(f"{', '.join(map(str, columns))} set aside as {role.value}")
    return notes


def _assumed(sensors: Sequence[Column], guessed: bool) -> list[str]:
    notes = [column.note for column in sensors if column.note]
    if len(notes) > MOST_NAMED:
        notes = [*notes[:MOST_NAMED], f"likewise {len(notes) - MOST_NAMED} more columns"]
    if guessed and (rising := [column for column in sensors if rises_throughout(column)]):
        notes.append(f"{_some(rising)} kept though always rising, which data.columns can change")
    return notes


def _some(columns: Sequence[Column]) -> str:
    more = len(columns) - MOST_NAMED
    return ", ".join(map(str, columns[:MOST_NAMED])) + f" and {more} more" * (more > 0)

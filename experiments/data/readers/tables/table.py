"""Reads a table as a clip, with its sensors, times and labels, and a note of every assumption."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from experiments.data.readers.arrays import reshaped
from experiments.data.readers.clip import Clip, Hints, Table
from experiments.data.readers.tables import gaps
from experiments.data.readers.tables.arrangement import Arrangement, arranged
from experiments.data.readers.tables.cells import CellType
from experiments.data.readers.tables.choice import find_column, matches, unique_names
from experiments.data.readers.tables.columns import Column, read_columns
from experiments.data.readers.tables.continuity import Continuity, seconds_of, usual_step
from experiments.data.readers.tables.labels import anomalies, may_be_labels
from experiments.data.readers.tables.layout import Layout, find_layout, noted, skipped
from experiments.data.readers.tables.roles import Role, find_roles, rises_throughout
from experiments.data.readers.tables.rows import Row, Rows
from experiments.data.readers.tables.timestamps import TimestampReader
from experiments.data.scene import Truth

MOST_NAMED = 8  # A note names this many sensors at most. Columns that are set aside are all named.
LEAST_SUMMED = 8  # In a table with fewer rows, the last could be the sum by chance.


class ParsedTable(NamedTuple):
    """The clip of a table, with the decisions that are needed to read further rows in the same way.

    Attributes:
        clip: The rows that have been read.
        layout: The header, the body and the footer, as they were written.
        arrangement: The same with a row per time step.
        delimiter: The character between cells.
        sensors: The columns that make up a frame.
        clock: The columns whose text is joined to give `Sample.time`.
        labels: The column of the ground truth, if one was asked for.
        checked: The columns in which a bad cell is an error.
        trailing: The empty rows below the last row of data.
        timestamps: The reader of the rows' timestamps.
        continuity: The holes, steps back and repeats in the times so far.
        aside: The role of each column that is not used.
    """

    clip: Clip
    layout: Layout
    arrangement: Arrangement
    delimiter: str
    sensors: list[Column]
    clock: list[Column]
    labels: Column | None
    checked: list[Column]
    trailing: list[Row]
    timestamps: TimestampReader
    continuity: Continuity
    aside: dict[Column, Role]


def parse(rows: Rows, hints: Hints, ended: bool = True, is_live: bool = False) -> ParsedTable:
    """Interpret the rows of a table.

    Args:
        rows: The rows so far.
        hints: The user's choice of columns, labels, header line and decimal mark.
        ended: False if more rows may follow.
        is_live: Whether a torn line is skipped, and not refused.
    """
    layout = find_layout(rows, hints.header, is_live)
    columns = read_columns(layout, rows.delimiter, hints.decimal)
    if ended and _ends_in_totals(columns):
        *body, totals = layout.body
        notes = [*layout.notes, f"line {totals.line} is skipped as totals"]
        layout = layout._replace(body=body, notes=notes)
        columns = read_columns(layout, rows.delimiter, hints.decimal)
    written, arrangement = layout, arranged(layout, columns, hints, ended)
    if arrangement.layout is not written:
        layout = arrangement.layout
        columns = read_columns(layout, rows.delimiter, hints.decimal)
    names, roles = unique_names(columns), find_roles(columns)
    labels = _labels(names, roles, hints)
    asked = _asked_for(names, hints)
    sensors = _sensors(roles, asked, labels)
    aside = {column: role for column, role in roles.items() if column not in [*sensors, labels]}
    clock = [column for column, role in aside.items() if role is Role.TIME]
    checked = sensors if asked else [*clock, *sensors]
    if is_live and (torn := {line for column in checked for line in column.stray_lines}):
        whole = [row for row in rows.rows if row.line not in torn]
        table = parse(rows._replace(rows=whole), hints, ended, is_live)
        table.clip.notes += skipped([row for row in rows.rows if row.line in torn], "as torn")
        return table
    for column in checked:
        if column.fault:
            raise ValueError(column.fault)

    empty = gaps.empty_rows(rows, gaps.least_cells(written), gaps.line_above_data(rows, written))
    inner = [row for row in empty if row.line < written.body[-1].line]
    trailing = empty[len(inner) :]
    missing, spacers = ([], inner) if clock else (inner, [])
    lines, filled = [row.line for row in layout.body], np.arange(len(layout.body))
    if missing:
        lines = sorted(row.line for row in [*layout.body, *missing])
        filled = np.searchsorted(lines, [row.line for row in layout.body])
    shape = reshaped((len(sensors),), hints)
    values = np.full((len(lines), len(sensors)), np.nan)
    values[filled] = np.column_stack([column.values for column in sensors])
    clip = Clip.of(values, lambda row: row.reshape(shape))
    sensor_names = [names[column] for column in sensors] if layout.names else None
    timestamps = TimestampReader(columns, clock)
    clock = _shown_time_columns(clock)
    times, stamps = times_of(clock), timestamps.read(columns) if clock else None
    clip.kind, clip.table = "sensors", Table(lines, sensor_names, times, stamps)
    seconds = seconds_of(stamps or ())
    if len(clock) == 1 and np.isnan(seconds).all() and (repeats := _repeats(times or [])):
        clip.notes.append(f"{repeats} rows have a repeated time")
    continuity = Continuity(usual_step(seconds))
    for second, time in zip(seconds.tolist(), times or (), strict=True):
        continuity.see(second, time)
    clip.notes += [*layout.notes, *noted(missing, "empty, and read as missing values")]
    clip.notes += skipped(spacers + trailing if ended else spacers, gaps.AS_EMPTY)
    clip.notes += [*_set_aside(aside), *_assumed(sensors, asked is None), *timestamps.notes]
    clip.notes += absences(sensors)
    doubtful = [column for column in sensors if may_be_labels(column, column is columns[-1])]
    if doubtful and not (labels or asked):
        clip.notes.append(f"{_listed(doubtful)} kept as a sensor; if a label, set data.labels")
    if labels and hints.training_for is None:
        known = dict(zip(filled.tolist(), anomalies(labels), strict=True))
        truths = [Truth(anomaly=known.get(at)) for at in range(len(lines))]
        clip.annotations.truths = lambda: iter(truths)
        clip.notes.append(f"labels from {labels}")
    return ParsedTable(
        clip,
        written,
        arrangement,
        rows.delimiter,
        sensors,
        clock,
        labels,
        checked,
        trailing,
        timestamps,
        continuity,
        aside,
    )


def absences(sensors: Sequence[Column]) -> list[str]:
    """Return a note that counts the status words and sentinels among the readings, if any."""
    counts = sum((column.absent for column in sensors), Counter[str | float]())
    if not counts:
        return []
    marks = ", ".join(
        repr(mark[:20]) if isinstance(mark, str) else f"{mark:.10g}"
        for mark, _ in counts.most_common(MOST_NAMED)
    )
    where = _listed([column for column in sensors if column.absent])
    cells = "1 cell" if counts.total() == 1 else f"{counts.total()} cells"
    return [f"{cells} with {marks} in {where} read as missing"]


def _repeats(times: Sequence[str]) -> int:
    return len(times) - len(set(times))


def _ends_in_totals(columns: Sequence[Column]) -> bool:
    """Return whether the last row is the sum of the others, even if it has no label to say so."""
    numbers = np.array([column.values for column in columns if column.cell_type is CellType.NUMBER])
    if numbers.size == 0 or numbers.shape[1] < LEAST_SUMMED:
        return False
    rest, last = numbers[:, :-1], numbers[:, -1]
    is_sum = np.isclose(last, np.nansum(rest, axis=1), rtol=1e-3, atol=0) | np.isnan(last)
    stands_out = np.abs(last) > 2 * np.nan_to_num(np.abs(rest)).max(axis=1)
    return bool(is_sum.all() and stands_out.any())


def _labels(names: dict[Column, str], roles: dict[Column, Role], hints: Hints) -> Column | None:
    """Return the column that `data.labels` names, if any."""
    if hints.labels is None:
        return None
    if hints.training_for is not None:  # A training table need not have labels.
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
    """Return the columns that another table, a saved model or `data.columns` asks for, if any."""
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
    """Raise a ValueError if one of the columns holds text or times instead of numbers."""
    for column in sensors:
        if column.cell_type in (CellType.TEXT, CellType.TIME):
            held = column.cell_type.value
            raise ValueError(f"{column} holds {held}, not numbers; leave it out of data.columns")


def _shown_time_columns(clock: list[Column]) -> list[Column]:
    """Return the first column that has both date and time of day, or else all time columns."""
    complete = [
        c for c in clock if c.cell_type is CellType.TIME and _has_date_and_hour(c.cells[-1])
    ]
    return complete[:1] or clock


def times_of(clock: Sequence[Column]) -> list[str] | None:
    """Return each row's time cells joined by spaces, or None if there is no time column."""
    if not clock:
        return None
    parts = [column.cells for column in clock]
    return [" ".join(map(str.strip, cells)) for cells in zip(*parts, strict=True)]


def _has_date_and_hour(cell: str) -> bool:
    date, colon, _ = cell.strip().partition(":")
    return bool(colon) and len(date) >= len("1/1/24 0")


def _set_aside(aside: dict[Column, Role]) -> list[str]:
    """Return the notes that name the columns that are not used as sensors."""
    notes = []
    for role in Role:
        columns = [column for column, found in aside.items() if found is role]
        if role is Role.EMPTY:  # An empty column with no name is only a spare delimiter.
            columns = [column for column in columns if column.name]
        if columns and role is Role.SENSOR:
            notes.append(f"{_listed(columns)} not chosen")
        elif columns:
            notes.append(f"{', '.join(map(str, columns))} set aside as {role.value}")
    return notes


def _assumed(sensors: Sequence[Column], guessed: bool) -> list[str]:
    """Return the notes on what was assumed in reading the sensors."""
    notes = [column.note for column in sensors if column.note]
    if len(notes) > MOST_NAMED:
        notes = [*notes[:MOST_NAMED], f"likewise {len(notes) - MOST_NAMED} more columns"]
    if guessed and (rising := [column for column in sensors if rises_throughout(column)]):
        notes.append(f"{_listed(rising)} kept though always rising, which data.columns can change")
    return notes


def _listed(columns: Sequence[Column]) -> str:
    """Return a list of the columns for a message, shortened if it is long."""
    more = len(columns) - MOST_NAMED
    shown = ", ".join(map(str, columns[:MOST_NAMED]))
    return f"{shown} and {more} more" if more > 0 else shown

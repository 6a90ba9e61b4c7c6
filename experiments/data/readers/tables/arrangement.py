"""Rearranges the body of a table so that it has a row per time step, in the order of time."""

from typing import NamedTuple

import numpy as np

from experiments.data.readers.clip import Hints
from experiments.data.readers.tables.choice import matches, unique_names
from experiments.data.readers.tables.columns import Column
from experiments.data.readers.tables.continuity import runs_backwards, seconds_of
from experiments.data.readers.tables.layout import Layout
from experiments.data.readers.tables.roles import Role, find_roles
from experiments.data.readers.tables.rounds import (
    FULL,
    LEAST_ROWS,
    SPARSE,
    Rounds,
    find_keys,
    fullest,
    value_columns,
)
from experiments.data.readers.tables.timestamps import TimestampReader
from rrpcp.base.arrays import Floats
from rrpcp.base.times import HOUR

NEWEST_FIRST = "the newest row comes first, so the rows are read in the order of time"


class Arrangement(NamedTuple):
    """A table's layout with a row per time step, and what arranges further rows in the same way.

    Attributes:
        layout: The arranged layout. It is the original object if nothing had to change.
        rounds: The merger of rows, or None if each row is a time step.
        timestamps: The reader of the times of the rows before they are merged.
    """

    layout: Layout
    rounds: Rounds | None = None
    timestamps: TimestampReader | None = None


def arranged(layout: Layout, columns: list[Column], hints: Hints, ended: bool) -> Arrangement:
    """Return the arrangement of a table. Rows are reordered only if the table has `ended`."""
    roles = find_roles(columns)
    if hints.labels is not None:
        roles |= dict.fromkeys(matches(hints.labels, unique_names(columns)), Role.LABEL)
    clock, labels, sensors = (
        [column for column in columns if roles[column] is role]
        for role in (Role.TIME, Role.LABEL, Role.SENSOR)
    )
    if not clock:
        return Arrangement(layout)
    reader = TimestampReader(columns, clock)
    seconds = seconds_of(reader.read(columns))
    is_dated = bool(np.isfinite(seconds).any())
    if not is_dated:  # Times of an unknown unit still show which rows belong together.
        seconds = clock[0].values if len(clock) == 1 else seconds
    if not np.isfinite(seconds).any():
        return Arrangement(layout)
    keys = find_keys(roles, seconds) if len(seconds) >= LEAST_ROWS else []
    values = value_columns(roles, [*clock, *labels, *keys]) if keys else sensors
    if ended:
        order = _order(seconds, bool(keys))
        notes = [NEWEST_FIRST] if runs_backwards(seconds) else []
        if (np.diff(order) < 0).any():
            body = [layout.body[at] for at in order]
            layout = layout._replace(body=body, notes=layout.notes + notes)
    else:
        order = np.arange(len(seconds))
    is_sparse = len(values) > 1 and fullest(values) <= SPARSE
    if not values or not (keys or is_sparse) or not (is_dated or ended):
        return Arrangement(layout)
    shared = clock + labels if keys else [c for c in columns if c not in values]
    merger = Rounds(keys, values, shared, labels, seconds)
    body = merger.gather(layout.body, seconds[order])
    if ended or not body:
        body += merger.close()
    if keys:
        note = f"the rows are read as a sensor per {' and '.join(map(str, keys))}"
        if unused := [str(c) for c in columns if c not in [*shared, *keys, *values] and c.name]:
            note += f", without {', '.join(unused)}"
    else:
        filled = np.array([row.cells[len(shared) :] for row in body], dtype=object) != ""
        if len(body) < LEAST_ROWS or filled.mean(axis=0).max() < FULL:
            return Arrangement(layout)
        note = "partly filled rows are merged into one per round of reports"
    if merger.rare:
        note += f"; keys with very few rows, such as {merger.rare[0]!r}, may be misspelt"
    if merger.repeats:
        note += f"; {merger.repeats} rows that repeat a time and its reading are skipped"
    names = merger.names if keys or layout.names else None
    layout = layout._replace(names=names, body=body, notes=[*layout.notes, note])
    return Arrangement(layout, merger, reader)


def _order(seconds: Floats, has_keys: bool) -> np.ndarray:
    """Return the order in which to read the rows. A table that runs forwards keeps its own."""
    order = np.arange(len(seconds))
    is_backwards = runs_backwards(seconds)
    if is_backwards:
        order = order[::-1]
    # The hour that daylight saving repeats must stay as it was written.
    steps = np.diff(seconds[order])
    restarts = (steps < -HOUR).any() or np.nanmin([0, *steps]) < -np.nanstd(seconds)
    if restarts and (is_backwards or has_keys):
        order = order[np.argsort(seconds[order], kind="stable")]
    return order

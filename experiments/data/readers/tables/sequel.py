"""Reads the rows that arrive through a pipe after the start of its table has been parsed."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from experiments.data.readers.clip import Hints
from experiments.data.readers.tables import gaps
from experiments.data.readers.tables.columns import read_columns
from experiments.data.readers.tables.labels import anomalies
from experiments.data.readers.tables.layout import AS_FOOTER, continued, fitted, skipped
from experiments.data.readers.tables.rows import Row, sample_of, split_rows
from experiments.data.readers.tables.table import ParsedTable, check_numbers, times_of
from experiments.data.scene import Sample, Truth
from experiments.errors import warn


class Sequel:
    """A reader for the later rows of a table.

    New rows are parsed together with a sample of the first rows, so that a cell means what it
    would have meant there.
    """

    def __init__(self, table: ParsedTable, hints: Hints) -> None:
        self._table, self._number = table, table.clip.count or 0
        self._examples = _examples(table)
        self._possible_footer = list(table.layout.footer)
        self._empty = deque(table.trailing)  # Empty rows are time steps only if data follows.
        self._least_cells = gaps.least_cells(table.layout)
        marks = {column.mark for column in table.sensors if column.mark}
        self._decimal = hints.decimal or (marks.pop() if len(marks) == 1 else None)

    def samples(self, text: str, first_line: int) -> Iterator[Sample]:
        """Yield a sample for each row of `text`, whose first line has the number `first_line`."""
        new = split_rows(text, self._table.delimiter, first_line)
        self._empty += gaps.empty_rows(new, self._least_cells)
        new = new._replace(rows=[*self._possible_footer, *new.rows])
        layout = continued(self._table.layout, self._examples, new)
        self._possible_footer = layout.footer
        for note in layout.notes:
            warn(note)
        yield from self._up_to_a_fault(layout.body)

    def end(self) -> None:
        """Warn of the rows that were held back and were never followed by data."""
        for note in skipped(self._possible_footer, AS_FOOTER) + skipped(self._empty, gaps.AS_EMPTY):
            warn(note)

    def _up_to_a_fault(self, rows: Sequence[Row]) -> Iterator[Sample]:
        """Yield the samples of `rows`. If a row is bad, yield those before it, and then raise."""
        try:
            samples = self._read(rows) if rows else []
        except ValueError:
            if len(rows) == 1:
                raise
            yield from self._up_to_a_fault(rows[: len(rows) // 2])
            yield from self._up_to_a_fault(rows[len(rows) // 2 :])
            return
        for row, sample in zip(rows, samples, strict=True):
            for step in (*self._missing_above(row), sample):
                self._number += 1
                yield replace(step, number=self._number)

    def _missing_above(self, row: Row) -> list[Sample]:
        """Return an unnumbered sample of missing values for each empty row above `row`."""
        empty = []
        while self._empty and self._empty[0].line < row.line:
            empty.append(self._empty.popleft())
        if not self._table.clock:
            return [Sample(0, np.full(self._table.clip.shape, np.nan)) for _ in empty]
        for note in skipped(empty, gaps.AS_EMPTY):
            warn(note)
        return []

    def _read(self, rows: Sequence[Row]) -> list[Sample]:
        """Return an unnumbered sample for each row."""
        table, layout = self._table, self._table.layout
        width = len(layout.body[0].cells)
        body = [*self._examples, *(fitted(row, layout.pattern.width, width) for row in rows)]
        columns = read_columns(layout._replace(body=body), table.delimiter, self._decimal)
        sensors = [columns[column.number - 1] for column in table.sensors]
        check_numbers(sensors)
        for column in table.checked:
            if fault := columns[column.number - 1].fault:
                raise ValueError(fault)
        values = np.column_stack([column.values for column in sensors])
        times = times_of([columns[column.number - 1] for column in table.clock])
        labels = anomalies(columns[table.labels.number - 1]) if table.labels else None
        known = len(table.timestamps.notes)
        timestamps = table.timestamps.read(columns, len(self._examples))
        for note in table.timestamps.notes[known:]:
            warn(note)
        return [
            Sample(
                0,
                values[at].reshape(table.clip.shape),
                Truth(anomaly=labels[at] if labels else None),
                times[at] if times else None,
                timestamp,
            )
            for at, timestamp in enumerate(timestamps, len(self._examples))
        ]


def _examples(table: ParsedTable) -> list[Row]:
    """Return rows from all over the table, and rows that show its different labels."""
    body = table.layout.body
    labelled = dict(zip(table.labels.cells, body, strict=True)) if table.labels else {}
    return sorted([*sample_of(body), *sample_of(list(labelled.values()))])

"""Reads the rows of a pipe or of a large file that follow the parsed start of its table."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from experiments.data.readers.clip import Hints
from experiments.data.readers.tables import gaps
from experiments.data.readers.tables.columns import Column, read_columns
from experiments.data.readers.tables.continuity import seconds_of
from experiments.data.readers.tables.labels import anomalies
from experiments.data.readers.tables.layout import AS_FOOTER, continued, fitted, skipped
from experiments.data.readers.tables.roles import Role
from experiments.data.readers.tables.rows import Row, sample_of, split_rows
from experiments.data.readers.tables.table import ParsedTable, absences, times_of
from experiments.data.scene import Sample, Truth


class Sequel:
    """A reader for the later rows of a table.

    New rows are parsed together with a sample of the first rows, so that a cell means what it
    would have meant there.

    Args:
        table: The start of the table.
        hints: The user's settings.
        say: The function that is told of whatever is skipped or assumed.
        is_live: Whether a bad line is skipped, and not refused, and a break in time is told.

    Attributes:
        is_settled: False once a later row has shown a sensor that the first rows lacked.
    """

    def __init__(
        self, table: ParsedTable, hints: Hints, say: Callable[[str], None], is_live: bool = False
    ) -> None:
        self._table, self._number = table, table.clip.count or 0
        self._say, self._is_live, self.is_settled = say, is_live, True
        self._examples, self._written_examples = (
            _examples(table),
            list(sample_of(table.layout.body)),
        )
        self._unused = [column for column, role in table.aside.items() if role is Role.EMPTY]
        self._absent = {column: set(column.absent) for column in table.sensors}
        self._possible_footer = list(table.layout.footer)
        self._empty = deque(table.trailing)  # Empty rows are time steps only if data follows.
        self._least_cells = gaps.least_cells(table.layout)
        marks = {column.mark for column in table.sensors if column.mark}
        self._decimal = hints.decimal or (marks.pop() if len(marks) == 1 else None)

    def read(self, blocks: Iterable[str], line: int) -> Iterator[Sample]:
        """Yield a sample for each time step in `blocks`, which start on the line `line`."""
        for text in blocks:
            new = split_rows(text, self._table.delimiter, line)
            self._empty += gaps.empty_rows(new, self._least_cells)
            new = new._replace(rows=[*self._possible_footer, *new.rows])
            layout = continued(self._table.layout, self._written_examples, new)
            self._possible_footer = layout.footer
            self._tell(layout.notes)
            yield from self._samples(self._time_steps(layout.body))
            line += text.count("\n")
        if rounds := self._table.arrangement.rounds:
            yield from self._samples(rounds.close())
        self._tell(skipped(self._possible_footer, AS_FOOTER) + skipped(self._empty, gaps.AS_EMPTY))

    def _tell(self, notes: Iterable[str]) -> None:
        for note in notes:
            self._say(note)

    def _refuse(self, error: ValueError) -> None:
        if not self._is_live:
            raise error
        self._say(f"{str(error).partition('; ')[0]}; the line is skipped")

    def _time_steps(self, rows: Sequence[Row]) -> list[Row]:
        """Return the time steps that `rows` complete, each with the usual number of cells."""
        layout, (_, rounds, reader) = self._table.layout, self._table.arrangement
        whole = []
        for row in rows:
            try:
                whole.append(fitted(row, layout.pattern.width, len(layout.body[0].cells)))
            except ValueError as error:
                self._refuse(error)
        if not (rounds and reader and whole):
            return whole
        layout = layout._replace(body=[*self._written_examples, *whole])
        columns = read_columns(layout, self._table.delimiter, self._decimal)
        known, repeats = len(rounds.unknown), rounds.repeats
        steps = rounds.gather(whole, seconds_of(reader.read(columns, len(self._written_examples))))
        if rounds.repeats and not repeats:
            self._say("rows that repeat a time and its reading are skipped")
        for key in list(rounds.unknown)[known:]:
            self._leave_out(repr(" ".join(key)))
        return steps

    def _leave_out(self, sensor: str) -> None:
        self.is_settled = False
        self._say(f"{sensor} is left out, because it had no reading in the first rows")

    def _samples(self, rows: Sequence[Row]) -> Iterator[Sample]:
        """Yield the numbered samples of `rows`. A bad row is found by bisection."""
        try:
            samples = self._read(rows) if rows else []
        except ValueError as error:
            if len(rows) == 1:
                self._refuse(error)
            else:
                yield from self._samples(rows[: len(rows) // 2])
                yield from self._samples(rows[len(rows) // 2 :])
            return
        for row, sample in zip(rows, samples, strict=True):
            if self._is_live:
                seconds = seconds_of([sample.timestamp])[0]
                self._tell(filter(None, [self._table.continuity.see(seconds, sample.time)]))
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
        self._tell(skipped(empty, gaps.AS_EMPTY))
        return []

    def _read(self, rows: Sequence[Row]) -> list[Sample]:
        """Return an unnumbered sample for each row."""
        table = self._table
        layout = table.arrangement.layout._replace(body=[*self._examples, *rows])
        numeric = {column.number for column in table.sensors}
        columns = read_columns(layout, table.delimiter, self._decimal, numeric)
        sensors = [columns[column.number - 1] for column in table.sensors]
        for column in table.checked:
            if fault := columns[column.number - 1].fault:
                raise ValueError(fault)
        self._mark_absences(sensors)
        for column in [c for c in self._unused if np.isfinite(columns[c.number - 1].values).any()]:
            self._unused.remove(column)
            self._leave_out(str(column))
        values = np.column_stack([column.values for column in sensors])
        times = times_of([columns[column.number - 1] for column in table.clock])
        labels = anomalies(columns[table.labels.number - 1]) if table.labels else None
        known = len(table.timestamps.notes)
        timestamps = table.timestamps.read(columns, len(self._examples))
        self._tell(table.timestamps.notes[known:])
        first = len(self._examples)
        self._examples[-1] = rows[-1]  # A sensor that has drifted to -999 is then seen to be near.
        return [
            Sample(
                0,
                values[at].reshape(table.clip.shape),
                Truth(anomaly=labels[at] if labels else None),
                times[at] if times else None,
                timestamp,
            )
            for at, timestamp in enumerate(timestamps, first)
        ]

    def _mark_absences(self, sensors: Sequence[Column]) -> None:
        """Apply the sentinels that each sensor has shown before, and tell of any new mark."""
        for column, known in zip(sensors, self._absent.values(), strict=True):
            if column.absent.keys() - known:
                self._tell(f"{note}, as later ones will be" for note in absences([column]))
                known.update(column.absent)
            for mark in known:
                if isinstance(mark, float):
                    column.drop(mark)


def _examples(table: ParsedTable) -> list[Row]:
    """Return rows from all over the table, rows that show its labels, and its last row."""
    body = table.arrangement.layout.body
    labelled = dict(zip(table.labels.cells, body, strict=True)) if table.labels else {}
    return [*sorted([*sample_of(body), *sample_of(list(labelled.values()))]), body[-1]]

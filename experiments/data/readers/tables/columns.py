"""Converts a column's cells to values: numbers in any locale, switches and missing readings."""

import re
from collections import Counter
from collections.abc import Container
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from experiments.data.readers.tables.cells import NUMBER, SPELLINGS, CellType, number_of, type_of
from experiments.data.readers.tables.layout import Layout
from experiments.data.readers.tables.sentinels import sentinels_in
from rrpcp.base.arrays import Array, Floats

SWITCH = {"true": "1", "false": "0", "on": "1", "off": "0", "wahr": "1", "falsch": "0"}
WITH_UNIT = re.compile(r"([-+]?[\d.,]+) ?([%°µa-zA-Z][a-zA-Z/²³]{0,5})")
# This matches a status such as Bad, I/O Timeout or E04, but no damaged number such as 1.2.3.
STATUS = re.compile(r"\D+|[^\W\d]+[ :-]?\d+")
MOST_STATUSES = 5  # A column that is mostly words is a sensor if it has only this many of them.


@dataclass(eq=False)
class Column:
    """One column of a table's body.

    Attributes:
        number: The column's position, from 1.
        name: The name in the header, or an empty string.
        cells: The text of each row's cell.
        cell_type: The commonest type among the cells that are not missing.
        values: The number in each row's cell, or NaN where the cell holds none.
        fault: The reason why the values cannot be used. It is raised only if the column is needed.
        note: What was assumed in reading the values.
        mark: The decimal mark, "point" or "comma", if one had to be chosen.
        stray_lines: The lines whose cells are of the wrong type.
        absent: How often each status word or sentinel number stands in place of a reading.
    """

    number: int
    name: str
    cells: Array
    cell_type: CellType = CellType.NUMBER
    values: Floats = field(default_factory=lambda: np.empty(0))
    fault: str | None = None
    note: str | None = None
    mark: str | None = None
    stray_lines: list[int] = field(default_factory=list)
    absent: Counter[str | float] = field(default_factory=Counter)

    def __str__(self) -> str:
        return repr(self.name) if self.name else f"column {self.number}"

    def drop(self, sentinel: float) -> None:
        """Turn every occurrence of `sentinel` into a missing value."""
        if (found := self.values == sentinel).any():
            self.absent[sentinel] += int(found.sum())
            self.values[found] = np.nan


def read_columns(
    layout: Layout, delimiter: str, decimal: str | None, numeric: Container[int] = ()
) -> list[Column]:
    """Return the columns of a table's body.

    Args:
        layout: The table.
        delimiter: The character between its cells.
        decimal: The user's choice of decimal mark, or None.
        numeric: The numbers of the columns that are already known to be sensors.
    """
    cells = np.array([row.cells for row in layout.body], dtype=object)
    names = layout.names or [""] * cells.shape[1]
    lines = [row.line for row in layout.body]
    columns = [Column(at + 1, name, cells[:, at]) for at, name in enumerate(names)]
    unread = [column for column in columns if not _read_plain(column)]
    if decimal == "comma" or any("," in "".join(column.cells) for column in unread):
        unread = columns  # Beside decimal commas, a point may group thousands.
    parsers = [_ColumnParser(column, lines) for column in unread]
    certain = {each.marks[0] for each in parsers if len(each.marks) == 1}
    for each in parsers:
        each.read(decimal or _usual_mark(each, certain, delimiter), numeric)
    for column in columns:
        for sentinel in sentinels_in(column.values):
            column.drop(sentinel)
    return columns


def _read_plain(column: Column) -> bool:
    """Read a column quickly if `float` accepts all of its cells, and return whether it did."""
    with suppress(ValueError):
        column.values = column.cells.astype(float)
        has_underscore = "_" in "".join(column.cells)  # `float` accepts 20240301_1200.
        return not has_underscore and not np.isnan(column.values).all()
    return False


def _usual_mark(column: "_ColumnParser", certain: set[str], delimiter: str) -> str | None:
    """Return the decimal mark that the rest of the table implies for a cell such as 1,234."""
    if not any("," in cell for cell in column.numbers.values()):
        return None if certain == {"comma"} else "point"
    if len(certain) == 1:
        return next(iter(certain))
    return "comma" if delimiter == ";" else None


class _ColumnParser:
    """A column that needs careful parsing. Each of its distinct cells is examined only once."""

    def __init__(self, column: Column, lines: list[int]) -> None:
        self._column, self._lines = column, lines
        self._codes, distinct = pd.factorize(column.cells)
        self._cells = [cell.strip() for cell in distinct]
        self._types = [type_of(cell) for cell in self._cells]
        self._respell_words()
        self.numbers = self._of_type(CellType.NUMBER)
        self.marks = [
            mark
            for mark, form in SPELLINGS.items()
            if all(map(form.fullmatch, self.numbers.values()))
        ]

    def read(self, usual_mark: str | None, numeric: Container[int]) -> None:
        """Fill in the column's type and values. `usual_mark` settles ambiguous numbers."""
        column = self._column
        column.cell_type = CellType.NUMBER if column.number in numeric else self._commonest_type()
        values = np.full(len(self._cells), np.nan)
        if column.cell_type is CellType.NUMBER:
            strays = self._of_type(CellType.TEXT) | self._of_type(CellType.TIME)
            counts = np.bincount(self._codes)
            for at in [at for at, cell in strays.items() if STATUS.fullmatch(cell)]:
                column.absent[strays.pop(at)] += int(counts[at])
            self._find_stray(strays, "a number")
            if mark := self._mark(usual_mark):
                column.mark = mark if re.search("[.,]", "".join(self.numbers.values())) else None
                values[list(self.numbers)] = [number_of(c, mark) for c in self.numbers.values()]
        elif column.cell_type is CellType.TIME:
            words = {
                at: c for at, c in self._of_type(CellType.TEXT).items() if not re.search(r"\d", c)
            }
            self._find_stray(words, "a time")
        column.values = values[self._codes]

    def _of_type(self, cell_type: CellType) -> dict[int, str]:
        return {at: self._cells[at] for at, found in enumerate(self._types) if found is cell_type}

    def _commonest_type(self) -> CellType:
        words = self._types.count(CellType.TEXT)
        if 0 < words <= MOST_STATUSES < len(self.numbers) / 2 and CellType.TIME not in self._types:
            return CellType.NUMBER
        counts = Counter(dict.fromkeys(CellType, 0))
        for cell_type, count in zip(self._types, np.bincount(self._codes).tolist(), strict=True):
            counts[cell_type] += count
        del counts[CellType.MISSING]
        return counts.most_common(1)[0][0] if counts.total() else CellType.MISSING

    def _respell_words(self) -> None:
        """Turn a column of on and off, or of numbers that all carry one unit, into numbers."""
        words = self._of_type(CellType.TEXT)
        if not words or CellType.NUMBER in self._types:
            return
        if all(word.lower() in SWITCH for word in words.values()):
            numbers = [SWITCH[word.lower()] for word in words.values()]
            self._column.note = f"{self._column} is read as 1 and 0"
        else:
            found = [WITH_UNIT.fullmatch(word) for word in words.values()]
            units = {match[2] if match and NUMBER.fullmatch(match[1]) else None for match in found}
            if len(units) > 1 or None in units:
                return
            numbers = [match[1] for match in found if match]
            self._column.note = f"{self._column} is read without its {units.pop()!r}"
        for at, number in zip(words, numbers, strict=True):
            self._cells[at], self._types[at] = number, CellType.NUMBER

    def _mark(self, usual: str | None) -> str | None:
        """Return the column's decimal mark. If it is ambiguous, record a fault and return None."""
        marked = {at: cell for at, cell in self.numbers.items() if "," in cell or "." in cell}
        if not marked:
            return "point"
        if len(self.marks) == 1:
            return self.marks[0]
        at, cell = next(iter(marked.items()))
        if not self.marks:
            at = next(at for at, cell in marked.items() if not SPELLINGS["point"].fullmatch(cell))
            self._fail(at, "among numbers with a decimal point; export it with one decimal mark")
            return None
        if usual is None:
            self._fail(
                at,
                "which may have a decimal mark or grouped thousands; "
                "set data.decimal=point or data.decimal=comma",
            )
        elif "," in cell or usual == "comma":
            self._column.note = f"{cell!r} in {self._column} is read as {number_of(cell, usual):g}"
        return usual

    def _find_stray(self, strays: dict[int, str], wanted: str) -> None:
        """Record a fault for the first of `strays`, which are cells of the wrong type."""
        if strays:
            rows = np.flatnonzero(np.isin(self._codes, list(strays)))
            self._column.stray_lines = [self._lines[row] for row in rows]
            remedy = "correct it, or leave the column out of data.columns"
            self._fail(min(strays), f"where {wanted} should be; {remedy}")

    def _fail(self, at: int, why: str) -> None:
        line = self._lines[int(np.argmax(self._codes == at))]
        self._column.fault = f"line {line} has {self._cells[at][:40]!r} in {self._column}, {why}"

"""Turns Parquet, Excel and JSON lines files, and series of files, into the text of one table.

Every format thus passes through the same decisions on its header and its columns.
"""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.data.readers.clip import Hints
from experiments.data.readers.tables.layout import Layout, find_layout
from experiments.data.readers.tables.pattern import NO_ROWS
from experiments.data.readers.tables.rows import split_rows
from experiments.data.readers.tables.text import format_suffix, plain, text_blocks
from experiments.errors import naming

BATCH = 4096  # This many rows are converted at a time.
UNREADABLE = "{name} cannot be read ({cause}); remove or replace it"


def blocks_of(path: Path, hints: Hints, notes: list[str]) -> Iterator[str]:
    """Yield the text of a table in blocks of whole lines, and add to `notes` what was assumed."""
    with path.open("rb") as file:
        is_parquet = file.read(4) == b"PAR1"
    if is_parquet or format_suffix(path) in (".parquet", ".pq"):
        return map(plain, _parquet(path))
    if format_suffix(path) in (".xlsx", ".xlsm"):
        return map(plain, _workbook(path, hints.series, notes))
    is_json = format_suffix(path) in (".jsonl", ".ndjson")
    if is_json or next(text_blocks(path), "").lstrip().startswith('{"'):
        return map(plain, _json_lines(path, notes))
    return text_blocks(path)


def joined_blocks(paths: Sequence[Path], hints: Hints, notes: list[str]) -> Iterator[str]:
    """Yield the files as one table under one header. Their columns are matched by name.

    Raises:
        ValueError: A file cannot be read, or has no column in common with the earlier files.
    """
    names: dict[tuple[str, int], None] = {}
    with_rows: list[Path] = []
    delimiter = "\t"
    for path in paths:
        if (part := _part(path, hints, notes)) is None:
            notes.append(f"{path.name} has no rows")
            continue
        layout, own = part[0], dict.fromkeys(_column_keys(part[0]))
        if names and own.keys() != names.keys():
            if not layout.names or 2 * len(own.keys() & names.keys()) <= len(own):
                raise ValueError(
                    f"{path.name} has other columns than {with_rows[0].name}; choose the files of "
                    "one log with data.pattern"
                )
            notes.append("columns that some files lack are missing values there")
        names |= own
        delimiter = part[1].replace(" ", "\t")
        with_rows.append(path)
        notes += [f"in {path.name}, {note}" for note in layout.notes if len(notes) < 4]
    notes.append(f"{len(with_rows)} files joined, and lines counted through all of them")
    if any(name for name, _ in names):
        yield _text([[name for name, _ in names]], delimiter)
    for path in with_rows:
        if part := _part(path, hints, []):
            keys = _column_keys(part[0])
            rows = (dict(zip(keys, row.cells, strict=True)) for row in part[0].body)
            yield _text(([row.get(key, "") for key in names] for row in rows), delimiter)


def _part(path: Path, hints: Hints, notes: list[str]) -> tuple[Layout, str] | None:
    """Return the layout and the delimiter of one file of a series, or None if it has no rows."""
    with naming(path.name, UNREADABLE):
        rows = split_rows("".join(blocks_of(path, hints, notes)))
        try:
            return find_layout(rows, hints.header), rows.delimiter
        except ValueError as error:
            if str(error) != NO_ROWS:
                raise
    return None


def _column_keys(layout: Layout) -> list[tuple[str, int]]:
    """Return each column's name, with the number of earlier columns that have the same name."""
    names = layout.names or [""] * len(layout.body[0].cells)
    return [(name, names[:at].count(name)) for at, name in enumerate(names)]


def _parquet(path: Path) -> Iterator[str]:
    from pyarrow import parquet

    with parquet.ParquetFile(path, pre_buffer=False, buffer_size=2**16) as file:
        for at, batch in enumerate(file.iter_batches(BATCH)):
            frame = batch.to_pandas()
            has_index = not isinstance(frame.index, pd.RangeIndex)
            yield frame.to_csv(header=at == 0, index=has_index, lineterminator="\n")


def _workbook(path: Path, sheet: int | str | None, notes: list[str]) -> Iterator[str]:
    """Yield the one sheet that holds a table of numbers, or the one that `data.series` names."""
    with pd.ExcelFile(path, engine="openpyxl") as book:
        sheets = pd.read_excel(book, None, header=None, dtype=object, keep_default_na=False)
    if sheet is None:
        found = [name for name, cells in sheets.items() if _rows_with_numbers(cells) > 1]
        found = found or list(sheets)[:1]
    else:
        found = [name for at, name in enumerate(sheets) if sheet == at or str(sheet) == name]
    if len(found) != 1:
        listed = ", ".join(map(repr, found or sheets))
        raise ValueError(f"it has the sheets {listed}; choose one with data.series")
    if len(sheets) > 1:
        notes.append(f"sheet {found[0]!r}")
    yield sheets[found[0]].to_csv(header=False, index=False, lineterminator="\n")


def _rows_with_numbers(cells: pd.DataFrame) -> int:
    return int(cells.map(lambda cell: isinstance(cell, int | float)).any(axis=1).sum())


def _json_lines(path: Path, notes: list[str]) -> Iterator[str]:
    """Yield a row for each object, after a first pass that finds the names of all the fields."""
    torn: list[int] = []
    names = list({name: None for record in _objects(path, torn) for name in record})
    if torn and not names:
        raise ValueError("none of its lines is a JSON object; write one object per line")
    if torn:
        notes.append(f"lines that are no JSON object are skipped: {len(torn)} from line {torn[0]}")
    yield _text([names])
    records = _objects(path, [])
    while batch := list(islice(records, BATCH)):
        yield _text([record.get(name) for name in names] for record in batch)


def _objects(path: Path, torn: list[int]) -> Iterator[dict[str, Any]]:
    """Yield each line's object with nested fields flattened, and list the other lines in `torn`."""
    lines = (line for block in text_blocks(path) for line in io.StringIO(block))
    for number, line in enumerate(lines, 1):
        try:
            record = json.loads(line)
        except ValueError:
            record = None
        if isinstance(record, dict):
            yield dict(_fields(record, ""))
        elif line.strip():
            torn.append(number)


def _fields(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _text(rows: Iterable[Sequence[Any]], delimiter: str = ",") -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue()

"""Reads a table from files: whole if it is small, and otherwise block by block in flat memory."""

import os
import pickle
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from pathlib import Path

from experiments.data.readers.clip import Clip, Hints
from experiments.data.readers.tables.arrangement import NEWEST_FIRST
from experiments.data.readers.tables.continuity import (
    Continuity,
    runs_backwards,
    seconds_of,
    usual_step,
)
from experiments.data.readers.tables.exports import blocks_of, joined_blocks
from experiments.data.readers.tables.roles import Role
from experiments.data.readers.tables.rows import split_rows
from experiments.data.readers.tables.sequel import Sequel
from experiments.data.readers.tables.table import parse
from experiments.data.readers.tables.text import COST
from experiments.data.scene import Sample
from rrpcp.base.limits import check_loaded_size

WHOLE = 2**24  # A table of up to this many characters is loaded whole.
HEAD = 2**22  # This many characters at the start of a larger table decide what its columns are.
BATCH = 4096  # This many rows are stored together.
FIRST_LINES = 50  # This many lines show whether a table has labels.
MOST_NOTES = 12  # Only this many notes on the later rows are shown.


def read_table(path: Path, hints: Hints) -> Clip:
    """Read a table from a text, Parquet, Excel or JSON lines file.

    Args:
        path: The file. Text may be compressed.
        hints: The user's choice of columns, labels, header line, decimal mark and sheet.

    Returns:
        A clip with a frame for each time step, whose notes name all that was skipped or assumed.

    Raises:
        ValueError: The table is malformed or ambiguous, or lacks a column that was asked for.
    """
    return _read(partial(blocks_of, path, hints), hints)


def read_tables(paths: Sequence[Path], hints: Hints) -> Clip:
    """Read files that follow one another in time as one table."""
    return _read(partial(joined_blocks, paths, hints), hints._replace(header=None))


def lacks_labels(path: Path) -> bool:
    """Return whether the first rows of a table can be read, and have no column of labels."""
    try:
        lines = next(blocks_of(path, Hints(), []), "").split("\n", FIRST_LINES)[:FIRST_LINES]
        return Role.LABEL not in parse(split_rows("\n".join(lines)), Hints()).aside.values()
    except (ValueError, OSError, EOFError):  # The run that reads the table will name the fault.
        return False


def _read(blocks: Callable[[list[str]], Iterator[str]], hints: Hints) -> Clip:
    notes: list[str] = []
    rest = blocks(notes)
    start = _leading(rest, WHOLE)
    if sum(map(len, start)) < WHOLE:
        clip = _whole(start, hints)
    else:
        clip, is_settled = _streamed(chain(start, rest), hints)
        if not is_settled and _can_be_loaded(blocks([])):
            clip = _whole(blocks([]), hints)
    clip.notes[:0] = dict.fromkeys(notes)
    return clip


def _leading(blocks: Iterator[str], characters: int) -> list[str]:
    """Take blocks until they hold `characters`, or until there are no more."""
    taken = []
    while characters > 0 and (block := next(blocks, None)) is not None:
        taken.append(block)
        characters -= len(block)
    return taken


def _can_be_loaded(blocks: Iterable[str]) -> bool:
    size = sum(map(len, blocks))
    try:
        check_loaded_size(COST * size)
    except ValueError:
        return False
    return True


def _whole(blocks: Iterable[str], hints: Hints) -> Clip:
    table = parse(split_rows("".join(blocks)), hints)
    table.clip.notes += table.continuity.notes()
    return table.clip


def _streamed(blocks: Iterator[str], hints: Hints) -> tuple[Clip, bool]:
    """Return a clip of rows in a temporary file, and whether its first rows were representative."""
    text = "".join(_leading(blocks, HEAD))
    table = parse(split_rows(text), hints, ended=False)
    clip, notes = table.clip, list[str]()
    assert clip.table is not None

    def note(text: str) -> None:
        if len(notes) < MOST_NOTES:
            notes.append(text)

    sequel = Sequel(table, hints, note)
    spool = _Spool(chain(clip.samples(), sequel.read(blocks, text.count("\n") + 1)))
    seconds = seconds_of(clip.table.timestamps or ())
    if runs_backwards(seconds):
        spool.is_reversed = True
        notes.append(NEWEST_FIRST)
    continuity, is_settled = Continuity(usual_step(seconds)), sequel.is_settled
    for sample in spool if clip.table.timestamps else ():
        continuity.see(seconds_of([sample.timestamp])[0], sample.time)
    if continuity.steps_back and any(role is Role.TEXT for role in table.aside.values()):
        is_settled = False  # The table may list one tag after another.
    notes = [f"columns judged by the first {clip.count} rows", *clip.notes, *notes]
    streamed = replace(
        clip,
        frames=lambda: (sample.frame for sample in spool),
        count=spool.count,
        notes=notes + continuity.notes(),
        table=clip.table._replace(lines=(), times=None, timestamps=None, samples=spool),
    )
    return streamed, is_settled


class _Spool:
    """Samples in a temporary file, which can be read any number of times, in either direction."""

    def __init__(self, samples: Iterator[Sample]) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._offsets: list[int] = []
        self.count, self.is_reversed = 0, False
        while batch := list(islice(samples, BATCH)):
            self._offsets.append(self._file.seek(0, os.SEEK_END))
            pickle.dump(batch, self._file)
            self.count += len(batch)

    def __iter__(self) -> Iterator[Sample]:
        direction, number = -1 if self.is_reversed else 1, 0
        for offset in self._offsets[::direction]:
            self._file.seek(offset)
            for sample in pickle.load(self._file)[::direction]:
                number += 1
                yield replace(sample, number=number)

"""Splits text into rows of cells, and handles the delimiter, quotes and comments."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeVar

from experiments.data.readers.tables.cells import MISSING, MONTH, CellType, type_of

RARE_IN_TEXT = ("\t", ";", "|")
COMMENT = re.compile(r"\s*(#+|%+|//)")
# This matches a date with spaces at the start of a line, such as "Jan 1" or "1 Jan 2024".
SPACED_DATE = re.compile(
    rf"^\s*((?:[a-z]{{3}},? )?(?:\d\d? {MONTH} \d{{4}}|{MONTH} +\d\d?(?:,? \d{{4}})?))(?=\s)", re.I
)
BLANK = ' \t\f,;|"'
SAMPLED = 60  # About this many rows, from all over the file, decide how it is written.

Item = TypeVar("Item")


class Row(NamedTuple):
    """The cells of one row, with the number of the row's first line, counted from 1."""

    line: int
    cells: list[str]


class Rows(NamedTuple):
    """The rows of a file.

    Attributes:
        rows: The rows that are neither comments nor blank.
        comments: The comment lines without their marks. One of them may hold the column names.
        blank: The rows whose cells are all empty.
        delimiter: The character between cells. A space stands for any run of white space.
        last_line_ended: Whether the text ends with a line break.
    """

    rows: list[Row]
    comments: list[Row]
    blank: list[Row]
    delimiter: str
    last_line_ended: bool


def split_rows(text: str, delimiter: str | None = None, first_line: int = 1) -> Rows:
    """Split text into rows, and detect the delimiter unless it is given.

    Examples:
        >>> rows = split_rows("flow;level\\n1,5;20\\n")
        >>> rows.delimiter, rows.rows[1]
        (';', Row(line=2, cells=['1,5', '20']))
    """
    lines = text.split("\n")
    last_line_ended = not lines[-1]
    comments, others = {}, {}
    for number, line in enumerate(lines[:-1] if last_line_ended else lines, first_line):
        if (mark := COMMENT.match(line)) and not _starts_with_missing(line):
            comments[number] = line[mark.end() :]
        else:
            others[number] = line
    filled = [line for line in others.values() if line.strip(BLANK)]
    delimiter = delimiter or _delimiter(sample_of(filled))
    if delimiter == " ":
        others = {number: SPACED_DATE.sub(r'"\1"', line) for number, line in others.items()}
    rows: list[Row] = []
    blank: list[Row] = []
    for number, record in _records(others, delimiter):
        (rows if record.strip(BLANK) else blank).append(Row(number, _cells(record, delimiter)))
    commented = [Row(number, _cells(line, delimiter)) for number, line in comments.items()]
    return Rows(rows, commented, blank, delimiter, last_line_ended)


def sample_of(items: Sequence[Item]) -> Sequence[Item]:
    """Return evenly spaced items: about `SAMPLED` of them, or all if there are few."""
    return items[:: max(len(items) // SAMPLED, 1)]


def _starts_with_missing(line: str) -> bool:
    """Return whether the line starts with a missing value, such as `#N/A`, and is no comment."""
    first, *others = re.split(r"[,;|\s]", line.strip(), maxsplit=1)
    is_banner = not first.strip("#") and line.strip()[len(first) :].startswith(" ")
    is_rule = not others and not first.strip("#")
    return bool(MISSING.fullmatch(first)) and not (is_banner or is_rule)


def _delimiter(lines: Sequence[str]) -> str:
    """Return the delimiter that leaves the most digits in cells that are numbers or times."""
    scores = {mark: _digits_read(lines, mark) for mark in (*RARE_IN_TEXT, ",", " ")}
    best = max(scores.values())
    for mark in RARE_IN_TEXT:
        if scores[mark] > best / 2:
            return mark
    if scores[" "] > scores[","]:
        return " "
    return ","


def _digits_read(lines: Sequence[str], delimiter: str) -> int:
    """Return how many digits lie in numbers and times, among rows of the best single width."""
    by_width: Counter[int] = Counter()
    for line in lines:
        cells = _cells(line, delimiter)
        if len(cells) > 1:
            values = "".join(cell for cell in cells if type_of(cell) is not CellType.TEXT)
            by_width[len(cells)] += len(re.findall(r"\d", values))
    return max(by_width.values(), default=0)


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split(None if delimiter == " " else delimiter)
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _records(lines: dict[int, str], delimiter: str) -> Iterator[tuple[int, str]]:
    """Yield the line number and the text of each row. A quoted cell may span several lines."""
    opens_cell = re.compile(rf'(^|{re.escape(delimiter)}) *"([^"]|"")*$')
    numbered = iter(lines.items())
    for number, line in numbered:
        is_open = line.count('"') % 2 == 1 and opens_cell.search(line) is not None
        parts = [line]
        while is_open and line.strip(BLANK) and (following := next(numbered, None)):
            parts += filter(None, [following[1]])
            is_open = following[1].count('"') % 2 == 0
        if is_open and len(parts) > 1:
            raise ValueError(f"line {number} opens a quote that is never closed; correct it")
        yield number, " ".join(parts)

"""Text tables with a row per time step and a column per sensor."""

import codecs
import csv
import re
import unicodedata
from collections import Counter
from pathlib import Path

import numpy as np

from experiments.data.readers.arrays import reshaped
from experiments.data.readers.clip import Clip, Hints
from rrpcp.base.arrays import Floats
from rrpcp.base.limits import check_loaded_size

NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|[+-]?(nan|inf(inity)?)", re.IGNORECASE)
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
CLOCK = re.compile(r"\d+[-/.:]\w+[-/.:]\d+.*|\d+:\d\d.*|.*[a-z]{3}.* \d{4}\b.*", re.IGNORECASE)
TIME_NAME = re.compile(
    r"(t|time|timestamp|date|datetime|index|frame|step|seconds)?([ _(\[].*)?", re.I
)
LEAST_RISING = 8  # rows that must rise before a nameless column is taken for time

Row = tuple[int, list[str]]  # a line's number, and its cells


def read_table(path: Path, hints: Hints) -> Clip:
    check_loaded_size(8 * path.stat().st_size)  # as Python strings, a byte of text costs about 8
    rows, delimiter = _split(decode_text(path.read_bytes()))
    width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0] if rows else 0
    first = next((at for at, (_, cells) in enumerate(rows) if _is_data(cells, width)), None)
    if first is None:
        raise ValueError("it has no rows of numbers; it needs a row per time step")
    if _counts_columns(rows[first][1]) and len(rows) > first + 1:
        first += 1
    header, rows = (rows[first - 1][1] if first else []), rows[first:]
    dates = [at for at, cell in enumerate(rows[0][1]) if CLOCK.fullmatch(cell)]
    for line, cells in rows:
        if len(cells) != width:
            raise ValueError(f"line {line} has {len(cells)} values, but the others have {width}")
        if undated := [cells[at] for at in dates if not CLOCK.fullmatch(cells[at])]:
            raise ValueError(f"line {line} has {undated[0]!r} where a time should be; correct it")
    rows = [(line, [c for at, c in enumerate(cells) if at not in dates]) for line, cells in rows]
    values = _numbers(rows, delimiter)
    if not dates and _starts_with_time(values, header[0] if len(header) == width else None):
        dates, values = [0], values[:, 1:]
    shape = reshaped(values.shape[1:], hints)
    clip = Clip.of(values, lambda row: row.reshape(shape))
    clip.notes += [f"column {at + 1} is taken for time" for at in dates]
    return clip


def decode_text(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    if b"\0" in content[:100]:
        return content.decode("utf-16-be" if content[0] == 0 else "utf-16-le", errors="replace")
    return content.decode("utf-8-sig", errors="replace")  # only names can be in another code page


def _split(text: str) -> tuple[list[Row], str]:
    """The rows that are not blank or comments, under the delimiter that the last of them has."""
    text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").replace("\x1a", "")
    lines = [
        (number, line)
        for number, line in enumerate(text.splitlines(), 1)
        if line.strip(' \t,;|"\N{NO-BREAK SPACE}') and not line.lstrip().startswith("#")
    ]
    sample = lines[len(lines) // 2][1].strip() if lines else ""
    delimiter = next((mark for mark in ";\t|," if mark in sample), " ")
    rows = []
    for number, line in lines:
        cells = [
            c.strip() for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
        while cells and not cells[-1]:
            cells.pop()
        rows.append((number, cells))
    margin = min(
        (next(at for at, c in enumerate([*cells, "."]) if c) for _, cells in rows), default=0
    )
    return [(number, cells[margin:]) for number, cells in rows], delimiter


def _is_data(cells: list[str], width: int) -> bool:
    """Whether a row is no title and no header. One bad cell must not make it pass for either."""
    values = sum(bool(NUMBER.fullmatch(cell) or CLOCK.fullmatch(cell)) for cell in cells)
    if len(cells) != width:
        return all(NUMBER.fullmatch(cell) for cell in cells)
    return 2 * values >= width and not TIME_NAME.fullmatch(cells[0])


def _counts_columns(cells: list[str]) -> bool:
    """Whether a row is 0, 1, 2... or 1, 2, 3...: the header that pandas writes."""
    return len(cells) > 2 and cells in ([str(n + k) for n in range(len(cells))] for k in (0, 1))


def _numbers(rows: list[Row], delimiter: str) -> Floats:
    commas = [(line, cell) for line, cells in rows for cell in cells if "," in cell]
    points = any("." in cell for _, cells in rows for cell in cells)
    if commas and (points or (delimiter != ";" and all(GROUPED.fullmatch(c) for _, c in commas))):
        line, cell = commas[0]
        raise ValueError(
            f"line {line} has {cell!r}, whose comma could be a decimal mark or group thousands; "
            "export it with one decimal mark and no grouping"
        )
    for line, cells in rows:
        for cell in cells:
            if not NUMBER.fullmatch(cell):
                found = repr(cell) if cell else "an empty cell"
                raise ValueError(f"line {line} has {found} where a number should be; correct it")
    return np.array([[float(cell.replace(",", ".")) for cell in cells] for _, cells in rows])


def _starts_with_time(values: Floats, name: str | None) -> bool:
    """By its name, or because it alone rises throughout."""
    steps = np.diff(values, axis=0)
    if name is not None and TIME_NAME.fullmatch(name) and (steps[:, 0] >= 0).all():
        return True
    rising = np.asarray((steps > 0).all(axis=0))
    return len(values) >= LEAST_RISING and bool(rising[0]) and not rising.all()

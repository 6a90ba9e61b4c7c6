"""Finds which of the lines above a table's body names its columns."""

import re
from collections.abc import Sequence

import numpy as np

from experiments.data.readers.tables.cells import SPELLINGS, CellType, number_of, type_of
from experiments.data.readers.tables.pattern import Pattern
from experiments.data.readers.tables.rows import Row, sample_of
from rrpcp.base.arrays import Floats

UNIT = re.compile(
    r"[(\[].*[)\]]|[°%µ].{0,4}|\w{1,4}/\w{1,4}|deg ?\w?|[kmMhu]?(m|g|s|V|A|W|Wh|Pa|Hz|N|bar|l|L)"
    r"|[CFK]|rpm|psi|pp[mb]|sec|min|[Vv]olts?|[Uu]nits?|TS|RN|Avg|Smp"
)
# Fewer columns than these can be evenly spaced, or in order, by chance.
LEAST_EVEN, LEAST_ORDERED = 4, 10


def best_header(above: Sequence[Row], pattern: Pattern) -> Row | None:
    """Return the row with the most distinct names. Titles lie above that row, and units below."""

    def merit(row: Row) -> tuple[bool, float, int]:
        over, beyond = row.cells[: pattern.width], row.cells[pattern.width :]
        cells = {cell.strip() for cell in over if type_of(cell) is CellType.TEXT}
        spare = sum(bool(cell.strip()) for cell in beyond)
        units = sum(bool(UNIT.fullmatch(cell)) for cell in cells)
        lines_up = names_of(row, pattern) is not None
        return lines_up, len(cells) - (units + spare) / 2, -row.line if units else row.line

    return max(filter(pattern.is_header, above), key=merit, default=None)


def names_of(header: Row, pattern: Pattern, width: int | None = None) -> list[str] | None:
    """Return a name for each of `width` columns, or None if the header does not line up."""
    names = [" ".join(cell.split()) for cell in header.cells]
    if len(names) < pattern.width - 1:
        return None
    if len(names) == pattern.width - 1:  # R writes no name above its column of row names.
        names = ["", *names]
    return names + [""] * ((width or 0) - len(names))


def joined_units(header: Row) -> Row:
    """Return a header that was split at spaces, with a name such as `Flow (l/s)` rejoined."""
    return Row(header.line, re.findall(r"\S+(?: \([^)]*\)| \[[^]]*\])?", " ".join(header.cells)))


def is_numbered_header(row: Row, body: Sequence[Row], pattern: Pattern) -> bool:
    """Return whether a row of numbers names the columns, as 0, 1, 2 or wavelengths do."""
    others = [other for other in sample_of(body) if pattern.is_data(other)]
    if len(others) < 2 or len(row.cells) < pattern.width:
        return False
    first, rest = _numbers(row, pattern), np.array([_numbers(other, pattern) for other in others])
    corner = int(np.isfinite(first).argmax())  # These cells stand above the time and the index.
    if corner and _names_time(row, rest, corner, pattern):
        return True
    if _is_scale(first[corner:], rest[:, corner:]):
        return True
    has_corner_number = corner == 0 and bool((np.diff(rest[:, 0]) > 0).all())
    return has_corner_number and _is_far_scale(first[1:], rest[:, 1:])


def _names_time(row: Row, rest: Floats, corner: int, pattern: Pattern) -> bool:
    """Return whether `row` has words above the time columns, and nowhere else."""
    misfits = pattern.misfits(row)
    rises = np.asarray((np.diff(rest, axis=0) > 0).all(axis=0))
    return bool(misfits) and all(
        at < corner and (pattern.types[at] is CellType.TIME or rises[at]) for at in misfits
    )


def _is_scale(first: Floats, rest: Floats) -> bool:
    """Return whether `first` is an ordered axis, such as wavelengths, unlike the rows `rest`."""
    if _is_far_scale(first, rest):
        return True
    if not _is_ordered(first) or np.mean([_is_ordered(row) for row in rest]) > 0.5:
        return False
    steps = np.diff(first)
    counts_columns = first[0] in (0, 1) and bool((steps == 1).all())
    is_even = len(first) >= LEAST_EVEN and np.allclose(steps, steps[0])
    return (counts_columns and len(first) > 2) or is_even or len(first) >= LEAST_ORDERED


def _is_far_scale(first: Floats, rest: Floats) -> bool:
    """Return whether `first` is ordered, and lies far outside the range of the rows `rest`."""
    if not _is_ordered(first):
        return False
    low, high = np.fmin.reduce(rest), np.fmax.reduce(rest)
    margin = (high - low) * max(1, 100 / len(rest) ** 2)  # A few rows show little of the range.
    is_far = (first < low - margin) | (first > high + margin)
    if np.array_equal(first, np.arange(len(first))):  # pandas numbers unnamed columns from 0.
        return bool(is_far.any())
    return len(first) > 2 and bool(is_far.all())


def _is_ordered(values: Floats) -> bool:
    steps = np.diff(values)
    return len(values) > 1 and bool((steps > 0).all() or (steps < 0).all())


def _numbers(row: Row, pattern: Pattern) -> Floats:
    """Return the cells of `row` as numbers, with NaN for any that is not a finite number."""

    def number(cell: str) -> float:
        marks = [mark for mark, form in SPELLINGS.items() if form.fullmatch(cell)]
        if not marks:
            return np.nan
        value = number_of(cell, marks[-1] if "," in cell else marks[0])
        return value if np.isfinite(value) else np.nan

    return np.array([number(cell.strip()) for cell in row.cells[: pattern.width]])

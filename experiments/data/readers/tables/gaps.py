"""Rows whose cells are all empty.

In a table with no time column, a row's position is its time, so such a row is a time step at which
every reading is missing. In a table with a time column it has no time, and is skipped.
"""

from collections.abc import Sequence
from itertools import pairwise

from experiments.data.readers.tables.layout import Layout
from experiments.data.readers.tables.rows import Row, Rows

AS_EMPTY = "as empty"


def least_cells(layout: Layout) -> int:
    """How many cells an empty row needs to count as a row, and not as a blank line.

    In a table of one column the two are the same, unless a blank line follows every row.
    """
    is_spaced = all(below.line - above.line > 1 for above, below in pairwise(layout.body))
    return 1 if len(layout.body[0].cells) == 1 and not is_spaced else 2


def empty_rows(file: Rows, least: int, after: int = 0) -> list[Row]:
    """The empty rows below the line `after`. A row that has `least` cells counts."""
    return [row for row in file.blank if row.line > after and len(row.cells) >= least]


def line_above_data(file: Rows, layout: Layout) -> int:
    """The last line before the data. An empty row below a title only sets that title apart."""
    first = layout.body[0].line
    above = [row.line for row in (*layout.above, *file.comments) if row.line < first]
    if above and not layout.names:
        return first - 1
    return max(above, default=0)


def split_at(rows: Sequence[Row], line: int) -> tuple[list[Row], list[Row]]:
    """The rows above `line`, and those below it."""
    return [row for row in rows if row.line < line], [row for row in rows if row.line > line]

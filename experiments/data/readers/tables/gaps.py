"""Finds the rows whose cells are all empty.

In a table with no time column, a row's position is its time, so an empty row is a time step at
which every reading is missing. In a table with a time column, an empty row has no time and is
skipped.
"""

from itertools import pairwise

from experiments.data.readers.tables.layout import Layout
from experiments.data.readers.tables.rows import Row, Rows

AS_EMPTY = "as empty"


def least_cells(layout: Layout) -> int:
    """Return how many cells an empty row needs to count as a row, and not as a blank line.

    In a table of one column the two look the same, so a blank line counts as a row unless one
    follows every row.
    """
    is_spaced = all(below.line - above.line > 1 for above, below in pairwise(layout.body))
    return 1 if len(layout.body[0].cells) == 1 and not is_spaced else 2


def empty_rows(file: Rows, least: int, after: int = 0) -> list[Row]:
    """Return the empty rows below the line numbered `after` that have at least `least` cells."""
    return [row for row in file.blank if row.line > after and len(row.cells) >= least]


def line_above_data(file: Rows, layout: Layout) -> int:
    """Return the last line before the data. Empty rows below a title are not data."""
    first = layout.body[0].line
    above = [row.line for row in (*layout.above, *file.comments) if row.line < first]
    if above and not layout.names:
        return first - 1
    return max(above, default=0)

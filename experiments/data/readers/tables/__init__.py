"""Reads text tables with a row per time step and a column per sensor; see `docs/tables.md`.

`table` runs the steps in order. `text` decodes the file, `rows` splits it into cells, `layout`
finds the header and the body, and `columns` converts the cells to numbers. `roles` decides what
each column is for, `choice` finds the columns that the user named, and `timestamps` reads the
times. `sequel` reads the later rows of a pipe.
"""

from experiments.data.readers.tables.table import read_table
from experiments.data.readers.tables.text import decode_text, is_table

__all__ = ["decode_text", "is_table", "read_table"]

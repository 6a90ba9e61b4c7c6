"""Reads tables with a row per time step and a column per sensor; see `docs/tables.md`.

`files` reads a file, which `text` decodes or `exports` converts to text, and `table` runs the steps
in order. `rows` splits the text into cells, `layout` finds the header and the body, `arrangement`
makes a row per time step, and `columns` converts the cells to numbers. `roles` decides what each
column is for, `choice` finds the columns that the user named, and `timestamps` reads the times.
`sequel` reads the later rows of a pipe or of a large file.
"""

from experiments.data.readers.tables.files import read_table, read_tables
from experiments.data.readers.tables.text import decode_text, is_table

__all__ = ["decode_text", "is_table", "read_table", "read_tables"]

"""Text tables with a row per time step and a column per sensor; see `docs/tables.md`.

A file goes through `text` (lines), `rows` (cells), `layout` (header and body), `columns` (values),
`roles` (what each column is for) and `choice` (what the user asks for). `table` joins the steps.
"""

from experiments.data.readers.tables.table import read_table
from experiments.data.readers.tables.text import decode_text, is_table

__all__ = ["decode_text", "is_table", "read_table"]

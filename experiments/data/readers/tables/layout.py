"""Divides the rows of a file into titles, header, body and footer."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from experiments.data.readers.tables import header as headers
from experiments.data.readers.tables.cells import CellType, type_of
from experiments.data.readers.tables.pattern import NO_ROWS, Pattern
from experiments.data.readers.tables.rows import Row, Rows, sample_of

SUMMARY = re.compile(
    r"(grand )?(totals?|sum|summe|gesamt|mean|average|avg|mittelwert|median|min|max|std)\W*",
    re.IGNORECASE,
)
MOST_NUMERIC_TITLES = 2  # This many lines above a header may look like data.
LEAST_ALIKE = 8  # A short last cell counts as cut off only after this many rows of numbers.
MOST_LISTED = 6
AS_REMARK, AS_FOOTER = "as a repeated header or a remark", "as a footer or half-written"
LONGEST_FOOTER = 50  # A pipe holds back at most this many rows as a possible footer.


class Layout(NamedTuple):
    """The parts of a table.

    Attributes:
        names: The name of each column, or None if the table has no header.
        body: The rows of data, all of the same width.
        notes: The notes on the lines that were skipped.
        pattern: The usual type of each column.
        above: The rows before the data, which include the header unless it is a comment.
        footer: The rows after the data.
    """

    names: list[str] | None
    body: list[Row]
    notes: list[str]
    pattern: Pattern
    above: list[Row]
    footer: list[Row]


def find_layout(file: Rows, header_line: int | None, is_live: bool = False) -> Layout:
    """Return the layout of a table.

    Args:
        file: The rows of the file.
        header_line: The line of the column names, 0 if there is none, or None to find it.
        is_live: Whether a row with the wrong number of cells is skipped, and not refused.

    Raises:
        ValueError: There are no rows of data, or a row has the wrong number of cells.
    """
    pattern = Pattern.of(file.rows)
    header, start = _top(file, pattern, header_line)
    end = _end(file, pattern, start)
    above = file.rows[:start]
    body, between = _without_remarks(file.rows[start:end], above, pattern)
    if not body:
        raise ValueError(NO_ROWS)
    width = Counter(len(row.cells) for row in sample_of(body)).most_common(1)[0][0]
    names = _names(header, body, pattern, width, file.delimiter) if header else None
    notes = []
    if header and names and not pattern.is_words(header):
        notes.append(f"line {header.line} is taken for names; if it is data, set data.header=0")
    titles = [row for row in above if not names or row is not header]
    notes += skipped(titles, "above the data")
    notes += skipped(between, AS_REMARK)
    notes += skipped(file.rows[end:], AS_FOOTER)
    width = len(names) if names else width
    if is_live:
        torn = {row.line: row for row in body if _is_torn(row, pattern.width, width)}
        body = [row for row in body if row.line not in torn]
        notes += skipped(list(torn.values()), "as torn")
    body = [fitted(row, pattern.width, width) for row in body]
    return Layout(names, body, notes, pattern, above, file.rows[end:])


def continued(layout: Layout, earlier: list[Row], new: Rows) -> Layout:
    """Return the layout of rows that follow the `earlier` data. Its footer is provisional."""
    file = new._replace(rows=[*earlier, *new.rows])
    end = max(_end(file, layout.pattern, 0) - len(earlier), len(new.rows) - LONGEST_FOOTER, 0)
    body, between = _without_remarks(new.rows[:end], layout.above, layout.pattern)
    return layout._replace(body=body, notes=skipped(between, AS_REMARK), footer=new.rows[end:])


def _top(file: Rows, pattern: Pattern, header_line: int | None) -> tuple[Row | None, int]:
    """Return the header, and the index of the first row of data."""
    rows = file.rows
    if header_line is not None:
        header = next((row for row in rows + file.comments if row.line == header_line), None)
        if header_line and header is None:
            raise ValueError(f"line {header_line} is empty or past the end; check data.header")
        return header, _start(rows, pattern, sum(row.line <= header_line for row in rows))
    start = _start(rows, pattern, 0)
    if not any(map(pattern.is_header, rows[:start])):
        for at in range(start + 1, min(start + 1 + MOST_NUMERIC_TITLES, len(rows) - 1)):
            if pattern.is_header(rows[at]) and len(rows[at].cells) >= pattern.width:
                start = _start(rows, pattern, at)
                break
    header = headers.best_header(rows[:start], pattern)
    lines_up = header is not None and len(header.cells) == len(rows[start].cells)
    if not lines_up and headers.is_numbered_header(rows[start], rows[start + 1 :], pattern):
        return rows[start], _start(rows, pattern, start + 1)
    comments = [row for row in file.comments if row.line < rows[start].line]
    return header or _commented_header(comments, file, pattern, rows[start]), start


def _commented_header(comments: list[Row], file: Rows, pattern: Pattern, first: Row) -> Row | None:
    """Return a header inside a comment, as NumPy writes it, or one whose first name is `#`."""
    if file.delimiter == " ":
        comments = [headers.joined_units(row) for row in comments]
    aligned = [row for row in comments if len(row.cells) == len(first.cells)]
    return headers.best_header(aligned, pattern)


def _start(rows: Sequence[Row], pattern: Pattern, earliest: int) -> int:
    """Return the index of the first row of data from `earliest` on. It may have a bad cell."""
    clean = (at for at in range(earliest, len(rows)) if _has_values(rows[at], pattern))
    if (start := next(clean, None)) is None:
        raise ValueError(NO_ROWS)
    while start > earliest and _is_full(rows[start - 1], pattern):
        start -= 1
    return start


def _has_values(row: Row, pattern: Pattern) -> bool:
    return pattern.is_data(row) and CellType.NUMBER in map(type_of, row.cells)


def _is_full(row: Row, pattern: Pattern) -> bool:
    """Return whether `row` is a row of data, allowing for a few bad cells."""
    if len(row.cells) < pattern.width or pattern.is_words(row):
        return False
    is_rule = all(re.fullmatch(r"\s*([-=*]+)?\s*", cell) for cell in row.cells)
    is_padded_title = 0 in pattern.misfits(row) and not row.cells[pattern.width - 1].strip()
    return not (is_rule or is_padded_title)


def _end(file: Rows, pattern: Pattern, start: int) -> int:
    """Return the index that follows the last row of data."""
    rows, end = file.rows, len(file.rows)
    if not file.last_line_ended and _is_cut(rows[-1], rows[start:-1]):
        end -= 1
    while end > start and _is_footer(rows[end - 1], rows[start], pattern):
        end -= 1
    return end


def _is_cut(last: Row, before: Sequence[Row]) -> bool:
    """Return whether the logger stopped in the middle of the last cell of the file."""
    at = len(last.cells) - 1
    cells = [row.cells[at].strip() for row in sample_of(before) if len(row.cells) > at]
    if len(cells) < LEAST_ALIKE or any(type_of(cell) is not CellType.NUMBER for cell in cells):
        return False
    cell = last.cells[at].strip()
    if re.fullmatch(r"[+-]?([\d.,]*[eEdD][+-]?|\d+[.,])?", cell):
        return not any(other.endswith(".") for other in cells)
    if type_of(cell) is not CellType.NUMBER:
        return False
    usual = {_decimals(other) for other in cells}
    is_fixed = len(usual) == 1
    return _decimals(cell) < min(usual) and (is_fixed or _decimals(cell) == 0)


def _decimals(cell: str) -> int:
    return len(re.sub(r"^[^.,]*", "", cell))


def _is_footer(row: Row, first: Row, pattern: Pattern) -> bool:
    if not _is_full(row, pattern):
        return True
    at, label = next((at, cell.strip()) for at, cell in enumerate(row.cells) if cell.strip())
    if at in pattern.misfits(row):
        return True
    if (
        pattern.types[0] is CellType.TIME and at > 0 and first.cells[0].strip()
    ):  # Totals have no time.
        return True
    is_usual = any(SUMMARY.fullmatch(cell.strip()) for cell in first.cells)
    return not is_usual and SUMMARY.fullmatch(label) is not None


def _without_remarks(
    rows: Sequence[Row], above: Sequence[Row], pattern: Pattern
) -> tuple[list[Row], list[Row]]:
    """Return the rows of data, and separately the remarks and the repeats of a row `above`."""
    repeats = [row.cells for row in above]
    probe = max(at for at, cell_type in enumerate(pattern.types) if cell_type is not CellType.TEXT)
    body: list[Row] = []
    remarks: list[Row] = []
    for row in rows:
        is_plain = len(row.cells) >= pattern.width and row.cells[probe][-1:].isdigit()
        is_remark = not is_plain and _is_remark(row, pattern)
        (remarks if is_remark or row.cells in repeats else body).append(row)
    return body, remarks


def _is_remark(row: Row, pattern: Pattern) -> bool:
    starts_with_word = (
        type_of(row.cells[0]) is CellType.TEXT and pattern.types[0] is not CellType.TEXT
    )
    return starts_with_word and pattern.is_words(row) and not pattern.is_header(row)


def _names(
    header: Row, body: Sequence[Row], pattern: Pattern, width: int, delimiter: str
) -> list[str] | None:
    """Return the column names in `header`, or None if they do not line up with the body."""
    if delimiter == " " and len(header.cells) > width:
        header = headers.joined_units(header)
        if len(header.cells) > width:
            return None
    if len(header.cells) < pattern.width:
        cells = [cell.strip() for row in sample_of(body) for cell in row.cells]
        if delimiter == "," and not any("." in cell for cell in cells):
            raise ValueError(
                f"line {header.line} has {len(header.cells)} names for {width} values, so commas "
                "may be both delimiter and decimal mark; export it with semicolons, or set "
                "data.header=0 if that line is a title"
            )
        if not _starts_with_row_names(body):
            return None
    return headers.names_of(header, pattern, width)


def _starts_with_row_names(body: Sequence[Row]) -> bool:
    cells = [row.cells[0].strip() for row in sample_of(body)]
    return all(cell.isdigit() or type_of(cell) is not CellType.NUMBER for cell in cells)


def fitted(row: Row, least: int, width: int) -> Row:
    """Return `row`, padded or trimmed to `width` cells.

    Raises:
        ValueError: The row has fewer than `least` cells, or has a value beyond `width`.
    """
    count = len(row.cells)
    if count == width:
        return row
    if _is_torn(row, least, width):
        raise ValueError(
            f"line {row.line} has {count} values, but the others have {width}; correct or delete it"
        )
    return Row(row.line, row.cells[:width] + [""] * (width - count))


def _is_torn(row: Row, least: int, width: int) -> bool:
    return len(row.cells) < least or bool("".join(row.cells[width:]).strip())


def skipped(rows: Sequence[Row], why: str) -> list[str]:
    """Return a note that `rows` were skipped for the reason `why`, if there are any rows."""
    return noted(rows, f"skipped {why}")


def noted(rows: Sequence[Row], treatment: str) -> list[str]:
    """Return a note that names the lines of `rows` and their treatment, if there are any rows."""
    if not rows:
        return []
    if len(rows) == 1:
        return [f"line {rows[0].line} is {treatment}"]
    if len(rows) > MOST_LISTED:
        return [f"{len(rows)} lines from {rows[0].line} to {rows[-1].line} are {treatment}"]
    return [f"lines {', '.join(str(row.line) for row in rows)} are {treatment}"]

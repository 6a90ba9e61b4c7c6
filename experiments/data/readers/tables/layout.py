"""Which rows of a file are the table: titles, header, body and footer."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from experiments.data.readers.tables import header as headers
from experiments.data.readers.tables.cells import Kind, kind_of
from experiments.data.readers.tables.pattern import NO_ROWS, Pattern
from experiments.data.readers.tables.rows import Row, Rows, sample_of

SUMMARY = re.compile(
    r"(grand )?(totals?|sum|summe|gesamt|mean|average|avg|mittelwert|median|min|max|std)\W*",
    re.IGNORECASE,
)
MOST_NUMERIC_TITLES = 2  # lines above a header that can pass for data
LEAST_ALIKE = 8  # rows that must be written alike before a shorter last cell counts as cut
MOST_LISTED = 6
AS_REMARK, AS_FOOTER = "as a repeated header or a remark", "as a footer or half-written"
LONGEST_FOOTER = 50  # rows, of a table that is still being written


class Layout(NamedTuple):
    """A table's rows of data, all equally wide, and its column names if it has any.

    `above` and `footer` are the rows before and after the data.
    """

    names: list[str] | None
    body: list[Row]
    notes: list[str]
    pattern: Pattern
    above: list[Row]
    footer: list[Row]


def find_layout(file: Rows, header_line: int | None) -> Layout:
    """`header_line` is the line of the names, 0 for none, or None to find it."""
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
    body = [fitted(row, pattern.width, width) for row in body]
    return Layout(names, body, notes, pattern, above, file.rows[end:])


def continued(layout: Layout, earlier: list[Row], new: Rows) -> Layout:
    """The layout of rows that follow the `earlier` data. More data may yet follow its footer."""
    file = new._replace(rows=[*earlier, *new.rows])
    end = max(_end(file, layout.pattern, 0) - len(earlier), len(new.rows) - LONGEST_FOOTER, 0)
    body, between = _without_remarks(new.rows[:end], layout.above, layout.pattern)
    return layout._replace(body=body, notes=skipped(between, AS_REMARK), footer=new.rows[end:])


def _top(file: Rows, pattern: Pattern, header_line: int | None) -> tuple[Row | None, int]:
    """The header, and the index of the first row of data."""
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
    """As NumPy and gnuplot write it. A column may also be named `#`."""
    if file.delimiter == " ":
        comments = [headers.joined_units(row) for row in comments]
    aligned = [row for row in comments if len(row.cells) == len(first.cells)]
    return headers.best_header(aligned, pattern)


def _start(rows: Sequence[Row], pattern: Pattern, earliest: int) -> int:
    """The first row of data from `earliest` on, even if it has a bad cell."""
    clean = (at for at in range(earliest, len(rows)) if _has_values(rows[at], pattern))
    if (start := next(clean, None)) is None:
        raise ValueError(NO_ROWS)
    while start > earliest and _is_full(rows[start - 1], pattern):
        start -= 1
    return start


def _has_values(row: Row, pattern: Pattern) -> bool:
    return pattern.is_data(row) and Kind.NUMBER in map(kind_of, row.cells)


def _is_full(row: Row, pattern: Pattern) -> bool:
    """Whether it is data, but for a bad cell or two."""
    if len(row.cells) < pattern.width or pattern.is_words(row):
        return False
    is_rule = all(re.fullmatch(r"\s*([-=*]+)?\s*", cell) for cell in row.cells)
    is_padded_title = 0 in pattern.misfits(row) and not row.cells[pattern.width - 1].strip()
    return not (is_rule or is_padded_title)


def _end(file: Rows, pattern: Pattern, start: int) -> int:
    rows, end = file.rows, len(file.rows)
    if not file.last_line_ended and _is_cut(rows[-1], rows[start:-1]):
        end -= 1
    while end > start and _is_footer(rows[end - 1], rows[start], pattern):
        end -= 1
    return end


def _is_cut(last: Row, before: Sequence[Row]) -> bool:
    """Whether a logger stopped within the last cell of the file."""
    at = len(last.cells) - 1
    cells = [row.cells[at].strip() for row in sample_of(before) if len(row.cells) > at]
    if len(cells) < LEAST_ALIKE or any(kind_of(cell) is not Kind.NUMBER for cell in cells):
        return False
    cell = last.cells[at].strip()
    if re.fullmatch(r"[+-]?([\d.,]*[eEdD][+-]?|\d+[.,])?", cell):
        return not any(other.endswith(".") for other in cells)
    if kind_of(cell) is not Kind.NUMBER:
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
    if pattern.kinds[0] is Kind.TIME and at > 0 and first.cells[0].strip():  # totals, at no time
        return True
    is_usual = any(SUMMARY.fullmatch(cell.strip()) for cell in first.cells)
    return not is_usual and SUMMARY.fullmatch(label) is not None


def _without_remarks(
    rows: Sequence[Row], above: Sequence[Row], pattern: Pattern
) -> tuple[list[Row], list[Row]]:
    """The data, and the rows among it that repeat one `above` or are a few words."""
    repeats = [row.cells for row in above]
    probe = max(at for at, kind in enumerate(pattern.kinds) if kind is not Kind.TEXT)
    body: list[Row] = []
    remarks: list[Row] = []
    for row in rows:
        is_plain = len(row.cells) >= pattern.width and row.cells[probe][-1:].isdigit()
        is_remark = not is_plain and _is_remark(row, pattern)
        (remarks if is_remark or row.cells in repeats else body).append(row)
    return body, remarks


def _is_remark(row: Row, pattern: Pattern) -> bool:
    starts_with_word = kind_of(row.cells[0]) is Kind.TEXT and pattern.kinds[0] is not Kind.TEXT
    return starts_with_word and pattern.is_words(row) and not pattern.is_header(row)


def _names(
    header: Row, body: Sequence[Row], pattern: Pattern, width: int, delimiter: str
) -> list[str] | None:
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
    return all(cell.isdigit() or kind_of(cell) is not Kind.NUMBER for cell in cells)


def fitted(row: Row, least: int, width: int) -> Row:
    count = len(row.cells)
    if count == width:
        return row
    if count < least or "".join(row.cells[width:]).strip():
        raise ValueError(
            f"line {row.line} has {count} values, but the others have {width}; correct or delete it"
        )
    return Row(row.line, row.cells[:width] + [""] * (width - count))


def skipped(rows: Sequence[Row], why: str) -> list[str]:
    return noted(rows, f"skipped {why}")


def noted(rows: Sequence[Row], treatment: str) -> list[str]:
    """A note that names the lines of `rows` and says what was done with them, if there are any."""
    if not rows:
        return []
    if len(rows) == 1:
        return [f"line {rows[0].line} is {treatment}"]
    if len(rows) > MOST_LISTED:
        return [f"{len(rows)} lines from {rows[0].line} to {rows[-1].line} are {treatment}"]
    return [f"lines {', '.join(str(row.line) for row in rows)} are {treatment}"]

"""Classifies a cell by its spelling alone. A cell that spells a number is never a date."""

import re
from enum import Enum


class CellType(Enum):
    """The type of value that a cell or a column holds."""

    NUMBER = "number"
    TIME = "time"
    MISSING = "missing"
    TEXT = "text"


def _number(decimal: str, grouping: str) -> str:
    """Return a pattern for numbers with the given decimal mark and thousands separator."""
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{grouping} ']\d{{3}})+)"
    digits = rf"(?:{whole}(?:[{decimal}]\d+|\.)?|[{decimal}]\d+)(?:[ed][+-]?\d+)?"
    # Accountants write a negative number as (5) or 5-.
    return rf"[+-]?(?:{digits}|inf|infinity)|\({digits}\)|{digits}-"


SPELLINGS = {
    "point": re.compile(_number(".", ","), re.IGNORECASE),
    "comma": re.compile(_number(",", "."), re.IGNORECASE),
}
NUMBER = re.compile("|".join(form.pattern for form in SPELLINGS.values()), re.IGNORECASE)
MISSING = re.compile(
    r"|[-?.*]+|#?n[/.]?a\.?|<na>|[+-]?nan(\(\w*\))?|nat|\(?null\)?|none|nil|missing|no data|\\n"
    r"|#(div/0|value|ref|num|null|name|wert|zahl|valeur)[!?]|#nv|#n/[bd]|#{4,}|-?1\.#(ind|qnan)0*",
    re.IGNORECASE,
)

MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_DATE = (
    r"\d{1,4}[-/.] ?\d{1,2}[-/.] ?\d{1,4}\.?|\d{4}[-/]\d{1,3}|\d{1,2}/\d{4}|\d{4}-?[qw]\d\d?"
    r"|\d{1,4}\.?[-/ ][^\W\d]{3,9}\.?[-/ ]\d{2,4}|\d{4}年\d+月\d+日|\d{8}[t_ -]\d{4,6}z?"
    rf"|{MONTH} +\d\d?(?:,? \d{{4}})?|\d\d?[- ]?{MONTH}\d*|\d+ days?|\d{{8}}"
)
_CLOCK = r"\d+:\d\d?(?::\d\d?)?(?:[.,:]\d+)?(?: ?[ap]\.?m\.?)?(?: ?[a-z]{1,4})?(?: ?[+-][\d:]+)?"
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? "
TIME = re.compile(
    rf"\[?(?:{_WEEKDAY})?(?:(?:{_DATE})(?:[t_ ,:-]+{_CLOCK}(?: \d{{4}})?)?|{_CLOCK})\]?",
    re.IGNORECASE,
)


def type_of(cell: str) -> CellType:
    """Return the type of value that a cell holds."""
    cell = cell.strip()
    if NUMBER.fullmatch(cell):
        return CellType.NUMBER
    if MISSING.fullmatch(cell):
        return CellType.MISSING
    if TIME.fullmatch(cell):
        return CellType.TIME
    return CellType.TEXT


def number_of(cell: str, decimal: str) -> float:
    """Return the value of a cell that matches `SPELLINGS[decimal]`.

    Examples:
        >>> number_of("1.234,5", "comma"), number_of("(1,234.5)", "point")
        (1234.5, -1234.5)
    """
    cell = cell.replace(",", "") if decimal == "point" else cell.replace(".", "").replace(",", ".")
    try:
        return float(cell)
    except ValueError:
        cell = re.sub("[ ']", "", cell).lower().replace("d", "e")  # Fortran writes 1D3 for 1e3.
        if cell.endswith((")", "-")):
            return -float(cell.strip("()-"))
        return float(cell)


def words_of(name: str) -> list[str]:
    """Return the words of a column's name in lower case, without any unit in brackets."""
    name = re.sub(r"(?<=.)[(\[].*", "", name)
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[^\W_]+", name.lower())

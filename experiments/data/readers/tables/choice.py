"""Finds the columns that `data.columns` and `data.labels` name."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence

from experiments.data.readers.tables.cells import words_of
from experiments.data.readers.tables.columns import Column

MOST_LISTED = 12


def unique_names(columns: Sequence[Column]) -> dict[Column, str]:
    """Return a unique name for each column, such as `Temp #2` for a repeat, or `column 3`."""
    seen: Counter[str] = Counter()
    names = {}
    for column in columns:
        name = column.name or f"column {column.number}"
        seen[name] += 1
        names[column] = name if seen[name] == 1 else f"{name} #{seen[name]}"
    return names


def find_column(wanted: int | str, names: dict[Column, str], asker: str) -> Column:
    """Return the column with the number or the name `wanted`.

    Raises:
        ValueError: No column matches, or several do. The message starts with `asker`.
    """
    found = matches(wanted, names)
    if len(found) == 1:
        return found[0]
    if found:
        numbers = " or ".join(str(column.number) for column in found)
        raise ValueError(f"{asker} {wanted!r}, which could be column {numbers}; give its number")
    if not any(column.name for column in names):
        raise ValueError(f"{asker} {wanted!r}, but it has no header; use 1 to {len(names)}")
    shown = ", ".join(map(repr, list(names.values())[:MOST_LISTED]))
    more = " and more" if len(names) > MOST_LISTED else ""
    raise ValueError(f"{asker} {wanted!r}, but its {len(names)} columns are {shown}{more}")


def matches(wanted: int | str, names: dict[Column, str]) -> list[Column]:
    """Return the columns that `wanted` could mean.

    A number from 1 is a position. A name is tried as written, then without case and punctuation,
    and then also without the unit.
    """
    if isinstance(wanted, int) and 1 <= wanted <= len(names):
        return [list(names)[wanted - 1]]
    forms: tuple[Callable[[str], str], ...] = (str, _bare, lambda name: "".join(words_of(name)))
    for form in forms:
        target = str(wanted) if form is str else _bare(str(wanted))
        if found := [column for column, name in names.items() if target and form(name) == target]:
            return found
    return []


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())

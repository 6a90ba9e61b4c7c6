"""Parsing of the numbers in a series of file names, such as counters, clocks and channels."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

from experiments.data.readers.folders.dates import CALENDAR_WORDS, DATE_MARK, with_sortable_dates

NUMBER = re.compile(r"(-?\d+(?:[.,]\d+)*)")
CHECKSUM = re.compile(r"(?=\d*[a-f])[0-9a-f]{16,}|[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")
# GoPro cameras put the chapter number before the recording number.
GOPRO = re.compile(r"^G(?:OPR|[HXP](\d\d))(\d{4})$")


@dataclass(eq=False)
class Field:
    """The number at one position in each of a series of file names.

    Attributes:
        before: The text between this number and the previous one.
        texts: The number as each name writes it.
        values: The value by which each name is sorted.
    """

    before: str
    texts: list[str]
    values: list[Decimal]

    @property
    def word(self) -> str:
        """The word before the number in lower case, such as "ch" in `scan_Ch1` or `scanCh_1`."""
        words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", self.before)
        return words[-1].lower() if words else ""

    @property
    def distinct(self) -> int:
        """The number of different values."""
        return len(set(self.values))

    @property
    def is_date(self) -> bool:
        """Whether the number is a date that was rewritten as YYYYMMDD."""
        return self.before.endswith(DATE_MARK)

    @property
    def is_unique(self) -> bool:
        """Whether every name has a different value."""
        return self.distinct == len(self.values)

    @property
    def is_consecutive(self) -> bool:
        """Whether the distinct values rise in steps of one."""
        return max(self.values) - min(self.values) + 1 == self.distinct

    @property
    def is_clock_digit(self) -> bool:
        """Whether the number could be the hours, minutes or seconds of a time."""
        return all(len(text) == 2 for text in self.texts) and max(self.values) < 60

    @property
    def is_clock_time(self) -> bool:
        """Whether the number could be a time written as HHMMSS."""
        return all(re.fullmatch(r"([01]\d|2[0-3])([0-5]\d){2}", text) for text in self.texts)


def template(name: str) -> str:
    """Return the part that the names of a series share, with `*` for numbers and dates.

    Examples:
        >>> template("Frame_0012")
        'frame_*'
    """
    name = CALENDAR_WORDS.sub("*", _without_quirks(name))
    return re.sub(r"\*+", "*", NUMBER.sub("*", name)).lower()


def fields_of(names: Sequence[str]) -> tuple[list[Field], str] | None:
    """Return the numbers in `names` and the text after the last, or None if their counts differ."""
    names = with_sortable_dates([_without_quirks(name) for name in names])
    pieces = [NUMBER.split(name) for name in names]
    if len({len(piece) for piece in pieces}) > 1:
        return None
    columns = [list(column) for column in zip(*pieces, strict=True)]
    fields: list[Field] = []
    for before, texts in zip(columns[::2], columns[1::2], strict=False):
        fields += _fields(before[0], texts, starts_name=not fields and not before[0])
    return fields, columns[-1][0]


def unwrapped(field: Field, periods: Sequence[int]) -> list[Decimal]:
    """Return a counter's values, with a period added to those that come after it wrapped round.

    The counter is taken to have wrapped if its values lie at both ends of one of `periods`, with a
    wide gap between them. Otherwise its values are returned unchanged.
    """
    values = sorted(set(field.values))
    steps = sorted(later - earlier for earlier, later in pairwise(values))
    gap = steps[-1]
    usual = steps[(len(steps) - 2) // 2] if len(steps) > 1 else Decimal(1)
    restart = next(earlier for earlier, later in pairwise(values) if later - earlier == gap)
    for period in periods:
        over_the_top = period - values[-1] + values[0]
        reaches_the_top = 0 < over_the_top <= max(3 * usual, Decimal(period // 100))
        least_gap = period // 10 if period >= 10_000 else period // 2
        if values[0] >= 0 and reaches_the_top and gap >= max(Decimal(least_gap), 3 * over_the_top):
            if values[0] == usual == 1:  # Cameras go from 9999 to 0001.
                period -= 1
            return [value + period if value <= restart else value for value in field.values]
    return field.values


def gaps(field: Field) -> list[int]:
    """Return the indices of the names after which an evenly spaced counter skips values."""
    order = sorted(range(len(field.values)), key=field.values.__getitem__)
    steps = [field.values[later] - field.values[earlier] for earlier, later in pairwise(order)]
    usual = min(steps)
    is_even = usual > 0 and 2 * Counter(steps)[usual] >= len(steps)
    if not is_even:
        return []
    if field.is_clock_time and max(field.values) >= 100:  # In HHMMSS, 100 follows 59.
        steps = [step if (step - usual) % 40 else usual for step in steps]
    return [index for index, step in zip(order, steps, strict=False) if 2 * step > 3 * usual]


def _without_quirks(name: str) -> str:
    """Return `name` with checksums masked, and with GoPro's two numbers in sorting order."""
    name = GOPRO.sub(lambda match: f"G*{match[2]}*.{match[1] or '00'}", name)
    return CHECKSUM.sub("*", name)


def _fields(before: str, texts: list[str], starts_name: bool) -> list[Field]:
    """Parse `texts` as one signed or decimal number, or as several integers separated by dots."""
    dashes = [text.startswith("-") for text in texts]
    is_padded = any(re.fullmatch(r"-0\d*", text) for text in texts)
    is_sign = (starts_name or before.endswith(("_", "="))) and not is_padded
    if all(dashes) and not is_sign:
        before, texts = before + "-", [text[1:] for text in texts]
    parts = [re.split(r"[.,]", text) for text in texts]
    if _are_decimals(parts):
        return [Field(before, texts, [Decimal(".".join(part)) for part in parts])]
    fields = []
    for place in range(max(map(len, parts))):
        column = [part[place] if place < len(part) else "0" for part in parts]
        fields.append(Field("." if place else before, column, list(map(Decimal, column))))
    return fields


def _are_decimals(parts: list[list[str]]) -> bool:
    """Return whether numbers such as 1.25 are decimals, and not "part 1, frame 25"."""
    if max(map(len, parts)) != 2:
        return False
    if any(part[0].startswith("-") for part in parts):
        return True
    fractions = [part[1] if len(part) == 2 else "" for part in parts]
    if len(set(map(len, fractions))) == 1:  # Both interpretations then give the same order.
        return False
    longer = [fraction for fraction in fractions if len(fraction) > 1]
    if any(fraction.startswith("0") for fraction in longer):
        return True
    # A counter passes through 10, whereas a decimal is not written with a trailing zero.
    return not any(fraction.endswith("0") for fraction in longer)

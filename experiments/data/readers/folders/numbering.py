"""The numbers in file names that are otherwise alike, and what each of them counts."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

from experiments.data.readers.folders.dates import CALENDAR_WORDS, DATE_MARK, with_sortable_dates

NUMBER = re.compile(r"(-?\d+(?:[.,]\d+)*)")
CHECKSUM = re.compile(r"(?=\d*[a-f])[0-9a-f]{16,}|[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")
GOPRO = re.compile(r"^G(?:OPR|[HXP](\d\d))(\d{4})$")  # the chapter, and then the recording


@dataclass(eq=False)
class Field:
    """One number of each name.

    Attributes:
        before: The text between it and the number before.
        texts: As it is written in each name.
        values: What it sorts by.
    """

    before: str
    texts: list[str]
    values: list[Decimal]

    @property
    def word(self) -> str:
        """The word that it follows, such as "ch" in `scan_Ch1` or in `scanCh_1`."""
        words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", self.before)
        return words[-1].lower() if words else ""

    @property
    def distinct(self) -> int:
        return len(set(self.values))

    @property
    def is_date(self) -> bool:
        return self.before.endswith(DATE_MARK)

    @property
    def is_unique(self) -> bool:
        return self.distinct == len(self.values)

    @property
    def is_consecutive(self) -> bool:
        return max(self.values) - min(self.values) + 1 == self.distinct

    @property
    def is_clock_digit(self) -> bool:
        """Whether it may be hours, minutes or seconds."""
        return all(len(text) == 2 for text in self.texts) and max(self.values) < 60

    @property
    def is_clock_time(self) -> bool:
        """Whether it may be hours, minutes and seconds, run together."""
        return all(re.fullmatch(r"([01]\d|2[0-3])([0-5]\d){2}", text) for text in self.texts)


def template(name: str) -> str:
    """What the names of one series have in common."""
    name = CALENDAR_WORDS.sub("*", _without_quirks(name))
    return re.sub(r"\*+", "*", NUMBER.sub("*", name)).lower()


def fields_of(names: Sequence[str]) -> tuple[list[Field], str] | None:
    """The numbers in `names` and the text after the last; None if the names do not line up."""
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
    """The values of a counter, carried on past the point where it started again, if it did."""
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
            if values[0] == usual == 1:  # cameras skip 0000
                period -= 1
            return [value + period if value <= restart else value for value in field.values]
    return field.values


def gaps(field: Field) -> list[int]:
    """The indices of the names after which an otherwise even count skips."""
    order = sorted(range(len(field.values)), key=field.values.__getitem__)
    steps = [field.values[later] - field.values[earlier] for earlier, later in pairwise(order)]
    usual = min(steps)
    is_even = usual > 0 and 2 * Counter(steps)[usual] >= len(steps)
    if not is_even:
        return []
    if field.is_clock_time and max(field.values) >= 100:  # 59 is followed by 100
        steps = [step if (step - usual) % 40 else usual for step in steps]
    return [index for index, step in zip(order, steps, strict=False) if 2 * step > 3 * usual]


def _without_quirks(name: str) -> str:
    name = GOPRO.sub(lambda match: f"G*{match[2]}*.{match[1] or '00'}", name)
    return CHECKSUM.sub("*", name)


def _fields(before: str, texts: list[str], starts_name: bool) -> list[Field]:
    """One signed or decimal number, or several whole ones with dots between."""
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
    """Whether 1.25 is less than 1.5, and not frame 25 of part 1."""
    if max(map(len, parts)) != 2:
        return False
    if any(part[0].startswith("-") for part in parts):
        return True
    fractions = [part[1] if len(part) == 2 else "" for part in parts]
    if len(set(map(len, fractions))) == 1:  # both readings give the same order
        return False
    longer = [fraction for fraction in fractions if len(fraction) > 1]
    if any(fraction.startswith("0") for fraction in longer):
        return True
    return not any(fraction.endswith("0") for fraction in longer)  # a count passes 10

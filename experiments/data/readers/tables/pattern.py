"""What a table's usual row looks like, so that the other rows can be told from it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from experiments.data.readers.tables.cells import Kind, kind_of
from experiments.data.readers.tables.rows import Row, sample_of

NO_ROWS = "it has no rows of numbers; it needs a row per time step"


@dataclass(frozen=True)
class Pattern:
    """The usual kind of each cell, up to the last column that is ever filled."""

    kinds: list[Kind]

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Pattern":
        sampled = [[kind_of(cell) for cell in row.cells] for row in sample_of(rows)]
        numbers_by_width: Counter[int] = Counter()
        for kinds in sampled:
            numbers_by_width[len(kinds)] += kinds.count(Kind.NUMBER)
        if not numbers_by_width.total():
            raise ValueError(NO_ROWS)
        width = numbers_by_width.most_common(1)[0][0]
        usual = [kinds for kinds in sampled if len(kinds) == width and Kind.NUMBER in kinds]
        # Titles are at the top, so a tie goes to the later rows.
        kinds = [_commonest(column) for column in zip(*reversed(usual), strict=True)]
        while kinds[-1] is Kind.MISSING:
            kinds.pop()
        return cls(kinds)

    @property
    def width(self) -> int:
        return len(self.kinds)

    def misfits(self, row: Row) -> list[int]:
        """The columns where `row` has something else in place of a value."""
        return [at for at, fits in self._filled(row).items() if not fits]

    def is_data(self, row: Row) -> bool:
        return len(row.cells) >= self.width and not self.misfits(row)

    def is_words(self, row: Row) -> bool:
        """Whether it is a title, a header or a remark. One bad cell does not make it so."""
        filled = self._filled(row)
        if not filled:
            return any(kind_of(cell) is Kind.TEXT for cell in row.cells)
        return 2 * sum(filled.values()) < len(filled)

    def is_header(self, row: Row) -> bool:
        """Whether it has words over at least half of the columns."""
        named = sum(bool(cell.strip()) for cell in row.cells)
        return 2 * named >= self.width and self.is_words(row)

    def _filled(self, row: Row) -> dict[int, bool]:
        """For each column of values that `row` fills, whether with the usual kind."""
        found = enumerate(zip(self.kinds, map(kind_of, row.cells), strict=False))
        return {
            at: kind is usual
            for at, (usual, kind) in found
            if usual in (Kind.NUMBER, Kind.TIME) and kind is not Kind.MISSING
        }


def _commonest(kinds: Sequence[Kind]) -> Kind:
    filled = Counter(kind for kind in kinds if kind is not Kind.MISSING)
    return filled.most_common(1)[0][0] if filled else Kind.MISSING

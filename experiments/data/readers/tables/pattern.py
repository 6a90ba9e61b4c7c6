"""Describes a table's usual row of data, so that titles and remarks can be told from data."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from experiments.data.readers.tables.cells import CellType, type_of
from experiments.data.readers.tables.rows import Row, sample_of

NO_ROWS = "it has no rows of numbers; it needs a row per time step"


@dataclass(frozen=True)
class Pattern:
    """The usual type of the cell in each column, up to the last column that is ever filled."""

    types: list[CellType]

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Pattern":
        """Return the pattern of a sample of `rows`. Raise a ValueError if they hold no numbers."""
        sampled = [[type_of(cell) for cell in row.cells] for row in sample_of(rows)]
        numbers_by_width: Counter[int] = Counter()
        for types in sampled:
            numbers_by_width[len(types)] += types.count(CellType.NUMBER)
        if not numbers_by_width.total():
            raise ValueError(NO_ROWS)
        width = numbers_by_width.most_common(1)[0][0]
        usual = [types for types in sampled if len(types) == width and CellType.NUMBER in types]
        # Titles are at the top, so a tie goes to the later rows.
        types = [_commonest(column) for column in zip(*reversed(usual), strict=True)]
        while types[-1] is CellType.MISSING:
            types.pop()
        return cls(types)

    @property
    def width(self) -> int:
        return len(self.types)

    def misfits(self, row: Row) -> list[int]:
        """Return the columns in which `row` has something other than the usual number or time."""
        return [at for at, fits in self._filled(row).items() if not fits]

    def is_data(self, row: Row) -> bool:
        """Return whether `row` is wide enough, and has no cell of the wrong type."""
        return len(row.cells) >= self.width and not self.misfits(row)

    def is_words(self, row: Row) -> bool:
        """Return whether `row` is a title, a header or a remark, and not data with a bad cell."""
        filled = self._filled(row)
        if not filled:
            return any(type_of(cell) is CellType.TEXT for cell in row.cells)
        if self._is_outage(row, filled):
            return False
        return 2 * sum(filled.values()) < len(filled)

    def is_header(self, row: Row) -> bool:
        """Return whether `row` is made of words, and fills at least half of the columns."""
        named = sum(bool(cell.strip()) for cell in row.cells)
        return 2 * named >= self.width and self.is_words(row)

    def _is_outage(self, row: Row, filled: dict[int, bool]) -> bool:
        """Return whether `row` has its time, and a word such as Bad in place of its readings."""
        times = [at for at, usual in enumerate(self.types) if usual is CellType.TIME]
        has_time = bool(times) and all(filled.get(at) for at in times)
        words = [row.cells[at].strip() for at, fits in filled.items() if not fits]
        return has_time and len(row.cells) >= self.width and len(set(words)) < len(words)

    def _filled(self, row: Row) -> dict[int, bool]:
        """Map each number or time column that `row` fills to whether its cell has that type."""
        found = enumerate(zip(self.types, map(type_of, row.cells), strict=False))
        return {
            at: cell_type is usual
            for at, (usual, cell_type) in found
            if usual in (CellType.NUMBER, CellType.TIME) and cell_type is not CellType.MISSING
        }


def _commonest(types: Sequence[CellType]) -> CellType:
    filled = Counter(cell_type for cell_type in types if cell_type is not CellType.MISSING)
    return filled.most_common(1)[0][0] if filled else CellType.MISSING

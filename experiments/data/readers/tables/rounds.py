"""Gathers rows that each hold a part of a time step into one row per round of reports.

In the long layout, key columns say which tag or node a row belongs to. In a table whose sensors
have their own timestamps, each row fills only some of the columns.
"""

import re
from collections.abc import Sequence
from itertools import combinations, product

import numpy as np
import pandas as pd

from experiments.data.readers.tables.cells import MISSING, CellType, words_of
from experiments.data.readers.tables.columns import Column
from experiments.data.readers.tables.continuity import usual_step
from experiments.data.readers.tables.labels import NORMAL
from experiments.data.readers.tables.roles import Role
from experiments.data.readers.tables.rows import Row
from rrpcp.base.arrays import Floats

KEY_NAME = re.compile(
    r"(tag|sensor|node|mote|device|station|channel|point|variable|parameter|metric|signal|host"
    r"|machine|meter|asset|site|item)(id|name|no|number)?|id"
)
VALUE_NAME = re.compile(r"value|val|reading|wert|valeur|valor")
ROUND = 0.9  # A round lasts less than this share of the usual interval between a sensor's reports.
# A key and a time together must identify this share of the rows. The lower share allows for rows
# that were exported twice, and applies only to a key with a name such as `tag`.
UNIQUE, UNIQUE_IF_NAMED = 0.95, 0.6
# Sensors have their own timestamps if none fills more than SPARSE of the rows, and one of them
# fills FULL of the rounds.
SPARSE, FULL = 0.75, 0.9
LEAST_ROWS = 8
RARE = 0.1  # A key is rare if it has less than this share of the rows of a typical key.

Key = tuple[str, ...]


class Rounds:
    """Merges successive rows until a sensor reports again, or the round's time is over.

    Args:
        keys: The columns that say whose readings a row holds. There may be none.
        values: The columns of readings.
        shared: The columns that describe a whole round, which are its time and its labels.
        labels: Those of `shared` in which any anomaly marks the whole round.
        seconds: The time of each row of those columns.

    Attributes:
        names: The names of the columns of a merged row.
        rare: The keys that have very few rows, and may be misspelt.
        repeats: The number of rows that only repeated a reading of the same time.
        unknown: The keys that were met later, whose rows are left out.
    """

    def __init__(
        self,
        keys: Sequence[Column],
        values: Sequence[Column],
        shared: Sequence[Column],
        labels: Sequence[Column],
        seconds: Floats,
    ) -> None:
        self._keys, self._values, self._shared = (
            [column.number - 1 for column in columns] for columns in (keys, values, shared)
        )
        self._labels = [(shared.index(column), column.number - 1) for column in labels]
        self._starts: dict[Key, int] = {}
        self.names = [column.name for column in shared]
        self.unknown: dict[Key, None] = {}
        table = pd.DataFrame({"row": range(len(seconds))})
        groups = table.groupby(_codes(keys) if keys else np.zeros(len(seconds))).indices
        typical, intervals = np.median([len(rows) for rows in groups.values()]), []
        self.rare: list[str] = []
        for rows in groups.values():
            key = tuple(column.cells[rows[0]].strip() for column in keys)
            if len(rows) < RARE * typical:
                self.rare.append(" ".join(key))
            self._starts[key] = len(self.names)
            self.names += [_name(keys, key, column, len(values) == 1) for column in values]
            intervals += [usual_step(seconds[rows][_is_filled(c, rows)]) for c in values]
        known = [interval for interval in intervals if np.isfinite(interval)]
        self._length = ROUND * float(np.median(known)) if known else np.inf
        self.repeats = 0
        self._open: Row | None = None
        self._opened_at = np.nan

    def gather(self, rows: Sequence[Row], seconds: Floats) -> list[Row]:
        """Return the rounds that `rows` complete. `close` returns the one that is left open."""
        rounds = []
        for row, time in zip(rows, seconds.tolist(), strict=True):
            key = tuple(row.cells[at].strip() for at in self._keys)
            if key not in self._starts:
                self.unknown[key] = None
                continue
            cells = enumerate((row.cells[at] for at in self._values), self._starts[key])
            filled = {at: cell for at, cell in cells if not MISSING.fullmatch(cell.strip())}
            if self._is_repeat(filled, time):
                self.repeats += 1
                continue
            is_late = abs(time - self._opened_at) >= self._length
            if self._open and (is_late or any(self._open.cells[at] for at in filled)):
                rounds += self.close()
            if self._open is None:
                blank = [""] * (len(self.names) - len(self._shared))
                self._open = Row(row.line, [row.cells[at] for at in self._shared] + blank)
                self._opened_at = time
            for at, cell in filled.items():
                self._open.cells[at] = cell
            for at, source in self._labels:
                label = row.cells[source].strip()
                is_normal = label.lower() in (*NORMAL, "", "0.0", "false", "none")
                if not (is_normal and self._open.cells[at]):
                    self._open.cells[at] = label
        return rounds

    def _is_repeat(self, filled: dict[int, str], time: float) -> bool:
        if not (filled and self._open and time == self._opened_at):
            return False
        return all(self._open.cells[at] == cell for at, cell in filled.items())

    def close(self) -> list[Row]:
        """End the open round, and return it if there is one."""
        last, self._open = self._open, None
        return [last] if last else []


def find_keys(roles: dict[Column, Role], seconds: Floats) -> list[Column]:
    """Return the one or two columns that name each row's tag or node, or none in a wide table."""
    candidates = [column for column, role in roles.items() if _may_be_key(column, role)]
    candidates.sort(key=lambda column: not _has_key_name(column))
    if not candidates:
        return []
    rows, times = len(seconds), pd.factorize(seconds)[0]
    times_repeat = len(np.unique(times)) < UNIQUE * rows
    choices = (*combinations(candidates, 1), *combinations(candidates[:4], 2))
    for share, keys in product((UNIQUE, UNIQUE_IF_NAMED), choices):
        if share < UNIQUE and not all(map(_has_key_name, keys)):
            continue
        codes = _codes(keys)
        if not 2 <= codes.max() + 1 <= rows / 2:
            continue
        if len(np.unique(codes * (rows + 1) + times)) < share * rows:
            continue
        # Tags with their own timestamps take turns when the rows are put in the order of time.
        take_turns = np.mean(np.diff(codes[np.argsort(seconds)]) != 0) > 0.5
        is_named = all(c.cell_type is CellType.TEXT and _has_key_name(c) for c in keys)
        if times_repeat or (take_turns and is_named):
            return sorted(keys, key=lambda column: column.number)
    return []


def value_columns(roles: dict[Column, Role], others: Sequence[Column]) -> list[Column]:
    """Return the columns of readings in the long layout. One that is named `value` stands alone."""
    free = [column for column in roles if column not in others]
    named = [column for column in free if VALUE_NAME.fullmatch("".join(words_of(column.name)))]
    return named or [column for column in free if roles[column] is Role.SENSOR]


def fullest(columns: Sequence[Column]) -> float:
    """Return the greatest share of the rows that one of the columns fills."""
    return max(float(np.mean(~np.isnan(column.values))) for column in columns)


def _may_be_key(column: Column, role: Role) -> bool:
    if role is Role.TEXT:
        return True
    is_number = role in (Role.SENSOR, Role.COUNTER) and _has_key_name(column)
    return is_number and bool((column.values == np.rint(column.values)).all())


def _has_key_name(column: Column) -> bool:
    return KEY_NAME.fullmatch("".join(words_of(column.name))) is not None


def _is_filled(column: Column, rows: np.ndarray) -> np.ndarray:
    return ~np.isnan(column.values[rows])


def _codes(keys: Sequence[Column]) -> np.ndarray:
    """Return a number for each row's key, counted in the order of first appearance."""
    cells = zip(*(map(str.strip, column.cells) for column in keys), strict=True)
    return pd.factorize(np.array(["\n".join(key) for key in cells], dtype=object))[0]


def _name(keys: Sequence[Column], key: Key, value: Column, is_only_value: bool) -> str:
    """Return a sensor's name, such as `flow`, `north temp` or `node 3 temp`."""
    parts = [
        cell if column.cell_type is CellType.TEXT else f"{column.name} {cell}"
        for column, cell in zip(keys, key, strict=True)
    ]
    if not keys:
        return value.name
    return " ".join(parts if is_only_value else [*parts, value.name or str(value)])

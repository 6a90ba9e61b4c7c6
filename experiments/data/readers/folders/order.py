"""The order in time of files that are named alike, and whether they are one recording at all."""

import glob
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from natsort import index_natsorted, ns

from experiments.data.readers.folders.dates import DATE_MARK
from experiments.data.readers.folders.numbering import Field, fields_of, gaps, unwrapped

# A number after one of these tells recordings apart.
SOURCE_WORD = re.compile(
    r"c|chn?|chan|channel|cam|camera|pos|position|xy|well|site|fov|view|tile|z|plane|slice"
)
# A number after one of these counts stretches of time, in each of which a later one may restart.
PERIOD_WORD = re.compile(r"part|pt|seg|segment|chunk|day|hour|hr|min|minute|sec|second")
FEW = 4  # sources; a number that cycles through more may count the frames within a second


class Order(NamedTuple):
    """The names' indices in time, notes for the user, and a glob for each of several sources."""

    indices: list[int]
    notes: list[str]
    sources: list[str]


def order_of(names: Sequence[str], stills: bool) -> Order:
    """`stills` is whether each file is one frame, so that `cam1`, `cam2`... can only be a count."""
    plain = index_natsorted(names, alg=ns.IGNORECASE)
    fields, ending = fields_of(names) or ([], "")
    keys = _sort_keys(fields)
    if not keys:
        return Order(plain, [], [])
    indices = sorted(plain, key=lambda index: [field.values[index] for field in keys])
    notes = []
    if indices != plain:
        first, last = names[indices[0]], names[indices[-1]]
        notes.append(f"ordered by {_basis(keys)}, from {first} to {last}")
    if len(keys) == 1 and not keys[0].is_date and (skips := gaps(keys[0])):
        places = "1 gap" if len(skips) == 1 else f"{len(skips)} gaps"
        notes.append(f"{places} in the numbering, the first after {names[skips[0]]}")
    sources = _named_sources(keys, stills) or _unnamed_sources(fields, keys, indices)
    if not sources and len(set(zip(*(key.values for key in keys), strict=True))) < len(names):
        return Order(indices, notes, _by_padding(names))
    globs = [_glob(fields, ending, sources, index) for index in indices] if sources else []
    return Order(indices, notes, list(dict.fromkeys(globs)))


def _sort_keys(fields: list[Field]) -> list[Field]:
    """The numbers that vary, the most significant first, with a wrapped counter carried on."""
    keys = [field for field in fields if field.distinct > 1]
    if leading := next((field for field in keys if not field.is_date), None):
        leading.values = unwrapped(leading, _periods(fields, leading))
    counters = [field for field in keys if field.is_unique and field.is_consecutive]
    if counters and keys[0].is_unique:  # what comes before a counter may be a measurement
        keys.sort(key=lambda field: field is not counters[0])
    return sorted(keys, key=lambda field: not field.is_date)


def _periods(fields: list[Field], field: Field) -> list[int]:
    """The values at which `field` may have started again from zero."""
    at = fields.index(field)
    dated = any(other.is_date for other in fields)
    if any(other.is_date and other.distinct > 1 for other in fields[:at]):
        return []
    if field.is_clock_digit and any(other.is_clock_digit for other in fields[at + 1 : at + 2]):
        return [] if dated else [24, 60]
    digits = len(str(int(max(field.values))))
    periods = [10**digits, 2**16] if digits >= 3 else []
    return [240_000] if field.is_clock_time and digits == 6 and not dated else periods


def _basis(keys: list[Field]) -> str:
    if any(field.is_date or field.before.endswith("*") for field in keys):
        return "date and time"
    written = [float(text.replace(",", ".")) for text in keys[0].texts]
    if written != [float(value) for value in keys[0].values]:
        return "a counter that wraps round"
    return "the value of their numbers"


def _named_sources(keys: list[Field], stills: bool) -> list[Field]:
    named = [field for field in keys if SOURCE_WORD.fullmatch(field.word) and not field.is_date]
    if not stills and len(keys) == 1:
        return [field for field in named if max(map(len, field.texts)) <= 2]
    times = [field for field in keys if field not in named]
    if not times and named:  # such as `slice`, which is then the frame's number
        named.remove(max(named, key=lambda field: field.distinct))
    return [
        field for field in named if not field.is_unique or (not stills and field.distinct <= FEW)
    ]


def _unnamed_sources(fields: list[Field], keys: list[Field], indices: list[int]) -> list[Field]:
    """In one recording, a number only falls back where it carries into another, as on a clock."""
    for at, field in enumerate(keys[1:], 1):
        runs = _runs(field, indices)
        if len(runs) == 1:
            continue
        outer = keys[at - 1]
        if field.before != "." and _takes_turns(field, runs) and not _is_period(outer):
            return [field]
        if keys[0].is_unique or _carries(fields, outer, field, runs):
            continue
        return [min(keys[: at + 1], key=lambda key: (_is_time(key), key.distinct))]
    return []


def _runs(field: Field, indices: list[int]) -> list[list[float]]:
    """The values in order, split wherever they fall back."""
    values = [float(field.values[index]) for index in indices]
    runs = [values[:1]]
    for earlier, later in pairwise(values):
        if later < earlier:
            runs.append([])
        runs[-1].append(later)
    return runs


def _takes_turns(field: Field, runs: list[list[float]]) -> bool:
    """Whether it goes through the same few values again and again, as channels do."""
    whole = sum(len(set(run)) == field.distinct for run in runs)
    is_small = field.distinct <= FEW and max(field.values) <= FEW
    return is_small and field.is_consecutive and whole >= 0.8 * len(runs)


def _is_time(field: Field) -> bool:
    return field.is_date or field.word in ("t", "time", "frame")


def _is_period(field: Field) -> bool:
    return bool(PERIOD_WORD.fullmatch(field.word))


def _carries(fields: list[Field], outer: Field, field: Field, runs: list[list[float]]) -> bool:
    """Whether `field` divides the stretch of time that `outer` counts."""
    if field.before.endswith((".", ":")) or field.word in ("h", "m", "min"):
        return True
    if outer.is_date or _is_period(outer):
        return True
    if _is_second(fields, outer):
        return True
    if outer.before[-1:].isalpha() and not _is_time(outer):  # a name, such as the well A01
        return False
    starts_alike = all(run[:2] == [runs[0][0], runs[0][0] + 1] for run in runs)
    if field.is_clock_digit and outer.is_clock_digit and not starts_alike:
        return True
    width = max(map(len, field.texts))
    if width > 2:  # milliseconds or less; a count of frames would go up by one
        return not field.is_consecutive and _fills(10**width, runs)
    runs_differ = any(run != runs[0] for run in runs)
    return (outer.is_clock_digit or runs_differ) and _fills(60, runs)


def _is_second(fields: list[Field], field: Field) -> bool:
    """Whether `field` ends a time stamp, so that what follows is a fraction of a second."""
    if min(field.values) >= 10**8:  # since 1970
        return True
    at = fields.index(field)
    if field.is_clock_time:
        follows_date = at > 0 and fields[at - 1].is_date
        return follows_date or max(field.values) >= 10**4
    return at >= 2 and all(other.is_clock_digit for other in fields[at - 2 : at + 1])


def _fills(period: int, runs: list[list[float]]) -> bool:
    """Whether the step from the end of each run, over `period`, to the next is like the others."""
    steps = [later - earlier for run in runs for earlier, later in pairwise(run)]
    longest = max(steps, default=period)
    return all(0 < period - run[-1] + later[0] <= 2 * longest for run, later in pairwise(runs))


def _glob(fields: list[Field], ending: str, sources: list[Field], index: int) -> str:
    """The pattern of the names that have the same source as the one at `index`."""
    pieces = []
    for field in fields:
        was_rewritten = field.before.endswith(("*", DATE_MARK))
        is_fixed = field in sources or (field.distinct == 1 and not was_rewritten)
        pieces += [field.before, field.texts[index] if is_fixed else "*"]
    pattern = "".join([*pieces, ending]).replace(DATE_MARK, "*")
    return "*".join(map(glob.escape, re.split(r"\*+", pattern)))


def _by_padding(names: Sequence[str]) -> list[str]:
    """Patterns that tell apart names with equal numbers, such as `f1` and `f001`."""
    return sorted({re.sub(r"\d", "?", glob.escape(name)) for name in names})

"""The time order of similarly named files, and the test of whether they are one recording.

A "source" here is a camera, channel, well or position that has a recording of its own.
"""

import glob
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from natsort import index_natsorted, ns

from experiments.data.readers.folders.dates import DATE_MARK
from experiments.data.readers.folders.numbering import Field, fields_of, gaps, unwrapped

# A number after one of these words identifies a source.
SOURCE_WORD = re.compile(
    r"c|chn?|chan|channel|cam|camera|pos|position|xy|well|site|fov|view|tile|z|plane|slice"
)
# A number after one of these words counts periods of time, in each of which a counter may restart.
PERIOD_WORD = re.compile(r"part|pt|seg|segment|chunk|day|hour|hr|min|minute|sec|second")
# A number that cycles through more values than this may count frames within a second, not sources.
FEW = 4


class Order(NamedTuple):
    """The order of a series of file names.

    Attributes:
        indices: The indices of the names, in time order.
        notes: What was assumed or found, to be shown to the user.
        sources: A glob pattern for each source if the names mix several, and otherwise empty.
    """

    indices: list[int]
    notes: list[str]
    sources: list[str]


def order_of(names: Sequence[str], stills: bool) -> Order:
    """Return the time order of `names`, which differ only in their numbers and dates.

    Args:
        names: The file names, without their suffixes.
        stills: Whether each file is one frame. If so, `cam1`, `cam2`... can only count frames.

    Examples:
        >>> order_of(["IMG_0001", "IMG_9998", "IMG_9999"], stills=True).indices
        [1, 2, 0]
    """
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
    """Return the numbers that vary, most significant first, and unwrap the leading counter."""
    keys = [field for field in fields if field.distinct > 1]
    if leading := next((field for field in keys if not field.is_date), None):
        leading.values = unwrapped(leading, _periods(fields, leading))
    counters = [field for field in keys if field.is_unique and field.is_consecutive]
    if counters and keys[0].is_unique:  # A number before a frame counter may be a measurement.
        keys.sort(key=lambda field: field is not counters[0])
    return sorted(keys, key=lambda field: not field.is_date)


def _periods(fields: list[Field], field: Field) -> list[int]:
    """Return the values at which `field` may have wrapped round to zero."""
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
    """Return the words that tell the user what the files were sorted by."""
    if any(field.is_date or field.before.endswith("*") for field in keys):
        return "date and time"
    written = [float(text.replace(",", ".")) for text in keys[0].texts]
    if written != [float(value) for value in keys[0].values]:
        return "a counter that wraps round"
    return "the value of their numbers"


def _named_sources(keys: list[Field], stills: bool) -> list[Field]:
    """Return the numbers that identify a source by the word before them, such as `ch2`."""
    named = [field for field in keys if SOURCE_WORD.fullmatch(field.word) and not field.is_date]
    if not stills and len(keys) == 1:
        return [field for field in named if max(map(len, field.texts)) <= 2]
    times = [field for field in keys if field not in named]
    if not times and named:  # With no other counter, a number such as `slice` counts the frames.
        named.remove(max(named, key=lambda field: field.distinct))
    return [key for key in named if not key.is_unique or (not stills and key.distinct <= FEW)]


def _unnamed_sources(fields: list[Field], keys: list[Field], indices: list[int]) -> list[Field]:
    """Return the number that identifies a source although no word says so, if there is one.

    Within one recording, a number restarts only when it carries into the one before, as on a clock.
    """
    for at, field in enumerate(keys[1:], 1):
        runs = _runs(field, indices)
        if len(runs) == 1:
            continue
        outer = keys[at - 1]
        if field.before != "." and _cycles(field, runs) and not _is_period(outer):
            return [field]
        if keys[0].is_unique or _carries(fields, outer, field, runs):
            continue
        return [min(keys[: at + 1], key=lambda key: (_is_time(key), key.distinct))]
    return []


def _runs(field: Field, indices: list[int]) -> list[list[float]]:
    """Return the values of `field` in the order `indices`, split wherever they decrease."""
    values = [float(field.values[index]) for index in indices]
    runs = [values[:1]]
    for earlier, later in pairwise(values):
        if later < earlier:
            runs.append([])
        runs[-1].append(later)
    return runs


def _cycles(field: Field, runs: list[list[float]]) -> bool:
    """Return whether `field` cycles through the same few values, as channel numbers do."""
    whole = sum(len(set(run)) == field.distinct for run in runs)
    is_small = field.distinct <= FEW and max(field.values) <= FEW
    return is_small and field.is_consecutive and whole >= 0.8 * len(runs)


def _is_time(field: Field) -> bool:
    return field.is_date or field.word in ("t", "time", "frame")


def _is_period(field: Field) -> bool:
    return bool(PERIOD_WORD.fullmatch(field.word))


def _carries(fields: list[Field], outer: Field, field: Field, runs: list[list[float]]) -> bool:
    """Return whether `field` subdivides the unit of time that `outer` counts."""
    if field.before.endswith((".", ":")) or field.word in ("h", "m", "min"):
        return True
    if outer.is_date or _is_period(outer) or _is_second(fields, outer):
        return True
    if outer.before[-1:].isalpha() and not _is_time(outer):  # It is a label, such as well A01.
        return False
    starts_alike = all(run[:2] == [runs[0][0], runs[0][0] + 1] for run in runs)
    if field.is_clock_digit and outer.is_clock_digit and not starts_alike:
        return True
    width = max(map(len, field.texts))
    if width > 2:  # It may be a fraction of a second, unless it rises by one like a frame counter.
        return not field.is_consecutive and _wraps_at(10**width, runs)
    runs_differ = any(run != runs[0] for run in runs)
    return (outer.is_clock_digit or runs_differ) and _wraps_at(60, runs)


def _is_second(fields: list[Field], field: Field) -> bool:
    """Return whether `field` ends a timestamp, so that a later number is a fraction of a second."""
    if min(field.values) >= 10**8:  # It is a Unix time.
        return True
    at = fields.index(field)
    if field.is_clock_time:
        follows_date = at > 0 and fields[at - 1].is_date
        return follows_date or max(field.values) >= 10**4
    return at >= 2 and all(other.is_clock_digit for other in fields[at - 2 : at + 1])


def _wraps_at(period: int, runs: list[list[float]]) -> bool:
    """Return whether wrapping at `period` joins each run to the next by a step of usual size."""
    steps = [later - earlier for run in runs for earlier, later in pairwise(run)]
    longest = max(steps, default=period)
    return all(0 < period - run[-1] + later[0] <= 2 * longest for run, later in pairwise(runs))


def _glob(fields: list[Field], ending: str, sources: list[Field], index: int) -> str:
    """Return a glob pattern for the names that have the same source as the name at `index`."""
    pieces = []
    for field in fields:
        was_rewritten = field.before.endswith(("*", DATE_MARK))
        is_fixed = field in sources or (field.distinct == 1 and not was_rewritten)
        pieces += [field.before, field.texts[index] if is_fixed else "*"]
    pattern = "".join([*pieces, ending]).replace(DATE_MARK, "*")
    return "*".join(map(glob.escape, re.split(r"\*+", pattern)))


def _by_padding(names: Sequence[str]) -> list[str]:
    """Return glob patterns that separate names with equal numbers, such as `f1` and `f001`."""
    return sorted({re.sub(r"\d", "?", glob.escape(name)) for name in names})

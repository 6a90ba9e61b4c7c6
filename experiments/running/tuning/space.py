"""A method's search space, which its config gives under `_search_`."""

import inspect
import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import hydra

from experiments.running.assignments import SEARCH
from experiments.running.config import Config
from rrpcp.base.checks import check_flags

EDGE = 0.05  # A value in this outer share of a range is at its edge.
DIGITS = 3  # A real value is rounded to this many significant digits, so that a paper can quote it.
ABSENT = object()


@dataclass(frozen=True)
class Range:
    """The numbers from `low` to `high`, both included. They are whole if both bounds are."""

    low: float
    high: float
    log: bool = False

    @property
    def is_whole(self) -> bool:
        return isinstance(self.low, int) and isinstance(self.high, int)

    @property
    def size(self) -> float:
        return self.high - self.low + 1 if self.is_whole else math.inf

    def suggest(self, trial: Any, key: str) -> float:
        """Return the value that the Optuna `trial` draws."""
        if self.is_whole:
            return int(trial.suggest_int(key, self.low, self.high, log=self.log))
        value = trial.suggest_float(key, self.low, self.high, log=self.log)
        return float(min(max(float(f"{value:.{DIGITS}g}"), self.low), self.high))

    def encoded(self, value: Any) -> float | None:
        """Return `value` as Optuna sees it, or None if it is not in the range."""
        is_valid = _is_number(value) and (isinstance(value, int) or not self.is_whole)
        return value if is_valid and self.low <= value <= self.high else None

    def is_at_edge(self, value: Any) -> bool:
        if self.encoded(value) is None:
            return False
        low, high, value = map(math.log if self.log else float, (self.low, self.high, value))
        return min(value - low, high - value) <= EDGE * (high - low)


@dataclass(frozen=True)
class Choices:
    """A list of values. Optuna sees their positions, since it takes only simple values."""

    values: list[Any]

    @property
    def size(self) -> float:
        return len(self.values)

    def suggest(self, trial: Any, key: str) -> Any:
        """Return the value that the Optuna `trial` draws."""
        return self.values[trial.suggest_categorical(key, list(range(len(self.values))))]

    def encoded(self, value: Any) -> int | None:
        """Return the position of `value`, or None if it is not among the choices."""
        return self.values.index(value) if value in self.values else None

    def is_at_edge(self, value: Any) -> bool:
        is_ordered = len(self.values) > 1 and all(map(_is_number, self.values))
        return is_ordered and value in (min(self.values), max(self.values))


Space = dict[str, Range | Choices]


def read_space(written: Any, method: Config, fixed: Collection[str]) -> Space:
    """Return a method's search space, by dotted key.

    Args:
        written: The content of the method's `_search_`, or None.
        method: The method's resolved config.
        fixed: Dotted keys of the method. These, and the keys below them, are not searched.

    Raises:
        ValueError: An entry is malformed, or the method has no such setting.
    """
    if written is not None and not isinstance(written, dict):
        raise ValueError(f"{SEARCH} must map each setting to a range or a list; got {written!r}")
    space: Space = {}
    for key, entry in dict(_entries(written or {})).items():
        if entry is None:  # This removes a setting from an inherited space.
            continue
        dimension = _dimension(f"{SEARCH}.{key}", entry)
        _check_setting(key, method)
        if not any(f"{key}.".startswith(f"{given}.") for given in fixed):
            space[key] = dimension
    return space


def value_of(key: str, method: Config) -> Any:
    """Return the value of a dotted key in the method's config, or `ABSENT`."""
    value: Any = method
    for name in key.split("."):
        value = value.get(name, ABSENT) if isinstance(value, dict) else ABSENT
    return value


def _entries(node: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, entry in node.items():
        if isinstance(entry, dict) and entry and not any(map(_is_number, entry.values())):
            yield from _entries(entry, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", entry


def _dimension(name: str, entry: Any) -> Range | Choices:
    if isinstance(entry, list) and entry:
        return Choices([value for index, value in enumerate(entry) if value not in entry[:index]])
    is_range = isinstance(entry, dict) and set(entry) - {"log"} == {"low", "high"}
    if not is_range:
        raise ValueError(
            f"{name} must be a list of values, or a range such as "
            f"{{low: 1.0, high: 10.0, log: true}}; got {entry!r}"
        )
    span = Range(**entry)
    check_flags(**{f"{name}.log": span.log})
    if not (_is_number(span.low) and _is_number(span.high) and span.low < span.high):
        raise ValueError(f"{name} needs two finite numbers, with low below high; got {entry!r}")
    if span.log and span.low <= 0:
        raise ValueError(f"{name} is logarithmic, so low must be above 0; got {span.low}")
    return span


def _check_setting(key: str, owner: Config) -> None:
    """Raise a `ValueError` unless the config has the dotted `key`, or its class takes it."""
    for name in key.split("."):
        if name not in owner and "_target_" in owner:
            try:
                taken = inspect.signature(hydra.utils.get_object(owner["_target_"])).parameters
            except ImportError:
                return  # Each job reports this error.
            if name not in taken and all(p.kind != p.VAR_KEYWORD for p in taken.values()):
                raise ValueError(
                    f"{SEARCH} names {key}, but {owner['_target_']} takes only {', '.join(taken)}"
                )
        owner = owner[name] if isinstance(owner.get(name), dict) else {}


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)

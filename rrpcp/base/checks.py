"""Checks of settings. Each raises a `ValueError` that names the setting and its value."""

import inspect
import math
from collections.abc import Callable, Collection
from numbers import Integral, Real


def check_number(
    name: str,
    value: object,
    low: float = 0,
    high: float = math.inf,
    *,
    whole: bool = False,
    positive: bool = False,
    optional: bool = False,
) -> None:
    """Require a finite number from `low` to `high`; `positive` also rules out zero."""
    if value is None and optional:
        return
    if isinstance(value, Integral if whole else Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and low <= number <= high and (number > 0 or not positive):
            return
    limits = []
    if positive:
        limits.append("above 0")
    elif low > -math.inf:
        limits.append(f"at least {low:g}")
    if high < math.inf:
        limits.append(f"at most {high:g}")
    wanted = "a whole number" if whole else "a number"
    if limits:
        wanted += ", " + " and ".join(limits)
    raise ValueError(f"{name} must be {wanted}; got {value!r}")


def check_choice(name: str, value: object, choices: Collection[object]) -> None:
    """Require `value` to be one of `choices`."""
    if value not in list(choices):
        raise ValueError(f"{name} must be one of {', '.join(map(str, choices))}; got {value!r}")


def check_flags(**flags: object) -> None:
    """Require each keyword argument to be True or False."""
    for name, value in flags.items():
        check_choice(name, value, (True, False))


def accepts(function: Callable[..., object], name: str) -> bool:
    """Return whether `function` has a parameter called `name`."""
    return name in inspect.signature(function).parameters


def format_shape(shape: Collection[int]) -> str:
    """Return a shape as text for a message, such as "240x320"."""
    return "x".join(map(str, shape)) or "()"

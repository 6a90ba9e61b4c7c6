"""Lazy values, which are computed only if they are read."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class Later(Generic[Value]):
    """The deferred result of `compute(*arguments)`, which is computed at most once.

    The arguments may be deferred too. They must not change before the result is read.
    """

    def __init__(self, compute: Callable[..., Value], *arguments: Any) -> None:
        self._call: tuple[Callable[..., Value], tuple[Any, ...]] | None = compute, arguments

    def get(self) -> Value:
        if call := self._call:
            self._value = call[0](*map(now, call[1]))
            self._call = None
        return self._value


def now(value: Value | Later[Value]) -> Value:
    """Return `value`, computing it first if it is deferred."""
    return value.get() if isinstance(value, Later) else value

"""Pickles that name a class by its package alone, so that its file is free to move."""

import importlib
from collections.abc import Callable
from typing import Any, TypeVar

FORMAT = 2

State = dict[str, Any]
Class = TypeVar("Class", bound=type)

_CLASSES: dict[str, type] = {}


def stored(cls: Class) -> Class:
    """Pickle instances of `cls` as, say, "rrpcp.Subspace". Its name is then part of the format."""
    _CLASSES[_name(cls)] = cls
    cls.__reduce_ex__ = _reduce  # type: ignore[method-assign, assignment]
    return cls


def upgrades(cls: type) -> Callable[[Callable[[State], State]], None]:
    """Decorates the function that brings any pickled state of `cls` up to date."""

    def register(upgrade: Callable[[State], State]) -> None:
        cls.__setstate__ = lambda self, state: vars(self).update(upgrade(state))  # type: ignore[attr-defined]

    return register


def _restore(name: str, version: int, *arguments: Any) -> Any:
    if version > FORMAT:
        raise ValueError(
            f"this model has format {version}, newer than the format {FORMAT} that this version "
            "reads; upgrade rrpcp"
        )
    importlib.import_module(name.partition(".")[0])
    cls: Any = _CLASSES[name]
    return cls.__new__(cls, *arguments)


_restore.__module__ = "rrpcp"  # the one path that pickles hold


def _reduce(self: object, protocol: int) -> Any:
    usual: Any = object.__reduce_ex__(self, max(protocol, 2))
    name = _name(type(self))
    if _CLASSES.get(name) is not type(self):  # a user's subclass
        return usual
    _, (_, *arguments), *state = usual
    return _restore, (name, FORMAT, *arguments), *state


def _name(cls: type) -> str:
    return f"{cls.__module__.partition('.')[0]}.{cls.__name__}"

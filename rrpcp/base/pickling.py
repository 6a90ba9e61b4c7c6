"""Pickles that name a class by its package alone, so that its file is free to move."""

import importlib
from collections.abc import Callable
from typing import Any, TypeVar

FORMAT = 2  # of pickles and of saved models
OWN_PACKAGES = ("rrpcp", "baselines")  # the only ones that loading a saved model may import

State = dict[str, Any]
Class = TypeVar("Class", bound=type)

_CLASSES: dict[str, type] = {}


class UnknownClassError(ValueError):
    """A class that `@stored` has not marked."""


def stored(cls: Class) -> Class:
    """Let `cls` be saved, and pickled, as say "rrpcp.Subspace". That name is then in the format."""
    _CLASSES[_name(cls)] = cls
    cls.__reduce_ex__ = _reduce  # type: ignore[method-assign, assignment]
    return cls


def upgrades(cls: type) -> Callable[[Callable[[State], State]], None]:
    """Decorates the function that brings any pickled or saved state of `cls` up to date."""

    def register(upgrade: Callable[[State], State]) -> None:
        cls.__setstate__ = lambda self, state: vars(self).update(upgrade(state))  # type: ignore[attr-defined]

    return register


def stored_name(cls: type) -> str | None:
    """None for a class that is not marked itself, such as a user's subclass."""
    return _name(cls) if _CLASSES.get(_name(cls)) is cls else None


def stored_class(name: str) -> Any:
    """The marked class that a file calls `name`. Only this project's packages are imported."""
    package, _, short_name = name.partition(".")
    if package in OWN_PACKAGES:
        importlib.import_module(package)
    if name in _CLASSES:
        return _CLASSES[name]
    # Format 2 named a user's class by its package alone.
    found = [
        cls
        for cls in _CLASSES.values()
        if (cls.__module__.partition(".")[0], cls.__name__) == (package, short_name)
    ]
    if len(found) > 1:
        modules = " and ".join(cls.__module__ for cls in found)
        raise UnknownClassError(
            f"it holds a {name}, and {modules} each have a class of that name; import only the "
            "module that it was saved from, then load it and save it again"
        )
    if not found:
        raise UnknownClassError(
            f"it holds a {name}, which is not known here; import that class first if it is your "
            "own, or else upgrade rrpcp"
        )
    return found[0]


def too_new(what: str, version: int) -> ValueError:
    return ValueError(
        f"{what} has format {version}, newer than the format {FORMAT} that this version reads; "
        "upgrade rrpcp"
    )


def _restore(name: str, version: int, *arguments: Any) -> Any:
    if version > FORMAT:
        raise too_new("this model", version)
    if name not in _CLASSES:
        importlib.import_module(name.partition(":" if ":" in name else ".")[0])
    cls = stored_class(name)
    return cls.__new__(cls, *arguments)


_restore.__module__ = "rrpcp"  # the one path that pickles hold


def _reduce(self: object, protocol: int) -> Any:
    usual: Any = object.__reduce_ex__(self, max(protocol, 2))
    name = stored_name(type(self))
    if name is None:
        return usual
    _, (_, *arguments), *state = usual
    return _restore, (name, FORMAT, *arguments), *state


def _name(cls: type) -> str:
    """Our own classes are named without their module, so that their files are free to move."""
    package = cls.__module__.partition(".")[0]
    if package in OWN_PACKAGES:
        return f"{package}.{cls.__name__}"
    return f"{cls.__module__}:{cls.__qualname__}"

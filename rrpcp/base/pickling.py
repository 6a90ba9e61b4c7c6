"""How models are stored, in pickles and in saved files alike.

An object is stored as the name of its class and its state, which is a dictionary. Neither ties the
code down:

- The name of one of our classes includes no module, so files are free to move. `formerly` lets a
  class be renamed or removed.
- Each class has its own version, which is the number of its `upgrades`. A state records the
  versions that wrote it, and passes through the later upgrades when it is loaded. So attributes
  can be renamed, and whole models replaced, with no new file format.
"""

import importlib
from collections.abc import Callable
from typing import Any, TypeVar

FORMAT = 3  # This is the format of pickles and of saved models.
OWN_PACKAGES = ("rrpcp", "baselines")  # Loading a saved model may import only these.
VERSIONS = "__versions__"  # A state holds the versions of its classes under this key.

State = dict[str, Any]
Upgrade = Callable[[State], State]
Class = TypeVar("Class", bound=type)

_CLASSES: dict[str, type] = {}
_UPGRADES: dict[type, list[Upgrade]] = {}


class UnknownClassError(ValueError):
    """A stored class, or a version of one, is not known to this program."""


class Retired:
    """An object of a class that no longer exists. Its owner's upgrade reads its attributes."""


def stored(cls: Class) -> Class:
    """Mark a class, so that models that are or hold its instances can be saved.

    A file names a class of your own by its module and its name. `rrpcp.load` imports nothing of
    yours, so import the class first.

    Args:
        cls: A method, or the class of any object that a method keeps.

    Returns:
        The same class.

    Examples:
        >>> import pathlib, tempfile
        >>> import rrpcp
        >>> @rrpcp.stored
        ... class Cautious(rrpcp.BayesianSuppPred):
        ...     pass
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     Cautious().save(path := pathlib.Path(folder, "model.npz"))
        ...     type(rrpcp.load(path)).__name__
        'Cautious'
    """
    _CLASSES[_name(cls)] = cls
    cls.__reduce_ex__ = _reduce  # type: ignore[method-assign, assignment]
    if _package(cls) in OWN_PACKAGES:
        cls.__setstate__ = _set_state  # type: ignore[attr-defined]
    return cls


def formerly(name: str, cls: type = Retired) -> None:
    """Load what an earlier release stored under `name` as a `cls`."""
    _CLASSES[name] = cls


def upgrades(cls: type) -> Callable[[Upgrade], Upgrade]:
    """Decorate the function that takes a state of `cls`, or of a subclass, to its next version.

    Upgrades run in the order of their definition, so add a new one last and never remove one.
    The objects in a state have already been upgraded.
    """

    def register(upgrade: Upgrade) -> Upgrade:
        _UPGRADES.setdefault(cls, []).append(upgrade)
        cls.__setstate__ = _set_state  # type: ignore[attr-defined]
        return upgrade

    return register


def versioned(value: object, state: Any) -> Any:
    """Return `state` with the version of each of the classes of `value` that has upgrades."""
    versions = {_name(cls): len(_UPGRADES[cls]) for cls in type(value).__mro__ if cls in _UPGRADES}
    return state | {VERSIONS: versions} if versions and isinstance(state, dict) else state


def _set_state(self: object, state: State) -> None:
    state = dict(state)
    versions = {_CLASSES.get(name, name): n for name, n in state.pop(VERSIONS, {}).items()}
    for cls in reversed(type(self).__mro__):
        steps, version = _UPGRADES.get(cls, []), versions.get(cls, versions.get(_name(cls), 0))
        if version > len(steps):
            raise UnknownClassError(f"its {cls.__name__} is from a later release; upgrade rrpcp")
        for upgrade in steps[version:]:
            state = upgrade(state)
    vars(self).update(state)


def stored_name(cls: type) -> str | None:
    """Return the name of `cls` in a file, or None if `cls` itself is not marked as `stored`."""
    return _name(cls) if _CLASSES.get(_name(cls)) is cls else None


def stored_class(name: str) -> Any:
    """Return the marked class that a file calls `name`, importing only our own packages."""
    package, _, attribute = name.partition(".")
    if package in OWN_PACKAGES and name not in _CLASSES:
        # A class that is exported lazily is marked only once it has been asked for.
        getattr(importlib.import_module(package), attribute, None)
    if name in _CLASSES:
        return _CLASSES[name]
    # Format 2 named a user's class by its package alone.
    found = [cls for cls in _CLASSES.values() if f"{_package(cls)}.{cls.__name__}" == name]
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
    """Return the error for a file or a pickle whose format is newer than `FORMAT`."""
    return ValueError(
        f"{what} has format {version}, newer than the format {FORMAT} that this version reads; "
        "upgrade rrpcp"
    )


def _restore(name: str, version: int, *arguments: Any) -> Any:
    """Create an empty instance of the class that a pickle calls `name`."""
    if version > FORMAT:
        raise too_new("this model", version)
    if name not in _CLASSES:
        importlib.import_module(name.partition(":" if ":" in name else ".")[0])
    cls = stored_class(name)
    return cls.__new__(cls, *arguments)


_restore.__module__ = "rrpcp"  # Pickles hold this one path, so it must never change.


def _reduce(self: object, protocol: int) -> Any:
    """Tell pickle to store an object under its class's stored name, with a versioned state."""
    parts = list(object.__reduce_ex__(self, max(protocol, 2)))
    parts[2] = versioned(self, parts[2])
    if (name := stored_name(type(self))) is not None:
        parts[:2] = _restore, (name, FORMAT, *parts[1][1:])
    return tuple(parts)


def _package(cls: type) -> str:
    return cls.__module__.partition(".")[0]


def _name(cls: type) -> str:
    """Return the stored name of `cls`. Ours omit the module, so their files are free to move."""
    if _package(cls) in OWN_PACKAGES:
        return f"{_package(cls)}.{cls.__name__}"
    return f"{cls.__module__}:{cls.__qualname__}"

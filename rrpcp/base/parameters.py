"""Reads and changes an object's constructor arguments, by scikit-learn's conventions."""

import copy
import inspect
from dataclasses import fields, is_dataclass
from typing import Any

NESTED = "__"  # `solver__tolerance` names the argument `tolerance` of the argument `solver`.


def parameters(model: Any, deep: bool = False) -> dict[str, Any]:
    """Return the constructor arguments of `model`, and if `deep`, those of the arguments too."""
    found = {name: getattr(model, name) for name in _names(type(model))}
    for name, value in list(found.items()):
        if deep and _has_parameters(value):
            inner = value.get_params() if hasattr(value, "get_params") else parameters(value, True)
            found |= {f"{name}{NESTED}{key}": setting for key, setting in inner.items()}
    return found


def rebuilt(model: Any, changes: dict[str, Any]) -> Any:
    """Return a new object like `model` with `changes` to its arguments, which may be nested."""
    arguments = parameters(model)
    nested: dict[str, dict[str, Any]] = {}
    for key, value in changes.items():
        name, _, inner = key.partition(NESTED)
        if name not in arguments:
            raise ValueError(
                f"{type(model).__name__} has no parameter {name!r}; it has {', '.join(arguments)}"
            )
        if inner:
            nested.setdefault(name, {})[inner] = value
        else:
            arguments[name] = value
    for name, settings in nested.items():
        part = arguments[name]
        if not _has_parameters(part):
            raise ValueError(f"{name} is {part!r}, which has no parameter {next(iter(settings))!r}")
        if hasattr(part, "set_params"):
            arguments[name] = copy.deepcopy(part).set_params(**settings)
        else:
            arguments[name] = rebuilt(part, settings)
    return type(model)(**arguments)


def _names(cls: type) -> list[str]:
    """Return the names of the arguments of `cls`. Its `**kwargs` stand for its dataclass fields."""
    names = []
    for name, parameter in inspect.signature(cls).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            names += [field.name for field in fields(cls) if field.init]
        elif parameter.kind is not parameter.VAR_POSITIONAL:
            names.append(name)
    return names


def _has_parameters(value: object) -> bool:
    return not isinstance(value, type) and (hasattr(value, "get_params") or is_dataclass(value))

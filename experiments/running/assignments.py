"""Overrides through which a sweep gives one job its tuned settings, or its stored ones."""

import json
import re
from collections.abc import Collection
from typing import Any

from omegaconf import DictConfig, OmegaConf

from experiments.store.files import escaped

Config = dict[str, Any]
ASSIGNED, PINNED = "_assigned_", "_pinned_"
SEARCH = "_search_"  # This key of a method's config holds its search space.


def assignment(settings: Config, folder: str | None = None) -> str:
    """Return the override that gives a job `settings`, by dotted key, and a trial its `folder`."""
    return _override(ASSIGNED, {"settings": settings, "folder": folder})


def pinning(stored: Config, free: Collection[str]) -> str:
    """Return the override that gives a job its `stored` config, except at the keys in `free`."""
    return _override(PINNED, {"stored": stored, "free": list(free)})


def trial_folder(overrides: list[str]) -> str | None:
    """Return the folder, within its sweep, of the job with `overrides` if that job is a trial."""
    return _content(ASSIGNED, overrides).get("folder")


def assign(cfg: DictConfig, overrides: list[str]) -> None:
    """Apply the `assignment` among `overrides` to `cfg`, if there is one."""
    for key, value in _content(ASSIGNED, overrides).get("settings", {}).items():
        _set(cfg, key, escaped(value))


def pin(cfg: DictConfig, overrides: list[str], choices: Config) -> None:
    """Apply the `pinning` among `overrides` to `cfg`, which chose the groups' `choices`."""
    pinned = _content(PINNED, overrides)
    stored, free = pinned.get("stored", {}), set(pinned.get("free", ()))
    names = dict(stored.get("names", {}))
    for group in free & names.keys():
        if names[group] == choices.get(group):
            free.remove(group)
        names[group] = choices.get(group)
    today: Any = OmegaConf.to_container(cfg)
    for key in stored:
        cfg[key] = names if key == "names" else _overlaid(today.get(key), stored[key], key, free)


def _overlaid(today: Any, stored: Any, key: str, free: set[str]) -> Any:
    """Return the `stored` value of a dotted key, but today's where it is free or a reference."""
    is_reference = isinstance(today, str) and re.search(r"(?<!\\)\$\{", today)
    if key in free or is_reference:
        return today
    if key.endswith(SEARCH):
        return stored
    if isinstance(today, dict) and isinstance(stored, dict | None):
        typed = [name for name in today if any(f"{k}.".startswith(f"{key}.{name}.") for k in free)]
        kept = {name: today[name] for name in today if name in (*typed, SEARCH)}
        if stored is None:
            return kept or None
        return kept | {n: _overlaid(today.get(n), stored[n], f"{key}.{n}", free) for n in stored}
    if isinstance(today, list) and isinstance(stored, list) and len(today) == len(stored):
        pairs = enumerate(zip(today, stored, strict=True))
        return [_overlaid(new, old, f"{key}.{index}", free) for index, (new, old) in pairs]
    return stored


def _set(cfg: DictConfig, key: str, value: Any) -> None:
    """Set a dotted key. Unlike `OmegaConf.update`, this follows a reference such as `${solver}`."""
    name, _, rest = key.partition(".")
    if rest and isinstance(cfg.get(name), DictConfig):
        _set(cfg[name], rest, value)
    else:
        OmegaConf.update(cfg, key, value, merge=False, force_add=True)


def _override(key: str, content: Config) -> str:
    # In hexadecimal, no value is changed by the override grammar or by interpolation.
    return f"++{key}='{json.dumps(content).encode().hex()}'"


def _content(key: str, overrides: list[str]) -> Config:
    for override in overrides:
        if override.startswith(f"++{key}="):
            return json.loads(bytes.fromhex(override.partition("=")[2].strip("'")))
    return {}

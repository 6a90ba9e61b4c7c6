"""Refuses a top-level key that names an object which nothing would build."""

import difflib
import re
from collections.abc import Iterable
from typing import Any

from omegaconf import DictConfig, OmegaConf

BUILT = ("metrics", "method", "data", "solver")


def refuse_unused(cfg: DictConfig, jobs: Iterable[DictConfig] = ()) -> None:
    """Raise a `ValueError` if neither `cfg` nor any of a sweep's `jobs` uses such a key.

    The error names the key that the user probably meant.
    """
    config: Any = OmegaConf.to_container(cfg)
    others = [key for key in config if key not in (*BUILT, "hydra")]
    unused = [key for key in others if _targets(config[key]) and not _uses(cfg, key)]
    for job in jobs if unused else ():
        if not (unused := [key for key in unused if not _uses(job, key)]):
            return
    if unused:
        likely = difflib.get_close_matches(unused[0], BUILT, n=1) or ["metrics"]
        raise ValueError(
            f"unknown key {unused[0]}: it holds a _target_, but nothing uses it; "
            f"did you mean {likely[0]}?"
        )


def _uses(cfg: DictConfig, key: str) -> bool:
    """Return whether the config refers to `key`, or holds a copy, as a stored config does."""
    config: Any = OmegaConf.to_container(cfg)
    if re.search(rf"\$\{{([\w.]+:)?\.*{re.escape(key)}\b", repr(config)):
        return True
    built = _targets([config.get(name) for name in BUILT])
    return any(target in built for target in _targets(config.get(key)))


def _targets(node: Any) -> list[dict[str, Any]]:
    """Return every dictionary under `node`, itself included, that has a `_target_`."""
    if isinstance(node, dict):
        return ([node] if "_target_" in node else []) + _targets(list(node.values()))
    return [target for item in node for target in _targets(item)] if isinstance(node, list) else []

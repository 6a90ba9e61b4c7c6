"""Repeats a stored sweep, as `rrpcp --config-path DIR` asks.

Each job is composed from the stored overrides, and then pinned to the settings that were stored
for it, so that neither a changed default nor a missing `--config-dir` alters it.
"""

import copy
import json
from collections.abc import Collection, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.types import Quote, QuotedString

from experiments.legacy import upgraded
from experiments.running.assignments import SEARCH, pinning
from experiments.running.config import CONF, REPEATS, Config
from experiments.running.folders import TRIALS, job_name, series_values
from experiments.store.files import CONFIG, PLAN, read_json, read_yaml

GROUPS = ("data", "method", "solver", "study")
DEFAULT_CHOICES = {"data": "paper", "method": "supppred"}


class Repeated:
    """The sweep that is stored in `folder`.

    Args:
        folder: The sweep's folder. Its job folders may be absent.
        typed: The keys that the user overrides in the repeat.
    """

    def __init__(self, folder: Path, typed: Collection[str]) -> None:
        self._folder, self._typed = folder, list(typed)
        self._plan = read_json(folder / PLAN)
        self.keys = [key for key in self._plan["keys"] if key not in typed]

    def overrides(self, config_dirs: list[Path]) -> dict[str, str]:
        """Return the overrides that all jobs share, by key, and give Hydra what they refer to."""
        folders = [CONF, *config_dirs]
        fixed = dict(self._plan["fixed"])
        if not _has_option(folders, "study", fixed.get("study")):
            fixed.pop("study", None)
            names = next(iter(self._configs.values()), self._plan["config"]).get("names", {})
            for group, default in DEFAULT_CHOICES.items():
                if group not in self._plan["keys"] and names.get(group) not in (None, default):
                    fixed.setdefault(group, names[group])
        store = ConfigStore.instance()
        # A variant may add keys, so the job with the fewest is stored last, and stays.
        for config in sorted(
            map(self._untuned, self._configs), key=lambda config: -len(config["method"])
        ):
            for group, name in config.get("names", {}).items():
                if name and not _has_option(folders, group, name):
                    store.store(name, _as_option(config, group), group=group)
        shared = {key: value for key, value in self._plan["config"].items() if key not in GROUPS}
        shared.pop("names", None)
        shared = {"tune": {"trials": 0}} | shared | {"hydra": {"sweeper": {"params": None}}}
        shared[REPEATS] = {"folder": str(self._folder).replace("${", r"\${"), "typed": self._typed}
        store.store("sweep", shared, group=f"{REPEATS}/stored", package="_global_")
        lines = {key: _line(key, value) for key, value in fixed.items() if key not in self._typed}
        return lines | {f"{REPEATS}/stored": f"+{REPEATS}/stored=sweep"}

    def jobs(self) -> Iterator[tuple[Config, list[str]]]:
        """Yield each stored job's values for the keys that are not typed, and their overrides."""
        jobs = [{k: job[k] for k in self.keys if k in job} for job in self._plan["jobs"].values()]
        for values in {job_name(values): values for values in jobs}.values():
            yield values, [_line(key, value) for key, value in values.items()]

    def pin(self, values: Config) -> str:
        """Return the override that gives the job with these `values` its stored settings."""
        jobs = self._plan["jobs"]
        similar = [
            name
            for name in self._configs
            if all(jobs[name].get(key) == values.get(key) for key in self.keys)
        ]
        if "variant" in self._typed:
            similar = [
                name for name in similar if jobs[name].get("variant") == values.get("variant")
            ]
        if similar:
            name = max(
                similar, key=lambda name: sum(jobs[name].get(k) == values[k] for k in values)
            )
            return pinning(self._untuned(name), free=self._typed)
        free = [*self._typed, *self._plan["keys"]]
        config = {} if self._plan["config"].get("variants") else upgraded(self._plan["config"])
        return pinning({key: config[key] for key in config if key not in free}, free)

    @cached_property
    def _configs(self) -> dict[str, Config]:
        """The config of each job that stored a whole one."""
        paths = {name: self._folder / name / CONFIG for name in self._plan["jobs"]}
        configs = {name: read_yaml(path) for name, path in paths.items() if path.exists()}
        return {name: upgraded(config) for name, config in configs.items() if "method" in config}

    @cached_property
    def _searches(self) -> dict[str, Config]:
        path = self._folder / TRIALS / PLAN
        return read_json(path).get("series", {}) if path.exists() else {}

    def _untuned(self, job: str) -> Config:
        """Return a job's config as it was before tuning, with the space that was searched."""
        config = copy.deepcopy(self._configs[job])
        if not self._searches:
            return config
        search = self._searches.get(job_name(series_values(self._plan["jobs"][job])), {})
        space = search.get("search space", {})
        config["method"][SEARCH] = {key: space[key].get("values", space[key]) for key in space}
        for key in space:
            _reset(config["method"], key.split("."), search["defaults"], key)
        return config


def _reset(node: Config, path: list[str], defaults: Config, key: str) -> None:
    """Give the setting `key`, at `path` under `node`, its default, or remove it if it has none."""
    name, *rest = path
    if rest and isinstance(node.get(name), dict):
        _reset(node[name], rest, defaults, key)
        node[name] = node[name] or None
    elif key in defaults:
        node[name] = defaults[key]
    else:
        node.pop(name, None)


def _has_option(folders: list[Path], group: str, name: object) -> bool:
    return any((folder / group / f"{name}.yaml").is_file() for folder in folders)


def _as_option(config: Config, group: str) -> Config:
    """Return a group's node of a stored config, with a seed that follows the job's again."""
    node = config[group]
    return node | {"seed": "${seed}"} if node.get("seed") == config["seed"] else node


def _line(key: str, value: Any) -> str:
    """Return the override that sets `key` to a stored value, whether or not the key exists."""
    is_group = key in GROUPS and not isinstance(value, dict)
    return f"{'' if is_group else '++'}{key}={_text(value)}"


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{','.join(map(_text, value))}]"
    if isinstance(value, str):
        return QuotedString(value, Quote.double).with_quotes()
    return json.dumps(value)

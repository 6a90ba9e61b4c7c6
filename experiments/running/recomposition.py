"""Composes a sweep's stored jobs again, to find those whose config files have been edited."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from experiments.errors import warn
from experiments.legacy import upgraded
from experiments.running.config import NOT_STORED, PATH_KEYS, Config, job_config, parsed, quoted
from experiments.running.folders import job_name, plain_value
from experiments.store.files import CONFIG, PLAN, escaped, read_json, read_yaml
from experiments.store.fingerprints import stored_fingerprint

COMPARED = ("method", "data", "metrics", "kind")
# A relative path gives another absolute one in another folder. Fingerprints cover these files.
NOT_COMPARED = (*(f"data.{key}" for key in PATH_KEYS), "method.weights")


def changed_settings(out: Path, cfg: DictConfig) -> dict[Path, list[str]]:
    """Return a phrase on each setting that a finished job would get differently today.

    Args:
        out: The sweep's folder.
        cfg: Hydra's config of the command that resumes or extends the sweep.

    Returns:
        The phrases by the job's folder. A job that cannot be composed today only gets a warning.
    """
    if not (out / PLAN).exists():
        return {}
    plan, searches = read_json(out / PLAN), _searches(out)
    preset = [f"{key}={value}" for key, value in (cfg.hydra.sweeper.params or {}).items()]
    typed: Any = OmegaConf.to_container(cfg.hydra.overrides.task)
    overrides = {item.key_or_group: item for item in parsed([*preset, *typed])}
    fixed = {key: item for key, item in overrides.items() if not item.is_sweep_override()}
    shared = {key: plain_value(fixed[key].value()) for key in fixed if key not in NOT_STORED}
    if shared != plan["fixed"] or overrides.keys() - fixed.keys() != set(plan["keys"]):
        return {}  # This is another sweep, which is refused when it claims the folder.
    composed: dict[str, Config | None] = {}
    changes = {}
    for name, values in plan["jobs"].items():
        if stored_fingerprint(out / name) is None:  # An earlier release had other defaults.
            continue
        stored = _flat(read_yaml(out / name / CONFIG))
        # Composing is slow, so the jobs that differ only in their seed share one config at first.
        unseeded = job_name({key: values[key] for key in values if key != "seed"})
        search = next((s for s in searches if _is_of(s, values)), None)
        found = _differences(stored, composed.get(unseeded), search)
        if found or unseeded not in composed:
            lines = [str(item.input_line) for item in fixed.values()]
            lines += [f"{overrides[key].get_key_element()}={_text(values[key])}" for key in values]
            composed[unseeded] = _composed(cfg, lines)
            found = _differences(stored, composed[unseeded], search)
        changes[out / name] = found
    if unchecked := [name for name, config in composed.items() if config is None]:
        warn(
            f"the settings of {unchecked[0]} in {out} were not checked, because its config cannot "
            "be composed; give the same --config-dir as before"
        )
    return changes


def config_files(cfg: DictConfig) -> dict[Path, bytes]:
    """Return the content of the config files, to tell cheaply that none was edited in a sweep."""
    sources = (source for source in cfg.hydra.runtime.config_sources if source.schema == "file")
    patterns = ("*.yaml", "*/*.yaml", "*/*/*.yaml")
    paths = (path for source in sources for one in patterns for path in Path(source.path).glob(one))
    return {path: path.read_bytes() for path in paths if path.is_file()}


def _searches(out: Path) -> list[Config]:
    """Return what tuning stored about each series of jobs."""
    path = out / "tuning" / PLAN
    return list(read_json(path).get("series", {}).values()) if path.exists() else []


def _is_of(search: Config, values: Config) -> bool:
    return all(values.get(key, value) == value for key, value in search["columns"].items())


def _composed(cfg: DictConfig, overrides: list[str]) -> Config | None:
    """Return the settings of the job with `overrides` by dotted key, or None if there is none."""
    with suppress(HydraException, OmegaConfBaseException, ValueError):
        job = GlobalHydra.instance().config_loader().load_sweep_config(cfg, overrides)
        return _flat(escaped(job_config(job, job.hydra)))
    return None


def _differences(stored: Config, today: Config | None, search: Config | None) -> list[str]:
    """Compare two jobs' settings. For a tuned one, the default that the search began at counts."""
    if today is None:
        return []
    if search:
        tuned = tuple(f"method.{key}." for key in search["search space"])
        stored = {key: stored[key] for key in stored if not f"{key}.".startswith(tuned)}
        stored |= dict(_leaves(search["defaults"], "method"))
    return [
        f"the setting {key} has changed from {stored.get(key)} to {today.get(key)}"
        for key in stored | today
        if stored.get(key) != today.get(key) and key not in NOT_COMPARED
    ]


def _flat(config: Config) -> Config:
    config = upgraded(config)
    return dict(leaf for key in COMPARED for leaf in _leaves(config.get(key), key))


def _leaves(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _leaves(item, f"{key}.{name}")
    else:
        yield key, value


def _text(value: Any) -> str:
    """Return a swept value in the grammar of Hydra's overrides."""
    if isinstance(value, list):
        return f"[{','.join(map(_text, value))}]"
    if isinstance(value, dict):
        return f"{{{','.join(f'{key}:{_text(item)}' for key, item in value.items())}}}"
    if value is None:
        return "null"
    return quoted(value) if isinstance(value, str) else str(value)

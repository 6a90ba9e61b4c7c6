"""Groups a sweep's jobs into series, each of which gets one tuned setting."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from hydra.core.global_hydra import GlobalHydra
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from experiments.running.assignments import SEARCH
from experiments.running.config import CONF, Config, job_config, parsed, untuned
from experiments.running.folders import job_name, plain_value, series_values
from experiments.running.tuning.space import ABSENT, Space, read_space, value_of
from experiments.running.tuning.validation import Budget


class SweepJob(NamedTuple):
    """A job's swept values, and all its overrides."""

    values: Config
    overrides: list[str]

    def composed(self, sweep: DictConfig) -> DictConfig:
        """Return the job's config as Hydra composes it, given the config of its `sweep`."""
        return GlobalHydra.instance().config_loader().load_sweep_config(sweep, self.overrides)


@dataclass
class Series:
    """The jobs that differ only in their seed and their data.

    Attributes:
        values: The swept values that the jobs share.
        config: The config of the first job.
        written: The method's config, with references such as `${seed}` unresolved.
        space: The settings that are searched.
        validation: The runs of one trial, each as a job and the changes to its config.
    """

    values: Config
    config: Config
    written: Config
    space: Space
    validation: list[tuple[SweepJob, Config]] = field(default_factory=list)

    @property
    def name(self) -> str:
        return job_name(self.values)

    @property
    def columns(self) -> Config:
        """The method's name, even if it is not swept, and the other shared values."""
        return {"method": self.config["names"]["method"]} | self.values

    @property
    def label(self) -> str:
        return ", ".join(f"{key}={value}" for key, value in self.columns.items())

    @property
    def defaults(self) -> Config:
        """The values that the method's config gives to the searched settings."""
        values = {key: value_of(key, self.config["method"]) for key in self.space}
        return {key: value for key, value in values.items() if value is not ABSENT}


def find_series(cfg: DictConfig, jobs: list[SweepJob], budget: Budget) -> list[Series]:
    """Return the series of the reported `jobs`.

    Raises:
        ValueError: A search space is faulty, or the validation data is not apart.
    """
    found: dict[str, Series] = {}
    seen, runs_by_data = set(), {}
    for job in jobs:
        scene = {
            key: job.values[key] for key in job.values if key not in ("seed", budget.held_out[0])
        }
        _refuse_overlap(job.values.get("seed"), budget)
        if job_name(scene) in seen:
            continue
        seen.add(job_name(scene))
        composed = job.composed(cfg)
        config = job_config(composed, composed.hydra)
        _refuse_overlap(config["seed"], budget)
        if config.get("model"):
            raise ValueError("a saved model's settings are fixed; leave out model= or tune.trials")
        shared = series_values(job.values)
        if (name := job_name(shared)) not in found:
            composed = untuned(composed, composed.hydra)
            written: Any = OmegaConf.to_container(composed.method)
            written.pop(SEARCH, None)
            found[name] = Series(shared, config, written, _space(composed, config))
        if (data := repr(config["data"])) not in runs_by_data:
            runs_by_data[data] = budget.validation(config)
        found[name].validation += [(SweepJob(scene, job.overrides), r) for r in runs_by_data[data]]
    return list(found.values())


def _refuse_overlap(seed: int | None, budget: Budget) -> None:
    if seed in budget.seeds and budget.held_out[0] is None:
        raise ValueError(f"seed {seed} is both reported and in tune.seeds; they must be apart")


def _space(cfg: DictConfig, config: Config) -> Space:
    name = config["names"]["method"]
    method: Any = OmegaConf.to_container(cfg.method, resolve=True)
    written = method[SEARCH] if SEARCH in method else _space_in_file(cfg, name, method["_target_"])
    fixed = {key.removeprefix("method.") for key in _fixed_keys(cfg) if "." in key}
    try:
        return read_space(written, config["method"], fixed)
    except ValueError as error:
        raise ValueError(f"method={name}: {error}") from error


def _space_in_file(cfg: DictConfig, name: str, target: str) -> Any:
    """Return the space in the method's own file, since a stored run's config has none."""
    folders = [Path(source.path) for source in cfg.hydra.runtime.config_sources]
    for path in (folder / "method" / f"{name}.yaml" for folder in (*folders, CONF)):
        if path.is_file():
            method: Any = OmegaConf.to_container(OmegaConf.load(path))
            return method.get(SEARCH) if method.get("_target_") == target else None
    return None


def _fixed_keys(cfg: DictConfig) -> Iterator[str]:
    """Yield the method's and the solver's keys that an override or a study sets."""
    overrides = list(cfg.hydra.overrides.task)
    settings = [{item.key_or_group: plain_value(item.value())} for item in parsed(overrides)]
    loader: Any = GlobalHydra.instance().config_loader()
    files = loader.compute_defaults_list(cfg.hydra.job.config_name, overrides, RunMode.RUN).defaults
    load, is_after_method = loader.repository.load_config, False
    for file in files:
        if is_after_method and not file.package:
            content: Any = OmegaConf.to_container(load(file.config_path).config)
            settings.append(content)
        is_after_method |= file.package == "method"
    for setting in settings:
        yield from (key for key in _leaves(setting) if key.startswith(("method.", "solver.")))


def _leaves(node: Config, prefix: str = "") -> Iterator[str]:
    for key, value in node.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}"

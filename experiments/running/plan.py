"""Works out a sweep's plan, which is the content of its `sweep.json`, from Hydra's config."""

import itertools
from typing import Any

from hydra.core.override_parser.types import Override
from omegaconf import DictConfig, OmegaConf

from experiments.addresses import is_pipe
from experiments.running.config import NOT_STORED, SEARCH, Config, parsed
from experiments.running.folders import job_name, plain_value
from experiments.running.tuning.series import SweepJob
from experiments.running.tuning.validation import Budget


def make_plan(cfg: DictConfig) -> tuple[Config, list[SweepJob]]:
    """Return the plan and its jobs.

    The plan has the swept keys, each job's values for them, and the settings that all jobs share.

    Raises:
        ValueError: The overrides do not make a sweep that can run.
    """
    preset = [f"{key}={value}" for key, value in (cfg.hydra.sweeper.params or {}).items()]
    typed: Any = OmegaConf.to_container(cfg.hydra.overrides.task)
    overrides = {item.key_or_group: item for item in parsed([*preset, *typed])}
    keys = [key for key, item in overrides.items() if item.is_sweep_override()]
    if "out" in keys:
        raise ValueError("out cannot be swept: it is the folder of the whole sweep")
    if swept := [key for key in keys if key.startswith("tune.")]:
        raise ValueError(f"{swept[0]} cannot be swept; a list is written as [1,2,3]")
    jobs = _reported(_grid(overrides, keys), Budget.of(cfg))
    config: Any = OmegaConf.to_container(cfg)
    config["method"].pop(SEARCH, None)
    path = str(config.get("data", {}).get("path"))
    if len(jobs) > 1 and "data.path" not in keys and is_pipe(path):
        raise ValueError("a pipe can be read only once; save it to a file for a sweep")
    plan = {
        "keys": keys,
        "fixed": {
            key: plain_value(item.value())
            for key, item in overrides.items()
            if key not in keys and key not in NOT_STORED
        },
        "jobs": {job_name(job.values): job.values for job in jobs},
        "config": {
            key: config[key]
            for key in config
            if key in ("variants", "tune") or key not in NOT_STORED
        },
    }
    return plan, jobs


def _grid(overrides: dict[str, Override], keys: list[str]) -> list[SweepJob]:
    """Return a job for each combination of the values of the swept `keys`."""
    options = [_options(item) for item in overrides.values()]
    jobs = []
    for combination in itertools.product(*options):
        chosen = dict(zip(overrides, combination, strict=True))
        values = {key: chosen[key][0] for key in keys}
        jobs.append(SweepJob(values, [line for _, line in combination]))
    return jobs


def _options(item: Override) -> list[tuple[Any, str]]:
    """Return each value of an override, with the override that sets this value alone."""
    if not item.is_sweep_override():
        return [(None, str(item.input_line))]
    if not item.is_discrete_sweep():
        raise ValueError(f"{item.input_line} needs another sweeper; list the values, or tune")
    lines = [f"{item.get_key_element()}={text}" for text in item.sweep_string_iterator()]
    options = [(plain_value(one.value()), str(one.input_line)) for one in parsed(lines)]
    if not options:
        raise ValueError(f"{item.input_line} matches nothing; --help lists the choices")
    return options


def _reported(jobs: list[SweepJob], budget: Budget) -> list[SweepJob]:
    """Return the jobs that do not read a validation recording."""
    reported = [job for job in jobs if not (budget.trials and budget.holds_out(job.values))]
    if not reported:
        raise ValueError("every recording is used for tuning, so none is left to report on")
    if left_out := len(jobs) - len(reported):
        print(f"{left_out} jobs are left out, because their recordings are used for tuning")
    return reported

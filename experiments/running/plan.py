"""Works out a sweep's plan, which is the content of its `sweep.json`, from Hydra's config."""

import itertools
from pathlib import Path
from typing import Any

from hydra.core.override_parser.types import Override
from omegaconf import DictConfig, OmegaConf

from experiments.addresses import is_pipe
from experiments.running.assignments import SEARCH
from experiments.running.config import NOT_STORED, REPEATS, Config, parsed
from experiments.running.folders import job_name, plain_value
from experiments.running.repeating import Repeated
from experiments.running.tuning.series import SweepJob
from experiments.running.tuning.validation import Budget
from experiments.running.unused import refuse_unused
from experiments.store.files import PLAN, read_json

BASIC_SWEEPER = "hydra._internal.core_plugins.basic_sweeper.BasicSweeper"


def make_plan(cfg: DictConfig) -> tuple[Config, list[SweepJob]]:
    """Return the plan and its jobs.

    The plan has the swept keys, each job's values for them, and the settings that all jobs share.
    With another sweeper than Hydra's basic one, it has no jobs yet: each adds itself as it starts.

    Raises:
        ValueError: The overrides do not make a sweep that can run.
    """
    params = cfg.hydra.sweeper.get("params") or {}
    typed: Any = OmegaConf.to_container(cfg.hydra.overrides.task)
    lines = [*(f"{key}={value}" for key, value in params.items()), *typed]
    overrides = {item.key_or_group: item for item in parsed(lines)}
    keys = [key for key, item in overrides.items() if item.is_sweep_override()]
    fixed = {
        key: plain_value(item.value())
        for key, item in overrides.items()
        if key not in keys and key.partition("/")[0] not in NOT_STORED
    }
    if "out" in keys:
        raise ValueError("out cannot be swept: it is the folder of the whole sweep")
    if swept := [key for key in keys if key.startswith("tune.")]:
        raise ValueError(f"{swept[0]} cannot be swept; a list is written as [1,2,3]")
    budget, sweeper = Budget.of(cfg), cfg.hydra.sweeper._target_
    if sweeper != BASIC_SWEEPER and (budget.trials or REPEATS in cfg):
        raise ValueError("tuning and repeating choose their own jobs; leave out hydra/sweeper")
    jobs = _grid(overrides, keys) if sweeper == BASIC_SWEEPER else []
    if REPEATS in cfg:
        stored = Repeated(Path(cfg[REPEATS].folder), cfg[REPEATS].typed)
        keys = [*stored.keys, *keys]
        jobs = [
            SweepJob(
                values | job.values, [*job.overrides, *own, stored.pin(fixed | values | job.values)]
            )
            for values, own in stored.jobs()
            for job in jobs
        ]
    if budget.trials:
        jobs = _reported(jobs, budget)
    refuse_unused(cfg, (job.composed(cfg) for job in jobs))
    config: Any = OmegaConf.to_container(cfg)
    config["method"].pop(SEARCH, None)
    path = str(config.get("data", {}).get("path"))
    if len(jobs) > 1 and "data.path" not in keys and is_pipe(path):
        raise ValueError("a pipe can be read only once; save it to a file for a sweep")
    kept = ("variants", "tune") if budget.trials else ("variants",)
    plan = {
        "keys": keys,
        "fixed": fixed,
        "jobs": {job_name(job.values): job.values for job in jobs},
        "config": {key: config[key] for key in config if key in kept or key not in NOT_STORED},
    }
    if sweeper != BASIC_SWEEPER:
        plan["sweeper"] = sweeper
        if (stored_plan := Path(cfg.out, PLAN)).exists() and "sweeper" in read_json(stored_plan):
            plan["keys"] = list(dict.fromkeys([*keys, *read_json(stored_plan)["keys"]]))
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
    reported = [job for job in jobs if not budget.holds_out(job.values)]
    if not reported:
        raise ValueError("every recording is used for tuning, so none is left to report on")
    if left_out := len(jobs) - len(reported):
        print(
            f"Tuning uses the recordings of {left_out} of the {len(jobs)} jobs, which are left out"
        )
    return reported

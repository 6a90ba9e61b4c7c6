"""Starts and finishes a sweep. Hydra's launchers run the jobs in between."""

import itertools
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf, read_write

from experiments.addresses import concealed, is_pipe
from experiments.errors import one_line_errors
from experiments.running.config import NOT_STORED, parsed
from experiments.running.folders import job_name, plain_value
from experiments.store.claim import claim_sweep

# Hydra calls no hook after a job has raised, so the command closes the sweep with this stack.
OPEN = ExitStack()


class OpenSweep(Callback):
    """Hydra's callback that claims the sweep's folder before the first job starts."""

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        with one_line_errors():  # Hydra would turn an exception into a warning, and carry on.
            _conceal_urls(config)
            OPEN.enter_context(_sweep(Path(config.out), _plan(config), may_overwrite(config)))


def _conceal_urls(cfg: DictConfig) -> None:
    """Mask the URLs from a user's config files, before Hydra stores and prints them."""
    for node in (cfg.get("data"), cfg.get("variants"), cfg.hydra.sweeper.params):
        plain: Any = OmegaConf.to_container(node) if node else {}
        for key, value in plain.items():
            if concealed(value) != value:
                with read_write(node):
                    node[key] = concealed(value)


def may_overwrite(cfg: DictConfig) -> bool:
    """Return the config's `overwrite`, or raise a `ValueError` if it is not a boolean."""
    overwrite = cfg.get("overwrite", False)
    if not isinstance(overwrite, bool):
        raise ValueError(f"overwrite must be true or false; got {overwrite!r}")
    return overwrite


@contextmanager
def _sweep(out: Path, plan: dict[str, Any], overwrite: bool) -> Iterator[None]:
    """Hold the sweep's folder while the jobs run, and then gather their results."""
    from experiments.running import jobs, launchers  # They are too slow to load for --help.

    launchers.stand_in()
    with claim_sweep(out, plan, overwrite):
        print(f"Sweep of {len(plan['jobs'])} jobs in {out}", flush=True)
        try:
            yield
        finally:
            statuses = jobs.finish_sweep(out)
    if failed := sum(statuses.get(name) != "done" for name in plan["jobs"]):
        raise ValueError(f"{failed} of {len(plan['jobs'])} jobs failed; results.csv has the causes")


def _plan(cfg: DictConfig) -> dict[str, Any]:
    """Return the swept keys, each job's values for them, and the settings that all jobs share."""
    preset = [f"{key}={value}" for key, value in (cfg.hydra.sweeper.params or {}).items()]
    typed: Any = OmegaConf.to_container(cfg.hydra.overrides.task)
    overrides = {item.key_or_group: item for item in parsed([*preset, *typed])}
    swept = {
        key: [plain_value(value) for value in item.sweep_iterator()]
        for key, item in overrides.items()
        if item.is_sweep_override()
    }
    if empty := [overrides[key].input_line for key in swept if not swept[key]]:
        raise ValueError(f"{empty[0]} matches nothing; --help lists the choices")
    if "out" in swept:
        raise ValueError("out cannot be swept: it is the folder of the whole sweep")
    values = [dict(zip(swept, job, strict=True)) for job in itertools.product(*swept.values())]
    config: Any = OmegaConf.to_container(cfg)
    path = str(config.get("data", {}).get("path"))
    if len(values) > 1 and "data.path" not in swept and is_pipe(path):
        raise ValueError("a pipe can be read only once; save it to a file for a sweep")
    return {
        "keys": list(swept),
        "fixed": {
            key: plain_value(item.value())
            for key, item in overrides.items()
            if key not in swept and key not in NOT_STORED
        },
        "jobs": {job_name(job): job for job in values},
        "config": {
            key: config[key] for key in config if key == "variants" or key not in NOT_STORED
        },
    }

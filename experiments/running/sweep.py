"""Starts and finishes a sweep. Hydra's launchers run the jobs in between."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf, read_write

from experiments.addresses import concealed
from experiments.errors import one_line_errors
from experiments.store.claim import claim_sweep

# Hydra calls no hook after a job has raised, so the command closes the sweep with this stack.
OPEN = ExitStack()


class OpenSweep(Callback):
    """Hydra's callback that claims the sweep's folder before the first job starts."""

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        with one_line_errors():  # Hydra would turn an exception into a warning, and carry on.
            _conceal_urls(config)
            OPEN.enter_context(_sweep(config))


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
def _sweep(cfg: DictConfig) -> Iterator[None]:
    """Hold the sweep's folder while the jobs run, and then gather their results."""
    # These modules are too slow to load for --help.
    from experiments.running import jobs, launchers
    from experiments.running.plan import make_plan
    from experiments.running.tuning import sweeper
    from experiments.running.tuning.series import find_series
    from experiments.running.tuning.trials import Tuning
    from experiments.running.tuning.validation import Budget

    out, overwrite = Path(cfg.out), may_overwrite(cfg)
    plan, reported = make_plan(cfg)
    budget = Budget.of(cfg)
    tuning = Tuning(out, plan, budget, find_series(cfg, reported, budget) if budget.trials else [])
    if not overwrite:
        tuning.resume()
    launchers.stand_in()
    sweeper.stand_in(tuning if budget.trials else None, reported)
    with claim_sweep(out, plan, overwrite), tuning.claimed(overwrite):
        print(f"Sweep of {len(plan['jobs'])} jobs in {out}", flush=True)
        try:
            yield
        finally:
            statuses = jobs.finish_sweep(out)
    if failed := sum(statuses.get(name) != "done" for name in plan["jobs"]):
        raise ValueError(f"{failed} of {len(plan['jobs'])} jobs failed; results.csv has the causes")

"""What happens before the first job of a sweep and after the last."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra.core.global_hydra import GlobalHydra
from omegaconf import DictConfig, OmegaConf

from experiments.running import jobs, launchers, sweeper
from experiments.running.config import Config
from experiments.running.own_metrics import build_metrics
from experiments.running.plan import make_plan
from experiments.running.recomposition import config_files
from experiments.running.staleness import discard, refuse_stale_sweep, stale_jobs
from experiments.running.tuning.series import find_series
from experiments.running.tuning.trials import Tuning
from experiments.running.tuning.validation import Budget
from experiments.store.claim import claim_sweep
from experiments.store.files import PLAN


@contextmanager
def open_sweep(cfg: DictConfig, overwrite: bool | str) -> Iterator[None]:
    """Hold the sweep's folder while the jobs run, and then gather their results.

    Raises:
        ValueError: The sweep cannot start, or a job failed, or a job is stale at the end.
    """
    at_start = config_files(cfg)
    out, replaces = Path(cfg.out), overwrite is True
    plan, reported = make_plan(cfg)
    _check_metrics(cfg, plan)
    budget = Budget.of(cfg)
    tuning = Tuning(out, plan, budget, find_series(cfg, reported, budget) if budget.trials else [])
    grid = None if "sweeper" in plan else cfg  # Only a grid's jobs can be composed again.
    stale = {}
    if overwrite == "stale":
        stale = _to_renew(out, plan, tuning, stale_jobs(out, grid))
    elif not replaces and (out / PLAN).exists():
        refuse_stale_sweep(out, grid)
    if not replaces:
        tuning.resume(stale)
    hydra = GlobalHydra.instance().hydra
    launchers.stand_in()
    sweeper.stand_in(tuning, reported)
    with claim_sweep(out, plan, replaces), tuning.claimed(replaces):
        discard(stale)
        tuning.save()
        print(f"Sweep{f' of {len(reported)} jobs' if reported else ''} in {out}", flush=True)
        try:
            yield
        finally:
            with _running(hydra):  # A file may have been edited while the jobs ran.
                is_edited = config_files(cfg) != at_start
                refuse_stale_sweep(out, grid if is_edited else None, warns=False)
            statuses = jobs.finish_sweep(out)
    names = plan["jobs"] or statuses
    if failed := sum(statuses.get(name) != "done" for name in names):
        raise ValueError(f"{failed} of {len(names)} jobs failed; results.csv has the causes")


@contextmanager
def _running(hydra: Any) -> Iterator[None]:
    """Let the block compose configs with `hydra`, which has shut down after the last job."""
    GlobalHydra.instance().hydra = hydra
    try:
        yield
    finally:
        GlobalHydra.instance().clear()


def _check_metrics(cfg: DictConfig, plan: Config) -> None:
    """Raise the `ValueError` that a faulty metric or score would raise in every job."""
    if not any(key.partition(".")[0] in ("metrics", "score") for key in plan["keys"]):
        resolved = {"score": cfg.get("score")}
        if isinstance(cfg.get("metrics"), DictConfig):
            resolved["metrics"] = OmegaConf.to_container(cfg.metrics, resolve=True)
        build_metrics(plan["config"] | resolved)


def _to_renew(
    out: Path, plan: Config, tuning: Tuning, stale: dict[Path, list[str]]
) -> dict[Path, list[str]]:
    """Return the `stale` runs, and all the other runs of a series that must be tuned again.

    Raises:
        ValueError: One of these is a job that the plan would not run again.
    """
    stale = {folder: [] for folder in tuning.outdated_by(stale) if folder.exists()} | stale
    for folder in sorted(stale):
        if folder.parent == out and plan["jobs"] and folder.name not in plan["jobs"]:
            raise ValueError(
                f"{folder} is stale, but this command would not run it again; give its values "
                "too, or add overwrite=true"
            )
    return stale

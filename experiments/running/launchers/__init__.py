"""Replaces Hydra's joblib and submitit launchers, which lose the sweep when one job dies.

Their names and settings are kept, so a user chooses and configures them as in any Hydra program.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import cloudpickle
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.core.singleton import Singleton
from hydra.core.utils import JobReturn, JobStatus, run_job, setup_globals
from hydra.plugins.launcher import Launcher
from hydra.types import HydraContext, TaskFunction
from omegaconf import DictConfig, OmegaConf, open_dict

from experiments.running.config import job_config, worst_score
from experiments.running.folders import job_folder
from experiments.running.launchers import cluster, workers
from experiments.running.launchers.job import Job

JOBLIB = "hydra_plugins.hydra_joblib_launcher.joblib_launcher"
SUBMITIT = "hydra_plugins.hydra_submitit_launcher.submitit_launcher"
BACKENDS: dict[str, Callable[..., list[JobReturn]]] = {
    f"{JOBLIB}.JoblibLauncher": workers.run,
    f"{SUBMITIT}.LocalLauncher": partial(cluster.run, cluster.Local),
    f"{SUBMITIT}.SlurmLauncher": partial(cluster.run, cluster.Slurm),
}


def stand_in() -> None:
    # `Plugins.register` would do, but Hydra runs no launcher from outside `hydra_plugins`.
    """Make Hydra build `ParallelLauncher` in place of each launcher in `BACKENDS`."""
    Plugins.instance().class_name_to_class.update(dict.fromkeys(BACKENDS, ParallelLauncher))


class ParallelLauncher(Launcher):
    """A Hydra launcher that runs each job in a local worker or on a cluster."""

    def __init__(self, **_: Any) -> None:
        """Ignore the settings. `launch` reads them from the config, with the launcher's name."""

    def setup(
        self, *, hydra_context: HydraContext, task_function: TaskFunction, config: DictConfig
    ) -> None:
        self._context, self._task, self._config = hydra_context, task_function, config

    def launch(
        self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int
    ) -> Sequence[JobReturn]:
        """Run the jobs, and return their results in order. One that died has the worst score."""
        settings: Any = OmegaConf.to_container(self._config.hydra.launcher, resolve=True)
        state = Singleton.get_state()
        jobs = [
            Job(
                call=cloudpickle.dumps(partial(self._run, list(overrides), number, state)),
                record_loss=partial(self._record_loss, list(overrides), number),
            )
            for number, overrides in enumerate(job_overrides, initial_job_idx)
        ]
        returned = BACKENDS[settings.pop("_target_")](jobs, settings)
        worst = worst_score(self._config, self._config.hydra)
        by_number = {
            result.hydra_cfg.hydra.job.num: result for result in returned if result.hydra_cfg
        }
        return [
            by_number.get(number)
            or JobReturn(overrides, status=JobStatus.COMPLETED, _return_value=worst)
            for number, overrides in enumerate(job_overrides, initial_job_idx)
        ]

    def _run(self, overrides: list[str], number: int, state: Any) -> JobReturn:
        setup_globals()
        Singleton.set_state(state)
        cfg = self._composed(overrides, number)
        return run_job(self._task, cfg, "hydra.sweep.dir", "hydra.sweep.subdir", self._context)

    def _record_loss(self, overrides: list[str], number: int, status: str, cause: str) -> None:
        from experiments.running import jobs  # It is slow to load, and workers must start quickly.

        cfg = self._composed(overrides, number)
        config = {"seed": cfg.get("seed")}
        with suppress(Exception):  # One job's faulty config must not end the sweep.
            config = job_config(cfg, cfg.hydra)
        jobs.record_loss(config, job_folder(Path(cfg.out), overrides), status, cause)

    def _composed(self, overrides: list[str], number: int) -> DictConfig:
        cfg = self._context.config_loader.load_sweep_config(self._config, overrides)
        with open_dict(cfg):
            cfg.hydra.job.id = cfg.hydra.job.num = number
        HydraConfig.instance().set_config(cfg)
        return cfg

"""Replaces Hydra's basic sweeper with one that runs the trials, and then the plan's jobs."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

from hydra.core.plugins import Plugins
from hydra.plugins.sweeper import Sweeper
from hydra.types import HydraContext, TaskFunction
from omegaconf import DictConfig, OmegaConf

from experiments.running.plan import BASIC_SWEEPER
from experiments.running.tuning.series import SweepJob
from experiments.running.tuning.trials import Tuning
from rrpcp.base.checks import check_number


def stand_in(tuning: Tuning, jobs: list[SweepJob]) -> None:
    """Make Hydra's basic sweeper run `tuning` and then `jobs`."""
    PlanSweeper.tuning, PlanSweeper.jobs = tuning, jobs
    Plugins.instance().class_name_to_class[BASIC_SWEEPER] = PlanSweeper


class PlanSweeper(Sweeper):
    """Launches the trials, if any, and then the reported jobs with the winning settings."""

    tuning: ClassVar[Tuning]
    jobs: ClassVar[list[SweepJob]]

    def __init__(self, max_batch_size: int | None, **_: Any) -> None:
        """Ignore the sweeper's `params`, which are already in the plan."""
        self._batch_size, self._launched = max_batch_size, 0

    def setup(
        self, *, hydra_context: HydraContext, task_function: TaskFunction, config: DictConfig
    ) -> None:
        self.hydra_context, self.config = hydra_context, config
        self.launcher = Plugins.instance().instantiate_launcher(
            hydra_context, task_function, config
        )

    def sweep(self, arguments: list[str]) -> Any:
        assert self.config is not None
        folder = Path(self.config.hydra.sweep.dir)
        folder.mkdir(parents=True, exist_ok=True)
        OmegaConf.save(self.config, folder / "multirun.yaml")
        self.validate_batch_is_legal([job.overrides for job in self.jobs])
        self.tuning.run(self._launch)
        self._launch([self.tuning.reported(job) for job in self.jobs])

    def _launch(self, jobs: Sequence[Sequence[str]]) -> None:
        assert self.launcher is not None
        check_number("hydra.sweeper.max_batch_size", self._batch_size, 1, whole=True, optional=True)
        size = self._batch_size or len(jobs)
        for start in range(0, len(jobs), size):
            batch = jobs[start : start + size]
            for result in self.launcher.launch(batch, initial_job_idx=self._launched):
                _ = result.return_value  # This raises the error that the job raised, if any.
            self._launched += len(batch)

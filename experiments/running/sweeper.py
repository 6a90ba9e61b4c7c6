"""Replaces Hydra's basic sweeper with one that runs the trials, and then the plan's jobs."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.plugins import Plugins
from omegaconf import OmegaConf

from experiments.running.plan import BASIC_SWEEPER
from experiments.running.tuning.series import SweepJob
from experiments.running.tuning.trials import Tuning


def stand_in(tuning: Tuning, jobs: list[SweepJob]) -> None:
    """Make Hydra's basic sweeper run `tuning` and then `jobs`."""
    PlanSweeper.tuning, PlanSweeper.jobs = tuning, jobs
    Plugins.instance().class_name_to_class[BASIC_SWEEPER] = PlanSweeper


class PlanSweeper(BasicSweeper):
    """Launches the trials, if any, and then the reported jobs with the winning settings."""

    tuning: ClassVar[Tuning]
    jobs: ClassVar[list[SweepJob]]
    _launched = 0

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
        size = self.max_batch_size or len(jobs)
        for start in range(0, len(jobs), size):
            batch = jobs[start : start + size]
            for result in self.launcher.launch(batch, initial_job_idx=self._launched):
                _ = result.return_value  # This raises the error that the job raised, if any.
            self._launched += len(batch)

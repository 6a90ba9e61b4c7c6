"""Replaces Hydra's basic sweeper with one that first runs the trials of a tuned sweep."""

from collections.abc import Sequence
from typing import Any, ClassVar

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.plugins import Plugins

from experiments.running.tuning.series import SweepJob
from experiments.running.tuning.trials import Tuning

BASIC = f"{BasicSweeper.__module__}.BasicSweeper"


def stand_in(tuning: Tuning | None, jobs: list[SweepJob]) -> None:
    """Make Hydra run `tuning` and then `jobs`. With no tuning, Hydra's own sweeper runs."""
    if tuning:
        TuningSweeper.tuning, TuningSweeper.jobs = tuning, jobs
    Plugins.instance().class_name_to_class[BASIC] = TuningSweeper if tuning else BasicSweeper


class TuningSweeper(BasicSweeper):
    """Launches the trials, and then the reported jobs with the winning settings."""

    tuning: ClassVar[Tuning]
    jobs: ClassVar[list[SweepJob]]
    _launched = 0

    def sweep(self, arguments: list[str]) -> Any:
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

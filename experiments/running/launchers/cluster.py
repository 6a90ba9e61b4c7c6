"""Runs jobs through submitit, on Slurm or in submitit's imitation of a cluster on this machine."""

import math
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from experiments.errors import INTERRUPTED
from experiments.running.interrupts import Interrupts
from experiments.running.launchers.job import GRACE, SWEEP_STOPPED, Job, has_posix_signals
from rrpcp_process import call_pickled

Submitted = Any  # This stands for `submitit.Job`, since that package is optional.

# submitit takes these settings as they are, and all others with the cluster's name as a prefix.
UNPREFIXED = (
    *("timeout_min", "cpus_per_task", "gpus_per_node", "tasks_per_node", "mem_gb", "nodes"),
    *("name", "stderr_to_stdout"),
)
# This maps a state in Slurm to the status and the cause that are stored for the job.
FATES = {
    "CANCELLED": ("interrupted", "it was cancelled in Slurm"),
    "PREEMPTED": ("interrupted", "Slurm gave its node to another job"),
    "TIMEOUT": ("interrupted", "it reached its time limit; raise hydra.launcher.timeout_min"),
    "OUT_OF_MEMORY": ("failed", "it ran out of memory; raise hydra.launcher.mem_gb"),
    "NODE_FAIL": ("failed", "its node failed"),
    "GONE": ("interrupted", "it left Slurm's queue with no result, as a cancelled job does"),
}
ENDED = (*FATES, "COMPLETED", "FAILED", "BOOT_FAIL", "DEADLINE")


class Slurm:
    """Polls and cancels the jobs of one Slurm job array."""

    name = "slurm"
    seconds_between_polls = 5.0

    @staticmethod
    def ended(submitted: list[Submitted]) -> dict[Submitted, str]:
        """Return the state of each job that has ended.

        This asks `squeue`, because submitit asks `sacct`, which not every cluster has.
        """
        command = ["squeue", "--noheader", "--array", "--states=all", "--format=%i %T"]
        unfiltered = {key: text for key, text in os.environ.items() if "SQUEUE_" not in key}
        answer = subprocess.run(
            [*command, f"--jobs={_array_id(submitted)}"],
            env=unfiltered,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )
        if answer.returncode and "Invalid job id" not in answer.stderr:
            return {}  # The controller may be busy, so the next poll asks again.
        listed = dict(line.split()[:2] for line in answer.stdout.splitlines())
        states = {job: listed.get(job.job_id, "GONE") for job in submitted}
        return {job: state for job, state in states.items() if state in ENDED}

    @staticmethod
    def cancel(submitted: list[Submitted]) -> None:
        subprocess.run(["scancel", "--quiet", _array_id(submitted)])


class Local:
    """Polls and cancels the jobs that submitit runs on this machine."""

    name = "local"
    seconds_between_polls = 0.1

    @staticmethod
    def ended(submitted: list[Submitted]) -> dict[Submitted, str]:
        """Return each ended job as "FAILED". `run` then checks whether it has a result."""
        return {job: "FAILED" for job in submitted if job.done()}

    @staticmethod
    def cancel(submitted: list[Submitted]) -> None:
        for job in submitted:
            if not job.done():
                os.kill(int(job.job_id), signal.SIGTERM)  # `job.cancel` would kill it too soon.


Cluster = type[Slurm] | type[Local]


def run(cluster: Cluster, jobs: list[Job], settings: dict[str, Any]) -> list[Any]:
    """Run `jobs` on `cluster`, and return the results of those that finished, in any order."""
    left = dict(zip(_submit(cluster, jobs, settings), jobs, strict=True))
    returned = []
    try:
        for submitted, state in _as_they_end(cluster, list(left)):
            job = left.pop(submitted)
            if state == "COMPLETED" or _has_returned(submitted):
                returned.append(submitted.result())
            else:
                unknown = f"its process ended early; see {submitted.paths.stderr.name}"
                job.record_loss(*FATES.get(state, ("failed", unknown)))
    finally:
        if left:
            _stop(cluster, left)
    return returned


def _submit(cluster: Cluster, jobs: list[Job], settings: dict[str, Any]) -> list[Submitted]:
    if not has_posix_signals():
        raise ValueError("submitit needs signals that Windows lacks; use hydra/launcher=joblib")
    import submitit

    if cluster is Slurm and not shutil.which("sbatch"):
        raise ValueError("there is no sbatch here; run this on a Slurm cluster's login node")
    executor = submitit.AutoExecutor(settings.pop("submitit_folder"), cluster=cluster.name)
    if cluster is Slurm:  # No job can resume, so none is warned of its time limit or requeued.
        del settings["max_num_timeout"]
        settings["signal_delay_s"] = 0
    executor.update_parameters(
        **{key if key in UNPREFIXED else f"{cluster.name}_{key}": settings[key] for key in settings}
    )
    calls = [pickle.dumps(partial(_call_until_stopped, job.call)) for job in jobs]
    try:
        submitted = executor.map_array(call_pickled, calls)
    except submitit.core.utils.FailedJobError as error:
        raise ValueError(f"Slurm refused the sweep: {error}") from error
    print(f"Submitted; the logs are in {submitted[0].paths.folder.parent}", flush=True)
    return submitted


def _call_until_stopped(call: bytes) -> Any:
    """Call a pickled function, and exit cleanly at SIGTERM.

    submitit's own handlers would ignore SIGTERM, and raise an error in mid-write at SIGUSR2.
    """
    signal.signal(signal.SIGUSR2, signal.SIG_IGN)
    try:
        with Interrupts():
            return pickle.loads(call)()
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def _as_they_end(
    cluster: Cluster, submitted: list[Submitted], seconds: float = math.inf
) -> Iterator[tuple[Submitted, str]]:
    """Yield each job and its state as it ends, for at most `seconds`."""
    deadline = time.monotonic() + seconds
    while submitted and time.monotonic() < deadline:
        time.sleep(cluster.seconds_between_polls)
        ended = cluster.ended(submitted)
        yield from ended.items()
        submitted = [job for job in submitted if job not in ended]


def _has_returned(submitted: Submitted) -> bool:
    return submitted.paths.result_pickle.exists() and submitted.exception() is None


def _stop(cluster: Cluster, left: dict[Submitted, Job]) -> None:
    """Cancel the remaining jobs, and record those that had started as interrupted."""
    cluster.cancel(list(left))
    with suppress(KeyboardInterrupt):  # A second Ctrl-C ends the wait.
        for submitted, _ in _as_they_end(cluster, list(left), 2 * GRACE):
            if submitted.paths.stdout.exists():  # Only a job that started has a log.
                left[submitted].record_loss(*SWEEP_STOPPED)


def _array_id(submitted: list[Submitted]) -> str:
    """Return Slurm's ID of the job array that holds the jobs."""
    return submitted[0].job_id.partition("_")[0]

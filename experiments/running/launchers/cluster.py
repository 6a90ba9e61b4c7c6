"""Jobs through submitit: on Slurm, or in its imitation of a cluster on this machine."""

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

Submitted = Any  # submitit's Job; the package is optional

UNPREFIXED = (
    *("timeout_min", "cpus_per_task", "gpus_per_node", "tasks_per_node", "mem_gb", "nodes"),
    *("name", "stderr_to_stdout"),
)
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
    name = "slurm"
    seconds_between_polls = 5.0

    @staticmethod
    def ended(submitted: list[Submitted]) -> dict[Submitted, str]:
        """The states of those that are over. submitit asks `sacct`, which not every cluster has."""
        command = ["squeue", "--noheader", "--array", "--states=all", "--format=%i %T"]
        unfiltered = {key: text for key, text in os.environ.items() if "SQUEUE_" not in key}
        answer = subprocess.run(
            [*command, f"--jobs={_array(submitted)}"],
            env=unfiltered,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )
        if answer.returncode and "Invalid job id" not in answer.stderr:
            return {}  # a busy controller; it is asked again
        listed = dict(line.split()[:2] for line in answer.stdout.splitlines())
        states = {job: listed.get(job.job_id, "GONE") for job in submitted}
        return {job: state for job, state in states.items() if state in ENDED}

    @staticmethod
    def cancel(submitted: list[Submitted]) -> None:
        subprocess.run(["scancel", "--quiet", _array(submitted)])


class Local:
    name = "local"
    seconds_between_polls = 0.1

    @staticmethod
    def ended(submitted: list[Submitted]) -> dict[Submitted, str]:
        return {job: "FAILED" for job in submitted if job.done()}

    @staticmethod
    def cancel(submitted: list[Submitted]) -> None:
        for job in submitted:
            if not job.done():
                os.kill(int(job.job_id), signal.SIGTERM)  # `job.cancel` kills within a second


Cluster = type[Slurm] | type[Local]


def run(cluster: Cluster, jobs: list[Job], settings: dict[str, Any]) -> list[Any]:
    """What the jobs returned, in any order."""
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
    if cluster is Slurm:  # no job can resume, so none is warned of its limit, or queued again
        del settings["max_num_timeout"]
        settings["signal_delay_s"] = 0
    executor.update_parameters(
        **{key if key in UNPREFIXED else f"{cluster.name}_{key}": settings[key] for key in settings}
    )
    try:
        submitted = executor.map_array(call_pickled, [_stoppable(job.call) for job in jobs])
    except submitit.core.utils.FailedJobError as error:
        raise ValueError(f"Slurm refused the sweep: {error}") from error
    print(f"Submitted; the logs are in {submitted[0].paths.folder.parent}", flush=True)
    return submitted


def _stoppable(call: bytes) -> bytes:
    return pickle.dumps(partial(_call_until_stopped, call))


def _call_until_stopped(call: bytes) -> Any:
    """submitit would ignore SIGTERM, and raise an error in mid-write at SIGUSR2."""
    signal.signal(signal.SIGUSR2, signal.SIG_IGN)
    try:
        with Interrupts():
            return pickle.loads(call)()
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def _as_they_end(
    cluster: Cluster, submitted: list[Submitted], seconds: float = math.inf
) -> Iterator[tuple[Submitted, str]]:
    deadline = time.monotonic() + seconds
    while submitted and time.monotonic() < deadline:
        time.sleep(cluster.seconds_between_polls)
        ended = cluster.ended(submitted)
        yield from ended.items()
        submitted = [job for job in submitted if job not in ended]


def _has_returned(submitted: Submitted) -> bool:
    return submitted.paths.result_pickle.exists() and submitted.exception() is None


def _stop(cluster: Cluster, left: dict[Submitted, Job]) -> None:
    cluster.cancel(list(left))
    with suppress(KeyboardInterrupt):  # a second Ctrl-C does not wait
        for submitted, _ in _as_they_end(cluster, list(left), 2 * GRACE):
            if submitted.paths.stdout.exists():  # it had started
                left[submitted].record_loss(*SWEEP_STOPPED)


def _array(submitted: list[Submitted]) -> str:
    return submitted[0].job_id.partition("_")[0]

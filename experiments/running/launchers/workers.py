"""Runs jobs on this machine's cores. The workers share no pool, so one can die alone."""

import os
import pickle
import signal
import sys
import time
from collections import deque
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any

import cloudpickle
from joblib import cpu_count
from joblib.externals.loky.backend import get_context

from experiments.errors import INTERRUPTED
from experiments.running.interrupts import Interrupts
from experiments.running.launchers.job import GRACE, SWEEP_STOPPED, Job, has_posix_signals
from rrpcp_process import prepare_process

# Without these, each worker would start a thread per core. A job raises the limit to `threads`.
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
MOST_ON_WINDOWS = 60  # Before Python 3.13, `wait` cannot watch many more workers on Windows.


def run(jobs: list[Job], settings: dict[str, Any]) -> list[Any]:
    """Run `jobs` in workers, and return the results of those that finished, in any order."""
    count = _worker_count(settings["n_jobs"])
    waiting = deque(jobs)
    returned: list[Any] = []
    workers: list[Worker] = []
    try:
        while True:
            while waiting and len(workers) < count:
                workers.append(Worker())
                workers[-1].give(waiting.popleft())
            busy = {worker.pipe: worker for worker in workers if worker.job}
            if not busy:
                return returned
            worker = busy[wait(list(busy))[0]]  # type: ignore[index]
            try:
                returned.append(worker.result())
            except (EOFError, ConnectionError):
                worker.record_death()
                workers.remove(worker)
                continue
            if waiting:
                worker.give(waiting.popleft())
            else:
                worker.pipe.close()  # This ends the worker, and frees its memory for the others.
    finally:
        _stop(workers)


class Worker:
    """A process that runs the jobs that it is given, one after another."""

    def __init__(self) -> None:
        self.job: Job | None = None
        self.pipe, far_end = Pipe()
        limits = {name: os.environ.get(name, "1") for name in THREAD_LIMITS}
        self.process = get_context("loky").Process(target=_serve, args=(far_end,), env=limits)
        self.process.start()
        far_end.close()

    def give(self, job: Job) -> None:
        self.job = job
        with suppress(ConnectionError):  # `result` then finds that the worker has died.
            self.pipe.send_bytes(job.call)

    def result(self) -> Any:
        pickled = self.pipe.recv_bytes()
        self.job = None
        return pickle.loads(pickled)

    def record_death(self) -> None:
        self.process.join()
        if self.job:
            self.job.record_loss(*_fate(self.process.exitcode))


def _serve(pipe: Connection) -> None:
    """Run each pickled job that arrives on `pipe`, and send back its result."""
    prepare_process()
    try:
        with Interrupts(), suppress(EOFError, ConnectionError):
            while True:
                pipe.send_bytes(cloudpickle.dumps(pickle.loads(pipe.recv_bytes())()))
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def _stop(workers: list[Worker]) -> None:
    """Ask the workers to stop, and kill them after `GRACE` seconds or at a second Ctrl-C."""
    deadline = time.monotonic() + GRACE
    with suppress(KeyboardInterrupt):
        for worker in workers:
            # On Windows, Ctrl-C reaches the workers by itself, and `terminate` would kill them.
            if worker.job and has_posix_signals():
                worker.process.terminate()
            worker.pipe.close()
        for worker in workers:
            worker.process.join(max(0, deadline - time.monotonic()))
    for worker in workers:
        if worker.process.is_alive():
            os.kill(worker.process.pid, signal.SIGKILL if has_posix_signals() else signal.SIGTERM)
        worker.process.join()
    for worker in workers:
        if worker.job:
            worker.job.record_loss(*SWEEP_STOPPED)


def _fate(exit_code: int) -> tuple[str, str]:
    """Return the status and the cause to store for a job whose worker exited with `exit_code`."""
    if exit_code in (INTERRUPTED, -signal.SIGINT, -signal.SIGTERM):
        return "interrupted", "its process was told to stop"
    if has_posix_signals() and exit_code == -signal.SIGKILL:
        return "failed", "its process was killed (SIGKILL), perhaps for lack of memory"
    if exit_code < 0:
        return "failed", f"its process crashed ({signal.strsignal(-exit_code)})"
    return "failed", f"its process ended early, with status {exit_code}"


def _worker_count(n_jobs: int) -> int:
    """Return the number of workers. As in joblib, -1 means every core and -2 all but one."""
    if n_jobs == 0:
        raise ValueError("hydra.launcher.n_jobs cannot be 0; -1 uses every core")
    count = n_jobs if n_jobs > 0 else max(1, cpu_count() + 1 + n_jobs)
    return count if has_posix_signals() else min(count, MOST_ON_WINDOWS)

"""Parallel sweeps whose jobs die or are stopped. `make slurm` tries a real Slurm."""

import os
import signal
import subprocess
import sys
import time
from collections import namedtuple
from contextlib import suppress
from pathlib import Path
from unittest.mock import Mock

import pandas as pd
import pytest
from scenes import QUICK, ROOT, stored, summary

from experiments.running.interrupts import Interrupts
from experiments.running.launchers import workers
from experiments.running.launchers.cluster import Slurm

# Its threshold is its part in the play. It leaves its process's number in `<threshold>.pid`.
ACTOR = """
import os, signal, time
from pathlib import Path
from baselines import ZScore

class Actor(ZScore):
    def _step(self, frame):
        if self.frames_seen_ == 3:
            with open(f"{self.threshold}.pid", "a") as file:
                print(os.getpid(), file=file)
            if self.threshold == 9:
                os.kill(os.getpid(), signal.SIGKILL)
            while self.threshold == 4 and not Path("o/method.threshold=9/summary.json").exists():
                time.sleep(0.05)
            while self.threshold > 10:
                time.sleep(0.05)
        return super()._step(frame)
"""
PLAY = ("-m", *QUICK, "method=zscore", "method._target_=actor.Actor", "hydra/launcher=joblib")


@pytest.fixture(autouse=True)
def _actor(rrpcp):
    Path("actor.py").write_text(ACTOR)


def test_a_killed_worker_costs_only_its_own_job(rrpcp, undrawn):
    """Job 4 is in mid-run when job 9 dies, and job 5 has not begun."""
    error = rrpcp(*PLAY, "method.threshold=4,9,5", "hydra.launcher.n_jobs=2", "out=o")
    assert "1 of 3 jobs failed" in error
    table = pd.read_csv("o/results.csv")
    assert table["status"].tolist() == ["done", "failed", "done"]
    assert "killed (SIGKILL)" in table["error"][1]
    assert [len(Path(f"{job}.pid").read_text().split()) for job in (4, 9, 5)] == [1, 1, 1]


@pytest.fixture
def windows(monkeypatch):
    """Imitates Windows in this process, by taking away the signals that it lacks."""
    theirs = {"SIGABRT", "SIGFPE", "SIGILL", "SIGINT", "SIGSEGV", "SIGTERM"}
    for name in set(signal.Signals.__members__) - theirs:
        monkeypatch.delattr(signal, name)


def test_on_windows_too_a_dead_worker_costs_only_its_own_job(rrpcp, undrawn, windows):
    error = rrpcp(*PLAY, "method.threshold=9,5", "hydra.launcher.n_jobs=1", "out=o")
    assert "1 of 2 jobs failed" in error
    assert pd.read_csv("o/results.csv")["status"].tolist() == ["failed", "done"]


def test_on_windows_a_stopped_worker_has_its_time_before_it_is_ended(windows, monkeypatch):
    """Ctrl-C reaches it from the console there, and `terminate` would kill it in mid-write."""
    worker, sent = Mock(), []
    monkeypatch.setattr(os, "kill", lambda pid, number: sent.append(number))
    workers._stop([worker])
    assert not worker.process.terminate.called and sent == [signal.SIGTERM]
    worker.job.record_loss.assert_called_once_with("interrupted", "the sweep was stopped")


def test_on_windows_there_are_no_more_workers_than_can_be_waited_for(windows):
    assert workers._worker_count(8) == 8 and 8 < workers._worker_count(128) < 63


def test_on_windows_submitit_is_refused_with_the_remedy(rrpcp, undrawn, windows):
    error = rrpcp("-m", *QUICK, "hydra/launcher=submitit_local", "out=o")
    assert "use hydra/launcher=joblib" in error


@pytest.mark.parametrize(
    "send, number, running",
    [(os.kill, signal.SIGTERM, (11, 12)), (os.killpg, signal.SIGINT, (11,))],
    ids=["SIGTERM", "Ctrl-C"],
)
def test_a_stopped_sweep_stores_its_running_jobs_and_leaves_no_worker(send, number, running):
    swept = ("method.threshold=11,12,13", f"hydra.launcher.n_jobs={len(running)}", "out=o")
    command = [sys.executable, ROOT / "run.py", *PLAY, *swept]
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True)
    try:
        while process.poll() is None and len(list(Path().glob("*.pid"))) < len(running):
            time.sleep(0.05)
        send(process.pid, number)
        assert process.wait(60) == 130
        for job in running:
            with pytest.raises(ProcessLookupError):
                os.kill(int(Path(f"{job}.pid").read_text()), 0)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    assert "Traceback" not in process.communicate()[1]
    assert pd.read_csv("o/results.csv")["status"].tolist() == ["interrupted"] * 3
    for folder in (f"o/method.threshold={job}" for job in running):
        assert summary(folder)["frames"] == len(stored(folder)) == 3


def test_the_echo_of_a_signal_does_not_interrupt_again(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    raised = []
    with Interrupts():
        for clock[0] in (0.0, 0.1, 5.0):
            try:
                signal.raise_signal(signal.SIGTERM)
            except KeyboardInterrupt:
                raised.append(clock[0])
    assert raised == [0.0, 5.0]


@pytest.mark.parametrize(
    "squeue, ended",
    [
        ("echo 7_0 COMPLETING; echo 7_1 TIMEOUT", {"7_1": "TIMEOUT", "7_2": "GONE"}),
        ("echo Socket timed out >&2; exit 1", {}),
        ("echo Invalid job id specified >&2; exit 1", dict.fromkeys(["7_0", "7_1", "7_2"], "GONE")),
    ],
)
def test_a_slurm_job_is_over_only_when_the_queue_says_so(monkeypatch, tmp_path, squeue, ended):
    Path("squeue").write_text(f"#!/bin/sh\n{squeue}\n")
    Path("squeue").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    jobs = [namedtuple("Job", "job_id")(f"7_{task}") for task in range(3)]
    assert {job.job_id: state for job, state in Slurm.ended(jobs).items()} == ended

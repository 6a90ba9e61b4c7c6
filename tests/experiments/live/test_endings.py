"""A run that loses its terminal, or is killed, still gets a summary and a report."""

import os
import pty
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scenes import QUICK, ROOT, contents, moving_block, stored, summary
from servers import frames_in, mux, until

from experiments.report import figures
from experiments.report.draw import redraw
from experiments.running.interrupts import Interrupts
from experiments.store.recorders.tables import Metrics

KEYS = ("-", "method=zscore", "data.train=30")


@pytest.fixture(autouse=True)
def _figures_made_but_not_saved(monkeypatch):
    monkeypatch.setattr(figures, "save_figures", lambda drawn, _: list(drawn)[:0])


def video():
    parts = []
    mux(parts.append, moving_block(shape=(32, 48))[0], "yuv4mpegpipe", "rawvideo", "yuv420p")
    return b"".join(parts)


def log():
    values = np.random.default_rng(0).normal([20, 5], 0.1, (100, 2)).round(3)
    values[60:70, 1] += 5
    return pd.DataFrame(values, columns=["heat", "flow"]).to_csv(index=False).encode()


def test_a_hang_up_ends_a_live_run_with_its_report(tmp_path):
    master, terminal = pty.openpty()
    command = [sys.executable, ROOT / "run.py", *KEYS, "out=o"]
    pipes = {"stdin": subprocess.PIPE, "stdout": terminal, "stderr": subprocess.PIPE}
    before = signal.signal(signal.SIGHUP, signal.SIG_DFL)  # the tests may run under nohup
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as process:
        signal.signal(signal.SIGHUP, before)
        os.close(terminal)
        process.stdin.write(video())
        process.stdin.flush()
        until(lambda: process.poll() is not None or len(frames_in(tmp_path / "o")) == 20)
        os.close(master)
        process.stderr.close()
        process.send_signal(signal.SIGHUP)
        until(lambda: process.poll() is not None or (tmp_path / "o/summary.json").exists())
        process.send_signal(signal.SIGHUP)
        assert process.wait() == 0
    assert (summary(tmp_path / "o")["status"], summary(tmp_path / "o")["frames"]) == ("done", 20)
    assert "20 frames" in (tmp_path / "o/report.html").read_text()


@pytest.mark.parametrize("start, heeded", [(signal.SIG_DFL, 1), (signal.SIG_IGN, 0)])
def test_a_hang_up_counts_once_and_under_nohup_never(start, heeded):
    before, raised = signal.signal(signal.SIGHUP, start), 0
    try:
        with Interrupts():
            for _ in range(2):
                try:
                    with Interrupts():
                        signal.raise_signal(signal.SIGHUP)
                except KeyboardInterrupt:
                    raised += 1
        assert (raised, signal.getsignal(signal.SIGHUP)) == (heeded, start)
    finally:
        signal.signal(signal.SIGHUP, before)


@pytest.fixture
def killed(during, stdin):
    """Leaves in `o` what a kill would leave of a live run, which ends in `running`."""

    def run(content, frames, *keys):
        stdin(content, end=False)

        def copy():
            until(lambda: len(frames_in("running")) == frames)
            with pytest.raises(ValueError, match="still writing"):
                redraw(Path("running"))
            assert not Path("running/summary.json").exists()
            shutil.copytree("running", "o")

        during(copy, *KEYS, *keys, "out=running")

    return run


@pytest.mark.parametrize("has_record", [True, False])
def test_a_killed_live_run_is_summarised_from_its_whole_rows(killed, rrpcp, stdin, has_record):
    killed(video(), 20, "method=bayes", "method.refine=false", "png_masks=true")
    if not has_record:  # as the earlier release left it
        Path("o/.written").unlink()
        Path("o/.live").write_text("")
    rows = Path("o/metrics.csv").read_text()
    for name, torn in {"metrics.csv": "51,,,,,,,0,0.0", "tracks.csv": "51,1,3."}.items():
        with Path("o", name).open("a") as table:
            table.write(torn)
    redraw(Path("o"))
    found, whole = summary("o"), summary("running")
    assert (found["status"], found["frames"]) == ("interrupted", 20)
    for name in ("support", "residual", "seconds", *("input", "shape") * has_record):
        assert found[name] == pytest.approx(whole[name])
    page = Path("o/report.html").read_text()
    assert "killed" in page and "1 object" in page and Path("o/metrics.csv").read_text() == rows
    assert "holds a live run" in rrpcp(*KEYS, "out=o")
    stdin(log())
    assert rrpcp(*KEYS, "figures=false", "out=o", "overwrite=true") is None
    assert not {"masks", "video.mp4", "tracks.csv"} & {path.name for path in Path("o").iterdir()}


@pytest.mark.parametrize("torn", ['80,81,"heat', "0,3\n", "\0" * 40])
def test_a_torn_event_is_dropped(killed, torn):
    killed(log(), 70)
    with Path("o/events.csv").open("a") as table:
        table.write(torn)
    redraw(Path("o"))
    events = pd.read_csv("o/events.csv")
    assert events[["first_row", "last_row"]].values.tolist() == [[61, 70]]
    assert "1 event in 70 rows" in Path("o/report.html").read_text()


def test_a_live_run_killed_before_its_first_row_has_no_frames(killed):
    killed(log(), 70)
    for name in ("metrics.csv", "events.csv", "frames.h5"):
        Path("o", name).write_text("")
    redraw(Path("o"))
    assert summary("o")["frames"] == 0 and Path("o/report.html").exists()


def test_a_users_file_in_a_killed_live_runs_place_is_kept(killed, rrpcp, stdin):
    killed(video(), 20)
    Path("o/video.mp4").write_text("mine")
    before = contents("o")
    stdin(video())
    assert "video.mp4 would be replaced" in rrpcp(*KEYS, "out=o", "overwrite=true")
    assert Path("o/video.mp4").read_text() == "mine"
    assert contents("o")[Path("o/metrics.csv")] == before[Path("o/metrics.csv")]


def test_a_killed_run_on_a_file_is_summarised_and_then_redone(rrpcp, monkeypatch):
    append = Metrics.append

    def append_and_copy(self, sample, *rest):
        append(self, sample, *rest)
        if sample.number == 5 and not Path("o").exists():
            self.flush()
            shutil.copytree("running", "o")

    monkeypatch.setattr(Metrics, "append", append_and_copy)
    assert rrpcp(*QUICK, "out=running") is None
    redraw(Path("o"))
    errors = pd.read_csv("running/metrics.csv")["sparse_error"][:5]
    assert (summary("o")["status"], summary("o")["frames"]) == ("interrupted", 5)
    assert summary("o")["sparse_error"] == pytest.approx(errors.mean())
    assert not Path("o/frames.h5").exists() and not Path("o/.partial").exists()
    assert rrpcp(*QUICK, "out=o") is None
    np.testing.assert_array_equal(stored("o"), stored("running"))

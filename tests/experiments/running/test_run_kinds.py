"""The kind of a run's data is decided once, and everything after that follows it."""

import ast
import json
import shutil
import subprocess
import sys
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from scenes import QUICK, ROOT, moving_block, stored, summary

import rrpcp as library
from baselines import ZScore
from experiments.data.scene import Sample, Scene
from experiments.kinds import KINDS
from experiments.kinds.base import resolve
from experiments.report.draw import redraw
from experiments.report.tables import is_pooled
from experiments.running.hindsight import training_rows
from experiments.running.runner import build_method, separate
from experiments.store.reader import StoredRun, StoredSweep
from rrpcp.bayes.models import MODELS

OF_IMAGES, OF_LOGS = {"tracks.csv", "thumbnails.npz"}, {"events.csv", "traces.npz"}
OF_VOLUMES = {"tracks.csv", "regions.npz"}


@pytest.fixture(autouse=True)
def _inputs(rrpcp):
    rng = np.random.default_rng(0)
    np.save("movie.npy", moving_block(train=20, frames=20)[0])
    rows = rng.normal(size=(120, 1)) * np.arange(1, 7) + rng.normal(0, 0.05, (120, 6))
    np.save("rows.npy", rows)
    np.savetxt("log.csv", rows, delimiter=",")
    np.save("scan.npy", rng.normal(100, 1, (40, 6, 6, 6)))


def test_every_kind_has_a_model_and_names_code_that_exists():
    assert set(KINDS) == set(MODELS)
    for kind in KINDS.values():
        drawings = [figure.draw for figure in kind.figures.values()]
        parts = [*kind.metrics, *kind.recorders.values(), *drawings, kind.headline, kind.sections]
        assert all(callable(resolve(part)) for part in parts)


@pytest.mark.parametrize(
    "arguments, kind, files",
    [
        ("movie.npy", "video", OF_IMAGES),
        ("movie.npy kind=scan", "scan", OF_IMAGES),
        ("movie.npy method.kind=grid", "grid", OF_IMAGES),
        ("log.csv", "sensors", OF_LOGS),
        ("log.csv method.adjacent=true", "grid", OF_LOGS),
        ("rows.npy", "grid", {"tracks.csv"}),
        ("rows.npy method.adjacent=false", "sensors", OF_LOGS),
        ("rows.npy kind=sensors method.kind=sensors", "sensors", OF_LOGS),
        ("scan.npy", "scan", OF_VOLUMES),
        ("scan.npy kind=grid", "grid", OF_VOLUMES),
    ],
)
def test_the_kind_reaches_the_model_and_the_files_suit_the_frames(
    rrpcp, capsys, arguments, kind, files
):
    assert rrpcp(*arguments.split(), "figures=false", "save=[model]", "out=o") is None
    first_line = capsys.readouterr().out.splitlines()[0]
    assert f"; kind={kind} (choose another with kind=" in first_line
    assert summary("o")["kind"] == library.load("o/model.npz").kind_ == kind
    written = {path.name for path in Path("o").iterdir()} & (OF_IMAGES | OF_LOGS | OF_VOLUMES)
    assert files - {"thumbnails.npz"} <= written <= files  # Thumbnails need an object.


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("kind=movie", "kind must be one of auto, grid, scan, sensors, video; got 'movie'"),
        ("kind=grid method.kind=sensors", "kind=grid contradicts method.kind=sensors"),
        ("kind=grid method.adjacent=false", "kind=grid contradicts method.adjacent=false"),
        ("kind=sensors method.adjacent=true", "kind=sensors contradicts method.adjacent=true"),
    ],
)
def test_a_bad_choice_of_kind_is_named(rrpcp, arguments, message):
    assert message in rrpcp("log.csv", *arguments.split(), "out=o")


def test_a_saved_model_brings_its_kind(rrpcp):
    assert rrpcp("scan.npy", "kind=grid", "save=[model]", "figures=false", "out=a") is None
    assert rrpcp("scan.npy", "model=a", "figures=false", "out=b") is None
    assert summary("b")["kind"] == "grid"
    error = rrpcp("scan.npy", "model=a", "kind=scan", "out=c")
    assert "kind=scan contradicts the saved model, which has kind=grid" in error


def test_a_run_stored_without_a_kind_resumes_repeats_and_is_shown_as_before(rrpcp, capsys):
    assert rrpcp("log.csv", "figures=false", "out=old") is None
    lines = Path("old/config.yaml").read_text().splitlines(keepends=True)
    Path("old/config.yaml").write_text("".join(line for line in lines if "kind:" not in line))
    kept = {key: value for key, value in summary("old").items() if key not in ("kind", "shown_as")}
    Path("old/summary.json").write_text(json.dumps(kept))
    assert StoredRun(Path("old")).shown_as.name == "sensors"
    assert rrpcp("log.csv", "figures=false", "out=old") is None
    assert "already holds this run" in capsys.readouterr().out
    assert rrpcp("--config-path", "old", "out=same") is None
    np.testing.assert_array_equal(stored("same"), stored("old"))
    assert rrpcp("--config-path", "old", "kind=grid", "out=other") is None
    assert summary("other")["kind"] == "grid"


def test_a_sweep_of_logs_is_pooled_whether_or_not_it_names_its_kind(rrpcp, undrawn):
    assert rrpcp("-m", "data=plant", "method=zscore", "figures=false", "out=o") is None
    plan = json.loads(Path("o/sweep.json").read_text())
    assert plan.pop("shown_as") == ["sensors"] and is_pooled(StoredSweep(Path("o")))
    Path("o/sweep.json").write_text(json.dumps(plan))
    assert is_pooled(StoredSweep(Path("o")))


def test_an_ignored_setting_gets_one_line(rrpcp, capsys):
    settings = "method.refine=false", "training_masks=true", "figures=false"
    assert rrpcp("log.csv", *settings, "out=o") is None
    [line] = [line for line in capsys.readouterr().err.splitlines() if "ignored" in line]
    assert line.startswith("warning: refine=False is ignored")


@dataclass(kw_only=True, eq=False)
class Mine(ZScore):
    kind: str = "cubic"
    adjacent: bool | None = None

    def fit(self, train):
        return super().fit(train)

    def step(self, frame):
        return super().step(frame)


@dataclass(kw_only=True, eq=False)
class Clock(ZScore):
    def _fit(self, train):
        self.seen_ = [time.seconds for time in self.training_times_]
        super()._fit(train)

    def _step(self, frame):
        self.seen_.append(self.frame_time_.seconds)
        return replace(super()._step(frame), rank=sum(self.seen_[:2] + self.seen_[3:]))


def timed_log():
    rows = np.load("rows.npy")
    samples = [Sample(4, rows[3], timestamp=datetime(1970, 1, 1, 0, 1))]
    return Scene(rows[:3], samples, kind="sensors", train_times=[0, 10, 20])


def test_times_reach_the_method():
    model = Clock()
    list(separate(model, timed_log()))
    assert model.seen_ == [0, 10, 20, 60]


def test_times_reach_the_copy_that_makes_the_training_masks():
    """The copy is out of reach, so `Clock` reports as its rank a sum of the times it has seen."""
    ranks = [result.rank for _, result, _ in training_rows(Clock(), timed_log())]
    assert ranks == [20 + 10 + 0, 20 + 10 + 0 + 10, 20 + 10 + 0 + 10 + 20]
    assert len(list(training_rows(Mine(), timed_log()))) == 3


def test_a_users_method_keeps_its_own_kind_and_needs_no_times():
    model = build_method({"_target_": Mine}, timed_log())
    assert (model.kind, model.adjacent) == ("cubic", False)
    assert len(list(separate(model, timed_log()))) == 1


@pytest.mark.parametrize("scene", [QUICK, ("data=plant", "method=bayes", "figures=false")])
def test_a_killed_runs_summary_has_the_scores_of_the_whole_run(rrpcp, monkeypatch, scene):
    monkeypatch.setattr("experiments.report.draw.draw_run", lambda run: None)
    assert rrpcp(*scene, "out=whole") is None
    Path("killed/.partial").mkdir(parents=True)
    for name in ("config.yaml", "metrics.csv"):
        shutil.copy(f"whole/{name}", "killed/.partial")
    redraw(Path("killed"))
    assert summary("killed")["f_measure"] > 0
    for name in ("frames", "f_measure", "detection_rate", "recall", "support"):
        assert summary("killed").get(name) == summary("whole").get(name)


def test_redrawing_loads_no_method_and_no_hydra(rrpcp):
    assert rrpcp("log.csv", "figures=false", "out=o") is None
    program = (
        "import sys, rrpcp_command; rrpcp_command.figures(); "
        "assert not {'rrpcp', 'numba', 'hydra'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program, "o"], check=True)
    assert Path("o/figures/alarms.png").exists()


def test_the_file_that_prepares_a_process_imports_nothing_of_ours():
    """The import check cannot look inside a top-level file, where a circle could close."""
    for node in ast.walk(ast.parse((ROOT / "rrpcp_process.py").read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            module = getattr(node, "module", None) or node.names[0].name
            assert module.partition(".")[0] in sys.stdlib_module_names

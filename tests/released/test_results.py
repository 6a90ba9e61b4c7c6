"""Results of format 1, under `f856942/`, must always open. Never regenerate them."""

import json
import shutil

import numpy as np
import pytest
from scenes import QUICK, ROOT, stored, summary

from experiments.report.draw import redraw


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(ROOT / "tests/released/f856942", tmp_path / "old")


def test_a_stored_run_is_redrawn_without_running_anything_it_names(old):
    config = old / "run/config.yaml"
    config.write_text(
        config.read_text().replace("rrpcp.SuppPredModCS", "sys.exit") + "x: ${oc.env:NO}\n"
    )
    redraw(old / "run")
    assert stored(old / "run").shape == (6, 12, 12)
    assert {"frames", "reconstruction_error", "support_errors"} <= {
        p.stem for p in old.glob("run/figures/*.pdf")
    }
    page = (old / "run/report.html").read_text()
    assert "<video" in page and f"<td>{summary(old / 'run')['sparse_error']:.3g}</td>" in page


def test_a_stored_sweep_is_redrawn(old):
    redraw(old / "sweep")
    assert "4 of 4 jobs done" in (old / "sweep/report.html").read_text()
    assert (old / "sweep/figures/reconstruction_error.png").exists()


def test_a_stored_run_repeats(old, rrpcp):
    assert rrpcp("--config-path", old / "run", "figures=false", "out=again") is None
    np.testing.assert_array_equal(stored("again"), stored(old / "run"))


def test_a_stored_scene_file_runs(old, rrpcp):
    assert rrpcp(f"data.path={old}/scene.npz", "figures=false", "out=o") is None
    assert summary("o")["sparse_error"] < 0.01 and summary("o")["predicted_misses"] < 2


@pytest.mark.parametrize("name", ["run/summary.json", "sweep/sweep.json"])
def test_a_newer_format_is_called_so(old, name):
    (old / name).write_text(json.dumps(json.loads((old / name).read_text()) | {"format": 2}))
    with pytest.raises(ValueError, match="format 2, newer than.*upgrade"):
        redraw((old / name).parent)


@pytest.mark.parametrize("name", ["summary.json", "config.yaml", "metrics.csv", "preview.npz"])
def test_a_damaged_file_is_named(old, name):
    (old / "run" / name).write_bytes(b"\x00{")
    with pytest.raises(ValueError, match=f"{name} is damaged"):
        redraw(old / "run")


def test_a_stored_run_counts_as_done(old, rrpcp, capsys):
    before = stored(old / "run")
    assert rrpcp("--config-path", old / "run", f"out={old}/run") is None
    assert "already holds this run" in capsys.readouterr().out
    np.testing.assert_array_equal(stored(old / "run"), before)


def test_a_stored_sweep_is_extended(old, rrpcp, capsys):
    fixed = json.loads((old / "sweep/sweep.json").read_text())["fixed"]
    same = [f"{key}={json.dumps(value).replace(chr(34), '')}" for key, value in fixed.items()]
    assert rrpcp("-m", "method=supppred,rrpcp", "seed=0,1", *same, f"out={old}/sweep") is None
    assert capsys.readouterr().out.count("already done") == 2
    assert "6 of 6 jobs done" in (old / "sweep/report.html").read_text()


@pytest.mark.parametrize("kind, flags", [("run", []), ("sweep", ["-m"])])
def test_overwriting_removes_only_what_the_release_wrote(old, rrpcp, monkeypatch, kind, flags):
    monkeypatch.setattr("experiments.running.jobs.draw_sweep", lambda sweep: None)
    run = old / ("run" if kind == "run" else "sweep/method=supppred,seed=0")
    (run / "masks").mkdir()
    mine = [run / "video.mp4", run / "masks/bin000001.png"]
    for path in mine:
        path.write_text("mine")
    assert rrpcp(*flags, *QUICK, "method=zscore", f"out={old / kind}", "overwrite=true") is None
    assert all(path.read_text() == "mine" for path in mine)
    assert not list((old / kind).rglob("tracks.csv"))
    assert len(list((old / kind).rglob("frames.h5"))) == 1

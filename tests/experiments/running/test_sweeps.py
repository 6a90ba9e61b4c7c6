import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from recordings import folder
from scenes import QUICK, ROOT, contents, moving_block, summary

from experiments.legacy import upgraded

METHODS = ("-m", *QUICK, "method=supppred,rrpcp", "seed=0,1")
CHEAP = ("-m", *QUICK, "method=zscore")  # for tests in which the method is no matter


def results(out):
    return pd.read_csv(Path(out) / "results.csv").drop(columns=["seconds", "training_seconds"])


def figures(out):
    return {path.stem for path in Path(out).glob("figures/*.png")}


def test_launchers_give_the_same_results(rrpcp, undrawn):
    local = ("hydra/launcher=submitit_local",)
    for out, launcher in {
        "serial": (),
        "joblib": ("hydra/launcher=joblib", "hydra.launcher.n_jobs=1"),
        "local": local,
    }.items():
        assert rrpcp("-m", *QUICK, "method=supppred,pcp", *launcher, f"out={out}") is None
        pd.testing.assert_frame_equal(results(out), results("serial"), check_exact=True)
    assert results("serial")[["method", "status"]].values.tolist() == [
        ["supppred", "done"],
        ["pcp", "done"],
    ]


def test_figures_fit_what_was_swept(rrpcp, render_only):
    render_only("frames", "reconstruction_error", "support_errors", "summary")
    assert rrpcp(*METHODS, "out=methods") is None
    assert figures("methods") >= {"frames", "reconstruction_error", "support_errors", "summary"}
    assert "sparse_error_low" in pd.read_csv("methods/curves.csv")
    render_only("parameters", "heat_map")
    assert rrpcp(*CHEAP, "data.noise=0,1", "out=one") is None
    assert "parameters" in figures("one")
    assert rrpcp(*CHEAP, "data.noise=0,1", "data.size=3,5", "out=two") is None
    assert "heat_map" in figures("two")


def test_glob_sweeps_any_group_and_an_option_that_lacks_a_value_fails_alone(rrpcp, undrawn):
    Path("mine/method").mkdir(parents=True)
    for name in ("my_a", "my_b"):
        Path(f"mine/method/{name}.yaml").write_text("_target_: baselines.ZScore")
    others = [p.stem for p in ROOT.glob("conf/data/*.yaml") if p.stem not in ("file", "scattered")]
    globs = ("method=glob(my_*,exclude=my_a)", f"data=glob(*, exclude=[{','.join(others)}])")
    assert "1 of 2" in rrpcp("-m", "--config-dir", "mine", *globs, "figures=false", "out=o")
    assert results("o")[["method", "data", "status"]].values.tolist() == [
        ["my_b", "file", "failed"],
        ["my_b", "scattered", "done"],
    ]
    assert "needs a value for data.path" in results("o")["error"][0]
    assert "method=glob(x*) matches nothing" in rrpcp("-m", "method=glob(x*)")


def test_a_failed_job_is_recorded_and_the_others_finish(rrpcp, undrawn):
    assert "1 of 3 jobs failed" in rrpcp("-m", *QUICK, "data.size=3,99,5", "out=o")
    table = results("o")
    assert table["status"].tolist() == ["done", "failed", "done"]
    assert "larger than the frame" in table["error"][1]


def test_a_sweep_is_extended_guarded_and_replaced_only_by_a_success(rrpcp, undrawn):
    rrpcp("-m", *QUICK, "seed=0,1", "out=o")
    first = contents("o/seed=0")
    assert rrpcp("-m", *QUICK, "seed=1,2", "out=o") is None
    assert results("o")["seed"].tolist() == [0, 1, 2] and contents("o/seed=0") == first
    before = {path: held for path, held in contents("o").items() if path.name != ".written"}
    assert "different configuration" in rrpcp("-m", *QUICK, "seed=0,1", "data.noise=1", "out=o")
    assert "failed" in rrpcp("-m", *QUICK, "seed=0,1", "data.size=99", "overwrite=true", "out=o")
    assert {path: held for path, held in contents("o").items() if path.name != ".written"} == before
    assert rrpcp("-m", *QUICK, "data.noise=0,1", "overwrite=true", "out=o") is None
    assert sorted(p.name for p in Path("o").glob("*=*")) == ["data.noise=0", "data.noise=1"]


def test_a_killed_sweep_resumes(rrpcp, undrawn):
    arguments = [*CHEAP, "data.frames=300", "data.edges=turn", "seed=0,1,2", "out=o"]
    process = subprocess.Popen([sys.executable, ROOT / "run.py", *arguments])
    while process.poll() is None and not Path("o/seed=1/.partial/metrics.csv").exists():
        time.sleep(0.01)
    process.kill()
    process.wait()
    first = contents("o/seed=0")
    assert not Path("o/seed=2/summary.json").exists()
    assert rrpcp(*arguments) is None
    assert contents("o/seed=0") == first and results("o")["frames"].tolist() == [300] * 3


def test_users_text_is_neither_markup_nor_a_formula(rrpcp):
    names = ["=1+1.npy", "<img src=x>$^$.npy"]
    for name in names:
        np.save(name, moving_block()[0])
    assert rrpcp("-m", f"data.path={','.join(names)}", "figures=false", "out=o") is None
    assert results("o")["data.path"].tolist() == ["'=1+1.npy", names[1]]
    page = Path("o/report.html").read_text()
    assert "<img src=x>" not in page and "&lt;img src=x&gt;" in page


@pytest.mark.parametrize(
    "study",
    sorted(p.stem for p in ROOT.glob("conf/study/*.yaml") if "data.path" not in p.read_text()),
)
def test_each_study_plans_the_jobs_of_its_committed_results(rrpcp, monkeypatch, study):
    def stop(folder, plan, overwrite):
        committed = upgraded(json.loads((ROOT / f"results/{study}/sweep.json").read_text()))
        raise ValueError(
            f"same: {all(committed[part] == plan[part] for part in ('jobs', 'config'))}"
        )

    monkeypatch.setattr("experiments.running.lifecycle.claim_sweep", stop)
    assert rrpcp(f"study={study}") == "error: same: True"


def test_a_variant_applies_its_overrides(rrpcp, undrawn):
    assert (
        rrpcp(
            "study=ablation",
            *QUICK,
            "seed=0",
            "variant='supppred','oracle (true support)'",
            "out=o",
        )
        is None
    )
    oracle = summary(next(Path("o").glob("*oracle*")))
    assert oracle["extras"] == oracle["misses"] == 0 and "predicted_misses" not in oracle


def test_the_video_study_averages_by_category(rrpcp, capsys, render_only):
    render_only("precision_against_recall")
    video, truth = moving_block()
    for name in ("a/one", "a/two", "b/three"):
        folder(Path("set", name, "input"), video)
        folder(Path("set", name, "groundtruth"), np.uint8(255) * (truth & (name != "a/two")))
    assert (
        rrpcp(
            "study=video", "data.path=set", "method=supppred,bayes", "method.cleanup=false", "out=o"
        )
        is None
    )
    table = capsys.readouterr().out.split("mean_of_sequences\n")[1].splitlines()[0].split()
    assert [float(cell) for cell in table[1:]] == pytest.approx([0.5, 1, 0.75, 0.667], abs=0.02)
    assert Path("o/figures/precision_against_recall.png").exists()


def test_a_job_from_an_edited_config_is_not_mistaken_for_finished(rrpcp, undrawn):
    rrpcp("-m", *QUICK, "seed=0,1", "out=o")
    shutil.copy("o/seed=0/config.yaml", "o/seed=1/config.yaml")
    assert "different configuration" in rrpcp("-m", *QUICK, "seed=0,1", "out=o")

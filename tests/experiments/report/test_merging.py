import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from scenes import QUICK
from scipy import stats

from experiments.store.collect import collect

pytestmark = pytest.mark.usefixtures("no_figures")
CHEAP = (*QUICK, "method=zscore")


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def edit_summary(path, **changes):
    Path(path).write_text(json.dumps(json.loads(Path(path).read_text()) | changes))


def seeds(*values, error=0.5):
    return [{"seed": seed, "sparse_error": error} for seed in values]


def test_a_sweep_and_a_run_merge_with_their_own_metric(rrpcp, redraw, drawn):
    Path("sizes.py").write_text("def size(result, truth):\n    return abs(result.sparse).sum()\n")
    own = (*CHEAP, "+metrics.size._target_=sizes.size")
    assert rrpcp("-m", *own, "seed=0,1", "out=a") is None
    assert rrpcp(*own, "seed=2", "out=b") is None
    before = contents("a") | contents("b")
    assert redraw("a", "b", "--merge", "m") is None
    assert contents("a") | contents("b") == before
    results = pd.read_csv("m/results.csv")
    assert results["seed"].tolist() == [0, 1, 2] and set(results["verification"]) == {"verified"}
    assert "fingerprint" not in results and "own_metrics" in drawn
    jobs = [pd.read_csv(f"{job}/metrics.csv") for job in ("a/seed=0", "a/seed=1", "b")]
    last = pd.read_csv("m/curves.csv").iloc[-1]
    expected = stats.ttest_1samp([job["size"].iloc[-1] for job in jobs], 0).confidence_interval()
    assert (last["size_low"], last["size_high"]) == pytest.approx(tuple(expected), rel=1e-4)
    elapsed = results["training_seconds"].mean() + sum(job["seconds"].sum() for job in jobs) / 3
    assert last["elapsed"] == pytest.approx(elapsed, rel=1e-3)
    assert "already exists" in redraw("a", "b", "--merge", "m")
    assert "is inside" in redraw("a", "b", "--merge", "a/m")

    parts = json.loads(Path("b/summary.json").read_text())["fingerprint"]
    part = next(name for name in parts if "sizes.py" in name)
    for path in ("b/summary.json", "m/seed=2/summary.json"):
        edit_summary(path, fingerprint=parts | {part: "edited"})
    assert f"{part} differs" in redraw("a", "b", "--merge", "n")
    with pytest.raises(ValueError, match="differs between"):
        collect(Path("m"))
    edit_summary("m/seed=2/summary.json", fingerprint=None)
    collect(Path("m"))
    assert pd.read_csv("m/results.csv")["verification"].tolist()[1:] == ["verified", "unverified"]
    for job in Path("a").glob("seed=*"):
        shutil.rmtree(job)
    assert f"{part} differs" in redraw("a", "b", "--merge", "n") and not Path("n").exists()


def test_runs_with_other_settings_are_refused(rrpcp, redraw):
    assert rrpcp(*CHEAP, "out=a") is None
    assert rrpcp(*CHEAP, "seed=1", "data.noise=2", "out=b") is None
    assert "data.noise is 0.0 in a, but 2 in b" in redraw("a", "b", "--merge", "m")


def test_a_fixed_key_becomes_swept_without_job_folders(stored, redraw, tmp_path):
    a = stored(["seed"], seeds(0, 1), "a", {"method": "mine"}, data={"noise": 0})
    swept = [{"data.noise": noise, "sparse_error": 0.25} for noise in (0, 1)]
    b = stored(["data.noise"], swept, "b", {"method": "pcp"}, seed=0, data={"noise": 0})
    assert redraw(a, b, "--merge", tmp_path / "m") is None
    table = pd.read_csv(tmp_path / "m/results.csv")
    assert table[["method", "seed", "data.noise", "sparse_error"]].to_numpy().tolist() == [
        ["mine", 0, 0, 0.5],
        ["mine", 1, 0, 0.5],
        ["pcp", 0, 0, 0.25],
        ["pcp", 0, 1, 0.25],
    ]
    assert set(table["verification"]) == {"unverified"}


@pytest.mark.parametrize(
    "error, fixed, cause",
    [
        (0.5, {}, None),
        (0.6, {}, "seed=1 has different results: sparse_error"),
        (0.5, {"method.rank": 3}, "method.rank is not set"),
        (0.5, {"tune.trials": 5}, "tune.trials is 0"),
    ],
)
def test_a_shared_job_and_the_settings_must_agree(stored, redraw, tmp_path, error, fixed, cause):
    a, b = (
        stored(["seed"], seeds(0, 1), "a"),
        stored(["seed"], seeds(1, 2, error=error), "b", fixed),
    )
    refusal = redraw(a, b, "--merge", tmp_path / "m")
    if cause:
        assert cause in refusal and not (tmp_path / "m").exists()
    else:
        assert pd.read_csv(tmp_path / "m/results.csv")["seed"].tolist() == [0, 1, 2]

import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml
from hydra.core.config_store import ConfigStore
from hydra.core.plugins import Plugins
from hydra.plugins.sweeper import Sweeper
from scenes import QUICK, ROOT, summary

SCENE = ("data=scattered", "data.shape=[6,6]", "data.train=30", "data.frames=4", "figures=false")
pytestmark = pytest.mark.usefixtures("undrawn")


def errors(out):
    return pd.read_csv(Path(out, "results.csv")).set_index("job")["sparse_error"].to_dict()


def stored(folder):
    return yaml.safe_load(Path(folder, "config.yaml").read_text())


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def test_a_tuned_study_with_variants_repeats_without_its_config_files(rrpcp):
    write(
        "mine/method/z.yaml",
        "{_target_: baselines.ZScore, threshold: 99.0, _search_: {threshold: [3.0]}}",
    )
    write(
        "mine/study/s.yaml",
        "# @package _global_\n"
        "tune: {trials: 2, seeds: [9]}\n"
        "variants: {plain: '', 'noisy, very': data.noise=1}\n"
        "hydra: {mode: MULTIRUN, sweeper: {params: {variant: '${names:${variants}}'}}}",
    )
    assert rrpcp("--config-dir", "mine", "study=s", "method=z", *SCENE, "out=a") is None
    shutil.rmtree("mine")
    assert rrpcp("--config-path", "a", "out=b") is None
    assert errors("b") == errors("a")
    assert Path("b/tuning.csv").read_text() == Path("a/tuning.csv").read_text()
    assert rrpcp("--config-path", "a", "out=c", "tune.trials=0", "variant=plain", "seed=4") is None
    assert stored("c/job")["method"] == {"_target_": "baselines.ZScore", "threshold": 99}
    assert stored("c/job")["seed"] == 4


@pytest.mark.slow
def test_a_repeat_keeps_stored_settings_over_edited_defaults_and_takes_overrides(rrpcp):
    write("mine/method/g.yaml", "{_target_: baselines.GRASTA, deviations: 2.0, seed: '${seed}'}")
    assert rrpcp("-m", "-cd", "mine", "method=g,zscore", "seed=range(1)", *SCENE, "out=a") is None
    write("mine/method/g.yaml", "{_target_: baselines.GRASTA, deviations: 9.0, seed: '${seed}'}")
    assert rrpcp("-cp", "a", "-cd", "mine", "seed=range(5,6)", "data.frames=2", "out=b") is None
    config = stored("b/method=g,seed=5")
    assert config["method"] == {"_target_": "baselines.GRASTA", "deviations": 2, "seed": 5}
    assert summary("b/method=zscore,seed=5")["frames"] == 2


@pytest.mark.slow
def test_a_released_sweep_repeats(rrpcp):
    old = ROOT / "tests/released/f856942/sweep"
    assert rrpcp("--config-path", old, "out=new") is None
    assert errors("new") == pytest.approx(errors(old), rel=0.05)


@pytest.mark.slow
def test_a_sweep_without_job_folders_repeats(rrpcp):
    assert rrpcp("--config-path", ROOT / "results/paper", *QUICK, "out=new") is None
    assert list(errors("new")) == ["method=supppred", "method=rrpcp", "method=pcp"]


@pytest.mark.slow
def test_a_released_run_can_be_tuned_by_a_metric_of_ones_own(rrpcp):
    write("few.py", "def marked(result, truth):\n    return float(result.mask.sum())\n")
    metric = ("+metrics.marked._target_=few.marked", "score=marked")
    old = ("--config-path", ROOT / "tests/released/f856942/run", "figures=false")
    assert rrpcp(*old, *metric, "tune.trials=1", "tune.seeds=[9]", "out=new") is None
    assert pd.read_csv("new/tuning.csv")["metric"].tolist() == ["marked"]


class Halving(Sweeper):
    """Halves the threshold until a job finds something."""

    __module__ = "hydra_plugins.halving"
    scores = None

    def setup(self, *, hydra_context, task_function, config):
        self.launcher = Plugins.instance().instantiate_launcher(
            hydra_context, task_function, config
        )

    def sweep(self, arguments):
        threshold, Halving.scores = 64, []
        while threshold == 64 or Halving.scores[-1] == 1:
            (job,) = self.launcher.launch([[*arguments, f"method.threshold={threshold}"]], 0)
            Halving.scores.append(job.return_value)
            threshold //= 2


def test_the_jobs_of_another_sweeper_return_their_score_and_are_reported(rrpcp, monkeypatch):
    target = "hydra_plugins.halving.Halving"
    monkeypatch.setitem(sys.modules, "hydra_plugins.halving", sys.modules[__name__])
    monkeypatch.setattr("hydra_plugins.halving", sys.modules[__name__], raising=False)
    monkeypatch.setitem(Plugins.instance().class_name_to_class, target, Halving)
    ConfigStore.instance().store("halving", {"_target_": target}, group="hydra/sweeper")
    for _ in range(2):  # The second command finds every job done.
        assert rrpcp("-m", "hydra/sweeper=halving", "method=zscore", *SCENE, "out=a") is None
        assert list(errors("a").values()) == pytest.approx(Halving.scores)
    assert list(errors("a"))[:2] == ["method.threshold=64", "method.threshold=32"]
    assert Halving.scores[-1] < 1
    failing = ("-m", "hydra/sweeper=halving", "method=zscore", *SCENE, "method.smoothing=-1")
    assert "1 of 1 jobs failed" in rrpcp(*failing, "score=f_measure", "out=b")
    assert Halving.scores == [float("-inf")]


@pytest.mark.slow
def test_an_edited_method_is_not_mixed_into_an_extended_sweep(rrpcp):
    code = "from baselines import ZScore\nclass Edited(ZScore):\n    version = {}\n"
    write("edited.py", code.format(1))
    command = ("-m", *SCENE, "method=zscore", "method._target_=edited.Edited", "out=a")
    assert rrpcp(*command, "seed=range(1)") is None
    write("edited.py", code.format(22))
    del sys.modules["edited"]
    assert "edited.py (Edited) has changed" in rrpcp(*command, "seed=range(1,2)")
    assert "would not run it again" in rrpcp(*command, "seed=range(1,2)", "overwrite=stale")
    assert rrpcp(*command, "seed=range(2)", "overwrite=stale") is None
    assert summary("a/seed=0")["fingerprint"] == summary("a/seed=1")["fingerprint"]

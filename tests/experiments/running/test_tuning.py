import json
import math
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf
from scenes import ROOT, contents, summary

from experiments.running import jobs
from experiments.running.config import build
from experiments.running.tuning.sampler import propose
from experiments.running.tuning.space import Choices, Range, read_space

SCENE = ("data=scattered", "data.shape=[6,6]", "data.train=30", "data.frames=4", "figures=false")
TUNED = ("-m", "--config-dir", "mine", *SCENE, "tune.trials=3", "tune.seeds=[7]", "out=out")
ZSCORE = {"_target_": "baselines.ZScore", "threshold": 1000.0}  # This default finds nothing.
pytestmark = pytest.mark.usefixtures("undrawn")


def method(name, space, **settings):
    Path("mine/method").mkdir(parents=True, exist_ok=True)
    config = ZSCORE | settings | {"_search_": space}
    Path(f"mine/method/{name}.yaml").write_text(yaml.safe_dump(config))


def stored(folder):
    return yaml.safe_load(Path(folder, "config.yaml").read_text())


def test_the_winner_of_the_validation_seeds_is_reported_and_an_extension_keeps_it(rrpcp, capsys):
    method("a", {"threshold": [1000.0, 3.0, -1.0]})
    method("b", None)
    command = (*TUNED, "tune.trials=9", "tune.seeds=[7,8]", "method=a,b")
    assert rrpcp(*command, "seed=range(1)") is None
    printed = capsys.readouterr().out
    assert "method=b has no settings to search" in printed
    trials = pd.read_csv("out/tuning.csv").set_index("settings")
    assert len(trials) == 3  # The space has no more.
    assert trials.loc['{"threshold": 1000.0}', ["trial", "score"]].tolist() == [1, 1.0]
    assert trials.loc['{"threshold": -1.0}', "status"] == "failed"
    assert trials.index[trials["winner"]].tolist() == ['{"threshold": 3.0}']
    runs = [f for f in Path("out/tuning").glob("*/") if stored(f)["method"]["threshold"] == 3]
    assert sorted(stored(run)["seed"] for run in runs) == [7, 8]
    mean = np.mean([summary(run)["sparse_error"] for run in runs])
    assert trials.loc['{"threshold": 3.0}', "score"] == pytest.approx(mean)
    assert {p.name for p in runs[0].glob("[!.]*")} == {"config.yaml", "metrics.csv", "summary.json"}
    before = contents("out/tuning")
    assert rrpcp(*command, "seed=range(1,2)") is None
    assert "Tuning" not in capsys.readouterr().out
    assert contents("out/tuning").keys() == before.keys()
    config = stored("out/method=a,seed=1")
    assert config["method"] == ZSCORE | {"threshold": 3.0}
    assert "tune" not in config


@pytest.mark.slow
def test_an_interrupted_search_ends_as_an_uninterrupted_one(rrpcp, monkeypatch):
    method("a", {"threshold": {"low": 1.0, "high": 50.0, "log": True}})
    assert rrpcp(*TUNED, "method=a", "out=whole") is None
    run, calls = jobs.runner.run, []

    def stopping(*arguments, **options):
        calls.append(1)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return run(*arguments, **options)

    monkeypatch.setattr(jobs.runner, "run", stopping)
    assert rrpcp(*TUNED, "method=a") == 130
    assert "tuned differently (tune.seeds" in rrpcp(*TUNED, "method=a", "tune.seeds=[9]")
    assert rrpcp(*TUNED, "method=a") is None
    assert len(calls) == 5  # Three trials, the one that was stopped, and the reported job.
    assert Path("out/tuning.csv").read_text() == Path("whole/tuning.csv").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_the_launcher_does_not_change_the_trials(rrpcp, launcher):
    method("a", {"threshold": {"low": 1.0, "high": 9.0}})
    command = (*TUNED, "method=a,pca")
    assert rrpcp(*command, "out=serial") is None
    assert rrpcp(*command, f"hydra/launcher={launcher}") is None
    assert Path("out/tuning.csv").read_text() == Path("serial/tuning.csv").read_text()


@pytest.mark.slow
def test_a_changed_space_is_tuned_again_only_on_request_and_overwriting_keeps_other_files(rrpcp):
    method("a", {"threshold": [3.0]})
    assert rrpcp(*TUNED, "method=a") is None
    method("a", {"threshold": [4.0]})
    assert "changed in its search space" in rrpcp(*TUNED, "method=a")
    assert rrpcp(*TUNED, "method=a", "overwrite=stale") is None
    assert stored("out/job")["method"]["threshold"] == 4
    Path("out/tuning/notes.txt").write_text("mine")
    assert rrpcp(*TUNED, "method=a", "tune.trials=0", "overwrite=true") is None
    assert [path.name for path in Path("out/tuning").glob("[!.]*")] == ["notes.txt"]
    assert not Path("out/tuning.csv").exists()


@pytest.mark.slow
def test_typed_and_study_settings_are_not_searched_and_scenes_share_a_winner(rrpcp):
    method("a", {"threshold": [3.0], "cleanup": [True], "smoothing": [2.0]}, smoothing=None)
    Path("mine/study").mkdir()
    Path("mine/study/s.yaml").write_text("# @package _global_\nmethod: {cleanup: false}")
    assert rrpcp(*TUNED, "study=s", "method=a", "method.smoothing=null", "data.rank=1,2") is None
    settings = pd.read_csv("out/tuning.csv")["settings"].map(json.loads).tolist()
    assert settings == [{"threshold": 1000}, {"threshold": 3}]
    assert len(list(Path("out/tuning").glob("*/"))) == 4


@pytest.mark.slow
def test_recordings_are_tuned_on_other_files_which_are_not_reported(rrpcp):
    for name in ("a", "b"):
        frames = np.random.default_rng(0).normal(size=(40, 3))
        table = pd.DataFrame(frames, columns=["x", "y", "z"]).assign(fault=np.arange(40) > 36)
        table.loc[37:, "x"] += 20
        table.astype({"fault": int}).to_csv(f"{name}.csv", index=False)
    command = ("method=zscore", "data.labels=fault", "figures=false", "tune.trials=1", "out=out")
    assert "tune.files" in rrpcp("a.csv", *command)
    assert "also a validation recording" in rrpcp("a.csv", *command, "tune.files=[./a.csv]")
    assert rrpcp("-m", "a.csv", "b.csv", *command, "tune.files=[b.csv]") is None
    assert pd.read_csv("out/results.csv")["data.path"].tolist() == ["a.csv"]
    (trial,) = Path("out/tuning").glob("*/")
    assert Path(stored(trial)["data"]["path"]).name == "b.csv"


@pytest.mark.slow
def test_a_users_source_that_ignores_the_seed_is_a_recording(rrpcp, monkeypatch):
    Path("fixed_source.py").write_text(
        "from experiments.data.generated.scattered import Scattered\n"
        "class Fixed(Scattered):\n"
        "    def load(self, seed): return super().load(0)\n"
    )
    monkeypatch.delitem(sys.modules, "fixed_source", raising=False)
    error = rrpcp(*SCENE, "data._target_=fixed_source.Fixed", "tune.trials=2")
    assert "every seed gives the same recording" in error


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("seed=0,10001", "seed 10001 is both reported and in tune.seeds"),
        ("tune.trails=3", "unknown key tune.trails"),
        ("tune.seeds=1,2", "cannot be swept"),
        ("+metric.psnr._target_=mine.psnr", "unknown key metric: .* did you mean metrics"),
    ],
)
def test_a_faulty_command_is_refused_before_anything_is_written(rrpcp, override, message):
    assert re.search(message, rrpcp(*SCENE, "tune.trials=2", override, "out=out"))
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ({"treshold": [1]}, "names treshold, but baselines.ZScore takes only"),
        ({"threshold": 3}, "must be a list of values, or a range"),
        ({"threshold": {"low": 1, "hi": 2}}, "must be a list of values, or a range"),
        ({"threshold": {"low": 2, "high": 1}}, "low below high"),
        ({"threshold": {"low": 0, "high": 1, "log": True}}, "low must be above 0"),
    ],
)
def test_a_faulty_space_is_refused(space, message):
    with pytest.raises(ValueError, match=message):
        read_space(space, ZSCORE, [])


def test_nested_and_dotted_keys_are_the_same():
    mog2, span = {"_target_": "baselines.MOG2"}, {"low": 1, "high": 9}
    for space in ({"options": {"history": span}}, {"options.history": span}):
        assert read_space(space, mog2, []) == {"options.history": Range(1, 9)}


def test_the_search_closes_in_on_a_minimum_and_never_repeats_itself():
    history = []
    for _ in range(25):
        settings = propose({"x": Range(0.0, 100.0)}, history)
        history.append((settings, abs(settings["x"] - 70)))
    assert np.mean([loss for _, loss in history[5:]]) < 20  # Random draws would give 29.
    space, history = {"n": Range(1, 4), "flag": Choices([True, None])}, []
    while settings := propose(space, history):
        history.append((settings, math.inf))
    assert len(history) == len({str(settings) for settings, _ in history}) == 8


def test_the_edge_of_a_range_follows_its_scale():
    assert [Range(1.0, 100.0, True).is_at_edge(x) for x in (1.2, 3, 85)] == [True, False, True]
    assert [Range(1.0, 100.0).is_at_edge(x) for x in (1.2, 3, 85)] == [True, True, False]


def test_every_built_in_method_has_a_space_whose_ends_it_accepts():
    for path in set(ROOT.glob("conf/method/*.yaml")) - {ROOT / "conf/method/oracle.yaml"}:
        with initialize_config_dir(str(ROOT / "conf"), version_base="1.3"):
            config = compose("config", [f"method={path.stem}"]).method
        plain = OmegaConf.to_container(config, resolve=True) | {"objects": None}
        if path.stem != "supppred":
            del plain["objects"]
        space = read_space(plain["_search_"], plain, [])
        assert 2 <= len(space) <= 4
        for key, dimension in space.items():
            for value in getattr(dimension, "values", None) or (dimension.low, dimension.high):
                changed = OmegaConf.create(plain)
                OmegaConf.update(changed, key, value)
                build(OmegaConf.to_container(changed))

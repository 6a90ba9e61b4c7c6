from pathlib import Path

import numpy as np
import pytest
import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from scenes import QUICK, f_measure, moving_block, stored

from experiments.cli.arguments import for_hydra

VIDEO, TRUTH = moving_block(shape=(24, 32), size=8)


def config(folder):
    return yaml.safe_load(Path(folder, "config.yaml").read_text())


def test_a_path_alone_runs_bayes_and_ends_with_the_report(rrpcp, capsys):
    np.save("my clip (1).npy", VIDEO)
    assert rrpcp("my clip (1).npy") is None
    label, report = capsys.readouterr().out.splitlines()[-1].split()
    assert label == "Report:" and Path(report).is_file()
    assert config(Path(report).parent)["names"]["method"] == "bayes"
    assert f_measure(stored(Path(report).parent), TRUTH[25:]) > 0.95


@pytest.mark.parametrize("name", ["a.npy", "gain=2, take 1.npy", "~a.npy"])
def test_keys_may_follow_the_path(rrpcp, name):
    np.save(name, VIDEO)
    assert rrpcp(name, "method=grasta", "data.train=30", "figures=false", "out=o") is None
    assert config("o")["names"]["method"] == "grasta" and len(stored("o")) == 20


def test_several_paths_are_a_sweep_only_if_asked(rrpcp, monkeypatch):
    monkeypatch.setattr("experiments.running.jobs.draw_sweep", lambda sweep: None)
    for name in ("a.npy", "b.npy"):
        np.save(name, VIDEO)
    assert "add -m" in rrpcp("a.npy", "b.npy")
    assert "give only one" in rrpcp("a.npy", "data.path=b.npy")
    assert "c.npy: there is no such file" in rrpcp("c.npy")
    assert rrpcp("-m", "a.npy", "b.npy", "figures=false", "out=o") is None
    assert len(list(Path("o").glob("*/summary.json"))) == 2


def test_a_folder_named_like_a_setting_is_no_input(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("method=pcp").mkdir()
    assert not any("data.path" in item for item in for_hydra(["method=pcp"]))


@pytest.mark.parametrize(
    "typed, value",
    [
        ("data.columns=[Flow (m3/h), T [°C],3]", ["Flow (m3/h)", "T [°C]", 3]),
        ("data.columns=a,400.50", ["a", "400.50"]),
        ("data.columns=['a,b',c]", ["a,b", "c"]),
        ("data.labels=Attack? (1=yes)", "Attack? (1=yes)"),
        ("data.pattern=*_[12].png", "*_[12].png"),
        ("data.series=2", 2),
    ],
)
def test_names_need_no_quotes_for_hydra(typed, value):
    (override,) = (item for item in for_hydra([typed]) if item.startswith("data."))
    assert OverridesParser.create().parse_override(override).value() == value


def test_no_folder_of_a_stored_run_is_taken_for_a_config_group(rrpcp):
    assert rrpcp(*QUICK, "method=zscore", "out=o") is None
    keys = ("figures=false", "seed=1", "save=[sparse]", "model=null", "data.frames=3", "out=new")
    for key in (*keys, "solver=null"):
        Path("o", key.partition("=")[0]).mkdir()
    assert rrpcp("--config-path", "o", *keys, "solver=null") is None
    assert config("new")["seed"] == 1 and len(stored("new", "sparse")) == 3


def test_a_config_dir_keeps_its_groups_beside_a_folder_of_figures(rrpcp):
    for name in ("method", "figures"):
        Path("mine", name).mkdir(parents=True)
    Path("mine/method/own.yaml").write_text("_target_: baselines.ZScore")
    assert rrpcp("--config-dir", "mine", "method=own", *QUICK, "out=o") is None
    assert config("o")["names"]["method"] == "own"

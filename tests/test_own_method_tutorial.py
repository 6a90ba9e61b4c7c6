"""The tutorial on a method of one's own runs from an empty folder, and gives what it says."""

import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hydra.core.config_store import ConfigStore
from scenes import ROOT
from scipy import stats

from experiments.cli import figures
from experiments.report.figures import sweep_figures

TUTORIAL = (ROOT / "docs/tutorials/own_method.md").read_text(encoding="utf-8")
BLOCK = re.compile(r"(?:Put this in\s`([^`]+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)
SMALLER = {
    "frames: 40": "frames: 6",
    "trials: 8": "trials: 2",
    "[101, 102]": "[101]",
    "range(5)": "range(1)",
    "range(6)": "range(2)",
}


def forget_earlier_commands():
    """Drop what a new process would lack: the user's modules, and a repeated sweep's choices."""
    for name in ("trimmed", "spikes", "worst"):
        sys.modules.pop(name, None)
    for group in ("method", "data", "study"):
        ConfigStore.instance().repo.pop(group, None)


def summary_figure(sweep):
    yield next(pair for pair in sweep_figures(sweep) if pair[0] == "summary")


@pytest.fixture
def follow(rrpcp, monkeypatch, capsys):
    """Follow a tutorial's blocks, and yield each command's error and output once it has run."""

    def run(line):
        forget_earlier_commands()
        program, *arguments = shlex.split(line)
        with monkeypatch.context() as patch:
            # Drawing is slow, so only the figure that the tutorial shows is made.
            drawn = summary_figure if "--style" in arguments else lambda sweep: iter(())
            patch.setattr("experiments.report.figures.sweep_figures", drawn)
            if program == "rrpcp":
                return rrpcp(*arguments)
            assert program == "rrpcp-figures"
            patch.setattr(sys, "argv", [program, *arguments])
            return figures.main()

    def steps(text):
        for name, language, code in BLOCK.findall(text):
            if name:
                Path(name).parent.mkdir(parents=True, exist_ok=True)
                Path(name).write_text(code)
            elif language == "diff":
                old, new = (line[1:] for line in code.splitlines())
                Path("trimmed.py").write_text(Path("trimmed.py").read_text().replace(old, new))
            elif language == "sh":
                for line in code.replace("\\\n", "").splitlines():
                    yield run(line), capsys.readouterr().out
            else:
                assert language == "text"

    yield steps
    forget_earlier_commands()


def succeed(steps):
    error, printed = next(steps)
    assert error is None
    return printed


def scores(folder):
    return pd.read_csv(f"{folder}/results.csv", index_col=["method", "seed"]).worst_error


def shown(text):
    return [code for _, language, code in BLOCK.findall(text) if language == "text"]


def test_the_tutorial_leads_from_an_empty_folder_to_a_merged_comparison(follow):
    text = TUTORIAL
    for full, small in SMALLER.items():
        assert full in text
        text = text.replace(full, small)
    steps = follow(text)

    assert "train on more rows" in succeed(steps)  # This source has no key `data.train`.
    assert pd.read_csv("first/metrics.csv").sparse_error.mean() < 0.3

    succeed(steps)
    before = scores("comparison")
    trials = pd.read_csv("comparison/tuning.csv")
    assert trials.method.value_counts().to_dict() == {"trimmed": 2, "grasta": 2, "orpca": 2}
    least = trials.groupby("method").score.min()
    assert trials[trials.winner].set_index("method").score.to_dict() == least.to_dict()

    succeed(steps)
    table, figure = re.findall(r"\{(comparison/.*)\}", text)
    rows = re.findall(r"^(\w.*?) &", Path(table).read_text(), re.MULTILINE)
    assert rows == ["Trimmed fit (ours)", "GRASTA", "OR-PCA"]
    pdf = Path(figure).read_bytes()
    points = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1])
    assert points * 25.4 / 72 == pytest.approx(85, abs=0.1)
    assert b"STIXGeneral" in pdf and b"/Type3" not in pdf

    refusal = " ".join(shown(text)[1].split())
    refusal = refusal.replace("5 of the 15", "1 of the 3").replace("16 of the 48", "2 of the 6")
    assert next(steps)[0] == refusal
    assert scores("comparison").equals(before)

    assert succeed(steps).count("already done") == 2
    after = scores("comparison")
    assert len(after) == 6
    assert after[before.index].ne(before).groupby("method").any().to_dict() == {
        "trimmed": True,
        "grasta": False,
        "orpca": False,
    }
    means = pd.read_csv("comparison/comparison.csv", index_col=["metric", "method"]).sort_index()
    ours = after["trimmed"]
    interval = stats.t.interval(0.95, 1, ours.mean(), stats.sem(ours))
    assert list(means.loc[("worst_error", "trimmed"), ["low", "high"]]) == pytest.approx(interval)

    succeed(steps)
    assert scores("again").equals(after)

    succeed(steps)
    succeed(steps)
    assert scores("all").drop("pca", level="method").to_dict() == after.to_dict()
    rows = re.findall(r"^(\w+) &", Path("all/table.tex").read_text(), re.MULTILINE)
    assert rows == ["trimmed", "grasta", "orpca", "pca"]
    assert next(steps, None) is None


@pytest.mark.slow
def test_the_tutorial_shows_the_table_and_the_refusal_that_are_printed(follow):
    table, refusal = shown(TUTORIAL)
    steps = follow(TUTORIAL)
    succeed(steps)
    printed = succeed(steps)
    assert [line for line in table.splitlines() if line not in printed] == []
    succeed(steps)
    assert next(steps)[0].split() == refusal.split()


@pytest.mark.parametrize("mode", [[], ["-m"]])
@pytest.mark.parametrize("group, name", [("data", "photo"), ("method", "pca")])
def test_a_study_that_names_a_choice_as_a_setting_is_told_how_to_choose(rrpcp, mode, group, name):
    Path("my_conf/study").mkdir(parents=True)
    Path("my_conf/study/mine.yaml").write_text(f"# @package _global_\n{group}: {name}\n")
    error = rrpcp("--config-dir", "my_conf", *mode, "study=mine", "out=o")
    assert f"'- override /{group}: {name}'" in error
    assert not Path("o").exists()


def test_a_log_that_is_mostly_alarms_is_told_of_the_key_that_it_has(rrpcp, capsys):
    readings = np.random.default_rng(0).normal(size=(40, 4))
    readings[20:] += 50
    np.savetxt("log.csv", readings, delimiter=",")
    assert rrpcp("log.csv", "method=zscore", "data.train=20", "figures=false", "out=o") is None
    assert "raise data.train" in capsys.readouterr().out

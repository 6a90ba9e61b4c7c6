"""The examples of docs/extending.md work when they are followed to the letter."""

import os
import pkgutil
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scenes import ROOT, stored, summary

import rrpcp as library
from experiments import kinds
from experiments.report.captions import CAPTIONS
from rrpcp.bayes.models import MODELS


def follow(title):
    """Write the files of a section into the working folder, and return its commands' arguments."""
    page = (ROOT / "docs/extending.md").read_text()
    section = page.partition(f"\n## {title}\n")[2].partition("\n## ")[0]
    commands = []
    for text, language, block in re.findall(r"(.*?)```(\w+)\n(.*?)```", section, re.DOTALL):
        if language == "sh":
            commands += [shlex.split(line)[1:] for line in block.splitlines()]
            continue
        path = Path(re.findall(r"`([\w/]+\.(?:py|yaml))`", text)[-1])
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a") as file:
            file.write(block)
    return commands


def python(*arguments):
    """Run Python on the copy of the code in the working folder, and return what it printed."""
    environment = os.environ | {"PYTHONPATH": str(Path.cwd())}
    command = [sys.executable, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    return done.stdout


def headings(out):
    return re.findall("<h2>(.*)</h2>", Path(out, "report.html").read_text())


@pytest.mark.parametrize(
    "title, out, least", [("Adding a method", "mine", 0.6), ("Adding a data source", "spot", 0.9)]
)
def test_a_method_or_a_source_from_outside_takes_two_files(rrpcp, title, out, least):
    [command] = follow(title)
    assert rrpcp(*command, "figures=false") is None
    assert summary(out)["f_measure"] > least


def test_a_metric_from_outside_takes_one_file(rrpcp):
    [command] = follow("Adding a metric")
    assert rrpcp(*command, "figures=false", "data.shape=[24,32]") is None
    assert 15 < summary("quality")["psnr"] < 60


def test_a_kind_takes_a_model_a_file_and_a_reader(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    library.BayesianSuppPred().fit(np.eye(9)).step(np.ones(9))  # The copy needs the compiled loops.
    for package in ("rrpcp", "baselines", "experiments", "conf"):
        shutil.copytree(ROOT / package, package)
    for name in ("run.py", "rrpcp_command.py", "rrpcp_process.py"):
        shutil.copy(ROOT / name, name)
    bursts = np.zeros((250, 12), bool)
    bursts[120:125, 3] = bursts[170:173, 8] = bursts[230:232, 5] = True
    counts = np.random.default_rng(0).poisson(30 + 90 * bursts)
    as_counts = {"fmt": "%d", "header": "COUNTS", "comments": ""}
    np.savetxt("monday.counts", counts[:200], **as_counts)
    np.savetxt("tuesday.counts", counts[200:], **as_counts, encoding="utf-8-sig", newline="\r\n")
    first, carry_on, sweep = follow("Adding a kind of data")

    printed = python("run.py", *first)
    assert "kind=counts (choose another with kind=" in printed.splitlines()[0]
    assert "8% of the 100 readings have a burst." in printed
    np.testing.assert_array_equal(stored("monday"), bursts[100:200])
    assert headings("monday")[:3] == ["Bursts", "Detectors", "Summary"]

    python("run.py", *carry_on)
    assert Path("tuesday/bursts.csv").read_text() == "reading,detector\n31,6\n32,6\n"

    python("run.py", *sweep)
    assert len(list(Path("both").glob("*/bursts.csv"))) == 2

    Path("monday/bursts.csv").unlink()  # A run that was killed lacks the file too.
    python("-c", "import rrpcp_command; rrpcp_command.figures()", "monday")
    assert headings("monday")[0] == "Summary"


def test_each_kinds_file_has_a_name_of_its_own_and_a_model():
    modules = [module for module in pkgutil.iter_modules(kinds.__path__) if module.name != "base"]
    assert len(kinds.KINDS) == len(modules), "two files under experiments/kinds share a kind's name"
    assert set(kinds.KINDS) == set(MODELS)


@pytest.mark.parametrize("kind", kinds.KINDS)
def test_no_figure_of_a_kind_gets_the_caption_of_another_with_its_name(kind):
    for name, drawing in kinds.KINDS[kind].figures.items():
        assert CAPTIONS[name] == (drawing.title, drawing.caption)

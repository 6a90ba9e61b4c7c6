"""The examples of docs/extending.md work when they are followed to the letter."""

import os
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


@pytest.mark.parametrize(
    "title, out, least", [("Adding a method", "mine", 0.6), ("Adding a data source", "spot", 0.9)]
)
def test_a_method_or_a_source_from_outside_takes_two_files(rrpcp, title, out, least):
    [command] = follow(title)
    assert rrpcp(*command, "figures=false") is None
    assert summary(out)["f_measure"] > least


def test_a_kind_takes_a_model_a_file_and_a_reader(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    library.BayesianSuppPred().fit(np.eye(9)).step(np.ones(9))  # The copy needs the compiled loops.
    for package in ("rrpcp", "baselines", "experiments", "conf"):
        shutil.copytree(ROOT / package, package)
    for name in ("run.py", "rrpcp_command.py", "rrpcp_process.py"):
        shutil.copy(ROOT / name, name)
    bursts = np.zeros((200, 12), bool)
    bursts[120:125, 3] = bursts[170:173, 8] = True
    np.savetxt("detectors.txt", np.random.default_rng(0).poisson(30 + 90 * bursts), "%d")
    from_source, chosen = follow("Adding a kind of data")
    for command, out in ((from_source, "counts"), ([*chosen, "figures=false"], "chosen")):
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        arguments = [sys.executable, "run.py", *command]
        done = subprocess.run(arguments, capture_output=True, text=True, env=environment)
        assert done.returncode == 0, done.stderr
        assert "kind=counts, on readings of detectors" in done.stdout.splitlines()[0]
        assert "2 bursts in 100 readings." in done.stdout
        np.testing.assert_array_equal(stored(out), bursts[100:])
    page = Path("counts/report.html").read_text()
    assert re.findall("<h2>(.*)</h2>", page)[:3] == ["Bursts", "Detectors", "Summary"]

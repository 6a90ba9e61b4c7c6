"""The commands, in surroundings other than ours."""

import argparse
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from packaging.requirements import Requirement
from scenes import QUICK, ROOT, summary, textured

SCRIPTS = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]
# It fails after it has spoken, since a sweep with a finished job is slow to draw.
TALKER = """
def Talker(**settings):
    print("Ω in a worker", flush=True)
    raise ValueError("that is all")
"""


@pytest.fixture
def namesakes(tmp_path):
    theirs = tmp_path / "theirs"
    (theirs / "experiments").mkdir(parents=True)
    for name in ("experiments/__init__.py", "baselines.py", "conf.py"):
        (theirs / name).write_text("raise SystemExit('a namesake was imported')")
    return theirs


def installed(command, *arguments, beside, **variables):
    """Runs what pip's script would, with `beside` as the working folder and first on the path."""
    module, function = SCRIPTS[command].split(":")
    code = f"from {module} import {function}; {function}()"
    path = os.pathsep.join([str(beside), str(ROOT)])
    return subprocess.run(
        [sys.executable, "-c", code, *arguments],
        cwd=beside,
        env=os.environ | {"PYTHONPATH": path} | variables,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )


def test_a_users_packages_with_our_names_do_not_reach_the_command_or_its_workers(namesakes):
    """The job is to fail, since a sweep with a finished one is slow to draw."""
    job = ("-m", *QUICK, "method=zscore", "method.threshold=-1", "hydra/launcher=joblib", "out=o")
    assert "1 of 1 jobs failed" in installed("rrpcp", *job, beside=namesakes).stderr
    assert "threshold must be" in summary(namesakes / "o/job")["error"]
    assert "holds no run" in installed("rrpcp-figures", ".", beside=namesakes).stderr


def test_output_that_is_redirected_on_windows_takes_any_name(tmp_path):
    """It is cp1252 there, and so is any text file that is opened with no encoding."""
    windows = {"PYTHONIOENCODING": "cp1252", "PYTHONWARNDEFAULTENCODING": "1"}
    np.savetxt(tmp_path / "Δp.csv", textured(40)[:, 0, :3], delimiter=",")
    (tmp_path / "talker.py").write_text(TALKER, encoding="utf-8")
    job = ("Δp.csv", "method=zscore", "figures=false")
    in_a_worker = ("-m", "method._target_=talker.Talker", "hydra/launcher=joblib", "out=o")
    for command, printed in {
        ("rrpcp", *job, "out=Δ"): r"\u0394p.csv",
        ("rrpcp-figures", "Δ"): r"Redrew \u0394",
        ("rrpcp", *job, *in_a_worker): r"\u03a9 in a worker",
    }.items():
        done = installed(*command, beside=tmp_path, **windows)
        assert printed in done.stdout, done.stderr
        assert done.returncode == ("-m" in command)
        unencoded = [line for line in done.stderr.splitlines() if "EncodingWarning" in line]
        assert not [line for line in unencoded if str(ROOT) in line and "site-packages" not in line]


def test_a_method_in_a_hidden_package_names_the_clash(rrpcp, namesakes):
    sys.path.append(str(namesakes))
    error = rrpcp(*QUICK, "method._target_=baselines.Mine")
    assert f"own package baselines hides {namesakes / 'baselines.py'}" in error


def test_the_wheel_holds_the_modules_of_its_commands():
    built = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]
    held = {Path(name).stem for name in built["targets"]["wheel"]["only-include"]}
    assert {script.partition(":")[0] for script in SCRIPTS.values()} <= held


@pytest.mark.parametrize(
    "machine, last_wheels",
    [
        ("arm64", {"onnxruntime": "1.23.2", "opencv-contrib-python-headless": "5.0.0.93"}),
        ("x86_64", {"onnxruntime": "1.23.2", "numba": "0.62.1", "llvmlite": "0.45.1"}),
        ("x86_64", {"scs": "3.2.8", "opencv-contrib-python-headless": "4.12.0.88"}),
    ],
)
def test_the_pins_allow_the_last_wheels_for_macos_13(machine, last_wheels):
    """The versions are those that `pip download --platform macosx_13_0_...` lists."""
    mac = {"sys_platform": "darwin", "platform_machine": machine}
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = {pin.name: pin for pin in (Requirement(line) for line in lines if line[0] != "#")}
    for name, version in last_wheels.items():
        marker = pins[name].marker
        assert version in pins[name].specifier or (marker and not marker.evaluate(mac))
        assert not marker or marker.evaluate({"sys_platform": "linux"})


def test_hydras_flags_pass_the_check_of_python_3_14(rrpcp, monkeypatch, capsys):
    """That version expands each flag's help as the flag is added."""
    add_argument = argparse._ActionsContainer.add_argument

    def checked(self, *names, **options):
        action = add_argument(self, *names, **options)
        if action.help and "%" in action.help:
            self._get_formatter()._expand_help(action)
        return action

    monkeypatch.setattr(argparse._ActionsContainer, "add_argument", checked)
    assert rrpcp("--hydra-help") is None
    assert "Install or Uninstall shell completion" in capsys.readouterr().out

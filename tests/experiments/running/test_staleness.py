"""A result of other code, settings or input is never reused."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from scenes import contents, summary

from experiments.store.fingerprints import conflicts

METHOD = """
from dataclasses import dataclass
from pathlib import Path
from rrpcp import OnlineSeparator

@dataclass(kw_only=True, eq=False)
class Above(OnlineSeparator):
    threshold: float = 0.0

    def _fit(self, train):
        if Path("next_version").exists():
            Path("next_version").replace("above.py")

    def _step(self, frame):
        return self._split(frame, frame, frame > self.threshold)
"""
EDITED = METHOD.replace("> self.threshold", "> self.threshold + 2")
SHARED = ("--config-dir", "conf", "figures=false", "out=out")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """A user's method, which marks four of the five values 0 to 4 of each frame."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("experiments.running.jobs.draw_sweep", lambda *_, **__: None)
    Path("above.py").write_text(METHOD)
    Path("conf/method").mkdir(parents=True)
    Path("conf/method/above.yaml").write_text("_target_: above.Above\nthreshold: 0.5\n")
    np.save("clip.npy", np.tile(np.arange(5.0), (8, 1)))
    yield
    sys.modules.pop("above", None)


@pytest.fixture
def command(rrpcp):
    def run(*arguments):
        sys.modules.pop("above", None)  # A new command imports the user's code afresh.
        return rrpcp("clip.npy", *SHARED, *arguments)

    return run


def test_a_run_on_an_input_that_has_grown_is_refused_until_it_is_redone(command):
    assert command("method=above") is None
    Path("clip.npy").touch()
    assert command("method=above") is None
    np.save("clip.npy", np.zeros((12, 5)))
    assert "input: clip.npy has changed" in command("method=above")
    assert summary("out")["frames"] == 4
    assert command("method=above", "overwrite=stale") is None
    assert summary("out")["frames"] == 6


@pytest.mark.parametrize(
    "name, text, cause",
    [
        ("above.py", EDITED, "method: above.py (Above) has changed"),
        (
            "conf/method/above.yaml",
            "_target_: above.Above\nthreshold: 2.5\n",
            "method.threshold has changed from 0.5 to 2.5",
        ),
    ],
    ids=["code", "settings"],
)
def test_only_the_jobs_of_an_edited_method_are_redone(command, name, text, cause):
    assert command("-m", "method=above,zscore") is None
    Path(name).write_text(text)
    before, baseline = contents("out"), contents("out/method=zscore")
    error = command("-m", "method=zscore,pca")
    assert cause in error
    assert "overwrite=stale" in error
    assert contents("out") == before
    assert command("-m", "method=above,zscore", "overwrite=stale") is None
    assert summary("out/method=above")["support"] == 2
    assert contents("out/method=zscore") == baseline


def test_an_edit_in_the_middle_of_a_sweep_gives_no_table(command):
    Path("next_version").write_text(EDITED)
    assert "2 of the 2 finished jobs" in command("-m", "method=above", "seed=0,1")
    assert summary("out/seed=1")["support"] == 4  # The second job ran the code that was imported.
    assert not Path("out/results.csv").exists()


@pytest.mark.slow
def test_jobs_whose_config_file_is_gone_get_a_warning(command, capsys):
    assert command("-m", "method=above,zscore") is None
    Path("conf/method/above.yaml").unlink()
    assert command("-m", "method=choice(zscore)") is None
    assert "the settings of method=above in out were not checked" in capsys.readouterr().err


@pytest.mark.slow
def test_results_whose_code_cannot_be_found_are_not_discarded(command):
    assert command("-m", "method=above", "seed=0,1") is None
    Path("above.py").unlink()
    before = contents("out/seed=0")
    error = command("-m", "method=above", "seed=0,1", "overwrite=stale")
    assert "above.py (Above) cannot be found" in error
    assert contents("out/seed=0") == before


def test_a_result_with_no_fingerprint_resumes_as_unverified(command, capsys):
    assert command("method=above") is None
    old = {key: value for key, value in summary("out").items() if key != "fingerprint"}
    Path("out/summary.json").write_text(json.dumps(old))
    assert command("method=above") is None
    assert "out is unverified" in capsys.readouterr().err


def test_jobs_conflict_on_one_file_but_not_on_two_files_of_one_name(command):
    Path("other").mkdir()
    np.save("other/clip.npy", np.zeros((8, 5)))
    assert command("method=above", "out=a") is None
    shutil.copy("other/clip.npy", "clip.npy")
    assert command("method=above", "out=b") is None
    assert conflicts([Path("a"), Path("b")]) == ["input: clip.npy differs between a and b"]
    config = Path("b/config.yaml")
    config.write_text(config.read_text().replace("clip.npy", "other/clip.npy"))
    assert conflicts([Path("a"), Path("b")]) == []

import os

# Before NumPy loads: the tests run two at a time.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OPENCV_FOR_THREADS_NUM", "1")  # GSOC repeats itself only on one thread

import sys
from pathlib import Path

import pytest
from hydra.core.global_hydra import GlobalHydra
from hypothesis import settings

from experiments import cli

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=20, database=None)
settings.load_profile("seeded")


@pytest.fixture
def data():
    """The folder of outside recordings, with `video/` and `files/` in it."""
    folder = Path(os.environ.get("RRPCP_DATA", "missing"))
    if not (folder / "files").is_dir():
        pytest.skip("RRPCP_DATA does not name a folder of recordings")
    return folder


@pytest.fixture
def rrpcp(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, in `tmp_path`. Returns its error, or None for success."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("RRPCP_TRACEBACK", raising=False)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["rrpcp", *map(str, arguments)])
        GlobalHydra.instance().clear()
        try:
            cli.main()
        except SystemExit as stop:
            assert not stop.code or "\n" not in str(stop.code)
            return stop.code or None
        return None

    return command

import json
import sys

import pandas as pd
import pytest

from experiments.cli import figures as command
from experiments.report import figures
from experiments.store.files import job_name


@pytest.fixture
def stored(tmp_path):
    """Writes a sweep with no job folders. A row with an `error` is a failed job."""

    def write(keys, rows, name="sweep", fixed=None, **config):
        folder = tmp_path / name
        folder.mkdir()
        values = [{key: row[key] for key in keys} for row in rows]
        jobs = {job_name(job): job for job in values}
        plan = {"format": 1, "keys": keys, "fixed": fixed or {}, "jobs": jobs, "config": config}
        (folder / "sweep.json").write_text(json.dumps(plan))
        table = [
            {
                "job": job,
                **jobs[job],
                "status": "failed" if "error" in row else "done",
                "error": None,
            }
            | row
            for job, row in zip(jobs, rows, strict=True)
        ]
        pd.DataFrame(table).to_csv(folder / "results.csv", index=False)
        return folder

    return write


@pytest.fixture
def redraw(monkeypatch):
    """Runs `rrpcp-figures` in this process. Returns its error, or None for success."""
    monkeypatch.delenv("RRPCP_TRACEBACK", raising=False)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["rrpcp-figures", *map(str, arguments)])
        try:
            command.main()
        except SystemExit as stop:
            return stop.code

    return run


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(figures, "save_figures", lambda *_: [])


@pytest.fixture
def drawn(monkeypatch):
    """Holds the last figures by name. They are built but not rendered, which is the slow part."""
    found = {}

    def keep(named, folder):
        found.clear()
        with figures.styled():
            found.update(named)
        return []

    monkeypatch.setattr(figures, "save_figures", keep)
    return found

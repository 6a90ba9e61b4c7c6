"""Draws the figures and the page of a stored run or sweep."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import joblib

from experiments.report.page import write_run_report, write_sweep_report
from experiments.store import files
from experiments.store.lock import BusyError, locked
from experiments.store.reader import StoredRun, StoredSweep
from experiments.store.record import Record
from experiments.store.recovery import recover, was_killed


def redraw(folder: Path) -> None:
    """Draw the figures and the report of the run or sweep in `folder`, recovering a killed run.

    Raises:
        ValueError: If the folder holds no run or sweep, or one that has not ended.
    """
    is_run = (folder / files.SUMMARY).exists() or was_killed(folder)
    if not is_run and (folder / files.STAGING).exists() and not (folder / files.PLAN).exists():
        raise ValueError(f"the run in {folder} has not ended; wait for it, or repeat its command")
    if not is_run and not (folder / files.PLAN).exists():
        raise ValueError(f"{folder} holds no run and no sweep: no {files.SUMMARY} or {files.PLAN}")
    try:
        with locked(folder, wait=False):
            (_redraw_run if is_run else _redraw_sweep)(folder)
    except BusyError:
        raise ValueError(f"a command is still writing to {folder}; wait until it ends") from None


def draw_run(run: StoredRun) -> None:
    """Write a run's figures and its report."""
    from experiments.report.figures import run_figures  # Matplotlib is slow to import.

    write_run_report(run, _store(run_figures(run), run.folder))


def draw_sweep(sweep: StoredSweep) -> None:
    """Write a sweep's figures and its report."""
    from experiments.report.figures import sweep_figures

    write_sweep_report(sweep, _store(sweep_figures(sweep), sweep.folder))


def _redraw_run(folder: Path) -> None:
    if was_killed(folder):
        recover(folder)
    draw_run(StoredRun(folder))


def _redraw_sweep(folder: Path) -> None:
    sweep = StoredSweep(folder)
    if not (folder / files.RESULTS).exists():
        raise ValueError(f"the sweep in {folder} has not ended; repeat its command to finish it")
    draw_sweep(sweep)
    jobs = [folder / job for job in sweep.plan["jobs"] if (folder / job / files.SUMMARY).exists()]
    drawn = [joblib.delayed(redraw)(job) for job in jobs if StoredRun(job).config.get("figures")]
    joblib.Parallel(n_jobs=-1 if len(drawn) > 3 else 1)(drawn)


def _store(figures: Iterator[Any], folder: Path) -> list[Path]:
    """Publish the figures unless one would replace a user's file, and return their PNG paths."""
    from experiments.report.figures import save_figures

    record, staging = Record(folder), folder / files.STAGING
    record.check([files.REPORT])
    staging.mkdir(exist_ok=True)
    try:
        drawn = save_figures(figures, staging / files.FIGURES)
        *names, _report = files.drawings(path.stem for path in drawn)
        record.check(names)
        for name in names:
            record.put(name, staging / name)
    finally:
        files.remove(staging / files.FIGURES)
        with suppress(OSError):  # The folder may hold the files of a killed run.
            staging.rmdir()
    return [folder / files.FIGURES / path.name for path in drawn]

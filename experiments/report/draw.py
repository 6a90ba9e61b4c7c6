"""Draws the figures and the page of a stored run or sweep."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import joblib

from experiments.report.comparison import compare
from experiments.report.latex import latex_table
from experiments.report.look import PLAIN, Look, current_look, using
from experiments.report.page import write_run_report, write_sweep_report
from experiments.store import files
from experiments.store.collect import as_csv
from experiments.store.lock import BusyError, locked
from experiments.store.reader import StoredRun, StoredSweep
from experiments.store.record import Record
from experiments.store.recovery import recover, was_killed


def redraw(folder: Path, look: Look = PLAIN, score: str | None = None) -> None:
    """Draw the figures and the report of the run or sweep in `folder`, recovering a killed run.

    Args:
        folder: The folder of a run or a sweep.
        look: The style, width and labels.
        score: The metric that ranks a sweep's jobs, in place of the one that it was run with.

    Raises:
        ValueError: If the folder holds no run or sweep, or one that has not ended or has no such
            `score`.
    """
    is_run = (folder / files.SUMMARY).exists() or was_killed(folder)
    if not is_run and (folder / files.STAGING).exists() and not (folder / files.PLAN).exists():
        raise ValueError(f"the run in {folder} has not ended; wait for it, or repeat its command")
    if not is_run and not (folder / files.PLAN).exists():
        raise ValueError(f"{folder} holds no run and no sweep: no {files.SUMMARY} or {files.PLAN}")
    try:
        with locked(folder, wait=False), using(look):
            if is_run:
                _redraw_run(folder)
            else:
                _redraw_sweep(folder, score)
    except BusyError:
        raise ValueError(f"a command is still writing to {folder}; wait until it ends") from None


def draw_run(run: StoredRun) -> None:
    """Write a run's figures and its report."""
    from experiments.report.figures import run_figures  # Matplotlib is slow to import.

    write_run_report(run, _store(run_figures(run), run.folder))


def draw_sweep(sweep: StoredSweep) -> None:
    """Write a sweep's comparison tables, its figures and its report."""
    from experiments.report.figures import sweep_figures

    record, comparison = Record(sweep.folder), compare(sweep)
    record.check([files.COMPARISON, files.LATEX])
    if comparison.empty:
        record.remove([files.COMPARISON, files.LATEX])
    else:
        record.write_text(
            files.COMPARISON, as_csv(comparison.drop(columns=["incomplete", "leads"]))
        )
        record.write_text(files.LATEX, latex_table(sweep, comparison, current_look()))
    figures = _store(sweep_figures(sweep), sweep.folder)
    # A figure that was not drawn again would show other jobs or another score.
    current, record = files.drawings(path.stem for path in figures), Record(sweep.folder)
    drawn = [name for name in record.names() if name.startswith(f"{files.FIGURES}/")]
    record.remove(name for name in drawn if name not in current)
    write_sweep_report(sweep, figures)


def _redraw_run(folder: Path) -> None:
    if was_killed(folder):
        recover(folder)
    draw_run(StoredRun(folder))


def _redraw_sweep(folder: Path, score: str | None) -> None:
    sweep = StoredSweep(folder, score)
    if not (folder / files.RESULTS).exists():
        raise ValueError(f"the sweep in {folder} has not ended; repeat its command to finish it")
    if score and score != sweep.score:
        raise ValueError(f"{folder} has no metric {score!r}; it has {', '.join(sweep.metrics)}")
    draw_sweep(sweep)
    jobs = [folder / job for job in sweep.plan["jobs"] if (folder / job / files.SUMMARY).exists()]
    jobs = [job for job in jobs if StoredRun(job).config.get("figures")]
    drawn = [joblib.delayed(redraw)(job, current_look()) for job in jobs]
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

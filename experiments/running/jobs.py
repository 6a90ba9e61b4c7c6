"""Runs a job in its folder unless it is already done, draws its figures, and tells the user."""

import sys
from contextlib import suppress
from pathlib import Path

from experiments.errors import explain
from experiments.report.draw import draw_run, draw_sweep
from experiments.report.findings import headline
from experiments.report.tables import (
    as_text,
    category_table,
    mean_of_logs_table,
    run_table,
    sweep_table,
)
from experiments.running import runner
from experiments.running.config import Config
from experiments.running.interrupts import hang_up_ignored
from experiments.running.staleness import changes_of, refuse_stale
from experiments.scores import score_name
from experiments.store.claim import claim_run
from experiments.store.collect import collect
from experiments.store.files import (
    CONFIG,
    EVENTS,
    FIGURES,
    LOW_RANK,
    METRICS,
    REPORT,
    SUMMARY,
    VIDEO,
    read_json,
    status_of,
)
from experiments.store.lock import locked
from experiments.store.reader import StoredRun, StoredSweep
from experiments.store.record import Record
from experiments.store.recovery import recover
from experiments.store.writer import RunWriter

WORTH_OPENING = {
    "Events: ": EVENTS,
    "Cleaned:": LOW_RANK,
    "Mask:   ": "mask.nii.gz",
    "Figures:": FIGURES,
    "Video:  ": VIDEO,
    "Report: ": REPORT,
}


def run_alone(config: Config, folder: Path, overwrite: bool | str) -> None:
    """Run a job that is not part of a sweep, and print its summary."""
    if overwrite == "stale":
        overwrite = status_of(folder) == "done" and bool(changes_of(folder))
    with claim_run(folder, config, bool(overwrite)) as finished:
        if finished:
            refuse_stale(folder)
            print(f"{folder} already holds this run; overwrite=true would run it again")
        else:
            runner.run(config, folder, verbose=True)
        with hang_up_ignored():  # A hang-up may end the input pipe first, and arrive here late.
            _draw(config, folder)
        run = StoredRun(folder)
        print(f"\n{as_text(run_table(run))}\n\n{headline(run)}")
        _print_paths(folder)


def run_in_sweep(config: Config, folder: Path, is_trial: bool = False) -> None:
    """Run one job of a sweep. A failure is stored and not raised, so that the other jobs run.

    A trial of tuning keeps only its config, metrics and summary, and prints only a failure.
    """
    # This waits for the lock, because a worker can outlive a sweep that was killed.
    with claim_run(folder, config, overwrite=False, wait=True) as finished:
        try:
            stopped = not finished and runner.run(config, folder, verbose=False)
        except Exception as error:
            print(f"  {folder.name}: failed: {explain(error)}", file=sys.stderr, flush=True)
            return
        if is_trial:
            record = Record(folder)
            record.remove(set(record.names()) - {CONFIG, METRICS, SUMMARY})
        else:
            _draw(config, folder)
            print(f"  {folder.name}: {'already done' if finished else 'done'}", flush=True)
    if stopped:  # Ctrl-C ends a live job normally, but must still stop the sweep.
        raise KeyboardInterrupt


def score_of(config: Config, folder: Path, otherwise: float) -> float:
    """Return the score of the job in `folder`, or `otherwise` if it failed or has none."""
    summary = read_json(folder / SUMMARY) if status_of(folder) == "done" else {}
    name = score_name(config, [key for key, value in summary.items() if value is not None])
    return float(summary[name]) if name else otherwise


def record_loss(config: Config, folder: Path, status: str, cause: str) -> None:
    """Store why a job of a sweep could not start or finish, and keep any frames that it stored."""
    # The folder is locked only if a worker of an earlier sweep is still running the job.
    with suppress(ValueError), locked(folder, wait=False):
        stored = status_of(folder)
        if stored == "done":
            return
        if stored == "interrupted" and (folder / SUMMARY).exists():
            Record(folder).write_json(SUMMARY, read_json(folder / SUMMARY) | {"error": cause})
        elif stored == "interrupted":  # A live job was killed before it wrote a summary.
            recover(folder, cause)
        else:
            with RunWriter(folder, config) as writer:
                writer.publish(status, {"error": cause})
    print(f"  {folder.name}: {status}: {cause}", file=sys.stderr, flush=True)


def finish_sweep(folder: Path) -> dict[str, str]:
    """Gather the jobs into tables, figures and a report, and return the status of each."""
    if not any(folder.glob(f"*/{SUMMARY}")):
        return {}
    collect(folder)
    sweep = StoredSweep(folder)
    draw_sweep(sweep)
    for table in (sweep_table(sweep), category_table(sweep), mean_of_logs_table(sweep)):
        if table is not None:
            print(f"\n{as_text(table)}")
    print()
    _print_paths(folder)
    return dict(sweep.results["status"])


def _draw(config: Config, folder: Path) -> None:
    if config["figures"] and not (folder / REPORT).exists():
        draw_run(StoredRun(folder))


def _print_paths(folder: Path) -> None:
    print(f"Results: {folder}")
    written = {name.partition("/")[0] for name in Record(folder).names()}
    for label, name in WORTH_OPENING.items():
        if name in written and (folder / name).exists():
            print(label, folder / name)

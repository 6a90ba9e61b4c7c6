"""Sets a sweep aside while another replaces it. The user's files stay where they are."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from experiments.store import files
from experiments.store.files import PLAN, RESULTS, read_json, status_of
from experiments.store.inputs import Inputs
from experiments.store.lock import LOCK, locked
from experiments.store.record import Record


@contextmanager
def replacing(folder: Path, jobs: list[str], inputs: Inputs) -> Iterator[None]:
    """Set the sweep in `folder` aside, and delete it once all the new `jobs` are done.

    The old sweep is restored if no job finishes, and kept aside if only some do. An old sweep with
    no results is always deleted.
    """
    for place in (*job_folders(folder), folder):
        inputs.refuse(place, Record(place).names())
    aside = folder / f".replaced-{time.time_ns()}"
    _move(folder, aside)
    try:
        yield
    finally:
        done = [status_of(folder / job) == "done" for job in jobs]
        if all(done) or not has_results(aside):
            _remove(aside)
            _remove_if_empty(aside)
        elif any(done):
            print(f"The sweep that this one replaces is kept in {aside}", file=sys.stderr)
        else:
            _remove(folder)
            _move(aside, folder)
            _remove_if_empty(aside)
            print(f"No job finished, so {folder} keeps the sweep that it had", file=sys.stderr)


def has_results(folder: Path) -> bool:
    """Return whether any job is done or interrupted, or only the sweep's tables are left."""
    statuses = {status_of(job) for job in job_folders(folder)}
    if statuses <= {None}:
        return (folder / RESULTS).exists()
    return bool(statuses - {None, "failed"})


def job_folders(folder: Path) -> list[Path]:
    """Return the existing job folders of the sweep in `folder`."""
    jobs = read_json(folder / PLAN)["jobs"] if (folder / PLAN).exists() else {}
    return [path for path in folder.iterdir() if path.name in jobs and path.is_dir()]


def _move(source: Path, target: Path) -> None:
    for job in job_folders(source):
        with locked(job, wait=True):  # A worker can outlive a sweep that was killed.
            record = Record(job)
            record.move(_in_order(record), target / job.name)
            files.clear_staging(job)
        _remove_if_empty(job)
    record = Record(source)
    record.move(_in_order(record), target)


def _remove(folder: Path) -> None:
    for place in (*job_folders(folder), folder):
        record = Record(place)
        record.remove(_in_order(record))
        files.clear_staging(place)
        if place != folder:
            _remove_if_empty(place)


def _in_order(record: Record) -> list[str]:
    """Return the recorded names in an order of removal that is safe to interrupt.

    The summary is first, so that a run stops counting as finished at once. The plan is last, so
    that a sweep keeps its list of jobs.
    """
    return sorted(record.names(), key=lambda name: (name != files.SUMMARY, name == PLAN))


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        names = {path.name for path in folder.iterdir()}
        if names <= {LOCK, files.RECORD}:
            for name in names:
                (folder / name).unlink()
            folder.rmdir()

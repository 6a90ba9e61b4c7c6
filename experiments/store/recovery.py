"""Turns the files of a killed run into a stored run. The caller holds the folder's lock."""

import csv
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py

from experiments import kinds
from experiments.kinds.base import Kind
from experiments.store import files
from experiments.store.alarms import Row
from experiments.store.record import Record
from experiments.store.totals import Totals

KILLED = "the run was killed; this summary was made from the rows that it had stored"
TABLES = (files.METRICS, *(name for name in files.DATA_FILES if name.endswith(".csv")))


def was_killed(folder: Path) -> bool:
    """Return whether the folder has a run with no summary, as a run in progress also does."""
    staging = folder / files.STAGING
    started = (folder / files.LIVE, staging / files.CONFIG, staging / files.SUMMARY)
    return not (folder / files.SUMMARY).exists() and any(path.exists() for path in started)


def recover(folder: Path, cause: str = KILLED) -> None:
    """Store the killed run in `folder` as interrupted, with the frames that reached the disk."""
    record, staging = Record(folder), folder / files.STAGING
    is_live = (folder / files.LIVE).exists()
    if is_live:
        if (staging / files.CONFIG).exists():  # A later attempt to replace this run staged it.
            files.clear_staging(folder)
        for name in filter(record.owns, TABLES):
            record.expect([name])
            _drop_torn_rows(folder / name)
        record.seal(files.GROWING)
    # A staged summary means that the run was killed while its files were moved in.
    if not (staging / files.SUMMARY).exists():
        if not is_live:
            _drop_unfinished_files(staging)
        about: dict[str, Any] = {}
        with suppress(OSError, ValueError):  # An earlier release stored no description.
            about = files.read_json(folder / files.LIVE if is_live else staging / files.ABOUT)
        metrics = (folder if is_live else staging) / files.METRICS
        scores = _summary_of(metrics, kinds.named(about.get("shown_as")))
        staging.mkdir(exist_ok=True)
        summary = {"status": "interrupted", "error": cause, **scores, **about}
        files.write_json(staging / files.SUMMARY, summary)
        if is_live:  # Every other staged file is unfinished.
            record.put(files.SUMMARY, staging / files.SUMMARY)
    if not (folder / files.SUMMARY).exists():
        record.check(names := files.staged(staging))
        for name in names:
            record.put(name, staging / name)
    files.clear_staging(folder)


def _drop_unfinished_files(staging: Path) -> None:
    """Delete the staged files that are unreadable because they were never closed."""
    for name in files.staged(staging):
        if name in TABLES:
            _drop_torn_rows(staging / name)
        elif name == files.FRAMES and _is_readable(staging / name):
            continue
        elif name != files.CONFIG and not name.startswith(files.MASKS):
            (staging / name).unlink()


def _is_readable(frames: Path) -> bool:
    with suppress(Exception), frames.open("rb") as stream, h5py.File(stream) as file:
        return bool([dataset[-1] for dataset in file.values()])
    return False


def _drop_torn_rows(path: Path) -> None:
    """Truncate the table after its last complete row, or delete it if it has no header."""
    read = kept = 0
    with path.open("r+b") as file:

        def whole_lines() -> Iterator[str]:
            nonlocal read
            for line in file:
                if line.endswith(b"\n"):
                    read += len(line)
                    yield line.decode(errors="replace")

        width = None
        with suppress(csv.Error):  # The file may end inside a quoted cell.
            for row in csv.reader(whole_lines(), strict=True):
                width = width or len(row)
                if len(row) == width:
                    kept = read
        file.truncate(kept)
    if not kept:
        path.unlink()


def _summary_of(metrics: Path, kind: Kind) -> Row:
    """Return the summary of the rows in the table `metrics`."""
    if not metrics.exists():
        return {"frames": 0}
    totals = Totals(kind.metrics)
    with metrics.open(newline="", encoding="utf-8-sig", errors="replace") as table:
        for row in csv.DictReader(table):
            totals.add({name: float(cell) for name, cell in row.items() if cell and name != "time"})
    return totals.summary()

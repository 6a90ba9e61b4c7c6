"""Gathers a sweep's job folders into the sweep's own tables."""

import math
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.store import files
from experiments.store.preview import highlights, save_glimpses
from experiments.store.reader import StoredRun, StoredSweep
from experiments.store.record import Record

CURVE_COLUMNS = (
    *("sparse_error", "predicted_extras", "predicted_misses", "extras", "misses", "rank"),
    *("true_rank", "subspace_error", "centroid_error", "residual", "support"),
)
PROVENANCE = ("versions", "commit", "processor")
NOT_COLUMNS = ("format", "input", "shape", "kind", "shown_as", "sensors", *PROVENANCE)
MOST_POINTS = 200  # A longer curve is averaged over bins of consecutive frames.
MOST_CURVES, MOST_PICTURED = 13, 6  # A figure of more settings would not be legible.


def collect(folder: Path) -> None:
    """Write the results table, the curves and the preview of the sweep in `folder`."""
    plan, record = files.read_json(folder / files.PLAN), Record(folder)
    rows = [
        {"job": job, **values} | _outcome(folder / job, values)
        for job, values in plan["jobs"].items()
    ]
    record.write_text(files.RESULTS, _as_csv(pd.DataFrame(rows, dtype=object), digits=10))
    sweep = StoredSweep(folder)
    record.remove([files.CURVES, files.PREVIEW])
    if sweep.done.empty:
        return
    runs = {job: StoredRun(folder / job) for job in sweep.done.index}
    first = next(iter(runs.values())).summary
    shown = sweep.pictured()
    if 0 < len(shown) <= MOST_PICTURED:
        numbers = [glimpse.number for glimpse in highlights(runs[shown[0]].glimpses)]
        glimpses = [g for job in shown for g in runs[job].glimpses if g.number in numbers]
        frames = [glimpse.frame.tobytes() for glimpse in glimpses]
        if frames == frames[: len(numbers)] * len(shown):  # Every job saw the same frames.
            with record.writing(files.PREVIEW) as temporary:
                save_glimpses(temporary, glimpses)
    groups = sweep.by_setting(sweep.done)
    if groups.ngroups <= MOST_CURVES:
        curves = [_curve([runs[job] for job in group.index]) for _, group in groups]
        record.write_text(files.CURVES, _as_csv(pd.concat(curves), digits=3))
    origin = {key: first[key] for key in PROVENANCE}
    kinds = sorted({run.shown_as.name for run in runs.values()})
    record.write_json(files.PLAN, plan | origin | {"shown_as": kinds})


def _outcome(folder: Path, swept: dict[str, Any]) -> dict[str, Any]:
    """Return a job's status and scores, as cells of the results table."""
    if not (folder / files.SUMMARY).exists():
        return {"status": "interrupted", "error": "the job stored no result"}
    summary = files.read_json(folder / files.SUMMARY)
    kept = {key: value for key, value in summary.items() if key not in (*NOT_COLUMNS, *swept)}
    return {"status": None, "error": None} | kept


def _curve(runs: list[StoredRun]) -> pd.DataFrame:
    """Return each metric's mean, minimum and maximum over time, for runs that differ in seed."""
    width = math.ceil(max(len(run.metrics) for run in runs) / MOST_POINTS)
    tables = [run.metrics.drop(columns="time", errors="ignore") for run in runs]
    binned = pd.concat(table.groupby(table.index // width).mean() for table in tables)
    over_seeds = binned.groupby(level=0)
    curve = {"job": runs[0].folder.name, "frame": over_seeds["frame"].mean().round().astype(int)}
    for name in (name for name in CURVE_COLUMNS if name in binned):
        curve[name] = over_seeds[name].mean()
        if len(runs) > 1:
            curve[f"{name}_low"] = over_seeds[name].min()
            curve[f"{name}_high"] = over_seeds[name].max()
    return pd.DataFrame(curve)


def _as_csv(table: pd.DataFrame, digits: int) -> str:
    """Return the table as CSV text, with floats rounded to `digits` significant digits."""

    def cell(value: Any) -> str:
        if isinstance(value, float):
            return "" if math.isnan(value) else f"{value:.{digits}g}"
        if isinstance(value, str):
            return files.spreadsheet_text(value)
        return "" if value is None else str(value)

    cells = table.astype(object).map(cell).rename(columns=cell)
    return cells.to_csv(index=False, lineterminator="\n")

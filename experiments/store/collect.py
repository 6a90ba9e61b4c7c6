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
MOST_POINTS = 200  # a longer curve is averaged over runs of frames
MOST_CURVES, MOST_PICTURED = 13, 6  # more settings than these would not be legible


def collect(folder: Path) -> None:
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
        if frames == frames[: len(numbers)] * len(shown):  # all saw the same scene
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
    if not (folder / files.SUMMARY).exists():
        return {"status": "interrupted", "error": "the job stored no result"}
    summary = files.read_json(folder / files.SUMMARY)
    kept = {key: value for key, value in summary.items() if key not in (*NOT_COLUMNS, *swept)}
    return {"status": None, "error": None} | kept


def _curve(runs: list[StoredRun]) -> pd.DataFrame:
    """The mean, least and greatest over `runs`, which differ in seed, named as the first."""
    width = math.ceil(max(len(run.metrics) for run in runs) / MOST_POINTS)
    tables = [run.metrics.drop(columns="time", errors="ignore") for run in runs]
    binned = pd.concat(table.groupby(table.index // width).mean() for table in tables)
    over_seeds = binned.groupby(level=0)
    curve = {"job": runs[0].folder.name, "frame": over_seeds["frame"].mean().round().astype(int)}
    for name in (name for name in CURVE_COLUMNS if name in binned):
        curve[name] = over_seeds[name].mean()
        if len(runs) > 1:
            curve[f"{name}_low"], curve[f"{name}_high"] = (
                over_seeds[name].min(),
                over_seeds[name].max(),
            )
    return pd.DataFrame(curve)


def _as_csv(table: pd.DataFrame, digits: int) -> str:
    def cell(value: Any) -> str:
        if isinstance(value, float):
            return "" if math.isnan(value) else f"{value:.{digits}g}"
        if isinstance(value, str):
            return files.spreadsheet_text(value)
        return "" if value is None else str(value)

    cells = table.astype(object).map(cell).rename(columns=cell)
    return cells.to_csv(index=False, lineterminator="\n")

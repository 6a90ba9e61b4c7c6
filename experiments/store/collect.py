"""Gathers a sweep's job folders into the sweep's own tables."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.scores import own_scores
from experiments.store import files, thinning
from experiments.store.fingerprints import conflicts
from experiments.store.intervals import intervals
from experiments.store.preview import highlights, save_glimpses
from experiments.store.reader import StoredRun, StoredSweep
from experiments.store.record import Record

CURVE_COLUMNS = (
    *("sparse_error", "predicted_extras", "predicted_misses", "extras", "misses", "rank"),
    *("true_rank", "subspace_error", "centroid_error", "residual", "support"),
    "expected_error",
)
PROVENANCE = ("versions", "commit", "processor")
NOT_COLUMNS = (
    *("format", "input", "shape", "kind", "shown_as", "sensors", "fingerprint", "learned_at"),
    *PROVENANCE,
)
MOST_POINTS = 200  # A longer curve is averaged over bins of consecutive frames.
# A figure would not be legible with more curves in a panel, more scenes, or more pictured jobs.
MOST_CURVES, MOST_SCENES, MOST_PICTURED = 16, 4, 6


def collect(folder: Path) -> None:
    """Write the results table, the curves and the preview of the sweep in `folder`.

    Raises:
        ValueError: If the jobs ran different versions of some code or input. Nothing is written.
    """
    plan, record = files.read_json(folder / files.PLAN), Record(folder)
    refuse_conflicts(folder / job for job in plan["jobs"])
    rows = [
        {"job": job, **values} | outcome(folder / job, values)
        for job, values in plan["jobs"].items()
    ]
    record.write_text(files.RESULTS, as_csv(pd.DataFrame(rows, dtype=object)))
    sweep = StoredSweep(folder)
    record.remove([files.CURVES, files.PREVIEW])
    if sweep.done.empty:
        return
    runs = {job: StoredRun(folder / job) for job in sweep.done.index}
    shown = sweep.pictured()
    if 0 < len(shown) <= MOST_PICTURED:
        numbers = [glimpse.number for glimpse in highlights(runs[shown[0]].glimpses)]
        glimpses = [g for job in shown for g in runs[job].glimpses if g.number in numbers]
        frames = [glimpse.frame.tobytes() for glimpse in glimpses]
        if frames == frames[: len(numbers)] * len(shown):  # Every job saw the same frames.
            with record.writing(files.PREVIEW) as temporary:
                save_glimpses(temporary, glimpses)
    if has_room_for_curves(sweep):
        groups = sweep.by_setting(sweep.done)
        curves = pd.concat(_curve([runs[job] for job in group.index]) for _, group in groups)
        # Three digits keep the file small, but only the built-in metrics' scales are known.
        coarse = [f"{name}{end}" for name in CURVE_COLUMNS for end in ("", "_low", "_high")]
        digits = dict.fromkeys(curves, 6) | dict.fromkeys(coarse, 3)
        record.write_text(files.CURVES, as_csv(curves, digits))
    record.write_json(files.PLAN, plan | shared_facts(list(runs.values())))


def refuse_conflicts(folders: Iterable[Path]) -> None:
    """Raise a `ValueError` if the jobs in `folders` ran different versions of code or an input."""
    if found := conflicts(folders):
        more = f" (and {len(found) - 3} more parts)" if len(found) > 3 else ""
        raise ValueError(
            f"these jobs cannot be compared: {'; '.join(found[:3])}{more}; "
            "repeat the older sweep's command with overwrite=stale"
        )


def shared_facts(runs: list[StoredRun]) -> dict[str, Any]:
    """Return what `sweep.json` keeps about its jobs, so that it does not need their folders."""
    facts = {key: runs[0].summary.get(key) for key in PROVENANCE}
    facts["shown_as"] = sorted({run.shown_as.name for run in runs})
    facts["metrics"] = {name: entry for run in runs for name, entry in _metrics(run).items()}
    digests: dict[str, set[str]] = {}
    for run in runs:
        for part, digest in (run.summary.get("fingerprint") or {}).items():
            digests.setdefault(part, set()).add(digest)
    return facts | {"fingerprints": {part: sorted(digests[part]) for part in sorted(digests)}}


def has_room_for_curves(sweep: StoredSweep) -> bool:
    """Return whether the sweep has few enough settings for a figure with a curve for each."""
    settings = sweep.done.assign(
        scene=sweep.numbered(sweep.scenes), line=sweep.numbered(sweep.keys)
    )
    lines = settings.groupby("scene")["line"].nunique()
    return lines.sum() <= MOST_CURVES or (len(lines) <= MOST_SCENES and lines.max() <= MOST_CURVES)


def outcome(folder: Path, swept: dict[str, Any]) -> dict[str, Any]:
    """Return a job's status and scores, as cells of the results table."""
    if not (folder / files.SUMMARY).exists():
        return {"status": "interrupted", "error": "the job stored no result"}
    summary = files.read_json(folder / files.SUMMARY)
    cells: dict[str, Any] = {"status": None, "error": None, "verification": None}
    if summary["status"] == "done":
        cells["verification"] = "verified" if summary.get("fingerprint") else "unverified"
    return cells | {key: summary[key] for key in summary if key not in (*NOT_COLUMNS, *swept)}


def _metrics(run: StoredRun) -> dict[str, Any]:
    """Return the label, direction and scale of each of the run's own metrics."""
    return {name: score._asdict() for name, score in own_scores(run.config).items()}


def _curve(runs: list[StoredRun]) -> pd.DataFrame:
    """Return each metric's mean and its interval over time, for runs that differ in seed."""
    width = math.ceil(max(len(run.metrics) for run in runs) / MOST_POINTS)
    names = [*CURVE_COLUMNS, *_metrics(runs[0])]
    tables = [run.metrics.filter(["frame", *names]).assign(elapsed=_elapsed(run)) for run in runs]
    binned = pd.concat(table.groupby(table.index // width).mean() for table in tables)
    over_seeds = binned.groupby(level=0)
    curve = {"job": runs[0].folder.name, "frame": over_seeds["frame"].mean().round().astype(int)}
    curve |= {"seeds": over_seeds.size(), "elapsed": over_seeds["elapsed"].mean()}
    for name in (name for name in names if name in binned):
        curve[name] = over_seeds[name].mean()
        if len(runs) > 1:
            band = intervals(over_seeds[name])
            curve |= {f"{name}_low": band["low"], f"{name}_high": band["high"]}
    return pd.DataFrame(curve)


def _elapsed(run: StoredRun) -> pd.Series:
    """Return the seconds that the method had taken after each frame, with any stored training."""
    table = run.metrics.reindex(columns=["frame", "seconds", "causal"])
    if thinning.is_long(run.folder / files.METRICS):  # Only some of the rows were read.
        steps = run.summary["seconds"] * (table["frame"] - table["frame"].iloc[0] + 1)
    else:
        steps = table["seconds"].mask(table["causal"] == 0).fillna(0).cumsum()
    return steps + (run.summary.get("training_seconds") or 0)


def as_csv(table: pd.DataFrame, digits: dict[str, int] | None = None) -> str:
    """Return the table as CSV text, with each column's significant `digits`, by default ten."""

    def cell(value: Any, kept: int = 10) -> str:
        if isinstance(value, float):
            return "" if math.isnan(value) else f"{value:.{kept}g}"
        if isinstance(value, str):
            return files.spreadsheet_text(value)
        return "" if value is None else str(value)

    cells = {
        cell(name): [cell(value, (digits or {}).get(name, 10)) for value in column]
        for name, column in table.items()
    }
    return pd.DataFrame(cells).to_csv(index=False, lineterminator="\n")

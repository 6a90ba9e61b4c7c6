"""The short tables that the command prints and the report shows."""

import pandas as pd

from experiments.store.reader import StoredRun, StoredSweep

SHOWN = (
    *("sparse_error", "extras", "misses", "precision", "recall", "detection_rate"),
    *("false_alarm_rate", "f_measure", "delay", "culprit_f_measure", "rank"),
)
COUNTS = ["rows_hit", "rows_extra", "rows_missed", "rows_rejected"]


def run_table(run: StoredRun) -> pd.DataFrame:
    """Return one row with the run's method, status and main scores."""
    row = pd.DataFrame([run.summary])
    return pd.concat([row.assign(method=run.method)[["method", "status"]], _means(row)], axis=1)


def sweep_table(sweep: StoredSweep) -> pd.DataFrame:
    """Return a row per setting, with means over the finished seeds and the first error."""
    rows = []
    for _, jobs in sweep.by_setting(sweep.results):
        done = jobs[jobs["status"] == "done"]
        row: dict[str, object] = {key: str(jobs[key].iloc[0]) for key in sweep.keys}
        row["done"] = f"{len(done)}/{len(jobs)}"
        row["error"] = next(iter(jobs["error"].dropna()), None)
        rows.append(row | dict(_means(done).mean()))
    table = pd.DataFrame(rows)
    return table[[*table.columns.drop("error"), "error"]].dropna(axis="columns", how="all")


def category_table(sweep: StoredSweep) -> pd.DataFrame | None:
    """Return the mean F-measure per category and overall, or None unless sequences are swept.

    A mean is left empty unless all its sequences have a score. Labelled logs get `pooled_table`.
    """
    if is_pooled(sweep):
        return pooled_table(sweep)
    if "data.sequence" not in sweep.keys or "f_measure" not in sweep.done:
        return None
    others = [key for key in sweep.keys if key != "data.sequence"]
    settings = [sweep.label(job, others) for _, job in sweep.results.iterrows()]
    results = sweep.results.assign(setting=settings, f_measure=sweep.done["f_measure"])
    scores = results.groupby(["data.sequence", "setting"], sort=False)["f_measure"].mean()
    scores = scores.unstack(sort=False)
    categories = scores.groupby(_category).agg(lambda column: column.mean(skipna=False))
    table = categories.T.assign(
        mean_of_categories=categories.mean(skipna=False),
        mean_of_sequences=scores.mean(skipna=False),
    )
    return table.sort_values("mean_of_sequences", ascending=False).reset_index()


def is_pooled(sweep: StoredSweep) -> bool:
    """Return whether the sweep's kind of data is ranked on pooled rows, and those have labels."""
    return any(kind.pools_rows for kind in sweep.shown_as) and set(COUNTS) <= set(sweep.done)


def pooled_alarms(sweep: StoredSweep) -> pd.DataFrame | None:
    """Return each setting's rates on the pooled rows of each folder of labelled logs, or None.

    A rate is missing unless all of its jobs finished.
    """
    if not is_pooled(sweep):
        return None
    others = [key for key in sweep.keys if key not in ("data.sequence", "data.path")]
    jobs = sweep.results.copy()
    jobs["setting"] = [sweep.label(job, others) or "all" for _, job in jobs.iterrows()]
    jobs["folder"] = jobs["data.sequence"].map(_category) if "data.sequence" in jobs else "all"
    jobs.loc[jobs["status"] != "done", COUNTS] = None
    groups = jobs.groupby(["folder", "setting"], sort=False)[COUNTS]
    sums = groups.agg(lambda column: column.sum(skipna=False))
    hit, extra, missed, rejected = (sums[name] for name in COUNTS)
    found, false = hit / (hit + missed), extra / (extra + rejected)
    f_measure = 2 * hit / (2 * hit + extra + missed)
    rates = {"detection_less_false_alarms": found - false, "f_measure": f_measure}
    return pd.DataFrame(rates | {"false_alarm_rate": false}).reset_index()


def pooled_table(sweep: StoredSweep) -> pd.DataFrame | None:
    """Return `pooled_alarms` with a row per setting, best first, and a column per folder.

    A cell holds the detection rate less the false-alarm rate, F1, and the false-alarm rate.
    """
    if (pooled := pooled_alarms(sweep)) is None:
        return None
    cells = [
        f"{a:.2f} / {b:.2f} / {c:.0%}" if pd.notna(a) else "" for *_, a, b, c in pooled.to_numpy()
    ]
    table = pooled.assign(cell=cells).pivot(index="setting", columns="folder", values="cell")
    means = pooled.groupby("setting")["detection_less_false_alarms"]
    table.insert(0, "mean_headline", means.agg(lambda column: column.mean(skipna=False)))
    return table.sort_values("mean_headline", ascending=False).reset_index()


def as_cells(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with every value formatted as short text."""
    return table.map(_cell)


def as_text(table: pd.DataFrame) -> str:
    """Return the table as text for the terminal, without its column of errors."""
    return as_cells(table.drop(columns="error", errors="ignore")).to_string(index=False)


def _category(sequence: str) -> str:
    """Return the folder of a sequence, or "all" if it is at the top level."""
    return sequence.rpartition("/")[0] or "all"


def _means(results: pd.DataFrame) -> pd.DataFrame:
    means = results[[name for name in ("frames", *SHOWN) if name in results]].astype(float)
    if "seconds" in results:
        means["ms_per_frame"] = 1000 * results["seconds"]
    return means


def _cell(value: object) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return str(value)

"""The short tables that the command prints and the report shows."""

import pandas as pd

from experiments.store.reader import StoredRun, StoredSweep

SHOWN = (
    *("sparse_error", "extras", "misses", "precision", "recall", "detection_rate"),
    *("false_alarm_rate", "f_measure", "delay", "culprit_f_measure", "rank"),
)
COUNTS = ["rows_hit", "rows_extra", "rows_missed", "rows_rejected"]


def run_table(run: StoredRun) -> pd.DataFrame:
    row = pd.DataFrame([run.summary])
    return pd.concat([row.assign(method=run.method)[["method", "status"]], _means(row)], axis=1)


def sweep_table(sweep: StoredSweep) -> pd.DataFrame:
    """A row per setting, with means over the seeds that finished, and the cause of any failure."""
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
    """For a sweep over sequences, the mean F-measure of each category and overall.

    A mean over sequences is left empty unless all of them have a score. Logs get `pooled_table`.
    """
    if is_pooled(sweep):
        return pooled_table(sweep)
    if "data.sequence" not in sweep.keys or "f_measure" not in sweep.done:
        return None
    others = [key for key in sweep.keys if key != "data.sequence"]
    results = sweep.results.assign(
        setting=[sweep.label(r, others) for _, r in sweep.results.iterrows()]
    )
    results["f_measure"] = sweep.done["f_measure"]
    scores = results.groupby(["data.sequence", "setting"], sort=False)["f_measure"].mean()
    scores = scores.unstack(sort=False)
    by_category = scores.groupby(lambda name: name.rpartition("/")[0] or "all")
    categories = by_category.agg(lambda column: column.mean(skipna=False))
    table = categories.T.assign(
        mean_of_categories=categories.mean(skipna=False),
        mean_of_sequences=scores.mean(skipna=False),
    )
    return table.sort_values("mean_of_sequences", ascending=False).reset_index()


def is_pooled(sweep: StoredSweep) -> bool:
    """Return whether the sweep's kind of data is ranked on pooled rows, and those have labels."""
    return any(kind.pools_rows for kind in sweep.shown_as) and set(COUNTS) <= set(sweep.done)


def pooled_alarms(sweep: StoredSweep) -> pd.DataFrame | None:
    """For labelled logs, each setting's rates on the rows of each folder, if all its jobs ran."""
    if not is_pooled(sweep):
        return None
    others = [key for key in sweep.keys if key not in ("data.sequence", "data.path")]
    jobs = sweep.results.assign(
        setting=[sweep.label(job, others) or "all" for _, job in sweep.results.iterrows()],
        folder=[
            name.rpartition("/")[0] or "all"
            for name in sweep.results.get("data.sequence", sweep.results["status"])
        ],
    )
    jobs.loc[jobs["status"] != "done", COUNTS] = None
    sums = jobs.groupby(["folder", "setting"], sort=False)[COUNTS].agg(
        lambda c: c.sum(skipna=False)
    )
    hit, extra, missed, rejected = (sums[name] for name in COUNTS)
    found, false = hit / (hit + missed), extra / (extra + rejected)
    f_measure = 2 * hit / (2 * hit + extra + missed)
    rates = {"detection_less_false_alarms": found - false, "f_measure": f_measure}
    return pd.DataFrame(rates | {"false_alarm_rate": false}).reset_index()


def pooled_table(sweep: StoredSweep) -> pd.DataFrame | None:
    """A row per setting, best first: the mean headline, then headline / F1 / false alarms."""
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
    return table.map(_cell)


def as_text(table: pd.DataFrame) -> str:
    return as_cells(table.drop(columns="error", errors="ignore")).to_string(index=False)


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

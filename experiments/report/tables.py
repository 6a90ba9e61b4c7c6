"""The short tables that the command prints and the report shows."""

import shutil
from typing import Any

import pandas as pd

from experiments.report.comparison import DAGGER, compare, estimates, interval_note, with_interval
from experiments.store.reader import StoredRun, StoredSweep

COUNTS = ["rows_hit", "rows_extra", "rows_missed", "rows_rejected"]
POOLED_RATES = ["detection_less_false_alarms", "f_measure", "false_alarm_rate"]
# These are averaged over a folder's logs. The columns of `pooled_alarms` are named by the keys.
MEANS_OF_LOGS = {
    "headline_by_log": "detection_less_false_alarms",
    "false_alarms_by_log": "false_alarm_rate",
    "average_precision": "average_precision",
    "false_events_per_day": "false_events_per_day",
}
UNVERIFIED = "unverified: no fingerprint of the code and the inputs was stored."
LEAST_WIDTH = 100  # A printed table is wrapped at the terminal's width, or at this many characters.


def run_table(run: StoredRun) -> pd.DataFrame:
    """Return one row with the run's method, status and scores."""
    row = {"method": run.method, "status": run.summary["status"]}
    for name in ("frames", *run.scores, "rank"):
        if run.summary.get(name) is not None:
            heading, factor = _column(name)
            row[heading] = factor * float(run.summary[name])
    table = pd.DataFrame([row])
    table.attrs["keys"] = ["method"]
    return table


def sweep_table(sweep: StoredSweep) -> pd.DataFrame:
    """Return a row per setting, with means and intervals over its finished jobs, and an error.

    Where sequences or files are swept, rows for all of them together follow those for each one.
    """
    table = _settings(sweep, sweep.keys) if sweep.units else None
    pooled = _settings(sweep, [key for key in sweep.keys if key not in sweep.units])
    if sweep.score and sweep.rival_keys:
        paired = compare(sweep, [sweep.score])
        cells = map(with_interval, paired["difference"], paired["difference_high"])
        after_score = list(pooled).index(_column(sweep.score)[0]) + 1
        pooled.insert(after_score, "minus_best", list(cells))
    if table is not None:
        pooled = pooled.assign(**dict.fromkeys(sweep.units, "(all)"))
        table = pd.concat([table, pooled])[list(dict.fromkeys([*sweep.keys, *pooled]))]
    else:
        table = pooled
    table = table.dropna(axis="columns", how="all")
    table.attrs = {"keys": sweep.keys, "note": _note(sweep)}
    return table


def _settings(sweep: StoredSweep, keys: list[str]) -> pd.DataFrame:
    """Return a row of text for each group of jobs that agree on `keys`."""
    group = sweep.numbered(keys)
    table = sweep.results[keys].astype(str).groupby(group).first()
    counts = (~sweep.failed).groupby(group).agg(["sum", "size"]).to_numpy()
    table["done"] = [f"{done}/{jobs}{DAGGER * int(done < jobs)}" for done, jobs in counts]
    for name in sweep.metrics:
        heading, factor = _column(name)
        means = factor * estimates(sweep, name, [group], over_seeds=keys == sweep.keys)
        table[heading] = list(map(with_interval, means["mean"], means["high"]))
    for name in ("rank", "frames"):
        if name in sweep.done:
            table[name] = sweep.measured(name).groupby(group).mean()
    return table.assign(error=sweep.results["error"].groupby(group).first())


def _note(sweep: StoredSweep) -> str:
    """Return the sentences that explain the cells of `sweep_table`."""
    sentences = ["There is one replicate, so there are no intervals."]
    if sweep.replicate.nunique() > 1:
        sentences = [f"Means ± {interval_note(sweep)}."]
    if sweep.units and "seed" in sweep.values:
        sentences.append("The intervals of a single sequence or file are over its seeds.")
    if sweep.score and sweep.rival_keys:
        sentences.append(
            f"minus_best is the paired difference in {sweep.score} from the best in the scene, "
            "not corrected for multiple comparisons."
        )
    if sweep.failed.any():
        sentences.append(f"{DAGGER} Failed jobs are left out, which may flatter the mean.")
    if sweep.unverified:
        sentences.append(f"{sweep.unverified} of the finished jobs are {UNVERIFIED}")
    return "\n".join(sentences)


def category_table(sweep: StoredSweep) -> pd.DataFrame | None:
    """Return the mean score per category and overall, or None unless sequences are swept.

    The user's other metrics get their mean over the sequences. A mean is left empty unless all its
    jobs have a value. Labelled logs get `pooled_table`.
    """
    if is_pooled(sweep):
        return pooled_table(sweep)
    if "data.sequence" not in sweep.keys or sweep.score is None:
        return None
    setting = sweep.labels([key for key in sweep.keys if key != "data.sequence"]).rename("setting")

    def by_sequence(metric: str) -> pd.DataFrame:
        groups = sweep.measured(metric).groupby(
            [sweep.results["data.sequence"], setting], sort=False
        )
        return groups.agg(_complete_mean).unstack(sort=False)

    scores = by_sequence(sweep.score)
    categories = scores.groupby(_category).agg(_complete_mean)
    own = [name for name in sweep.own_metrics if name != sweep.score]
    table = categories.T.assign(
        **{f"mean_{name}": _complete_mean(by_sequence(name)) for name in own},
        mean_of_categories=_complete_mean(categories),
        mean_of_sequences=_complete_mean(scores),
    )
    return _best_first(table, "mean_of_sequences", sweep)


def winners_table(sweep: StoredSweep) -> pd.DataFrame | None:
    """Return the winning trials of `tuning.csv`, or all its rows if it does not mark them."""
    if (trials := sweep.tuning) is None:
        return None
    if "winner" in trials:
        is_winner = trials["winner"].astype(str).str.lower().isin(["true", "yes", "1"])
        trials = trials[is_winner].drop(columns="winner")
    return trials.dropna(axis="columns", how="all")


def is_pooled(sweep: StoredSweep) -> bool:
    """Return whether the sweep's kind of data is ranked on pooled rows, and those have labels."""
    return any(kind.pools_rows for kind in sweep.shown_as) and set(COUNTS) <= set(sweep.done)


def pooled_alarms(sweep: StoredSweep) -> pd.DataFrame | None:
    """Return each setting's rates on the pooled rows of each folder of labelled logs, or None.

    `MEANS_OF_LOGS`, the score and the user's metrics are means over the folder's logs, unless they
    are such rates. A value is missing unless all of its jobs finished.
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
    rates["false_alarm_rate"] = false
    for name in dict.fromkeys([sweep.score, *sweep.own_metrics]):
        if name and name not in rates:
            logs = sweep.measured(name).groupby([jobs["folder"], jobs["setting"]], sort=False)
            rates[name] = logs.agg(_complete_mean)
    for column, name in MEANS_OF_LOGS.items():
        if name in sweep.done and column not in rates:
            logs = sweep.measured(name).groupby([jobs["folder"], jobs["setting"]], sort=False)
            rates[column] = logs.mean().where(hit.notna())  # A log with no times has no daily rate.
    return pd.DataFrame(rates).reset_index()


def pooled_table(sweep: StoredSweep) -> pd.DataFrame | None:
    """Return `pooled_alarms` with a row per setting, best first, and a column per folder.

    A cell holds the detection rate less the false-alarm rate, F1, and the false-alarm rate. The
    headline is the score. It and the user's other metrics get their mean over the folders.
    """
    if (pooled := pooled_alarms(sweep)) is None:
        return None
    rates = pooled[POOLED_RATES].to_numpy()
    cells = [f"{a:.2f} / {b:.2f} / {c:.0%}" if pd.notna(a) else "" for a, b, c in rates]
    table = pooled.assign(cell=cells).pivot(index="setting", columns="folder", values="cell")
    score, settings = sweep.score or POOLED_RATES[0], pooled.groupby("setting")
    table.insert(0, "mean_headline", settings[score].agg(_complete_mean))
    for name in (name for name in sweep.own_metrics if name != score):
        table[f"mean_{name}"] = settings[name].agg(_complete_mean)
    return _best_first(table, "mean_headline", sweep)


def mean_of_logs_table(sweep: StoredSweep) -> pd.DataFrame | None:
    """Return each setting's means over a folder's logs and then over the folders, or None.

    A folder's cell holds the detection rate less the false-alarm rate, and the false-alarm rate.
    """
    if (pooled := pooled_alarms(sweep)) is None or "headline_by_log" not in pooled:
        return None
    rates = pooled[["headline_by_log", "false_alarms_by_log"]].to_numpy()
    cells = [
        f"{headline:.2f} / {false:.0%}" if pd.notna(headline) else "" for headline, false in rates
    ]
    folders = pooled.assign(cell=cells).pivot(index="setting", columns="folder", values="cell")
    is_complete = pooled["false_alarm_rate"].notna().groupby(pooled["setting"]).all()
    means = pooled.groupby("setting")[list(pooled.filter(list(MEANS_OF_LOGS)))].mean()
    table = pd.concat([means.where(is_complete, axis="index"), folders], axis="columns")
    return table.sort_values("headline_by_log", ascending=False).reset_index()


def as_cells(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with every value formatted as short text."""
    return table.map(_cell)


def as_text(table: pd.DataFrame) -> str:
    """Return the table as text for the terminal, without its column of errors.

    A wide table is wrapped, with the columns that its `attrs` name as "keys" repeated in each part.
    The "note" of its `attrs` follows it.
    """
    cells = as_cells(table.drop(columns="error", errors="ignore"))
    keys = table.attrs.get("keys")
    if keys is None:
        return cells.to_string(index=False)
    width = max(shutil.get_terminal_size().columns, LEAST_WIDTH)
    parts = [list(keys)]
    for name in cells.columns.drop(keys):
        line = cells[[*parts[-1], name]].to_string(index=False).partition("\n")[0]
        if len(line) > width and parts[-1] != keys:
            parts.append(list(keys))
        parts[-1].append(name)
    texts = [cells[part].to_string(index=False) for part in parts]
    return "\n\n".join(filter(None, [*texts, table.attrs.get("note")]))


def _complete_mean(values: pd.Series | pd.DataFrame) -> Any:
    """Return the mean, which is NaN if a value is missing."""
    return values.mean(skipna=False)


def _best_first(table: pd.DataFrame, column: str, sweep: StoredSweep) -> pd.DataFrame:
    """Return the table sorted by `column`, which holds the sweep's score."""
    ascending = sweep.score is not None and sweep.scores[sweep.score].better == "lower"
    return table.sort_values(column, ascending=ascending).reset_index()


def _category(sequence: str) -> str:
    """Return the folder of a sequence, or "all" if it is at the top level."""
    return sequence.rpartition("/")[0] or "all"


def _column(metric: str) -> tuple[str, float]:
    """Return the heading of a metric's column, and the factor that converts it to that unit."""
    return ("ms_per_frame", 1000) if metric == "seconds" else (metric, 1)


def _cell(value: object) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return str(value)

"""The means of a sweep's metrics, their intervals, and their paired differences from the best."""

import math

import pandas as pd

from experiments.store.intervals import half_width, intervals
from experiments.store.reader import StoredSweep

COLUMNS = ("metric", "mean", "low", "high", "n", "difference", "difference_low", "difference_high")
DAGGER = "†"  # Marks a mean that lacks some of its jobs.
MOST_DIGITS = 4  # A mean is shown with at most this many significant digits.


def interval_note(sweep: StoredSweep) -> str:
    """Return the words that say what the sweep's intervals are, and over which replicates."""
    replicates = "seeds"
    if sweep.units:
        replicates = "sequences" if "data.sequence" in sweep.units else "files"
        replicates += ", each averaged over its seeds" * ("seed" in sweep.values)
    return f"95% confidence intervals (Student's t) over {replicates}"


def estimates(
    sweep: StoredSweep, metric: str, by: list[pd.Series], over_seeds: bool = False
) -> pd.DataFrame:
    """Return the `mean`, `low`, `high`, `n` and `failed` jobs of each group of the sweep's jobs.

    Args:
        sweep: The sweep.
        metric: A column of its results.
        by: Labels with an entry for each job. Jobs with equal labels make a group.
        over_seeds: Whether each job is a replicate, as when a group has a single sequence.
    """
    if over_seeds:
        groups = sweep.measured(metric).groupby(by, sort=False)
    else:
        levels = list(range(len(by))) if len(by) > 1 else 0
        groups = replicate_means(sweep, metric, by).groupby(level=levels, sort=False)
    table = intervals(groups)
    return table.assign(failed=sweep.failed.groupby(by, sort=False).sum())


def replicate_means(sweep: StoredSweep, metric: str, by: list[pd.Series]) -> pd.Series:
    """Return the mean of each replicate in each group, indexed by `by` and then the replicate."""
    return sweep.measured(metric).groupby([*by, sweep.replicate], sort=False).mean()


def compare(sweep: StoredSweep, metrics: list[str] | None = None) -> pd.DataFrame:
    """Return a row for each group of jobs and each of `metrics`, by default all that there are.

    The columns are the swept keys, `COLUMNS`, `incomplete` (some of the group's jobs failed, or
    lack a value that a rival's have) and `leads` (it is the best, or not told apart from it).
    """
    keys = sweep.scene_keys + sweep.rival_keys
    group, scene = sweep.numbered(keys), sweep.numbered(sweep.scene_keys)
    settings = sweep.results[[key for key in sweep.keys if key in keys]].groupby(group).first()
    tables = []
    for metric in sweep.metrics if metrics is None else metrics:
        values = sweep.measured(metric)
        is_defined = values.groupby([scene, sweep.replicate]).transform("count") > 0
        gaps = (sweep.failed | (values.isna() & is_defined)).groupby(group).sum()
        replicates = replicate_means(sweep, metric, [group])
        by_group = replicates.unstack(0)
        sign = 1 if sweep.scores[metric].better == "higher" else -1
        paired = []
        for _, members in group.groupby(scene):
            paired += _against_best(by_group[members.unique()], gaps, sign)
        table = intervals(replicates.groupby(level=0)).assign(metric=metric, incomplete=gaps > 0)
        tables.append(settings.join(table).join(pd.DataFrame(paired).set_index("group")))
    columns = [*settings, *COLUMNS, "incomplete", "leads"]
    if not tables:
        return pd.DataFrame(columns=columns)
    return pd.concat(tables).sort_index(kind="stable").reindex(columns=columns)


def _against_best(rivals: pd.DataFrame, gaps: pd.Series, sign: int) -> list[dict[str, object]]:
    """Return each rival's paired difference from the best of one scene.

    Args:
        rivals: A row for each replicate, and a column for each group of jobs.
        gaps: The number of jobs that each group lacks. Only those with the fewest can lead,
            because a method tends to fail on the replicates that are hardest.
        sign: 1 if higher values are better, and otherwise -1.
    """
    scored = rivals.dropna(axis="columns", how="all")
    if scored.empty:
        return [{"group": group, "leads": False} for group in rivals]
    lacking = gaps[scored.columns]
    candidates = scored.loc[:, lacking == lacking.min()]
    shared = candidates.dropna()
    best = (sign * (candidates if shared.empty else shared).mean()).fillna(-math.inf).idxmax()
    # Equal infinities differ by nothing.
    differences = rivals.sub(rivals[best], axis="index").mask(rivals.eq(rivals[best], axis=0), 0)
    means = differences.mean()
    halves = half_width(
        differences.replace([math.inf, -math.inf], math.nan).std(), differences.count()
    )
    rows = []
    for group, mean, half in zip(rivals, means, halves, strict=True):
        is_level = sign * mean >= 0 or abs(mean) <= half
        row = dict(zip(COLUMNS[-3:], (mean, mean - half, mean + half), strict=True))
        leads = is_level and group in candidates and scored.shape[1] > 1
        rows.append(row | {"group": group, "leads": leads})
    return rows


def rounded(mean: float, half: float) -> tuple[str, str, int]:
    """Return a mean and its interval's half-width as text, and the power of ten of both.

    The half-width gets two significant digits, and the mean as many decimals. Without an interval,
    the half-width is "" and the mean gets three significant digits.
    """
    if not math.isfinite(mean):
        return str(mean), "", 0
    has_interval = math.isfinite(half)
    size = max(abs(mean), half if has_interval else 0)
    magnitude = math.floor(math.log10(size)) if size else 0
    power = 0 if -4 <= magnitude <= 4 else magnitude
    decimals = 2 - magnitude
    if has_interval and half > 0:
        decimals = min(1 - math.floor(math.log10(half)), MOST_DIGITS - 1 - magnitude)
        half = max(half, 10.0**-decimals)  # An interval is never rounded to nothing.
    decimals = max(decimals + power, 0)
    mean_text, half_text = (f"{value / 10.0**power:z.{decimals}f}" for value in (mean, half))
    return mean_text, half_text if has_interval else "", power


def with_interval(mean: float, high: float) -> str:
    """Return a mean and its interval as text, such as "0.52 ± 0.13", or "" if there is no mean."""
    if math.isnan(mean):
        return ""
    centre, half, power = rounded(mean, high - mean)
    if not half:
        return f"{centre}e{power}" if power else centre
    return f"({centre} ± {half})e{power}" if power else f"{centre} ± {half}"

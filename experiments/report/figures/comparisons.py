"""Figures that compare the mean scores of a sweep's jobs, with their intervals."""

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from experiments.report.comparison import DAGGER, estimates, replicate_means
from experiments.report.figures.layout import em, legend, listed, log_x, wrapped
from experiments.report.figures.style import (
    colours,
    dashes,
    drawable,
    literal,
    lower_ends,
    plain,
    scale,
    scale_y,
)
from experiments.report.look import current_look
from experiments.store.reader import StoredSweep

MARKERS = "osD^vP<>Xph*d"


def _default_metric(sweep: StoredSweep) -> str:
    """Return the metric that the figures show: the score, or without one the size of the mask."""
    return sweep.score or "support"


def has_ranges(sweep: StoredSweep) -> bool:
    """Return whether the sweep is over variants that are each called `name=number`."""
    return "variant" in sweep.keys and _ranges(sweep)[1].notna().all()


def lines(sweep: StoredSweep, metric: str | None = None) -> Figure:
    """Draw `metric` against a parameter, with a line per series and a panel per scene."""
    metric = metric or _default_metric(sweep)
    if sweep.parameters:
        x, series = sweep.results[sweep.parameters[0]], sweep.labels(sweep.series)
        parameter = pd.Series(sweep.parameters[0], x.index)
    else:
        parameter, x = _ranges(sweep)
        series = sweep.labels([key for key in sweep.series if key != "variant"])
    table = _estimates(sweep, metric, panel=_panels(sweep), parameter=parameter, series=series, x=x)
    palette, names = colours(series), _names(sweep, series)
    groups = table.groupby(["panel", "parameter"], sort=False)
    size = (3.0, 2.3) if groups.ngroups > 1 else (5.5, 3.2)
    figure, panels = wrapped(groups.ngroups, size, sharey=True)
    for axes, ((panel, name), points) in zip(panels, groups, strict=True):
        for label, own in points.sort_values("x", kind="stable").groupby("series", sort=False):
            colour, dash = palette[label], dashes(palette)[label]
            axes.plot(own["x"], own["mean"], "o", ls=dash, color=colour, label=names[label])
            axes.fill_between(own["x"], own["low"], own["high"], color=colour, alpha=0.2, lw=0)
        if 0 < 20 * points["x"].min() <= points["x"].max():
            log_x(axes)
        axes.set(title=plain(panel), xlabel=plain(name))
        scale_y(axes, metric, sweep.scores)
    legend(figure)
    return figure


def heat_maps(sweep: StoredSweep, metric: str | None = None) -> Figure:
    """Draw `metric` over the first two parameters, with a panel per setting of the other keys."""
    metric = metric or _default_metric(sweep)
    down, across = sweep.parameters[:2]
    others = sweep.labels([key for key in sweep.keys if key not in (down, across, *sweep.units)])
    table = _estimates(sweep, metric, panel=others, y=sweep.results[down], x=sweep.results[across])
    shown, means = current_look().metric(metric, sweep.scores), table["mean"]
    norm = (LogNorm if shown.log and means.min() > 0 else Normalize)(means.min(), means.max())
    groups = table.groupby("panel", sort=False)
    size = max(0.5 * table["x"].nunique() + 0.8, 2.5), max(0.33 * table["y"].nunique() + 1, 2.2)
    width = current_look().width
    most = (
        max(1, min(int(width / ((3.5 * table["x"].nunique() + 6) * em())), groups.ngroups))
        if width
        else None
    )
    figure, panels = wrapped(groups.ngroups, size, most)
    for axes, (panel, points) in zip(panels, groups, strict=True):
        cells, failed = (points.pivot(index="y", columns="x", values=v) for v in ("mean", "failed"))
        image = axes.imshow(cells, norm=norm, origin="lower", aspect="auto")
        for (row, column), value in np.ndenumerate(cells.to_numpy()):
            text, ink = DAGGER * bool(failed.iloc[row, column] > 0), "black"
            if np.isfinite(value):
                text = f"{value:.{3 if abs(value) >= 1 else 2}g}{text}"
                ink = "black" if np.mean(image.cmap(norm(value))[:3]) > 0.47 else "white"
            axes.text(column, row, text, ha="center", va="center", size="small", color=ink)
        axes.set_xticks(range(cells.shape[1]), [f"{value:g}" for value in cells.columns])
        axes.set_yticks(range(cells.shape[0]), [f"{value:g}" for value in cells.index])
        axes.set(title=plain(panel), xlabel=plain(across), ylabel=plain(down))
        axes.grid(False)
    figure.colorbar(image, ax=panels, label=literal(shown.label))
    return figure


def ranking(sweep: StoredSweep, metric: str | None = None) -> Figure:
    """Draw each series' mean and interval and a tick per replicate, with a panel per scene."""
    metric = metric or _default_metric(sweep)
    scenes, series = _panels(sweep), _series(sweep)
    table = _estimates(sweep, metric, panel=scenes, series=series)
    replicates = drawable(replicate_means(sweep, metric, [scenes, series]), metric).sort_index()
    palette, groups = colours(series), table.groupby("panel", sort=False)
    figure, panels = listed(groups.ngroups, [plain(label) for label in palette], sharex=True)
    for axes, (panel, points) in zip(panels, groups, strict=True):
        for point in points.itertuples():
            row, colour = list(palette).index(point.series), palette[point.series]
            values = replicates[panel, point.series]
            axes.plot(values, np.full(len(values), row + 0.25), "|", color=colour, alpha=0.6)
            axes.plot([point.low, point.high], [row, row], color=colour)
            axes.plot(point.mean, row, "o", color=colour)
            if point.failed:
                axes.text(1, row, DAGGER, va="center", transform=axes.get_yaxis_transform())
        axes.set_title(plain(panel))
        scale(axes, "x", metric, sweep.scores)
        axes.tick_params(labelbottom=True)
    if panels[0].get_xscale() == "log":
        log_x(panels[0])  # The panels share this axis.
    return figure


def accuracy_against_speed(sweep: StoredSweep) -> Figure:
    """Draw each method's score against its frame rate, with a panel per scene."""
    groups = sweep.measured("seconds").groupby([_panels(sweep), _series(sweep)])
    return _score_against(sweep, 1 / groups.mean(), "frames per second")


def score_against_time(sweep: StoredSweep) -> Figure:
    """Draw each series' score against the time of a whole run, with a panel per scene."""
    seconds = sweep.measured("seconds") * sweep.measured("frames")
    if "training_seconds" in sweep.done:
        seconds += sweep.measured("training_seconds").fillna(0)
    groups = seconds.groupby([_panels(sweep), _series(sweep)])
    return _score_against(sweep, groups.mean(), "elapsed time (s)")


def _score_against(sweep: StoredSweep, x: pd.Series, name: str) -> Figure:
    """Draw the scores and their intervals against `x`, which is indexed by panel and series."""
    metric, series = _default_metric(sweep), _series(sweep)
    table = _estimates(sweep, metric, panel=_panels(sweep), series=series)
    palette, names = colours(series), _names(sweep, series)
    groups = table.groupby("panel", sort=False)
    size = (3.2 if groups.ngroups > 1 else 5.5, 2.8)
    figure, panels = wrapped(groups.ngroups, size, sharex=True)
    for axes, (panel, points) in zip(panels, groups, strict=True):
        for point in points.itertuples():
            label, at = point.series, x[panel, point.series]
            marker = MARKERS[list(palette).index(label) % len(MARKERS)]
            axes.plot([at, at], [point.low, point.high], color=palette[label])
            axes.plot(at, point.mean, marker, color=palette[label], label=names[label])
        axes.set(title=plain(panel), xlabel=name)
        axes.tick_params(labelbottom=True)
        scale_y(axes, metric, sweep.scores)
    log_x(panels[0])  # The panels share this axis.
    legend(figure)
    return figure


def precision_against_recall(sweep: StoredSweep) -> Figure:
    """Draw a point for each series' masks, and a curve over the thresholds of its score."""
    table, series = sweep.done.select_dtypes("number"), sweep.labels(sweep.series)
    palette, names = colours(series), _names(sweep, series)
    levels = sorted(int(name.rpartition("_")[2]) for name in table.filter(like="precision_above_"))
    groups = table.groupby(sweep.labels(sweep.scenes), sort=False)
    size = (2.8, 2.4) if groups.ngroups > 1 else (4.5, 4)
    figure, panels = wrapped(groups.ngroups, size, sharex=True, sharey=True)
    for axes, (panel, jobs) in zip(panels, groups, strict=True):
        for at, (label, colour) in enumerate(palette.items()):
            own = jobs[series[jobs.index] == label].mean()
            curve = ([own[f"{name}_above_{n}"] for n in levels] for name in ("recall", "precision"))
            axes.plot(*curve, color=colour)
            marker = MARKERS[at % len(MARKERS)]
            axes.plot(own["recall"], own["precision"], marker, color=colour, label=names[label])
        axes.set(title=plain(panel), xlim=(0, 1.03), ylim=(0, 1.03))
        scale(axes, "x", "recall", sweep.scores)
        scale_y(axes, "precision", sweep.scores)
        axes.label_outer()
    legend(figure)
    return figure


def _estimates(sweep: StoredSweep, metric: str, **by: pd.Series) -> pd.DataFrame:
    """Return `estimates` as they are drawn, with a column for each of the labels `by`."""
    table = estimates(sweep, metric, [labels.rename(name) for name, labels in by.items()])
    table["low"] = lower_ends(table["low"], metric)
    for column in ("mean", "high"):
        table[column] = drawable(table[column], metric)
    return table.reset_index()


def _panels(sweep: StoredSweep) -> pd.Series:
    """Return each job's panel. Sequences and files are replicates, so they share one."""
    return sweep.labels([key for key in sweep.scenes if key not in sweep.units])


def _series(sweep: StoredSweep) -> pd.Series:
    """Return each job's series, or its sequence or file if nothing else tells the jobs apart."""
    return sweep.labels(sweep.series or sweep.units)


def _names(sweep: StoredSweep, series: pd.Series) -> dict[str, str]:
    """Return the legend label of each series, with a dagger if any of its jobs failed."""
    failed = sweep.failed.groupby(series).any()
    return {label: plain(label) + DAGGER * bool(failed[label]) for label in failed.index}


def _ranges(sweep: StoredSweep) -> tuple[pd.Series, pd.Series]:
    """Return the name and the number of each job's variant `name=number`."""
    parts = sweep.results["variant"].str.rpartition("=")
    return parts[0], pd.to_numeric(parts[2], errors="coerce")

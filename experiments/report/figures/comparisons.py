"""Figures that compare the mean scores of a sweep's jobs."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from experiments.report.figures.style import (
    LOG_SCALED,
    NAMES,
    SMALLEST,
    colours,
    dashes,
    grid,
    legend,
    plain,
    scale_y,
)
from experiments.store.reader import StoredSweep

MARKERS = "osD^vP"
SCORES = ("sparse_error", "detection_less_false_alarms", "f_measure")  # In order of preference.


def has_ranges(sweep: StoredSweep) -> bool:
    """Return whether the sweep is over variants that are each called `name=number`."""
    return "variant" in sweep.keys and _ranges(sweep.done)["x"].notna().all()


def lines(sweep: StoredSweep) -> Figure:
    """Draw the score against a parameter, with a line per series and a panel per scene."""
    series = sweep.series
    if sweep.parameters:
        table = sweep.done.assign(parameter=sweep.parameters[0], x=sweep.done[sweep.parameters[0]])
    else:
        table, series = _ranges(sweep.done), [key for key in series if key != "variant"]
    table, score = _scored(sweep, table, series, sweep.scenes)
    palette = colours(table["series"])
    groups = table.groupby(["panel", "parameter"], sort=False)
    size = (3.0, 2.3) if groups.ngroups > 1 else (5.5, 3.2)
    figure, panels = _wrapped(groups.ngroups, size, sharey=True)
    for axes, ((panel, parameter), jobs) in zip(panels, groups, strict=True):
        for label, own in jobs.groupby("series", sort=False):
            over_seeds, colour = own.groupby("x")[score], palette[label]
            mean, dash = over_seeds.mean(), dashes(palette)[label]
            axes.plot(mean, "o", ls=dash, color=colour, label=plain(label), markersize=4)
            band = over_seeds.min(), over_seeds.max()
            axes.fill_between(mean.index, *band, color=colour, alpha=0.2, linewidth=0)
        if 0 < 20 * jobs["x"].min() <= jobs["x"].max():
            axes.set_xscale("log")
        axes.set(title=plain(panel), xlabel=plain(parameter))
        scale_y(axes, score)
    legend(figure)
    return figure


def heat_maps(sweep: StoredSweep) -> Figure:
    """Draw the score over the first two parameters, with a panel per setting of the other keys."""
    down, across = sweep.parameters[:2]
    others = [key for key in sweep.keys if key not in (down, across)]
    table, score = _scored(sweep, sweep.done, [], others)
    scale = (LogNorm if score in LOG_SCALED else Normalize)(table[score].min(), table[score].max())
    groups = table.groupby("panel", sort=False)
    size = 0.5 * table[across].nunique() + 0.8, 0.33 * table[down].nunique() + 1
    figure, panels = _wrapped(groups.ngroups, (max(size[0], 2.5), max(size[1], 2.2)))
    for axes, (panel, jobs) in zip(panels, groups, strict=True):
        cells = jobs.pivot_table(score, down, across)
        image = axes.imshow(cells, norm=scale, cmap="viridis", origin="lower", aspect="auto")
        for (row, column), value in np.ndenumerate(cells.to_numpy()):
            if np.isfinite(value):
                ink = "black" if scale(value) > 0.6 else "white"
                axes.text(column, row, f"{value:.2g}", ha="center", va="center", size=7, color=ink)
        axes.set_xticks(range(cells.shape[1]), [f"{value:g}" for value in cells.columns])
        axes.set_yticks(range(cells.shape[0]), [f"{value:g}" for value in cells.index])
        axes.set(title=plain(panel), xlabel=plain(across), ylabel=plain(down))
    figure.colorbar(image, ax=panels, label=NAMES[score])
    return figure


def ranking(sweep: StoredSweep) -> Figure:
    """Draw each series' mean score and a tick for each seed, with a panel per scene."""
    table, score = _scored(sweep, sweep.done, sweep.series, sweep.scenes)
    palette = colours(table["series"])
    groups = table.groupby("panel", sort=False)
    size = (3.0 if groups.ngroups > 1 else 5.5, 0.25 * len(palette) + 0.8)
    figure, panels = _wrapped(groups.ngroups, size, sharex=True, sharey=True)
    for axes, (panel, jobs) in zip(panels, groups, strict=True):
        for row, (label, colour) in enumerate(palette.items()):
            values = jobs[score][jobs["series"] == label]
            axes.plot(values, np.full(len(values), row), "|", color=colour, alpha=0.6, markersize=9)
            axes.plot(values.mean(), row, "o", color=colour)
        axes.set_yticks(range(len(palette)), [plain(label) for label in palette])
        axes.set(title=plain(panel), xlabel=NAMES[score], ylim=(len(palette) - 0.5, -0.5))
        axes.set_xscale("log" if score in LOG_SCALED else "linear")
        axes.grid(alpha=0.25)
        _sparse_ticks(axes)
    return figure


def accuracy_against_speed(sweep: StoredSweep) -> Figure:
    """Draw each method's score against its frame rate, with a panel per scene."""
    table, score = _scored(sweep, sweep.done, sweep.series, sweep.scenes)
    palette = colours(table["series"])
    groups = table.groupby("panel", sort=False)
    size = (3.2 if groups.ngroups > 1 else 5.5, 2.8)
    figure, panels = _wrapped(groups.ngroups, size, sharex=True)
    for axes, (panel, jobs) in zip(panels, groups, strict=True):
        for at, (label, colour) in enumerate(palette.items()):
            own, marker = jobs[jobs["series"] == label], MARKERS[at % len(MARKERS)]
            speed = 1 / own["seconds"].mean()
            axes.plot(speed, own[score].mean(), marker, color=colour, label=plain(label))
        axes.set(title=plain(panel), xlabel="frames per second", xscale="log")
        _sparse_ticks(axes)
        scale_y(axes, score)
    legend(figure)
    return figure


def precision_against_recall(sweep: StoredSweep) -> Figure:
    """Draw a point for each series' masks, and a curve over the thresholds of its score."""
    table, _ = _scored(sweep, sweep.done, sweep.series, sweep.scenes)
    palette = colours(table["series"])
    levels = sorted(int(name.rpartition("_")[2]) for name in table.filter(like="precision_above_"))
    groups = table.groupby("panel", sort=False)
    size = (2.8, 2.4) if groups.ngroups > 1 else (4.5, 4)
    figure, panels = _wrapped(groups.ngroups, size, sharex=True, sharey=True)
    for axes, (panel, jobs) in zip(panels, groups, strict=True):
        for at, (label, colour) in enumerate(palette.items()):
            own = jobs[jobs["series"] == label].mean(numeric_only=True)
            curve = ([own[f"{name}_above_{n}"] for n in levels] for name in ("recall", "precision"))
            axes.plot(*curve, color=colour)
            marker = MARKERS[at % len(MARKERS)]
            point = own["recall"], own["precision"]
            axes.plot(*point, marker, color=colour, label=plain(label), ms=5)
        axes.set(title=plain(panel), xlim=(0, 1.03), ylim=(0, 1.03))
        axes.grid(alpha=0.25)
    figure.supxlabel("recall", size="medium")
    figure.supylabel("precision", size="medium")
    legend(figure)
    return figure


def _scored(
    sweep: StoredSweep, table: pd.DataFrame, series: list[str], panels: list[str]
) -> tuple[pd.DataFrame, str]:
    """Return `table` with `series` and `panel` labels, and the name of the score to plot."""
    score = next((name for name in SCORES if name in table), "support")
    table = table.dropna(subset=score)
    if score in LOG_SCALED:
        table[score] = table[score].clip(lower=SMALLEST)
    rows = table.to_dict("records")
    return table.assign(
        series=[sweep.label(row, series) for row in rows],
        panel=[sweep.label(row, panels) for row in rows],
    ), score


def _sparse_ticks(axes: Axes) -> None:
    """Thin the ticks of a logarithmic x axis, whose default labels overlap on a short range."""
    axes.tick_params(labelbottom=True)
    if axes.get_xscale() == "log":
        short = np.ptp(np.log10(axes.get_xlim())) < 1.5
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if short else (1,)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())


def _ranges(table: pd.DataFrame) -> pd.DataFrame:
    """Return `table` with each variant `name=number` split into `parameter` and `x`."""
    parts = table["variant"].str.rpartition("=")
    return table.assign(parameter=parts[0], x=pd.to_numeric(parts[2], errors="coerce"))


def _wrapped(count: int, size: tuple[float, float], **shared: bool) -> tuple[Figure, list[Axes]]:
    """Return a figure and its `count` panels, in rows of at most three."""
    across = 2 if count == 4 else min(count, 3)
    figure, table = grid(math.ceil(count / across), across, size, **shared)
    for axes in table.flat[count:]:
        axes.remove()
    return figure, list(table.flat[:count])

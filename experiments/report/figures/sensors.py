"""Figures of a sensor log's alarms and traces, and of how methods compare on many logs."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from experiments.report.figures.style import NAMES, colours, grid, legend, plain
from experiments.store import files
from experiments.store.reader import StoredRun

MOST_TRACES, MOST_ROWS = 8, 60  # The most sensors in the traces, and in the alarm map.
ALARM, MEASURED, EXPECTED = "#D55E00", "#222222", "#0072B2"


def alarm_map(run: StoredRun) -> Figure | None:
    """Draw the alarms over time of the sensors with the most alarms, in the table's order."""
    if not (traces := run.arrays(files.TRACES)):
        return None
    shown = np.sort(_by_alarms(traces)[:MOST_ROWS])
    figure, table = grid(1, 1, (7, 0.17 * len(shown) + 0.7))
    axes, edges = table[0, 0], _edges(traces)
    for row, sensor in enumerate(shown):
        spans = _spans(traces["alarms"][sensor] > 0, edges)
        axes.broken_barh(spans, (row - 0.35, 0.7), color=ALARM)
    axes.set_yticks(range(len(shown)), [plain(name) for name in traces["sensors"][shown]], size=8)
    axes.set_ylim(len(shown) - 0.5, -0.5)
    axes.grid(axis="y", alpha=0.2)
    _time_axis(axes, traces)
    return figure


def measured_and_expected(run: StoredRun) -> Figure | None:
    """Draw the traces of the sensors with the most alarms, or of the first if none has any."""
    if not (traces := run.arrays(files.TRACES)):
        return None
    involved = int(traces["alarms"].any(axis=1).sum()) or len(traces["alarms"])
    shown = _by_alarms(traces)[: min(involved, MOST_TRACES)]
    figure, table = grid(len(shown), 1, (7, 1.25), sharex=True)
    numbers, edges = traces["numbers"], _edges(traces)
    for axes, sensor in zip(table.flat, shown, strict=True):
        zigzag = np.column_stack([traces["low"][sensor], traces["high"][sensor]]).ravel()
        axes.plot(numbers.repeat(2), zigzag, color=MEASURED, lw=0.6, label="measured")
        axes.plot(numbers, traces["expected"][sensor], color=EXPECTED, lw=0.8, label="expected")
        spans, across = _spans(traces["alarms"][sensor] > 0, edges), axes.get_xaxis_transform()
        style = {"color": ALARM, "alpha": 0.25, "lw": 0.5, "label": "alarm"}
        axes.broken_barh(spans, (0, 1), transform=across, **style)
        axes.set_title(plain(traces["sensors"][sensor]), loc="left")
    _time_axis(table[-1, 0], traces)
    legend(figure)
    return figure


def pooled_ranking(pooled: pd.DataFrame) -> Figure:
    """Draw each setting's score and false-alarm rate, with a panel for each folder of logs."""
    score = "detection_less_false_alarms"
    order = pooled.groupby("setting")[score].mean().sort_values(ascending=False).index
    palette, folders = colours(order), pooled.groupby("folder", sort=False)
    size = (2.8, 0.27 * len(order) + 0.8)
    figure, table = grid(1, folders.ngroups, size, sharex=True, sharey=True)
    for axes, (folder, rows) in zip(table.flat, folders, strict=True):
        own, places = rows.set_index("setting").reindex(order), range(len(order))
        axes.barh(places, own[score], 0.6, color=list(palette.values()))
        false, name = own["false_alarm_rate"], NAMES["false_alarm_rate"]
        axes.plot(false, places, "ko", mfc="white", ms=5, clip_on=False, zorder=3, label=name)
        axes.set_yticks(places, [plain(label) for label in order])
        axes.set(title=plain(folder), ylim=(len(order) - 0.5, -0.5))
        axes.grid(axis="x", alpha=0.25)
    figure.supxlabel(NAMES[score], size="medium")
    legend(figure)
    return figure


def _by_alarms(traces: dict[str, Any]) -> Any:
    """Return the indices of the sensors, with the most alarms first."""
    return np.argsort(-traces["alarms"].sum(axis=1), kind="stable")


def _edges(traces: dict[str, Any]) -> Any:
    """Return the edges of the time bins, as row numbers."""
    numbers = traces["numbers"]
    return np.r_[numbers, numbers[-1] + np.diff(numbers).max(initial=1)] - 0.5


def _spans(on: Any, edges: Any) -> list[tuple[float, float]]:
    """Return the start and the width of each stretch of bins where `on` is true."""
    starts, stops = edges[np.flatnonzero(np.diff(np.r_[0, on, 0]))].reshape(-1, 2).T
    return list(zip(starts, stops - starts, strict=True))


def _time_axis(axes: Axes, traces: dict[str, Any]) -> None:
    """Label the x axis with the table's own time text, which need not be a date."""
    numbers, times = traces["numbers"], traces["times"]
    axes.set(xlim=_edges(traces)[[0, -1]], xlabel="row")
    if any(times):

        def label(row: float, _: int) -> str:
            return plain(times[np.abs(numbers - row).argmin()]).replace(" ", "\n", 1)

        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.xaxis.set_major_formatter(FuncFormatter(label))
        axes.set_xlabel("time")

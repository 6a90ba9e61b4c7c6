"""Figures of a sensor log's alarms and traces, and of how methods compare on many logs."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from experiments.report.comparison import DAGGER
from experiments.report.figures.fonts import is_drawable
from experiments.report.figures.layout import em, grid, legend, listed
from experiments.report.figures.style import colours, literal, plain, rule, thin
from experiments.report.look import current_look
from experiments.report.tables import POOLED_RATES
from experiments.store import files
from experiments.store.reader import StoredRun, StoredSweep

MOST_TRACES, MOST_ROWS = 8, 60  # The most sensors in the traces, and in the alarm map.
ALARM, MEASURED, EXPECTED = "#D55E00", "#222222", "#0072B2"


def alarm_map(run: StoredRun) -> Figure | None:
    """Draw the alarms over time of the sensors with the most alarms, in the table's order."""
    if not (traces := run.arrays(files.TRACES)):
        return None
    shown = np.sort(_by_alarms(traces)[:MOST_ROWS])
    figure, table = grid(1, 1, (7, 1))
    figure.set_figheight(em() * (1.4 * len(shown) + 9))
    axes, edges = table[0, 0], _edges(traces)
    for row, sensor in enumerate(shown):
        spans = _spans(traces["alarms"][sensor] > 0, edges)
        axes.broken_barh(spans, (row - 0.35, 0.7), color=ALARM)
    axes.set_yticks(range(len(shown)), [_name(traces, sensor) for sensor in shown])
    axes.set_ylim(len(shown) - 0.5, -0.5)
    rule(axes, "y")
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
        axes.plot(numbers.repeat(2), zigzag, color=MEASURED, lw=thin(), label="measured")
        axes.plot(
            numbers, traces["expected"][sensor], color=EXPECTED, lw=1.3 * thin(), label="expected"
        )
        spans, across = _spans(traces["alarms"][sensor] > 0, edges), axes.get_xaxis_transform()
        style = {"color": ALARM, "alpha": 0.25, "lw": 0.5, "label": "alarm"}
        axes.broken_barh(spans, (0, 1), transform=across, **style)
        axes.set_title(_name(traces, sensor), loc="left")
    _time_axis(table[-1, 0], traces)
    legend(figure)
    return figure


def pooled_ranking(pooled: pd.DataFrame, sweep: StoredSweep) -> Figure:
    """Draw each setting's score and false-alarm rate, with a panel for each folder of logs."""
    score = sweep.score or "detection_less_false_alarms"
    shown, false_alarms = (
        current_look().metric(name, sweep.scores) for name in (score, "false_alarm_rate")
    )
    means = pooled.groupby("setting")[score].agg(lambda column: column.mean(skipna=False))
    order = means.sort_values(ascending=shown.better == "lower").index
    palette, folders = colours(order), pooled.groupby("folder", sort=False)
    names = [plain(label) + DAGGER * bool(np.isnan(means[label])) for label in order]
    figure, panels = listed(folders.ngroups, names, sharex=True)
    for axes, (folder, rows) in zip(panels, folders, strict=True):
        own, places = rows.set_index("setting").reindex(order), range(len(order))
        axes.barh(places, own[score], 0.6, color=list(palette.values()))
        if score in POOLED_RATES:  # Another metric has another unit.
            style: dict[str, Any] = {"mfc": "white", "clip_on": False, "zorder": 3}
            axes.plot(
                own["false_alarm_rate"], places, "ko", label=literal(false_alarms.label), **style
            )
        axes.set(title=plain(folder), xlabel=literal(shown.label))
        axes.tick_params(labelbottom=True)
        rule(axes, "x")
    legend(figure)
    return figure


def _name(traces: dict[str, Any], sensor: int) -> str:
    """Return the sensor's name, or its number if no installed font can draw the name."""
    name = plain(traces["sensors"][sensor])
    return name if is_drawable(name) else f"sensor {sensor + 1}"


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

        ticks = min(6, max(2, int((current_look().width or 8) / (10 * em()))))
        axes.xaxis.set_major_locator(MaxNLocator(ticks, integer=True))
        axes.xaxis.set_major_formatter(FuncFormatter(label))
        axes.set_xlabel("time")

"""Figures of the metrics over time, with a band for the interval over seeds."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.report.comparison import DAGGER
from experiments.report.figures.layout import legend, log_x, wrapped
from experiments.report.figures.style import (
    colours,
    dashes,
    drawable,
    lower_ends,
    plain,
    scale_y,
    thin,
)
from experiments.scores import BUILT_IN, Score

Figures = Iterator[tuple[str, Figure]]
X_LABELS = {"frame": "frame", "elapsed": "elapsed time (s)"}
COUNTS = ("predicted_extras", "predicted_misses", "extras", "misses")


class Curve(NamedTuple):
    """One line of a figure, with its legend label and its scene.

    `table` has the columns `frame`, the metrics, and for a band `<metric>_low` and `<metric>_high`.
    `incomplete` says whether some jobs with this label failed, and `is_range` whether the band is
    the range over seeds, as earlier releases stored it, in place of an interval.
    """

    label: str
    scene: str
    table: pd.DataFrame
    incomplete: bool = False
    is_range: bool = False


def known(curves: list[Curve], *columns: str) -> list[str]:
    """Return those of `columns` for which some curve has values."""
    tables = [curve.table for curve in curves]
    return [c for c in columns if any(c in t and t[c].notna().any() for t in tables)]


def over_time(curves: list[Curve], scores: Mapping[str, Score]) -> Figures:
    """Yield the name and the figure of each drawing of the metrics over time."""
    yield "reconstruction_error", reconstruction_error(curves)
    if known(curves, "expected_error"):
        yield "background_error", curve_panels(curves, ["expected_error"])
    yield "support_errors", support_errors(curves)
    if known(curves, "subspace_error"):
        yield "tracking", tracking(curves)
    yield from own_over_time(curves, scores)


def reconstruction_error(curves: list[Curve]) -> Figure:
    """Draw the error of S, or without ground truth the relative residual of L."""
    return curve_panels(curves, known(curves, "sparse_error") or ["residual"])


def support_errors(curves: list[Curve]) -> Figure:
    """Draw the extras and misses, or without ground truth the size of the support."""
    return curve_panels(curves, known(curves, *COUNTS) or ["support"])


def tracking(curves: list[Curve]) -> Figure:
    """Draw how closely the true subspace and the true objects are followed."""
    return curve_panels(curves, known(curves, "subspace_error", "rank", "centroid_error"))


def own_over_time(curves: list[Curve], scores: Mapping[str, Score]) -> Figures:
    """Yield the name and the figure of the user's metrics over time, if there are any."""
    if own := known(curves, *(name for name in scores if name not in BUILT_IN)):
        yield "own_metrics", curve_panels(curves, own, scores)


def curve_panels(
    curves: list[Curve],
    columns: list[str],
    scores: Mapping[str, Score] = BUILT_IN,
    x: str = "frame",
) -> Figure:
    """Draw a panel for each of `columns` in each scene, against the column `x`."""
    palette = colours(curve.label for curve in curves)
    styles = dashes(palette)
    scenes = list(dict.fromkeys(curve.scene for curve in curves))
    count, across = len(columns) * len(scenes), len(scenes)
    if across == 1 and len(columns) % 2 == 0:
        across = 2
    size = (6.4 if across == 1 else 3.8, 3.0 if count == across else 2.0)
    figure, panels = wrapped(count, size, across)
    for axes, (column, scene) in zip(panels, product(columns, scenes), strict=True):
        shown = [curve for curve in curves if curve.scene == scene]
        if not known(shown, column):
            axes.set_axis_off()
            continue
        for at, curve in enumerate(shown):
            order = 2 + len(shown) - at  # The first curve is drawn on top.
            _draw(
                axes, curve, x, column, palette[curve.label], ls=styles[curve.label], zorder=order
            )
            if column == "rank" and known([curve], "true_rank"):
                truth = curve.table[x], curve.table["true_rank"]
                axes.plot(*truth, "k", lw=thin(), label="true rank", zorder=99)
        scale_y(axes, column, scores)
        if column in COUNTS:
            if axes.get_ylim()[1] > 30:
                axes.set_yscale("symlog", linthresh=1, linscale=0.5)
                axes.locator_params("y", numticks=6)
            axes.set_ylim(0, max(axes.get_ylim()[1], 1))
        axes.set(title=plain(scene), xlabel=X_LABELS[x])
        if x == "elapsed":
            log_x(axes)
    legend(figure, "bands: range over seeds" if any(c.is_range for c in curves) else None)
    return figure


def _draw(axes: Axes, curve: Curve, x: str, column: str, colour: str, **style: Any) -> None:
    if not known([curve], column):
        return
    table = curve.table.dropna(subset=column)
    style["marker"] = "o" if len(table) == 1 else None
    label = plain(curve.label) + DAGGER * curve.incomplete
    axes.plot(table[x], drawable(table[column], column), color=colour, label=label, **style)
    if f"{column}_low" in table:
        band = lower_ends(table[f"{column}_low"], column), drawable(table[f"{column}_high"], column)
        axes.fill_between(table[x], *band, color=colour, alpha=0.2, linewidth=0)

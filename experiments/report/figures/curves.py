"""Figures of the metrics over time, with a band for the range over seeds."""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.report.figures.style import (
    LOG_SCALED,
    SMALLEST,
    colours,
    dashes,
    grid,
    legend,
    plain,
    scale_y,
)

COUNTS = ("predicted_extras", "predicted_misses", "extras", "misses")


class Curve(NamedTuple):
    """One line of a figure, with its legend label and its scene.

    `table` has the columns `frame`, the metrics, and for a band `<metric>_low` and `<metric>_high`.
    """

    label: str
    scene: str
    table: pd.DataFrame


def _known(curves: list[Curve], *columns: str) -> list[str]:
    """Return those of `columns` for which some curve has values."""
    return [c for c in columns if any(c in t and t[c].notna().any() for *_, t in curves)]


def over_time(curves: list[Curve]) -> Iterator[tuple[str, Figure]]:
    """Yield the name and the figure of each drawing of the metrics over time.

    Without ground truth, the relative residual of L stands in for the error of S, and the size of
    the support for the extras and misses.
    """
    yield "reconstruction_error", _panels(curves, _known(curves, "sparse_error") or ["residual"])
    yield "support_errors", _panels(curves, _known(curves, *COUNTS) or ["support"])
    if _known(curves, "subspace_error"):
        yield (
            "tracking",
            _panels(curves, _known(curves, "subspace_error", "rank", "centroid_error")),
        )


def _panels(curves: list[Curve], columns: list[str]) -> Figure:
    """Draw a panel for each of `columns` in each scene."""
    palette = colours(curve.label for curve in curves)
    styles = dashes(palette)
    scenes = list(dict.fromkeys(curve.scene for curve in curves))
    across = len(scenes)
    if across == 1 and len(columns) % 2 == 0:
        across = 2
    down = len(columns) * len(scenes) // across
    figure, table = grid(down, across, (6.4 if across == 1 else 3.8, 3.0 if down == 1 else 2.0))
    for axes, (column, scene) in zip(table.flat, product(columns, scenes), strict=True):
        shown = [curve for curve in curves if curve.scene == scene]
        for at, curve in enumerate(shown):
            order = 2 + len(shown) - at  # The first curve is drawn on top.
            _draw(axes, curve, column, palette[curve.label], ls=styles[curve.label], zorder=order)
            if column == "rank" and _known([curve], "true_rank"):
                truth = curve.table["frame"], curve.table["true_rank"]
                axes.plot(*truth, "k", lw=0.6, label="true rank", zorder=99)
        scale_y(axes, column)
        if column in COUNTS:
            if axes.get_ylim()[1] > 30:
                axes.set_yscale("symlog", linthresh=1, linscale=0.5)
            axes.set_ylim(0, max(axes.get_ylim()[1], 1))
        axes.set(title=plain(scene), xlabel="frame")
    legend(figure)
    return figure


def _draw(axes: Axes, curve: Curve, column: str, colour: str, **style: Any) -> None:
    if not _known([curve], column):
        return
    table = curve.table.filter(regex=f"^(frame|{column}(_low|_high)?)$").dropna(subset=column)
    table = table.clip(lower=SMALLEST) if column in LOG_SCALED else table
    style["marker"] = "o" if len(table) == 1 else None
    axes.plot(table["frame"], table[column], color=colour, label=plain(curve.label), **style)
    if f"{column}_low" in table:
        band = table[f"{column}_low"], table[f"{column}_high"]
        axes.fill_between(table["frame"], *band, color=colour, alpha=0.2, linewidth=0)

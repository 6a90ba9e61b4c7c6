"""Metrics frame by frame, with a band over seeds where there are several."""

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
    """`table` has `frame`, metrics, and for a band `<metric>_low` and `<metric>_high`."""

    label: str
    scene: str
    table: pd.DataFrame


def known(curves: list[Curve], *columns: str) -> list[str]:
    """Those of `columns` that some curve has values for."""
    return [c for c in columns if any(c in t and t[c].notna().any() for *_, t in curves)]


def reconstruction_error(curves: list[Curve]) -> Figure:
    """The error of S, or without a truth, the share of each frame that L leaves unexplained."""
    return _panels(curves, known(curves, "sparse_error") or ["residual"])


def support_errors(curves: list[Curve]) -> Figure:
    """Extras and misses, or without labels, the size of the support."""
    return _panels(curves, known(curves, *COUNTS) or ["support"])


def tracking(curves: list[Curve]) -> Figure:
    """How well the subspace and the objects are followed."""
    return _panels(curves, known(curves, "subspace_error", "rank", "centroid_error"))


def _panels(curves: list[Curve], columns: list[str]) -> Figure:
    """A panel for each of `columns` in each scene."""
    palette = colours(curve.label for curve in curves)
    styles = dashes(palette)
    scenes = list(dict.fromkeys(curve.scene for curve in curves))
    across = len(scenes) if len(scenes) > 1 else 2 if len(columns) % 2 == 0 else 1
    down = len(columns) * len(scenes) // across
    figure, table = grid(down, across, (6.4 if across == 1 else 3.8, 3.0 if down == 1 else 2.0))
    for axes, (column, scene) in zip(
        table.flat, [(c, s) for c in columns for s in scenes], strict=True
    ):
        shown = [curve for curve in curves if curve.scene == scene]
        for at, curve in enumerate(shown):
            order = 2 + len(shown) - at  # the first on top
            _draw(axes, curve, column, palette[curve.label], ls=styles[curve.label], zorder=order)
            if column == "rank" and known([curve], "true_rank"):
                axes.plot(
                    "frame",
                    "true_rank",
                    "k",
                    data=curve.table,
                    lw=0.6,
                    label="true rank",
                    zorder=99,
                )
        scale_y(axes, column)
        if column in COUNTS:
            if axes.get_ylim()[1] > 30:
                axes.set_yscale("symlog", linthresh=1, linscale=0.5)
            axes.set_ylim(0, max(axes.get_ylim()[1], 1))
        axes.set(title=plain(scene), xlabel="frame")
    legend(figure)
    return figure


def _draw(axes: Axes, curve: Curve, column: str, colour: str, **style: Any) -> None:
    if not known([curve], column):
        return
    table = curve.table.filter(regex=f"^(frame|{column}(_low|_high)?)$").dropna(subset=column)
    table = table.clip(lower=SMALLEST) if column in LOG_SCALED else table
    marker = "o" if len(table) == 1 else None
    axes.plot(
        table["frame"],
        table[column],
        color=colour,
        label=plain(curve.label),
        marker=marker,
        **style,
    )
    if f"{column}_low" in table:
        band = table[f"{column}_low"], table[f"{column}_high"]
        axes.fill_between(table["frame"], *band, color=colour, alpha=0.2, linewidth=0)

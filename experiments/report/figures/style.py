"""What all figures share: colours, names of quantities, and layout."""

import itertools
import re
from collections.abc import Iterable
from contextlib import AbstractContextManager
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# From the colour-blind-safe palettes of Okabe and Ito, and of Tol.
METHOD_COLOURS = {
    "supppred": "#0072B2",
    "rrpcp": "#E69F00",
    "pcp": "#009E73",
    "bayes": "#D55E00",
    "reprocs": "#56B4E9",
    "norst": "#332288",
    "grasta": "#CC79A7",
    "orpca": "#999933",
    "altproj": "#117733",
    "mog2": "#882255",
    "knn": "#888888",
    "gsoc": "#AA4499",
    "pca": "#6699CC",
    "zscore": "#444444",
    "oracle": "#000000",
}
OTHER_COLOURS = ("#77AADD", "#EE8866", "#44BB99", "#BBCC33", "#FFAABB", "#222255", "#663333")
NAMES = {
    "sparse_error": "relative error of S",
    "f_measure": "F-measure",
    "residual": "|M − L| / |M|",  # noqa: RUF001
    "detection_less_false_alarms": "detection rate less false-alarm rate",
    "false_alarm_rate": "false-alarm rate",
    "support": "size of the mask",
    "predicted_extras": "extras, predicted support",
    "predicted_misses": "misses, predicted support",
    "extras": "extras, updated support",
    "misses": "misses, updated support",
    "subspace_error": "subspace error",
    "centroid_error": "centroid error (pixels)",
    "rank": "rank",
}
LOG_SCALED = ("sparse_error", "subspace_error")
SMALLEST = 1e-4  # On a log scale, smaller errors are drawn at this value.


def styled() -> AbstractContextManager[None]:
    """Return a context in which Matplotlib uses the report's style."""
    return mpl.rc_context(
        {
            "font.size": 9,
            "axes.titlesize": 9,
            "savefig.dpi": 120,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "legend.frameon": False,
            "lines.linewidth": 1.3,
        }
    )


def colours(labels: Iterable[str]) -> dict[str, str]:
    """Return a colour for each label. One that starts with a method's name gets that method's."""
    spare = itertools.cycle(OTHER_COLOURS)
    return {
        label: METHOD_COLOURS.get(re.split(r"\W", label)[0]) or next(spare)
        for label in dict.fromkeys(labels)
    }


def dashes(palette: dict[str, str]) -> dict[str, Any]:
    """Return a line style for each label, to tell apart the labels that share a colour."""
    styles = {colour: itertools.cycle(["-", "--", ":", "-."]) for colour in palette.values()}
    return {label: next(styles[colour]) for label, colour in palette.items()}


def grid(rows: int, columns: int, size: tuple[float, float], **shared: Any) -> tuple[Figure, Any]:
    """Return a figure and its 2-D array of axes, each of `size` inches, with room for labels."""
    figure = Figure((size[0] * columns + 1.2, size[1] * rows + 0.5), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def legend(figure: Figure) -> None:
    """Add one legend for all the axes, to their right."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= zip(labels, handles, strict=True)
    if entries:
        figure.set_figwidth(figure.get_figwidth() + 0.06 * max(map(len, entries)))
        figure.legend(entries.values(), entries, loc="outside right upper")


def scale_y(axes: Axes, column: str) -> None:
    """Set the label, the grid and the scale of the y axis for the metric `column`."""
    axes.set_ylabel(NAMES[column])
    axes.grid(alpha=0.25)
    if column in LOG_SCALED:
        axes.set_yscale("log")


def plain(text: object) -> str:
    """Return a user's text, shortened, and escaped so that Matplotlib does not read it as math."""
    words = str(text)
    return (words if len(words) <= 48 else "…" + words[-47:]).replace("$", r"\$")

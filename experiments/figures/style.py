"""What all figures share: colours, names of quantities, and layout."""

import itertools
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
    "oracle": "#000000",
}
NAMES = {
    "sparse_error": "relative error of S",
    "f_measure": "F-measure",
    "residual": "|M − L| / |M|",  # noqa: RUF001
    "support": "foreground pixels",
    "predicted_extras": "extras, predicted support",
    "predicted_misses": "misses, predicted support",
    "extras": "extras, updated support",
    "misses": "misses, updated support",
    "subspace_error": "subspace error",
    "centroid_error": "centroid error (pixels)",
    "rank": "rank",
}
LOG_SCALED = ("sparse_error", "subspace_error")
SMALLEST = 1e-6  # an error below this is drawn at it


def styled() -> AbstractContextManager[None]:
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
    """A method's own colour where a label is a method; for the rest, colours not so taken."""
    unique = list(dict.fromkeys(labels))
    free = [colour for name, colour in METHOD_COLOURS.items() if name not in unique]
    spare = itertools.cycle(free or ["#000000"])
    return {label: METHOD_COLOURS.get(label) or next(spare) for label in unique}


def grid(rows: int, columns: int, size: tuple[float, float], **shared: Any) -> tuple[Figure, Any]:
    """A figure and its table of axes, each of `size` inches, with room for labels."""
    figure = Figure((size[0] * columns + 1.2, size[1] * rows + 0.5), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def legend(figure: Figure) -> None:
    """One legend for all axes, beside them."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= zip(labels, handles, strict=True)
    if entries:
        figure.legend(entries.values(), entries, loc="outside right upper")


def scale_y(axes: Axes, column: str) -> None:
    axes.set_ylabel(NAMES[column])
    axes.grid(alpha=0.25)
    if column in LOG_SCALED:
        axes.set_yscale("log")


def plain(text: object) -> str:
    """A user's text, shortened, and kept from being read as mathematics."""
    words = str(text)
    return (words if len(words) <= 48 else "…" + words[-47:]).replace("$", r"\$")

"""The style of all figures: Matplotlib's settings, the colours, and the labels."""

import itertools
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_hex

from experiments.report.figures.fonts import MISSING_GLYPH
from experiments.report.figures.layout import grid, legend  # noqa: F401 (released under this module)
from experiments.report.look import current_look
from experiments.scores import BUILT_IN, Score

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
    "profile": "#DDCC77",
    "iforest": "#44AA99",
    "oracle": "#000000",
}
OTHER_COLOURS = ("#77AADD", "#EE8866", "#44BB99", "#BBCC33", "#FFAABB", "#222255", "#663333")
SMALLEST = 1e-4  # On a log scale, smaller relative errors are drawn at this value.
DEFAULTS = {
    "font.size": 9,
    "axes.titlesize": "medium",
    "savefig.dpi": 120,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 5,
    "grid.color": "0.92",
}
IN_PRINT = {"font.size": 8, "savefig.dpi": 300, "lines.linewidth": 1.0, "lines.markersize": 4}
# No style changes these. Journals refuse Type 3 fonts, a tight box would change the width, and TeX
# would run users' text as commands.
FIXED = {
    "pdf.fonttype": 42,
    "savefig.bbox": "standard",
    "text.usetex": False,
    "text.parse_math": True,
}

_GIVEN_COLOURS: ContextVar[dict[str, Any]] = ContextVar("colours")


@contextmanager
def styled() -> Iterator[None]:
    """Make Matplotlib use the report's style in the block, overridden by the user's."""
    chosen = current_look()
    settings: Any = DEFAULTS | (IN_PRINT if chosen.width else {}) | dict(chosen.style) | FIXED
    _GIVEN_COLOURS.set({})
    with mpl.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", MISSING_GLYPH)
        yield


def colours(labels: Iterable[str]) -> dict[str, Any]:
    """Return a colour for each label, which is the same in all the figures of a run or sweep.

    The colours of the user's style are taken in order. Without those, a label that starts with a
    built-in method's name gets that method's colour.
    """
    cycle = current_look().style.get("axes.prop_cycle")
    own = cycle.by_key().get("color") if cycle else None
    fixed, spare = ({}, own) if own else (METHOD_COLOURS, OTHER_COLOURS)
    given, palette = _GIVEN_COLOURS.get({}), {}
    for label in labels:
        colour = fixed.get(re.split(r"\W", label)[0])
        if colour is None:
            colour = given.setdefault(label, to_hex(spare[len(given) % len(spare)]))
        palette[label] = colour
    return palette


def dashes(palette: dict[str, str]) -> dict[str, Any]:
    """Return a line style for each label, to tell apart the labels that share a colour."""
    styles = {colour: itertools.cycle(["-", "--", ":", "-."]) for colour in palette.values()}
    return {label: next(styles[colour]) for label, colour in palette.items()}


def thin() -> float:
    """Return the width in points of a secondary line."""
    return float(0.5 * mpl.rcParams["lines.linewidth"])


def rule(axes: Axes, axis: Any = "both") -> None:
    """Draw grid lines behind the data, unless the user's style turns them off."""
    axes.set_axisbelow(True)
    axes.grid(current_look().style.get("axes.grid", True), axis=axis)


def scale(axes: Axes, axis: str, metric: str, scores: Mapping[str, Score]) -> None:
    """Set the label, the grid and the scale of the "x" or the "y" `axis` for `metric`."""
    shown = current_look().metric(metric, scores)
    axes.set(**{f"{axis}label": literal(shown.label)})
    if shown.log:
        axes.set(**{f"{axis}scale": "log"})
    rule(axes)


def scale_y(axes: Axes, column: str, scores: Mapping[str, Score] = BUILT_IN) -> None:
    """Set the label, the grid and the scale of the y axis for the metric `column`."""
    scale(axes, "y", column, scores)


def drawable(values: pd.Series, metric: str) -> pd.Series:
    """Return the values as they are drawn: finite, and for a relative error at least `SMALLEST`."""
    finite = values.where(np.isfinite(values))
    return finite.clip(lower=SMALLEST) if _has_floor(metric) else finite


def lower_ends(values: pd.Series, metric: str) -> pd.Series:
    """Return the lower ends of intervals as they are drawn.

    One below `SMALLEST` becomes zero, which reaches the edge of a log axis without extending it.
    """
    return values.mask(values < SMALLEST, 0) if _has_floor(metric) else values


def _has_floor(metric: str) -> bool:
    return metric.endswith("_error") and metric in BUILT_IN and BUILT_IN[metric].log


def plain(text: object) -> str:
    """Return the user's label for a method, scene or sensor, or else its name, shortened."""
    words = current_look().named(str(text))
    return literal(words if len(words) <= 48 or words != str(text) else "…" + words[-47:])


def literal(text: str) -> str:
    """Return a user's text escaped, so that Matplotlib does not read it as mathematics."""
    return text.replace("$", r"\$")

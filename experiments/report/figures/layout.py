"""The sizes of figures, and the places of their panels and legends, at any width."""

import math
import textwrap
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from experiments.report.look import current_look

MARGINS = 1.2, 0.5  # The inches for labels, across and down, in a figure of no given width.
NARROWEST, LOWEST = 14.5, 12.0  # The least width and height of a panel with its labels, in ems.
CHARACTER = 0.56  # The mean width of a character, in ems.


def em() -> float:
    """Return the size of the font in inches."""
    return float(mpl.rcParams["font.size"] / 72)


def grid(
    rows: int, columns: int, size: tuple[float, float], pictures: bool = False, **shared: Any
) -> tuple[Figure, Any]:
    """Return a figure and its 2-D array of axes.

    Args:
        rows: The number of panels down.
        columns: The number of panels across.
        size: A panel's width and height in inches. The user's width of the figure overrides it.
        pictures: Whether the panels keep their aspect ratio at the user's width.
        **shared: `sharex` and `sharey`.
    """
    width, height = size[0] * columns + MARGINS[0], size[1]
    if given := current_look().width:
        scaled = height * given / width
        height = scaled if pictures else min(height, max(scaled, LOWEST * em()))
        width = given
    figure = Figure((width, height * rows + MARGINS[1]), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def wrapped(
    count: int, size: tuple[float, float], across: int | None = None, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure and its `count` panels, in rows of `across` or as many as are legible.

    By default there are at most three in a row.
    """
    across = across or (2 if count == 4 else min(count, 3))
    if width := current_look().width:
        fitting = max(1, int(width / (NARROWEST * em())))
        if across > fitting:
            across = 1 if (count, fitting) == (3, 2) else fitting
    figure, table = grid(math.ceil(count / across), across, size, **shared)
    for axes in table.flat[count:]:
        axes.remove()
    return figure, list(table.flat[:count])


def listed(count: int, names: list[str], **shared: Any) -> tuple[Figure, list[Axes]]:
    """Return a figure and its `count` panels, each with a labelled row for each of `names`."""
    across = 2 if count == 4 else min(count, 3)
    if width := current_look().width:
        room = width - CHARACTER * em() * max(map(len, names))
        across = max(1, min(across, int(room / (NARROWEST * em()))))
        names = [textwrap.fill(name, int(0.45 * width / (CHARACTER * em()))) for name in names]
    figure, panels = wrapped(count, (3.0 if count > 1 else 5.5, 1), across, sharey=True, **shared)
    lines = max(name.count("\n") for name in names) + 1
    row = em() * (1.2 * lines + (0.2 if width else 0.8))
    figure.set_figheight(math.ceil(count / across) * (row * len(names) + 5 * em()) + em())
    for axes in panels:
        axes.set_yticks(range(len(names)), names)
        axes.set_ylim(len(names) - 0.5, -0.5)
        axes.tick_params(axis="y", which="minor", left=False, right=False)
    return figure, panels


def legend(figure: Figure, title: str | None = None) -> None:
    """Add one legend for all the axes: to their right, or below them at the user's width."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= zip(labels, handles, strict=True)
    if entries and current_look().width:
        legend_below(figure, entries, title)
    elif entries:
        figure.set_figwidth(figure.get_figwidth() + 0.06 * max(map(len, entries)))
        figure.set_figheight(max(figure.get_figheight(), 1.6 * em() * (len(entries) + 2)))
        figure.legend(entries.values(), entries, loc="outside right upper", title=title)


def legend_below(figure: Figure, entries: dict[str, Any], title: str | None = None) -> None:
    """Add a legend under the axes, in as many columns as fit, and make room for it."""
    size = FontProperties(size=mpl.rcParams["legend.fontsize"]).get_size_in_points() / 72
    room = int((figure.get_figwidth() / size - 5) / CHARACTER)
    labels = [textwrap.fill(label, max(room, 8)) for label in entries]
    style: dict[str, Any] = {"loc": "outside lower center", "title": title, "columnspacing": 1.2}
    for rows in range(1, len(labels) + 1):
        columns = math.ceil(len(labels) / rows)
        drawn = figure.legend(entries.values(), labels, ncols=columns, **style)
        box = drawn.get_window_extent()
        if columns == 1 or box.width <= 0.98 * figure.bbox.width:
            break
        drawn.remove()
    figure.set_figheight(figure.get_figheight() + box.height / figure.dpi)


def log_x(axes: Axes) -> None:
    """Make the x axis logarithmic, with fewer ticks than the default ones, which overlap."""
    axes.set_xscale("log")
    decades = np.ptp(np.log10(axes.get_xlim()))
    if decades < 0.7:
        axes.xaxis.set_major_locator(MaxNLocator(3))
    else:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3) if decades < 2 else (1,), numticks=6))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.tick_params(labelbottom=True)


def wrap_labels(figure: Figure) -> None:
    """Break each title and axis label into lines that are no longer than its panel."""
    for axes in figure.axes:
        if (place := axes.get_subplotspec()) is None:  # This is a colour bar.
            continue
        rows, columns = place.get_gridspec().get_geometry()
        width = figure.get_figwidth() / columns - 3 * em()
        for text in (axes.title, axes.xaxis.label):
            _wrap(text, width)
        if axes.yaxis.label.get_rotation():
            _wrap(axes.yaxis.label, figure.get_figheight() / rows - 4 * em())


def _at_folder(line: str, room: int) -> list[str]:
    folder, slash, name = line.rpartition("/")
    return [folder + slash, name] if slash and len(line) > room and " " not in line else [line]


def _wrap(text: Text, inches: float) -> None:
    room = max(int(72 * inches / (CHARACTER * float(text.get_fontsize()))), 12)
    lines = text.get_text().split("\n")
    # The name of a sequence has no spaces, so it is broken after its folder.
    lines = [part for line in lines for part in _at_folder(line, room)]
    text.set_text("\n".join(textwrap.fill(line, room, break_long_words=False) for line in lines))

"""Pictures of frames beside their true and recovered parts."""

import textwrap
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from experiments.report.figures.layout import em, grid, legend_below
from experiments.report.figures.style import plain
from experiments.report.look import current_look
from experiments.store.preview import Glimpse

VERDICTS = {"hit": (255, 255, 255), "extra": (230, 159, 0), "miss": (86, 180, 233)}
UNSCORED = (70, 70, 70)
NARROWEST = 4.8  # The least width of a picture under its title, in ems.
TALLEST = 8.0  # The inches of a page that the pictures may take.


def side_by_side(methods: dict[str, list[Glimpse]]) -> Figure:
    """Draw a row for each time, with the frame, any ground truth, and each method's parts.

    If the user's width is too narrow for those rows, they become columns.
    """
    times = list(zip(*methods.values(), strict=True))
    rows = [_parts(dict(zip(methods, glimpses, strict=True))) for glimpses in times]
    titles = list(dict.fromkeys(title for row in rows for title in row))
    shape = times[0][0].mask.shape
    width = 1.0 if len(titles) > 7 else 1.3 if len(titles) > 4 else 2.2
    height = width * (np.clip(shape[0] / shape[1], 0.3, 2) if len(shape) == 2 else 0.3)
    given = current_look().width
    is_turned = given is not None and given / len(titles) < NARROWEST * em()
    if is_turned:
        figure, table = grid(len(titles), len(rows), (width, height), pictures=True)
        figure.set_figheight(min(figure.get_figheight(), TALLEST))
        table = table.T
    else:
        figure, table = grid(len(rows), len(titles), (width, height + 0.1), pictures=True)
    for axes_row, row, glimpses in zip(table, rows, times, strict=True):
        for axes, title in zip(axes_row, titles, strict=True):
            axes.set(xticks=[], yticks=[], frame_on=False)
            if title in row:
                _show(axes, row[title] if len(shape) == 2 else row[title][None], title, len(shape))
        label_time = axes_row[0].set_title if is_turned else axes_row[0].set_ylabel
        label_time(f"t = {glimpses[0].number}")
    for axes, title in zip(table[0], titles, strict=True):
        if is_turned:
            axes.set_ylabel(title, rotation=0, ha="right", va="center")
        else:
            axes.set_title(title)
            if given:
                axes.title.set_fontsize("small")
    _key(figure, [glimpses[0] for glimpses in times])
    return figure


def space_time(glimpses: list[Glimpse]) -> Figure:
    """Draw each part of a run on 1-D frames as an image of sensor against time."""
    numbers = np.array([glimpse.number for glimpse in glimpses])
    stride = np.diff(numbers).max(initial=1)
    rows = [_parts({"": g}) for g in glimpses if (g.number - numbers[0]) % stride == 0]
    titles = [title for title in rows[0] if all(title in row for row in rows)]
    figure, table = grid(len(titles), 1, (7, 1.3), sharex=True)
    for axes, title in zip(table.flat, titles, strict=True):
        _show(axes, np.stack([row[title] for row in rows], axis=1), title, axes_shown=1)
        axes.images[0].set_extent((numbers[0] - 0.5, numbers[-1] + 0.5, 1, 0))
        axes.set(title=title, ylabel="sensor", yticks=[0, 1], yticklabels=["first", "last"])
    table[-1, 0].set_xlabel("frame")
    _key(figure, glimpses)
    return figure


def _parts(methods: dict[str, Glimpse]) -> dict[str, np.ndarray]:
    """Return the pictures of one frame, by title."""
    first = next(iter(methods.values()))
    parts = {"frame M": first.frame, "true L": first.true_low_rank, "true S": first.true_sparse}
    for name, glimpse in methods.items():
        prefix = f"{textwrap.fill(plain(name), 14)}\n" if name else ""
        parts[f"{prefix}L"], parts[f"{prefix}S"] = glimpse.low_rank, glimpse.sparse
        parts[f"{prefix}support"] = _verdicts(glimpse)
    return {title: part for title, part in parts.items() if part is not None}


def _verdicts(glimpse: Glimpse) -> np.ndarray:
    """Return the mask as an RGB image, with extras and misses coloured where labels exist."""
    picture = np.zeros((*glimpse.mask.shape, 3), np.uint8)
    picture[glimpse.mask] = VERDICTS["hit"]
    if glimpse.truth is not None:
        picture[glimpse.mask & (glimpse.truth == 0)] = VERDICTS["extra"]
        picture[~glimpse.mask & (glimpse.truth == 1)] = VERDICTS["miss"]
        picture[~glimpse.mask & (glimpse.truth == 2)] = UNSCORED
    return picture


def _show(axes: Axes, picture: np.ndarray, title: str, axes_shown: int) -> None:
    signed = title.endswith("S")
    if signed or picture.shape[-1] == 1:
        picture = picture.mean(axis=-1)
    cmap = "RdBu_r" if signed else "gray"
    aspect: Literal["equal", "auto"] = "equal" if axes_shown == 2 else "auto"
    axes.imshow(picture, cmap=cmap, vmin=0, vmax=255, interpolation="nearest", aspect=aspect)
    axes.grid(False)


def _key(figure: Figure, glimpses: list[Glimpse]) -> None:
    """Add the legend of the colours."""
    key = {"S above 0": (200, 60, 50), "S below 0": (50, 120, 180)}
    if any(glimpse.truth is not None for glimpse in glimpses):
        key |= {f"support: {name}": colour for name, colour in VERDICTS.items()}
    patches = {name: Patch(fc=tuple(np.divide(c, 255)), ec="0.5") for name, c in key.items()}
    legend_below(figure, patches)

"""Figures of where and when a scan changed."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from experiments.report.figures.layout import grid, legend
from experiments.report.figures.sensors import ALARM, EXPECTED, MEASURED
from experiments.store import files
from experiments.store.reader import StoredRun

MOST_SLICES, ACROSS, MOST_COURSES = 10, 5, 3


def slices(run: StoredRun) -> Figure | None:
    """Draw how often each voxel was in the mask, over slices of the mean volume.

    The most active slices along the third axis are shown, and ties go to those nearest the centre
    of activity.
    """
    if not (regions := run.arrays(files.REGIONS)):
        return None
    mean, share = regions["mean"], regions["share"]
    activity, depth = share.sum(axis=(0, 1)), np.arange(mean.shape[2])
    middle = np.average(depth, weights=activity if activity.any() else None)
    count = MOST_SLICES if np.count_nonzero(activity) > ACROSS else ACROSS
    shown = np.sort(np.lexsort((np.abs(depth - middle), -activity))[:count])
    across = min(len(shown), ACROSS)
    sides = np.linalg.norm(regions["affine"][:3, :2], axis=0).clip(1e-6)
    aspect, width = sides[1] / sides[0], 1.5 if across > 2 else 3.5
    height = width * float(np.clip(aspect * mean.shape[1] / mean.shape[0], 0.4, 2))
    figure, table = grid(-(-len(shown) // across), across, (width, height + 0.1), pictures=True)
    white = np.percentile(mean, 99.9)
    style = {"origin": "lower", "aspect": aspect, "interpolation": "nearest"}
    for axes in table.flat:
        axes.set_axis_off()
    for axes, z in zip(table.flat, shown, strict=False):
        axes.imshow(mean[..., z].T, "gray", vmin=mean.min(), vmax=white, **style)
        active = np.ma.masked_equal(share[..., z].T, 0)
        image = axes.imshow(active, "autumn", vmin=0, vmax=1, **style)
        axes.set_title(f"z = {z}")
    for number, (x, y, z) in enumerate(regions["centres"][:MOST_COURSES], 1):
        axes = table.flat[np.abs(shown - z).argmin()]
        label = axes.annotate(str(number), (x, y), (9, 9), textcoords="offset points")
        label.set(color="white", path_effects=[withStroke(linewidth=2, foreground="black")])
    figure.colorbar(image, ax=table, label="share of the volumes", shrink=0.8)
    return figure


def time_courses(run: StoredRun) -> Figure | None:
    """Draw the measured and the expected signal of the most active regions, if there are any."""
    regions = run.arrays(files.REGIONS)
    if not regions or not len(regions["centres"]):
        return None
    count, numbers = min(len(regions["centres"]), MOST_COURSES), regions["numbers"]
    figure, table = grid(count, 1, (6.4, 1.6), sharex=True)
    for at, axes in enumerate(table.flat):
        axes.plot(numbers, regions["measured"][at], color=MEASURED, label="measured")
        axes.plot(numbers, regions["expected"][at], color=EXPECTED, label="expected")
        active, across = regions["active"][at] > 0, axes.get_xaxis_transform()
        edges = (numbers[:, None] + np.array([-0.5, 0.5]) * np.diff(numbers).max(initial=1)).ravel()
        style = {"color": ALARM, "alpha": 0.25, "lw": 0, "label": "in the mask"}
        axes.fill_between(edges, 0, 1, active.repeat(2), transform=across, **style)
        axes.set(ylabel="mean signal")
        axes.set_title(f"region {at + 1}", loc="left")
    table[-1, 0].set_xlabel("volume")
    legend(figure)
    return figure

"""Removes the objects from training frames, since few recordings start with an empty scene."""

import numpy as np
from scipy import ndimage

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.layout import Layout

MAD_TO_DEVIATION = 1.4826
# These are the ranks of successive fits. Each is too low to absorb the objects that remain.
RANKS = (1, 3, 8)
# An object is a single pixel beyond LONE standard deviations, or most of a window beyond SOLID. In
# a frame with such a single pixel, clusters beyond GROUPED count too.
LONE, SOLID, GROUPED = 6.0, 4.0, 3.0
WINDOW = 5
# Where traffic mostly covers a pixel, the background is the densest interval that holds MODE_SHARE
# of its values. For a normal distribution, that is MODE_WIDTH standard deviations wide.
MODE_SHARE, MODE_WIDTH = 0.3, 0.77
BROKEN = 8.0  # A median deviation of this many times the usual one is due to objects.
CHUNK = 2**18


def remove_objects(train: Floats, layout: Layout, least: float, planar: bool) -> Mask:
    """Replace the objects in `train` by a low-rank fit, in place, and return their masks.

    Args:
        train: The frames, with a vector in each row.
        layout: The shape of a frame.
        least: The smallest standard deviation to assume of the noise.
        planar: Whether a row holds one channel after another, and not one pixel after another.
    """

    def planes(rows: Floats) -> Floats:
        if planar:
            return rows.reshape(len(rows), layout.channels, -1)
        return rows.reshape(len(rows), -1, layout.channels).swapaxes(1, 2)

    def outliers(residual: Floats, deviations: Floats) -> Mask:
        broad, narrow = planes(deviations) ** 2
        typical = np.maximum(np.median(broad, axis=1, keepdims=True), least**2)
        # A pixel's own estimate is rough, and misses a leaf that crosses it now and then.
        window = (1, *[WINDOW] * len(layout.grid))
        nearby = ndimage.uniform_filter(broad.reshape(-1, *layout.grid), window)
        broad = np.maximum(broad, nearby.reshape(broad.shape))
        weights = 1 / (layout.channels * np.maximum([broad, narrow], typical))
        scores = (np.einsum("cn,kcn->kn", frame * frame, weights) for frame in planes(residual))
        return np.array([_objects(*score.reshape(2, *layout.grid)).ravel() for score in scores])

    fit, deviations = _centre_and_deviations(train)
    work = train - fit
    objects = outliers(work, deviations)
    if not objects.any():
        return objects
    for rank in RANKS:
        np.copyto(work, train)
        np.copyto(planes(work), planes(fit), where=objects[:, None])
        fit = _low_rank(work, min(rank, min(train.shape) // 8))
        np.subtract(train, fit, out=work)
        objects = outliers(work, _centre_and_deviations(work)[1])
    np.copyto(planes(train), planes(fit), where=objects[:, None])
    return objects


def _objects(broad: Floats, narrow: Floats) -> Mask:
    """Return a frame's mask, from its squared residuals under two estimates of the noise.

    `broad` is standardised by the median deviation, and `narrow` by the width of the mode. Leaves
    and waves have a narrow mode too, so only solid regions count by the second measure.
    """
    objects, gross = broad > LONE**2, narrow > SOLID**2
    if objects.any():
        objects |= _share(broad > GROUPED**2) > 0.3
    if np.count_nonzero(gross & ~objects) > WINDOW**gross.ndim:
        objects |= _share(_share(gross) > 0.75) > 0.01
    return objects


def _share(mask: Mask) -> Floats:
    """Return the fraction of the window around each pixel that is in `mask`."""
    return ndimage.uniform_filter(mask.astype(np.float32), WINDOW)


def _centre_and_deviations(frames: Floats) -> tuple[Floats, Floats]:
    """Return each entry's centre over time, and two estimates of its standard deviation.

    The first estimate comes from the median absolute deviation, and the second from the mode's
    width.
    """
    found = np.empty((4, frames.shape[1]), frames.dtype)
    count, width = len(frames), CHUNK // len(frames) + 1
    run = min(max(round(MODE_SHARE * count), 10), count - 1)
    for start in range(0, frames.shape[1], width):
        series = np.sort(frames[:, start : start + width].T.copy(), axis=1)
        median = (series[:, count // 2] + series[:, -(count // 2) - 1]) / 2
        broad = MAD_TO_DEVIATION * np.sort(np.abs(series - median[:, None]), axis=1)[:, count // 2]
        widths = series[:, run:] - series[:, : count - run]
        # Intervals of whole grey levels tie, and rounding error must not choose between them.
        first = (widths <= 1.001 * widths.min(axis=1, keepdims=True)).argmax(axis=1)
        entries = np.arange(len(series))
        narrow, mode = widths[entries, first] / MODE_WIDTH, series[entries, first + run // 2]
        found[:, start : start + width] = median, mode, broad, narrow
    medians, modes, broads, narrows = found
    # The median is preferred, since a uniform object has a narrower mode than any background.
    broken = broads > BROKEN * np.maximum(narrows, np.median(broads))
    return np.where(broken, modes, medians)[None], found[2:]


def _low_rank(frames: Floats, rank: int) -> Floats:
    """Return the fit of `frames` by their mean and `rank` components. `frames` is overwritten."""
    mean = frames.mean(axis=0)
    frames -= mean
    wide = len(frames) < frames.shape[1]
    gram = frames @ frames.T if wide else frames.T @ frames
    descending = np.linalg.eigh(gram).eigenvectors[:, ::-1]
    vectors = np.ascontiguousarray(descending[:, :rank])
    fit = vectors @ (vectors.T @ frames) if wide else (frames @ vectors) @ vectors.T
    fit += mean
    return fit

"""Takes the objects out of training frames, since few recordings start with an empty scene."""

import numpy as np
from scipy import ndimage

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.layout import Layout

MAD_TO_DEVIATION = 1.4826
RANKS = (1, 3, 8)  # of the successive fits: each is too low to take up the objects still there
# The deviations that mark an object: of one pixel, of most of a window, or of some near the first.
LONE, SOLID, GROUPED = 6.0, 4.0, 3.0
WINDOW = 5
# Where traffic mostly covers a pixel, the background is only the densest run of its values.
MODE_SHARE, MODE_WIDTH = 0.3, 0.77  # this share of a normal distribution is so many deviations wide
BROKEN = 8.0  # a median deviation this many times the usual one has been taken over by objects
CHUNK = 2**18


def remove_objects(train: Floats, layout: Layout, least: float, planar: bool) -> Mask:
    """Replace the objects in `train` by a low-rank fit, in place, and return where they were.

    `least` is the smallest deviation to assume of the noise. `planar` says that each row holds one
    channel after another, and not one pixel after another.
    """

    def planes(rows: Floats) -> Floats:
        if planar:
            return rows.reshape(len(rows), layout.channels, -1)
        return rows.reshape(len(rows), -1, layout.channels).swapaxes(1, 2)

    def outliers(residual: Floats, deviations: Floats) -> Mask:
        broad, narrow = planes(deviations) ** 2
        typical = np.maximum(np.median(broad, axis=1, keepdims=True), least**2)
        # A pixel's own estimate is rough, and blind to a leaf that crosses it now and then.
        nearby = ndimage.uniform_filter(
            broad.reshape(-1, *layout.grid), (1, *[WINDOW] * len(layout.grid))
        )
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
    """From a frame's squared residuals under either deviation. No gross outlier, no objects.

    Leaves and waves have a narrow mode too, so by that measure only solid regions count.
    """
    objects, gross = broad > LONE**2, narrow > SOLID**2
    if objects.any():
        objects |= _share(broad > GROUPED**2) > 0.3
    if np.count_nonzero(gross & ~objects) > WINDOW**gross.ndim:
        objects |= _share(_share(gross) > 0.75) > 0.01
    return objects


def _share(mask: Mask) -> Floats:
    return ndimage.uniform_filter(mask.astype(np.float32), WINDOW)


def _centre_and_deviations(frames: Floats) -> tuple[Floats, Floats]:
    """Of each entry over time: its centre, and its deviation by the median and by the mode."""
    found = np.empty((4, frames.shape[1]), frames.dtype)
    count, width = len(frames), CHUNK // len(frames) + 1
    run = min(max(round(MODE_SHARE * count), 10), count - 1)
    for start in range(0, frames.shape[1], width):
        series = np.sort(frames[:, start : start + width].T.copy(), axis=1)
        median = (series[:, count // 2] + series[:, -(count // 2) - 1]) / 2
        broad = MAD_TO_DEVIATION * np.sort(np.abs(series - median[:, None]), axis=1)[:, count // 2]
        widths = series[:, run:] - series[:, : count - run]
        # Runs of whole grey levels tie, and rounding must not choose between them.
        first = (widths <= 1.001 * widths.min(axis=1, keepdims=True)).argmax(axis=1)
        entries = np.arange(len(series))
        narrow, mode = widths[entries, first] / MODE_WIDTH, series[entries, first + run // 2]
        found[:, start : start + width] = median, mode, broad, narrow
    medians, modes, broads, narrows = found
    # The median is kept wherever it holds: a plain object has a narrower mode than any background.
    broken = broads > BROKEN * np.maximum(narrows, np.median(broads))
    return np.where(broken, modes, medians)[None], found[2:]


def _low_rank(frames: Floats, rank: int) -> Floats:
    """The mean and the `rank` leading components of `frames`, which is overwritten."""
    mean = frames.mean(axis=0)
    frames -= mean
    wide = len(frames) < frames.shape[1]
    gram = frames @ frames.T if wide else frames.T @ frames
    descending = np.linalg.eigh(gram).eigenvectors[:, ::-1]
    vectors = np.ascontiguousarray(descending[:, :rank])
    fit = vectors @ (vectors.T @ frames) if wide else (frames @ vectors) @ vectors.T
    fit += mean
    return fit

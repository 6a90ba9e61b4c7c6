"""Takes the objects out of training frames, since few recordings start with an empty scene."""

import numpy as np
from scipy import ndimage

from rrpcp.arrays import Floats, Mask
from rrpcp.layout import Layout

MAD_TO_DEVIATION = 1.4826
RANKS = (1, 3, 8)  # of the successive fits: each is too low to take up the objects still there
LONE, GROUPED = 6.0, 3.0  # deviations that mark one pixel, or most of a window, as an object
WINDOW = 5
CHUNK = 2**21


def remove_objects(train: Floats, layout: Layout, least: float) -> Mask:
    """Replace the objects in `train` by a low-rank fit, in place, and return where they were.

    `least` is the smallest deviation to assume of the noise.
    """
    centre, deviation = _median_and_deviation(train)
    objects = _outliers(train - centre, deviation, layout, least)
    if not objects.any():
        return objects
    fit = np.broadcast_to(centre, train.shape)
    for rank in RANKS:
        filled = np.where(np.repeat(objects, layout.channels, axis=1), fit, train)
        fit = _low_rank(filled, min(rank, min(train.shape) // 8))
        residual = np.subtract(train, fit, out=filled)
        objects = _outliers(residual, _median_and_deviation(residual)[1], layout, least)
    np.copyto(train, fit, where=np.repeat(objects, layout.channels, axis=1))
    return objects


def _outliers(residual: Floats, deviation: Floats, layout: Layout, least: float) -> Mask:
    """A row of pixels per frame. A frame with no gross outlier is taken to be clean."""
    # A pixel's own estimate is rough, so it is believed only where it is above the typical one.
    weights = 1 / np.maximum(deviation, max(np.median(deviation), least))
    objects = np.zeros((len(residual), layout.size // layout.channels), bool)
    for row, frame in zip(objects, residual, strict=True):
        score = layout.magnitude(frame * weights)
        if score.max() > LONE:
            grouped = ndimage.uniform_filter((score > GROUPED).astype(np.float32), WINDOW) > 0.3
            row[:] = (grouped | (score > LONE)).ravel()
    return objects


def _median_and_deviation(frames: Floats) -> tuple[Floats, Floats]:
    """Of each entry over time, in chunks that fit the cache."""
    centre, deviation = np.empty((2, frames.shape[1]), frames.dtype)
    width, middle = CHUNK // len(frames) + 1, len(frames) // 2
    for start in range(0, frames.shape[1], width):
        part = slice(start, start + width)
        series = np.sort(frames[:, part].T.copy(), axis=1)
        centre[part] = (series[:, middle] + series[:, -middle - 1]) / 2
        deviation[part] = np.sort(np.abs(series - centre[part, None]), axis=1)[:, middle]
    return centre, MAD_TO_DEVIATION * deviation


def _low_rank(frames: Floats, rank: int) -> Floats:
    """The mean and the `rank` leading components of `frames`, which is overwritten."""
    mean = frames.mean(axis=0)
    frames -= mean
    wide = len(frames) < frames.shape[1]
    vectors = np.linalg.eigh(frames @ frames.T if wide else frames.T @ frames)[1][:, ::-1][:, :rank]
    vectors = np.ascontiguousarray(vectors)
    fit = vectors @ (vectors.T @ frames) if wide else (frames @ vectors) @ vectors.T
    fit += mean
    return fit

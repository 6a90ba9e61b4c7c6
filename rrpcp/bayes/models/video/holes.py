"""Stands in for missing pixels: the background, changed as the pixels round each one are."""

import numpy as np
from scipy import ndimage

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.compiled import f32
from rrpcp.base.layout import Layout
from rrpcp.base.levels import grey_step
from rrpcp.bayes.core.neighbours import local_mean

MEDIAN_OF = 24  # training frames


def filled(frame: Floats, background: Floats, missing: Mask) -> Floats:
    """The vector `frame` with its NaN replaced. `missing` is the pixels that have any."""
    changes = (frame - background).astype(f32).reshape(*missing.shape, -1)
    changes[missing] = 0
    shares = np.maximum(local_mean((~missing).astype(f32), 1), f32(0.05))
    for plane in np.moveaxis(changes, -1, 0):
        plane[:] = local_mean(np.ascontiguousarray(plane), 1) / shares
    return np.where(np.isnan(frame), background + changes.ravel(), frame)


def fill_training(train: Floats, layout: Layout) -> None:
    """In place, from the frames' median, and in their own grey levels."""
    step, some = grey_step(train), np.sort(train[:: len(train) // MEDIAN_OF + 1], axis=0)
    median = np.take_along_axis(some, (~np.isnan(some)).sum(axis=0, keepdims=True) // 2, 0)[0]
    if (unseen := layout.missing(median)) is not None and not unseen.all():
        nearest = ndimage.distance_transform_edt(
            unseen, return_distances=False, return_indices=True
        )
        median = median.reshape(*layout.grid, -1)[*nearest].ravel()
    for frame in train:
        if (missing := layout.missing(frame)) is not None:
            frame[:] = filled(frame, np.nan_to_num(median), missing)
            if step is not None:
                frame[:] = np.rint(frame / step) * step

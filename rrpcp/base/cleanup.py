"""The morphological clean-up of a mask, which `cleanup=True` applies to any method."""

import numpy as np
from scipy import ndimage

from rrpcp.base.arrays import Mask

# These are the widths in pixels of the median's square and the closing's disc.
MEDIAN, CLOSING = 5, 7


def clean_mask(mask: Mask) -> Mask:
    """Return `mask` after a median filter, to remove specks, and a closing, to fill holes."""
    majority = ndimage.uniform_filter(mask.astype(np.float32), MEDIAN, mode="nearest") > 0.5
    return ~_dilated(~_dilated(majority))


def _dilated(mask: Mask) -> Mask:
    """Dilate `mask` by the disc. Shifted copies are far faster than `ndimage.binary_dilation`."""
    shifted = np.lib.stride_tricks.sliding_window_view(np.pad(mask, CLOSING // 2), mask.shape)
    return np.logical_or.reduce(shifted[disc(mask.ndim)])


def disc(axes: int) -> Mask:
    """Return the closing's structuring element. With two axes, it equals OpenCV's ellipse."""
    *across, along = np.indices((CLOSING,) * axes) - CLOSING // 2
    room = (CLOSING // 2) ** 2 - sum(offset**2 for offset in across)
    return (room >= 0) & (np.abs(along) <= np.rint(np.sqrt(np.maximum(room, 0))))

"""The usual clean-up of a foreground mask, which any method can be given."""

import numpy as np
from scipy import ndimage

from rrpcp.arrays import Mask

MEDIAN, CLOSING = 5, 7  # the side of each square window


def clean_mask(mask: Mask) -> Mask:
    """A median, which removes specks, then a closing, which fills holes."""
    majority = ndimage.uniform_filter(mask.astype(np.float32), MEDIAN, mode="nearest") > 0.5
    grown = ndimage.maximum_filter(majority, CLOSING, mode="nearest")
    return ndimage.minimum_filter(grown, CLOSING, mode="nearest")

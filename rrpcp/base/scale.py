"""Refuses frames whose values are on another scale than the training frames' values.

The same picture can be stored as 0..255, as 0..1 or in 16 bits. A model that is trained on one of
these and given another would mark nearly every pixel, or none.
"""

import numpy as np

from rrpcp.base.arrays import Array, Floats
from rrpcp.base.pickling import stored

SAMPLED_VALUES, SAMPLED_FRAMES = 256, 8
DEPTH_FACTORS = (255, 1 / 255, 65535, 1 / 65535)  # These convert between 0..1, 8 bits and 16 bits.
WIDENING = 3  # 10 or 12 bits in uint16 are at least this many times the same picture in uint8.
SAME_SCENE = 0.5  # A frame that correlates this well with the training frames shows their scene.
LEAST_VALUES = 32  # A correlation between fewer values than this says nothing.


@stored
class ValueScale:
    """The type and the typical magnitudes of the training values.

    Args:
        train: Training frames in their original dtype, with a vector in each row.
    """

    def __init__(self, train: Array) -> None:
        count = min(train.shape[1], SAMPLED_VALUES)
        self._entries = np.sort(np.random.default_rng(0).choice(train.shape[1], count, False))
        sample = _magnitudes(train[:: len(train) // SAMPLED_FRAMES + 1, self._entries])
        self._typical, self._bits = np.median(sample, axis=0), _bits(train)

    def check(self, frame: Array, name: str) -> None:
        """Raise a `ValueError` if the vector `frame` is a picture of another bit depth.

        A change of brightness alone is never refused, because it may be real. Either the frame's
        type must have changed too, or the frame must show the training scene at the factor
        between two bit depths.
        """
        bits = _bits(frame)
        same_type = bits == self._bits
        if same_type and (bits or len(self._entries) < LEAST_VALUES):
            return
        values = _magnitudes(frame[self._entries])
        if not self._is_depth_factor(values.sum(), self._typical.sum(), bits):
            return
        known = (self._typical > 0) & (values > 0)
        factor = float(np.median(values[known] / self._typical[known])) if known.any() else 1.0
        if not self._is_depth_factor(factor, 1.0, bits):
            return
        if same_type and not _correlated(values, self._typical):
            return
        size = f"{factor:.0f} times" if factor > 1 else f"1/{1 / factor:.0f} of"
        raise ValueError(
            f"{name} is on another scale than the training frames: its {frame.dtype} values are "
            f"about {size} theirs; convert it to their scale, or train on frames of its bit depth"
        )

    def _is_depth_factor(self, level: float, typical: float, bits: int | None) -> bool:
        if (self._bits, bits) == (8, 16):
            return level > WIDENING * typical
        if (self._bits, bits) == (16, 8):
            return level < typical / WIDENING
        return any(factor * typical / 2 < level < factor * typical * 2 for factor in DEPTH_FACTORS)


def _bits(values: Array) -> int | None:
    """8 or 16 for the integer types that images are stored in, and None for any other type."""
    is_image_type = values.dtype.kind in "ui" and values.itemsize <= 2
    return 8 * values.itemsize if is_image_type else None


def _magnitudes(values: Array) -> Floats:
    """Absolute values, with zero for a missing one."""
    return np.fmax(np.abs(values.astype(float)), 0)


def _correlated(first: Floats, second: Floats) -> bool:
    first, second = first - first.mean(), second - second.mean()
    return bool(first @ second > SAME_SCENE * np.linalg.norm(first) * np.linalg.norm(second))

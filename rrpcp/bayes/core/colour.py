"""Converts between the caller's values and planes of luma and chroma, in grey levels."""

import numpy as np

from rrpcp.base.arrays import Array, Floats, Indices, Mask
from rrpcp.base.compiled import f32, kernel
from rrpcp.base.layout import Layout
from rrpcp.base.levels import grey_step
from rrpcp.base.pickling import stored

# This is an opponent colour space with luma first. RGB and BGR input work equally well.
OPPONENT = np.array([[1 / 3, 1 / 3, 1 / 3], [1 / 2, 0, -1 / 2], [-1 / 3, 2 / 3, -1 / 3]], f32)
LEVELS = 255  # The range of data that are not quantised is divided into this many levels.
LARGEST = 1e9  # Levels are clipped to this size, whose square still fits float32.


@stored
class ColourSpace:
    """Learns the data's grey level from `train`, so that a rescaled copy gives the same planes.

    Attributes:
        stepped: Whether the data are whole multiples of one grey level.
    """

    def __init__(self, train: Array, layout: Layout) -> None:
        step = grey_step(train)
        self.stepped, self._layout = step is not None, layout
        low, high = float(np.nanmin(train)), float(np.nanmax(train))
        span = (high - low) or abs(high) or 1.0
        self._unit = step or span / LEVELS
        # So large an offset would use up float32's precision.
        pedestal = low > 4 * (high - low) or high < 0
        self._zero = low if pedestal else 0.0
        mix = OPPONENT if layout.channels == 3 else np.eye(layout.channels, dtype=f32)
        self._unmix = np.linalg.inv(mix.astype(float)) * self._unit

    @property
    def has_pedestal(self) -> bool:
        """Whether level 0 is the lowest training value, and not the data's own zero."""
        return self._zero != 0

    def levels(self, values: Array) -> Array:
        """Return `values` in grey levels."""
        if values.dtype == np.uint8 and self._unit == 1 and not self.has_pedestal:
            return values
        levels = ((values.astype(float) - self._zero) / self._unit).clip(-LARGEST, LARGEST)
        return (np.rint(levels) if self.stepped else levels).astype(f32)

    def planes(self, frame: Array) -> Floats:
        """Return the vector `frame` as planes."""
        if self._layout.channels == 3:
            return _opponent(self.levels(frame))
        return np.ascontiguousarray(self.levels(frame).reshape(-1, self._layout.channels).T, f32)

    def values(self, planes: Floats, gain: float, lift: float) -> Floats:
        """Convert `planes` to a vector in the caller's units.

        `planes` holds grey levels that were multiplied by `gain` and then raised by `lift`.
        """
        values = planes.T @ (self._unmix.T / gain).astype(float if self.has_pedestal else f32)
        values += self._zero - lift / gain * self._unit
        return values.ravel()

    def sparse(
        self, frame: Array, background: Floats, mask: Mask, gain: float = 1, lift: float = 0
    ) -> Floats:
        """Return `frame` minus `background` on `mask`, and zero elsewhere, in the caller's units.

        `background` is planes, with `gain` and `lift` as in `values`.
        """
        sparse = np.zeros(len(frame), np.result_type(frame, f32))
        values = frame if frame.dtype == np.uint8 else frame.astype(sparse.dtype, copy=False)
        zero = self._zero - lift / gain * self._unit
        _difference(values, background, np.flatnonzero(mask), self._unmix / gain, zero, sparse)
        return sparse


@kernel
def _opponent(frame: Array) -> Floats:
    """Return the planes of a three-channel frame, by the matrix `OPPONENT`."""
    planes = np.empty((3, len(frame) // 3), f32)
    luma, first, second = planes[0], planes[1], planes[2]
    for i in range(len(luma)):
        a, b, c = f32(frame[3 * i]), f32(frame[3 * i + 1]), f32(frame[3 * i + 2])
        luma[i] = (a + b + c) * f32(1 / 3)
        first[i] = (a - c) * f32(1 / 2)
        second[i] = (b + b - a - c) * f32(1 / 3)
    return planes


@kernel
def _difference(
    frame: Array, background: Floats, pixels: Indices, unmix: Floats, zero: float, out: Floats
) -> None:
    """Write `frame` minus the planes `background`, converted by `unmix`, to `out` at `pixels`."""
    channels = len(unmix)
    for c in range(channels):
        # Only three channels are ever mixed. Any other number of channels is just scaled.
        first, second, third = (0, 1, 2) if channels == 3 else (c, c, c)
        u = unmix[c, first]
        v, w = unmix[c, second] * (channels == 3), unmix[c, third] * (channels == 3)
        for i in pixels:
            value = u * background[first, i] + v * background[second, i] + w * background[third, i]
            out[channels * i + c] = frame[channels * i + c] - (zero + value)

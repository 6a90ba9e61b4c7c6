"""The passage between the caller's pictures and planes on the scale of an 8-bit camera."""

import numpy as np

from rrpcp.base.arrays import Array, Floats, Mask
from rrpcp.base.compiled import f32, kernel
from rrpcp.base.layout import Layout
from rrpcp.base.pickling import stored
from rrpcp.bayes.core.colour import ColourSpace

DIMMEST, BRIGHTEST = 64, 255  # levels: data whose largest value is between these are left alone
WHITE = 220  # where the largest value of other data is put
LIFT = 48  # and their least, if zero does not mean black to them
MOST_NOISE = 12.0  # levels; noisier data are scaled down to this


@stored
class PictureLevels:
    """Gives three planes whether there is colour or not, with edges repeated to fill `shape`."""

    def __init__(self, train: Array, layout: Layout, shape: tuple[int, ...]) -> None:
        self._space, self._layout, self._shape = ColourSpace(train, layout), layout, shape
        sample = self._space.levels(train[:, :: train.shape[1] // 50_000 * 6 + 1]).astype(f32)
        low, high = float(sample.min()), float(sample.max())
        self._gain = (
            1.0 if DIMMEST <= high <= BRIGHTEST and low >= 0 else WHITE / max(high - min(low, 0), 1)
        )
        noise = float(np.median(np.abs(np.diff(sample, axis=0)))) if len(sample) > 1 else 0.0
        self._gain = min(self._gain, MOST_NOISE / max(noise, 1e-9))
        self._lift = LIFT - self._gain * low if low < 0 or self._space.has_pedestal else 0.0

    def planes(self, frame: Array) -> Floats:
        levels = self._space.levels(frame).reshape(self._layout.grid[0], -1)
        out = np.empty((3, *self._shape), f32)
        _fill(levels, self._layout.channels, f32(self._gain), f32(self._lift), out)
        return out

    def values(self, planes: Floats) -> Floats:
        """The vector that has these `planes`."""
        rows, columns = self._layout.grid
        shown = planes[: self._layout.channels, :rows, :columns].reshape(-1, rows * columns)
        return self._space.values(shown, self._gain, self._lift)

    def sparse(self, frame: Array, background: Floats, mask: Mask) -> Floats:
        """`frame` less the `background` planes on `mask`, and zero elsewhere."""
        rows, columns = mask.shape
        shown = background[: self._layout.channels, :rows, :columns].reshape(-1, mask.size)
        return self._space.sparse(frame, np.ascontiguousarray(shown), mask, self._gain, self._lift)


@kernel
def _fill(levels: Array, channels: int, gain: float, lift: float, out: Floats) -> None:
    width, third = levels.shape[1] // channels, gain * f32(1 / 3)
    for y in range(out.shape[1]):
        row, luma, first, second = levels[min(y, len(levels) - 1)], out[0, y], out[1, y], out[2, y]
        if channels == 3:
            for x in range(width):
                a, b, c = f32(row[3 * x]), f32(row[3 * x + 1]), f32(row[3 * x + 2])
                luma[x] = (a + b + c) * third + lift
                first[x] = (a - c) * gain * f32(1 / 2)
                second[x] = (b + b - a - c) * third
        else:
            for x in range(width):
                luma[x], first[x], second[x] = gain * f32(row[x]) + lift, 0, 0
        for x in range(width, len(luma)):
            luma[x], first[x], second[x] = luma[width - 1], first[width - 1], second[width - 1]

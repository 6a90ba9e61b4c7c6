"""The clean plate: an image of the empty scene, which adds detail to a reduced background."""

from typing import NamedTuple

import numpy as np

from rrpcp.base.arrays import Array, Floats, Indices, Mask
from rrpcp.base.compiled import kernel
from rrpcp.base.pickling import stored
from rrpcp.bayes.models.video.large.resolution import float_type, reduced, sampled, values_at

# The plate is out of date where it differs from the background by more than this fraction of the
# range of values.
TOLERANCE = 0.05
MEMORY = 0.5  # An update keeps this fraction of the plate where it is not out of date.
SAMPLES = 5000  # The noise is measured on this many pixels.


@stored
class Plate(NamedTuple):
    """A clean plate. It is immutable, so that a deferred result can keep a reference to it.

    Attributes:
        full: The image at full size.
        small: Its reduction.
        factor: The factor of the reduction.
        span: The range of the values in training.
        noise: The median distance between a frame's pixel and the plate's.
    """

    full: Floats
    small: Floats
    factor: int
    span: float
    noise: float = 0.0

    @classmethod
    def of(cls, image: Array, factor: int, span: float) -> "Plate":
        return cls(image.astype(float_type(image)), reduced(image, factor), factor, span)

    def background_at(self, background: Floats, pixels: Indices) -> Floats:
        """Return the full-size background at the flat indices `pixels`, with a row per channel.

        It is the interpolated `background`, plus the plate's detail wherever the two agree.
        """
        coarse = _coarse(background, self.small, TOLERANCE * self.span)
        found = sampled(coarse, self.factor, pixels, self.full.shape[1])
        return found[:-1] + found[-1] * values_at(self.full, pixels)

    def refreshed(self, image: Array, background: Floats, clear: Mask) -> "Plate":
        """Return a plate with `image` blended in, where the reduced mask `clear` is True."""
        trust = _coarse(background, self.small, TOLERANCE * self.span)[..., -1:]
        rates = (clear[..., None] * (1 - MEMORY * trust)).astype(self.full.dtype)
        some = np.linspace(0, image[..., 0].size - 1, SAMPLES).astype(np.intp)
        noise = float(np.median(distances(values_at(image, some), values_at(self.full, some))))
        values = image if image.dtype == np.uint8 else image.astype(rates.dtype, copy=False)
        full = _blended(self.full, values, rates[..., 0], self.factor)
        small = self.small + rates * (reduced(values, self.factor) - self.small)
        return self._replace(full=full, small=small, noise=noise)


def distances(first: Array, second: Floats) -> Floats:
    """Return the root mean square of `first - second` over the first axis."""
    apart = np.subtract(first, second, order="C")
    return np.sqrt(np.square(apart, out=apart).mean(axis=0))


@kernel
def _coarse(background: Floats, small: Floats, tolerance: float) -> Floats:
    """Return `background - trust * small`, with `trust` as an extra channel.

    The trust is 1 where the two agree within `tolerance`. It falls to 0 where the camera has moved,
    the light has changed, or the plate holds an object.
    """
    rows, columns, channels = small.shape
    out = np.empty((rows, columns, channels + 1), small.dtype)
    for y, x in np.ndindex(rows, columns):
        squares = 0.0
        for c in range(channels):
            squares += ((background[y, x, c] - small[y, x, c]) * (1 / tolerance)) ** 2
        trust = out[y, x, channels] = min(max(2 - squares / channels, 0), 1)
        for c in range(channels):
            out[y, x, c] = background[y, x, c] - trust * small[y, x, c]
    return out


@kernel
def _blended(plate: Floats, image: Array, rates: Floats, factor: int) -> Floats:
    """Return `plate` moved towards `image`, at the `rates` that are given on the reduced grid."""
    out, run = np.empty_like(plate), factor * plate.shape[2]
    rate = np.empty(rates.shape[1] * run, plate.dtype)
    for y in range(len(plate)):
        if y % factor == 0:
            for x in range(rates.shape[1]):
                rate[x * run : (x + 1) * run] = rates[y // factor, x]
        old, new, row = plate[y].ravel(), image[y].ravel(), out[y].ravel()
        for i in range(len(row)):
            row[i] = old[i] + rate[i] * (new[i] - old[i])
    return out

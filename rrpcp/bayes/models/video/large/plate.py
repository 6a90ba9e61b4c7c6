"""A clean plate: the scene at full size, which lends its detail to a reduced background."""

from typing import NamedTuple

import numpy as np

from rrpcp.base.arrays import Array, Floats, Indices, Mask
from rrpcp.base.compiled import kernel
from rrpcp.base.pickling import stored
from rrpcp.bayes.models.video.large.resolution import float_type, reduced, sampled, values_at

TOLERANCE = 0.05  # of the range of values: a plate that is further from the background is stale
MEMORY = 0.5  # the share of a plate that is not stale which a refresh keeps
SAMPLES = 5000  # pixels that the noise is measured on


@stored
class Plate(NamedTuple):
    """It is never changed, only replaced, so a result can hold on to it.

    Attributes:
        full, small: The picture, and its reduction by `factor`.
        span: The range of the values in training.
        noise: The usual distance of a frame's pixel from it.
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
        """The reduced `background` at flat `pixels`, with our detail: a row per channel."""
        coarse = _coarse(background, self.small, TOLERANCE * self.span)
        found = sampled(coarse, self.factor, pixels, self.full.shape[1])
        return found[:-1] + found[-1] * values_at(self.full, pixels)

    def refreshed(self, image: Array, background: Floats, clear: Mask) -> "Plate":
        """With `image` taken in where its reduction is `clear` of objects."""
        trust = _coarse(background, self.small, TOLERANCE * self.span)[..., -1:]
        rates = (clear[..., None] * (1 - MEMORY * trust)).astype(self.full.dtype)
        some = np.linspace(0, image[..., 0].size - 1, SAMPLES).astype(np.intp)
        noise = float(np.median(distances(values_at(image, some), values_at(self.full, some))))
        values = image if image.dtype == np.uint8 else image.astype(rates.dtype, copy=False)
        full = _blended(self.full, values, rates[..., 0], self.factor)
        small = self.small + rates * (reduced(values, self.factor) - self.small)
        return self._replace(full=full, small=small, noise=noise)


def distances(first: Array, second: Floats) -> Floats:
    """The root mean square over the first axis."""
    apart = np.subtract(first, second, order="C")
    return np.sqrt(np.square(apart, out=apart).mean(axis=0))


@kernel
def _coarse(background: Floats, small: Floats, tolerance: float) -> Floats:
    """`background` less the trusted share of `small`, and in a further channel that share.

    It falls to 0 where the camera or the light has moved, or an object was in the plate.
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

"""Random numbers, colours and textures, and helpers for painting them."""

import math
from functools import cache
from typing import Any

import cv2
import numpy as np
import skimage.data

from rrpcp.base.arrays import Array
from rrpcp.base.compiled import f32

Size = tuple[int, int]  # (rows, columns)
# These ship with scikit-image. The two that `data=photo` uses are left out, to keep it a fair test.
PHOTOGRAPHS = (
    *("brick", "camera", "chelsea", "coins", "grass", "gravel", "immunohistochemistry"),
    *("moon", "page", "rocket", "text", "stereo_motorcycle", "stereo_motorcycle"),
)


class Random(np.random.Generator):
    """A NumPy generator with shorthands for the distributions that the clips use."""

    def chance(self, probability: float) -> bool:
        """Return True with the given probability."""
        return self.random() < probability

    def log_uniform(self, low: float, high: float) -> float:
        """Return a number between `low` and `high` whose logarithm is uniformly distributed."""
        return math.exp(self.uniform(math.log(low), math.log(high)))

    def pick(self, *choices: Any) -> Any:
        """Return one of the arguments, each with equal probability."""
        return choices[self.integers(len(choices))]


def colour(rng: Random, vivid: float = 0.2) -> Array:
    """Return a random RGB colour: saturated with probability `vivid`, and otherwise nearly grey."""
    luma = rng.uniform(10, 240)
    saturation = rng.uniform(0.3, 0.9) if rng.chance(vivid) else rng.pick(0.02, 0.06, 0.15)
    return (luma * np.exp(saturation * rng.normal(size=3))).clip(3, 255).astype(f32)


def blotches(rng: Random, size: Size, scale: float, stretch: float = 1) -> Array:
    """Return noise of deviation near 1, smooth over `scale` rows and `scale * stretch` columns."""
    coarse = int(size[0] / scale) + 3, int(size[1] / (scale * stretch)) + 3
    noise = rng.standard_normal(coarse, f32)
    return cv2.resize(noise, size[::-1], interpolation=cv2.INTER_CUBIC)


def fractal(rng: Random, size: Size, finest: float = 1) -> Array:
    """Return noise of deviation 1, summed over four scales from `finest` pixels upward."""
    slope, stretch = rng.uniform(-0.4, 0.7), rng.pick(1, 1, rng.log_uniform(0.3, 5))
    noise = sum(3 ** (k * slope) * blotches(rng, size, finest * 3**k, stretch) for k in range(4))
    return noise / (np.std(noise) + f32(1e-6))


def photograph(rng: Random, size: Size) -> Array:
    """Return a random crop of one of `PHOTOGRAPHS`, at a random scale and in altered colours."""
    image = _photograph(rng.pick(*PHOTOGRAPHS))
    zoom = min(image.shape[0] / size[0], image.shape[1] / size[1], rng.log_uniform(0.9, 3))
    rows, columns = (max(int(zoom * side), 1) for side in size)
    top, left = rng.integers(len(image) - rows + 1), rng.integers(image.shape[1] - columns + 1)
    crop = image[top : top + rows, left : left + columns]
    part = cv2.resize(crop, size[::-1], interpolation=cv2.INTER_AREA)
    part = part[:, :: rng.pick(1, -1)].astype(f32)[..., rng.permutation(3)]
    grey = part.mean(axis=-1, keepdims=True)
    faded = grey + rng.uniform(0.2, 1) * (part - grey)
    return faded * np.exp(0.12 * rng.standard_normal(3, f32))


def surface(rng: Random, size: Size, base: Array, rough: float = 1) -> Array:
    """Return a texture like paint, asphalt, grass, tiles or stripes, near the colour `base`."""
    shade = rng.uniform(0, 0.12) * blotches(rng, size, rng.log_uniform(15, 90))
    shade += rough * rng.log_uniform(0.006, 0.2) * fractal(rng, size, rng.log_uniform(1, 2.5))
    if rng.chance(0.25 * rough):
        shade += rng.uniform(-0.7, 0.5) * _lines(rng, size)
    tint = rng.log_uniform(0.003, 0.05) * blotches(rng, size, rng.log_uniform(3, 30))
    mix = np.array([np.ones(3), rng.normal(size=3), np.log(np.maximum(base, 1))]).T
    return np.exp(cv2.transform(cv2.merge([shade, tint]), mix))


def blurred(image: Array, deviation: float) -> Array:
    """Return `image` under a Gaussian blur with a standard deviation of `deviation` pixels."""
    if deviation > 2.5:  # Two box filters approximate a Gaussian, and are far faster.
        width = 2 * int(1.22 * deviation) + 1
        return cv2.blur(cv2.blur(image, (width, width)), (width, width))
    width = 2 * math.ceil(2.2 * deviation) + 1
    return cv2.GaussianBlur(image, (width, width), deviation) if deviation > 0.25 else image


def polygon(size: Size, corners: Array) -> Array:
    """Return the antialiased opacity, from 0 to 1, of the polygon with the given `corners`."""
    mask = np.zeros(size, np.uint8)
    cv2.fillPoly(mask, [np.rint(16 * np.asarray(corners)).astype(np.int32)], 255, cv2.LINE_AA, 4)
    return mask * f32(1 / 255)


def paint(picture: Array, over: Array, opacity: Array) -> None:
    """Blend `over` into `picture` in place, with the given opacity at each pixel."""
    picture += colours(opacity) * (over - picture)


def colours(image: Array) -> Array:
    """Return a grey `image` in three channels, which NumPy multiplies faster than a broadcast."""
    return cv2.cvtColor(image, cv2.COLOR_GRAY2RGB)


def _lines(rng: Random, size: Size) -> Array:
    """Return the opacity of random stripes or of a grid."""
    rows, columns = np.indices(size, f32)
    angle = rng.pick(0, np.pi / 2, rng.uniform(0, np.pi))
    period, width = rng.log_uniform(4, 40), rng.uniform(0.1, 0.5)
    lines = np.zeros(size, f32)
    for turn in rng.pick([0], [0, np.pi / 2]):
        phase = (rows * math.cos(angle + turn) + columns * math.sin(angle + turn)) / period % 1
        lines = np.maximum(lines, ((width / 2 - np.abs(phase - 0.5)) * period + 0.5).clip(0, 1))
    return lines


@cache
def _photograph(name: str) -> Array:
    image = getattr(skimage.data, name)()
    image = image[0] if isinstance(image, tuple) else image
    return np.dstack([image] * 3) if image.ndim == 2 else image

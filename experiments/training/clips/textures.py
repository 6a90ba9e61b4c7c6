"""Random numbers, colours and surfaces."""

import math
from functools import cache
from typing import Any

import cv2
import numpy as np
import skimage.data

from rrpcp.base.arrays import Array
from rrpcp.base.compiled import f32

Size = tuple[int, int]  # rows, columns
# These ship inside scikit-image. The two of `data=photo` are left out, so that it stays a test.
PHOTOGRAPHS = (
    *("brick", "camera", "chelsea", "coins", "grass", "gravel", "immunohistochemistry"),
    *("moon", "page", "rocket", "text", "stereo_motorcycle", "stereo_motorcycle"),
)


class Dice(np.random.Generator):
    """A generator with the draws that scenes are made of."""

    def chance(self, probability: float) -> bool:
        return self.random() < probability

    def between(self, low: float, high: float) -> float:
        """Uniform in the logarithm."""
        return math.exp(self.uniform(math.log(low), math.log(high)))

    def among(self, *choices: Any) -> Any:
        return choices[self.integers(len(choices))]


def colour(dice: Dice, vivid: float = 0.2) -> Array:
    """Most things are nearly grey, and a share of them `vivid`."""
    luma = dice.uniform(10, 240)
    saturation = dice.uniform(0.3, 0.9) if dice.chance(vivid) else dice.among(0.02, 0.06, 0.15)
    return (luma * np.exp(saturation * dice.normal(size=3))).clip(3, 255).astype(f32)


def blotches(dice: Dice, size: Size, scale: float, stretch: float = 1) -> Array:
    """Noise of about unit deviation, smooth over `scale` rows and `scale * stretch` columns."""
    coarse = int(size[0] / scale) + 3, int(size[1] / (scale * stretch)) + 3
    noise = dice.standard_normal(coarse, f32)
    return cv2.resize(noise, size[::-1], interpolation=cv2.INTER_CUBIC)


def fractal(dice: Dice, size: Size, finest: float = 1) -> Array:
    slope, stretch = dice.uniform(-0.4, 0.7), dice.among(1, 1, dice.between(0.3, 5))
    noise = sum(3 ** (k * slope) * blotches(dice, size, finest * 3**k, stretch) for k in range(4))
    return noise / (np.std(noise) + f32(1e-6))


def photograph(dice: Dice, size: Size) -> Array:
    """A random part of one, at a random scale and in random colours."""
    image = _photograph(dice.among(*PHOTOGRAPHS))
    zoom = min(image.shape[0] / size[0], image.shape[1] / size[1], dice.between(0.9, 3))
    rows, columns = (max(int(zoom * side), 1) for side in size)
    top, left = (
        dice.integers(n - k + 1) for n, k in zip(image.shape, (rows, columns), strict=False)
    )
    part = cv2.resize(image[top : top + rows, left : left + columns], size[::-1], interpolation=3)
    part = part[:, :: dice.among(1, -1)].astype(f32)[..., dice.permutation(3)]
    grey = part.mean(axis=-1, keepdims=True)
    return (grey + dice.uniform(0.2, 1) * (part - grey)) * np.exp(
        0.12 * dice.standard_normal(3, f32)
    )


def surface(dice: Dice, size: Size, base: Array, rough: float = 1) -> Array:
    """Paint, asphalt, grass, tiles or stripes, of about the colour `base`."""
    shade = dice.uniform(0, 0.12) * blotches(dice, size, dice.between(15, 90))
    shade += rough * dice.between(0.006, 0.2) * fractal(dice, size, dice.between(1, 2.5))
    if dice.chance(0.25 * rough):
        shade += dice.uniform(-0.7, 0.5) * _lines(dice, size)
    tint = dice.between(0.003, 0.05) * blotches(dice, size, dice.between(3, 30))
    mix = np.array([np.ones(3), dice.normal(size=3), np.log(np.maximum(base, 1))]).T
    return np.exp(cv2.transform(cv2.merge([shade, tint]), mix))


def blurred(image: Array, deviation: float) -> Array:
    if deviation > 2.5:  # two boxes are nearly a Gaussian, and far faster
        width = 2 * int(1.22 * deviation) + 1
        return cv2.blur(cv2.blur(image, (width, width)), (width, width))
    width = 2 * math.ceil(2.2 * deviation) + 1
    return cv2.GaussianBlur(image, (width, width), deviation) if deviation > 0.25 else image


def polygon(size: Size, corners: Array) -> Array:
    """Its opacity, from 0 to 1."""
    mask = np.zeros(size, np.uint8)
    cv2.fillPoly(mask, [np.rint(16 * np.asarray(corners)).astype(np.int32)], 255, cv2.LINE_AA, 4)
    return mask * f32(1 / 255)


def paint(picture: Array, over: Array, opacity: Array) -> None:
    picture += colours(opacity) * (over - picture)


def colours(image: Array) -> Array:
    """`image` in three channels, which NumPy multiplies far faster than it broadcasts one."""
    return cv2.cvtColor(image, cv2.COLOR_GRAY2RGB)


def _lines(dice: Dice, size: Size) -> Array:
    rows, columns = np.indices(size, f32)
    angle = dice.among(0, np.pi / 2, dice.uniform(0, np.pi))
    period, width = dice.between(4, 40), dice.uniform(0.1, 0.5)
    lines = np.zeros(size, f32)
    for turn in dice.among([0], [0, np.pi / 2]):
        phase = (rows * math.cos(angle + turn) + columns * math.sin(angle + turn)) / period % 1
        lines = np.maximum(lines, ((width / 2 - np.abs(phase - 0.5)) * period + 0.5).clip(0, 1))
    return lines


@cache
def _photograph(name: str) -> Array:
    image = getattr(skimage.data, name)()
    image = image[0] if isinstance(image, tuple) else image
    return np.dstack([image] * 3) if image.ndim == 2 else image

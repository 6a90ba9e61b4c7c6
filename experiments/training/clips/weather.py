"""Background that moves: foliage, water, clouds and snow. Each is a function that paints it."""

from collections.abc import Callable

import cv2
import numpy as np

from experiments.training.clips.textures import (
    Dice,
    Size,
    blotches,
    blurred,
    colour,
    colours,
    fractal,
    paint,
    polygon,
)
from rrpcp.base.arrays import Array
from rrpcp.base.compiled import f32

Painter = Callable[[Array, int], None]


class Drift:
    """A random field that changes smoothly, and is new after about `period` frames."""

    def __init__(self, make: Callable[[], Array], period: float) -> None:
        self._make, self._period = make, period
        self._fields, self._turn = [make(), make()], 0

    def at(self, t: int) -> Array:
        turn, part = divmod(t / self._period, 1)
        if turn > self._turn:
            self._fields, self._turn = [self._fields[1], self._make()], int(turn)
        old, new = f32(np.cos(part * np.pi / 2)), f32(np.sin(part * np.pi / 2))
        return old * self._fields[0] + new * self._fields[1]


def foliage(dice: Dice, size: Size) -> Painter:
    """Leaves that sway in gusts, or their shadows."""
    crown = blotches(dice, size, dice.between(40, 120)) - dice.uniform(-0.3, 1)
    gaps = dice.uniform(0.2, 1) * fractal(dice, size, dice.between(1.2, 4))
    opacity = (3 * (np.minimum(2 * crown, dice.uniform(0.2, 1.5)) + gaps)).clip(0, 1)
    green = np.array([dice.uniform(0.6, 1.1), 1, dice.uniform(0.35, 0.8)], f32) * dice.between(
        22, 150
    )
    dapple = np.exp(dice.uniform(0.2, 0.7) * fractal(dice, size, dice.between(1.2, 3)).clip(-2, 2))
    leaves = dapple[..., None] * (green if dice.chance(0.8) else colour(dice))
    if dice.chance(0.2):
        leaves, opacity = 0 * leaves, dice.uniform(0.3, 0.65) * blurred(opacity, 1)
    layer = np.dstack([leaves * opacity[..., None], opacity]).astype(f32)
    scale = dice.between(15, 100)
    reach = dice.between(0.4, 1 + scale / 16)

    def shifts(scale: float) -> Array:
        return np.dstack([blotches(dice, size, scale), 0.6 * blotches(dice, size, scale)])

    sway = Drift(lambda: shifts(scale), dice.between(3, 20))
    flutter, quiver = Drift(lambda: shifts(5), dice.between(1.5, 5)), dice.uniform(0, 0.3)
    gust = Drift(lambda: dice.standard_normal(1, f32), dice.between(15, 60))
    places = np.dstack([*np.indices(size, f32)[::-1]])

    def draw(picture: Array, t: int) -> None:
        strength = reach * min(np.exp(gust.at(t)[0]), 2.5)
        moved = places + f32(strength) * (sway.at(t) + f32(quiver) * flutter.at(t))
        now = cv2.remap(layer, moved, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)
        picture *= colours(1 - now[..., 3])
        picture += cv2.cvtColor(now, cv2.COLOR_RGBA2RGB)

    return draw


def water(dice: Dice, size: Size) -> Painter:
    """Waves that travel and glint, or in a small patch, a fountain."""
    rows, columns = size
    scale, stretch, region = dice.between(1.2, 6), dice.between(2, 8), np.zeros(size, f32)
    if dice.chance(0.25):
        stretch = dice.between(0.25, 1)
        region = blurred((blotches(dice, size, 35) > 0.9).astype(f32), 3)
    else:
        left, right = dice.uniform(-0.1, 0.6, 2) * rows
        region = polygon(size, np.array([(0, left), (columns, right), (columns, rows), (0, rows)]))
    tone = np.array([dice.uniform(0.65, 1), dice.uniform(0.85, 1), 1], f32) * dice.uniform(60, 200)
    deep = tone * np.exp(0.15 * blotches(dice, size, 40, 4))[..., None]
    region *= dice.uniform(0.6, 1)

    def ripples() -> Array:
        return blotches(dice, size, scale, stretch) + 0.5 * blotches(dice, size, 3 * scale, stretch)

    waves, flow = Drift(ripples, dice.between(2, 16)), dice.normal(0, (0.15, 0.6))
    height, glint = dice.between(0.04, 0.35), dice.among(0, 0, -0.5, 1.5)

    def draw(picture: Array, t: int) -> None:
        wave = np.roll(waves.at(t), np.rint(flow * t).astype(int), (0, 1))
        shade = 1 + f32(height) * wave + f32(glint) * (wave - 1.3).clip(0, 1)
        paint(picture, deep * colours(shade.clip(0.1)), region)

    return draw


def clouds(dice: Dice, size: Size) -> Painter:
    """A sky, across which soft shapes drift and change."""
    rows, columns = size
    horizon = dice.uniform(0.1, 0.45, 2) * rows
    sky = polygon(size, np.array([(0, 0), (columns, 0), (columns, horizon[0]), (0, horizon[1])]))
    blue = np.array([dice.uniform(0.6, 0.95), 0.9, 1.1], f32) * dice.uniform(130, 230)
    scale, edge, wind = dice.between(6, 25), dice.between(0.3, 1.5), dice.normal(0, 0.3)
    shapes = Drift(lambda: blotches(dice, size, scale, 2.5), dice.between(30, 150))

    def draw(picture: Array, t: int) -> None:
        cover = (edge * np.roll(shapes.at(t), round(wind * t), 1)).clip(0, 1)
        paint(picture, blue + colours(cover) * (250 - blue), sky)

    return draw


def snow(dice: Dice, size: Size) -> Painter:
    count, length, opacity = int(dice.between(5, 120)), dice.between(1, 8), dice.uniform(0.15, 0.6)

    def draw(picture: Array, t: int) -> None:
        flakes = np.zeros(size, f32)
        for x, y in dice.uniform(0, size[::-1], (count, 2)).astype(int).tolist():
            cv2.line(flakes, (x, y), (x + int(length / 4), y + int(length)), opacity)
        paint(picture, np.full(3, 235, f32), blurred(flakes, 0.7))

    return draw

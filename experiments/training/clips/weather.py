"""Dynamic backgrounds: foliage, water, clouds and snow.

Each function returns a painter, `draw(picture, t)`, which paints frame `t` onto `picture` in place.
"""

from collections.abc import Callable

import cv2
import numpy as np

from experiments.training.clips import textures
from experiments.training.clips.textures import Random, Size, blotches, blurred, colours, paint
from rrpcp.base.arrays import Array
from rrpcp.base.compiled import f32

Painter = Callable[[Array, int], None]


class Drift:
    """A random field that fades into a new one from `make` every `period` frames."""

    def __init__(self, make: Callable[[], Array], period: float) -> None:
        self._make, self._period = make, period
        self._fields, self._turn = [make(), make()], 0

    def at(self, t: int) -> Array:
        """Return the field in frame `t`, which must not decrease from call to call."""
        turn, part = divmod(t / self._period, 1)
        if turn > self._turn:
            self._fields, self._turn = [self._fields[1], self._make()], int(turn)
        old, new = f32(np.cos(part * np.pi / 2)), f32(np.sin(part * np.pi / 2))
        return old * self._fields[0] + new * self._fields[1]


def foliage(rng: Random, size: Size) -> Painter:
    """Return a painter of leaves that sway in gusts, or of their shadows."""
    crown = blotches(rng, size, rng.log_uniform(40, 120)) - rng.uniform(-0.3, 1)
    gaps = rng.uniform(0.2, 1) * textures.fractal(rng, size, rng.log_uniform(1.2, 4))
    opacity = (3 * (np.minimum(2 * crown, rng.uniform(0.2, 1.5)) + gaps)).clip(0, 1)
    hue = np.array([rng.uniform(0.6, 1.1), 1, rng.uniform(0.35, 0.8)], f32)
    green = hue * rng.log_uniform(22, 150)
    dapple = rng.uniform(0.2, 0.7) * textures.fractal(rng, size, rng.log_uniform(1.2, 3)).clip(
        -2, 2
    )
    leaves = np.exp(dapple)[..., None] * (green if rng.chance(0.8) else textures.colour(rng))
    if rng.chance(0.2):
        leaves, opacity = 0 * leaves, rng.uniform(0.3, 0.65) * blurred(opacity, 1)
    layer = np.dstack([leaves * opacity[..., None], opacity]).astype(f32)
    scale = rng.log_uniform(15, 100)
    reach = rng.log_uniform(0.4, 1 + scale / 16)

    def shifts(scale: float) -> Array:
        return np.dstack([blotches(rng, size, scale), 0.6 * blotches(rng, size, scale)])

    sway = Drift(lambda: shifts(scale), rng.log_uniform(3, 20))
    flutter, quiver = Drift(lambda: shifts(5), rng.log_uniform(1.5, 5)), rng.uniform(0, 0.3)
    gust = Drift(lambda: rng.standard_normal(1, f32), rng.log_uniform(15, 60))
    places = np.dstack([*np.indices(size, f32)[::-1]])

    def draw(picture: Array, t: int) -> None:
        strength = reach * min(np.exp(gust.at(t)[0]), 2.5)
        moved = places + f32(strength) * (sway.at(t) + f32(quiver) * flutter.at(t))
        now = cv2.remap(layer, moved, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)
        picture *= colours(1 - now[..., 3])
        picture += cv2.cvtColor(now, cv2.COLOR_RGBA2RGB)

    return draw


def water(rng: Random, size: Size) -> Painter:
    """Return a painter of waves that travel and glint, or of a fountain in a small patch."""
    rows, columns = size
    scale, stretch = rng.log_uniform(1.2, 6), rng.log_uniform(2, 8)
    if rng.chance(0.25):
        stretch = rng.log_uniform(0.25, 1)
        region = blurred((blotches(rng, size, 35) > 0.9).astype(f32), 3)
    else:
        left, right = rng.uniform(-0.1, 0.6, 2) * rows
        corners = np.array([(0, left), (columns, right), (columns, rows), (0, rows)])
        region = textures.polygon(size, corners)
    tone = np.array([rng.uniform(0.65, 1), rng.uniform(0.85, 1), 1], f32) * rng.uniform(60, 200)
    deep = tone * np.exp(0.15 * blotches(rng, size, 40, 4))[..., None]
    region *= rng.uniform(0.6, 1)

    def ripples() -> Array:
        return blotches(rng, size, scale, stretch) + 0.5 * blotches(rng, size, 3 * scale, stretch)

    waves, flow = Drift(ripples, rng.log_uniform(2, 16)), rng.normal(0, (0.15, 0.6))
    height, glint = rng.log_uniform(0.04, 0.35), rng.pick(0, 0, -0.5, 1.5)

    def draw(picture: Array, t: int) -> None:
        wave = np.roll(waves.at(t), np.rint(flow * t).astype(int), (0, 1))
        shade = 1 + f32(height) * wave + f32(glint) * (wave - 1.3).clip(0, 1)
        paint(picture, deep * colours(shade.clip(0.1)), region)

    return draw


def clouds(rng: Random, size: Size) -> Painter:
    """Return a painter of a sky in which soft clouds drift and change shape."""
    rows, columns = size
    horizon = rng.uniform(0.1, 0.45, 2) * rows
    corners = np.array([(0, 0), (columns, 0), (columns, horizon[0]), (0, horizon[1])])
    sky = textures.polygon(size, corners)
    blue = np.array([rng.uniform(0.6, 0.95), 0.9, 1.1], f32) * rng.uniform(130, 230)
    scale, edge, wind = rng.log_uniform(6, 25), rng.log_uniform(0.3, 1.5), rng.normal(0, 0.3)
    shapes = Drift(lambda: blotches(rng, size, scale, 2.5), rng.log_uniform(30, 150))

    def draw(picture: Array, t: int) -> None:
        cover = (edge * np.roll(shapes.at(t), round(wind * t), 1)).clip(0, 1)
        paint(picture, blue + colours(cover) * (250 - blue), sky)

    return draw


def snow(rng: Random, size: Size) -> Painter:
    """Return a painter of short streaks of snow, at new random places in every frame."""
    count, length, opacity = (
        int(rng.log_uniform(5, 120)),
        rng.log_uniform(1, 8),
        rng.uniform(0.15, 0.6),
    )

    def draw(picture: Array, t: int) -> None:
        flakes = np.zeros(size, f32)
        for x, y in rng.uniform(0, size[::-1], (count, 2)).astype(int).tolist():
            cv2.line(flakes, (x, y), (x + int(length / 4), y + int(length)), opacity)
        paint(picture, np.full(3, 235, f32), blurred(flakes, 0.7))

    return draw

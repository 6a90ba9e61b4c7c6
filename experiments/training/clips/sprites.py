"""Drawings of people, vehicles and other objects, as RGBA poses with premultiplied alpha.

Each public function takes a height in pixels, and a `camouflage` colour or None for a random one.
"""

from typing import NamedTuple

import cv2
import numpy as np

from experiments.training.clips.textures import (
    Random,
    blotches,
    colour,
    colours,
    photograph,
    surface,
)
from rrpcp.base.arrays import Array
from rrpcp.base.compiled import f32

STRIDE_POSES, GESTURES = 10, 4
CIRCLE = np.array([(np.cos(turn), np.sin(turn)) for turn in np.linspace(0, 2 * np.pi, 20)])
SKIN = np.array([1.0, 0.76, 0.62], f32)


class Sprite(NamedTuple):
    """The poses of an object in motion and at rest. Its foot is the middle of the lower edge."""

    walking: list[Array]
    standing: list[Array]


class _Sketch:
    """A figure drawn as numbered parts, at double resolution. Lengths are in figure heights."""

    def __init__(self, height: int, aspect: float) -> None:
        self.size = height, max(round(height * aspect), 2)
        self._parts = np.zeros((2 * self.size[0], 2 * self.size[1]), np.uint8)

    def limb(self, part: int, points: list, width: float) -> None:
        """Draw a thick line through `points`."""
        thickness = max(round(width * len(self._parts)), 1)
        cv2.polylines(self._parts, [self._pixels(points)], False, part, thickness)

    def panel(self, part: int, corners: Array | list) -> None:
        """Draw a filled polygon."""
        cv2.fillPoly(self._parts, [self._pixels(corners)], part)

    def oval(self, part: int, centre: Array | tuple, radii: tuple[float, float]) -> None:
        """Draw a filled ellipse."""
        self.panel(part, centre + CIRCLE * radii)

    def painted(self, paints: Array) -> Array:
        """Return the RGBA pose, in which part k takes its pixels from the image `paints[k - 1]`."""
        covered = np.minimum(self._parts, 1).astype(f32)
        opacity = cv2.resize(covered, self.size[::-1], interpolation=cv2.INTER_AREA)
        parts = cv2.dilate(self._parts, np.ones((2, 2), np.uint8))[1::2, 1::2].astype(int)
        pixels = paints[(parts - 1).clip(0), *np.indices(self.size, sparse=True)]
        return np.dstack([pixels * colours(opacity), opacity]).astype(f32)

    def _pixels(self, points: Array | list) -> Array:
        middle = self._parts.shape[1] / 2 - 0.5, -0.5
        return np.rint(np.array(points) * len(self._parts) + middle).astype(np.int32)


def person(rng: Random, height: int, camouflage: Array | None) -> Sprite:
    """Draw a person, with a walking cycle and a few standing gestures."""
    aspect, girth, side_on = 0.7, rng.uniform(0.8, 1.5), rng.uniform(0.15, 1)
    size = _Sketch(height, aspect).size
    shirt, trousers = colour(rng, 0.35), colour(rng, 0.1) * rng.pick(0.25, 0.4, 1)
    if camouflage is not None:
        shirt, trousers = rng.pick((camouflage, trousers), (shirt, camouflage), (camouflage,) * 2)
    skin = SKIN * rng.uniform(70, 230)
    hair, shoes, bag = SKIN * rng.log_uniform(10, 150), colour(rng) * 0.6, colour(rng, 0.4)
    sleeves = rng.pick(skin, shirt * 0.85, shirt * 0.85)
    bases = shirt, trousers, skin, hair, shoes, bag, sleeves
    light = _folds(rng, size)
    fabrics = [surface(rng, size, base, 1 if base is shirt else 0.4) for base in bases]
    paints = light * np.array(fabrics)
    coat, carries = rng.pick(0.52, 0.52, 0.56, 0.7), rng.chance(0.35)
    bag_at, hairline = (rng.uniform(-0.2, 0.2), rng.uniform(0.3, 0.65)), rng.uniform(0.04, 0.07)

    def pose(swing: float, reach: float, lean: float) -> Array:
        """Draw one pose. `swing` (-1 to 1) is the stride, and `reach` (0 to 1) lifts the hands."""
        sketch, neck, hip = _Sketch(height, aspect), np.array([lean, 0.17]), np.array([0, 0.52])
        across = np.array([girth * (0.1 - 0.04 * side_on), 0])
        for side in (-1, 1):
            step = side * swing
            top = hip + side * 0.5 * across
            knee = top + np.array([0.1 * side_on * step + 0.02 * abs(step), 0.22])
            foot = top + np.array([0.2 * side_on * step, 0.45 - 0.04 * max(step, 0)])
            sketch.limb(2, [top, knee], 0.085 * girth)
            sketch.limb(2, [knee, foot], 0.062 * girth)
            sketch.oval(5, foot, (0.045, 0.025))
        hem = np.array([0, coat])
        left, right = neck - across + [0, 0.03], neck + across + [0, 0.03]
        sketch.panel(1, [neck, left, hem - across, hem + across, right])
        for side in (-1, 1):
            shoulder = neck + side * across + [0, 0.04]
            elbow = shoulder + np.array([side * (0.02 - 0.05 * side_on * swing), 0.15])
            forearm = -0.08 * side * side_on * swing + 0.13 * reach, 0.15 - 0.2 * reach
            hand = elbow + forearm
            sketch.limb(1, [shoulder, elbow], 0.055 * girth)
            sketch.limb(7, [elbow, hand], 0.042 * girth)
            sketch.oval(3, hand, (0.022, 0.026))
        if carries:
            sketch.oval(6, bag_at, (0.08, 0.1))
        sketch.oval(3, (lean, 0.095), (0.05, 0.08))
        sketch.oval(4, (lean - 0.01, hairline + 0.005), (0.054, hairline))
        return sketch.painted(paints)

    swings = np.sin(2 * np.pi * np.arange(STRIDE_POSES) / STRIDE_POSES)
    bend = rng.uniform(-0.02, 0.05)
    return Sprite(
        [pose(swing, 0, 0.01) for swing in swings],
        [pose(0.1, reach, bend * reach) for reach in np.linspace(0, 1, GESTURES)],
    )


def vehicle(rng: Random, height: int, camouflage: Array | None) -> Sprite:
    """Draw a car or a van, seen from the side or from above and ahead."""
    side_on = rng.chance(0.55)
    aspect = rng.uniform(1.6, 3.2) if side_on else rng.uniform(0.8, 1.4)
    sketch, half = _Sketch(height, aspect), aspect / 2 - 0.02
    waist, roof = rng.uniform(0.3, 0.5), half * rng.uniform(0.4, 0.9)

    def band(part: int, top: float, bottom: float, above: float, below: float) -> None:
        """Draw a centred trapezium with half-widths `above` at the top and `below` at the foot."""
        sketch.panel(part, [(-above, top), (above, top), (below, bottom), (-below, bottom)])

    if side_on:
        band(3, 0.8, rng.uniform(0.85, 0.97), 0.88 * half, 0.85 * half)
        band(1, 0.03, waist, 0.75 * roof, 1.1 * roof)
        band(2, 0.1, waist, 0.68 * roof, 0.98 * roof)
        sketch.limb(1, [(0, 0.08), (0, waist)], 0.05)
        sketch.limb(4, [(0.2 - half, waist + 0.2), (half - 0.2, waist + 0.2)], 0.38)
        band(1, waist + 0.15, 0.86, half, 0.93 * half)
        for x in (-0.6 * half, 0.6 * half):
            sketch.oval(3, (x, 0.81), (0.18, 0.18))
            sketch.oval(5, (x, 0.81), (0.08, 0.08))
    else:
        band(3, 0.75, 0.99, 0.92 * half, 0.86 * half)
        band(1, 0.12, waist + 0.1, 0.72 * half, half)
        band(4, 0.02, waist - 0.12, 0.6 * half, 0.72 * half)
        band(2, waist - 0.12, waist + 0.1, 0.66 * half, 0.84 * half)
        band(4, waist + 0.1, 0.75, half, 0.95 * half)
        band(1, 0.72, 0.9, half, 0.94 * half)
        band(3, 0.74, 0.82, 0.4 * half, 0.4 * half)
        for x in (-0.7 * half, 0.7 * half):
            sketch.oval(5, (x, 0.76), (0.09, 0.04))
    body = colour(rng, 0.4) if camouflage is None else camouflage
    glass = np.array([0.9, 1, 1.1], f32) * rng.log_uniform(15, 130)
    flank, tyres = body * rng.uniform(0.6, 1), np.full(3, rng.uniform(8, 40), f32)
    bases = flank, glass, tyres, body, colour(rng)
    light = _folds(rng, sketch.size)
    paints = np.array([surface(rng, sketch.size, base, 0.2) for base in bases])
    pose = sketch.painted(light * paints)
    return Sprite([pose], [pose])


def boat(rng: Random, height: int, camouflage: Array | None) -> Sprite:
    """Draw a long, plain hull with people or cargo on it."""
    aspect = rng.uniform(1.5, 3.5)
    sketch, half, deck = _Sketch(height, aspect), aspect / 2, rng.uniform(0.45, 0.75)
    for _ in range(rng.integers(1, 5)):
        x, top, part = rng.uniform(-0.8, 0.8) * half, rng.uniform(0.12, deck), rng.pick(2, 3)
        sketch.oval(part, (x, deck), (rng.uniform(0.08, 0.25), deck - top))
        sketch.oval(4, (x, top), (0.06, 0.08))
    gunwale = [(-half, deck - 0.1), (0, deck), (half, deck - 0.1)]
    sketch.panel(1, [*gunwale, (0.85 * half, 1), (-0.85 * half, 1)])
    hull = colour(rng, 0.6) * rng.uniform(0.5, 1) if camouflage is None else camouflage
    bases = hull, colour(rng, 0.3), colour(rng), SKIN * rng.uniform(50, 220)
    paints = np.array([surface(rng, sketch.size, base, 0.2) for base in bases])
    pose = sketch.painted(_folds(rng, sketch.size) * paints)
    return Sprite([pose], [pose])


def thing(rng: Random, height: int, camouflage: Array | None) -> Sprite:
    """Draw a box, an oval or an irregular shape: plain, patterned or cut from a photograph."""
    aspect = rng.log_uniform(0.5, 2)
    sketch, half = _Sketch(height, aspect), aspect / 2
    kind = rng.pick("box", "oval", "jumble", "jumble")
    if kind == "box":
        sketch.panel(1, [(-half, 0), (half, 0), (half, 1), (-half, 1)])
    elif kind == "oval":
        sketch.oval(1, (0, 0.5), (half, 0.5))
    else:
        for part in (1, 1, 2, 3, 2):
            centre = np.array([rng.uniform(-0.4, 0.4) * half, rng.uniform(0.3, 0.7)])
            sketch.oval(part, centre, (half * rng.uniform(0.15, 0.6), rng.uniform(0.1, 0.3)))
            tip = rng.uniform(-0.9, 0.9) * half, rng.random()
            sketch.limb(part, [centre, tip], 0.06)
    base = colour(rng, 0.4) if camouflage is None else camouflage
    finish = rng.pick("plain", "patterned", "photograph")
    if finish == "plain":
        paints = [np.broadcast_to(base, (*sketch.size, 3))] * 3
    elif finish == "patterned":
        paints = [surface(rng, sketch.size, own) for own in (base, colour(rng), colour(rng))]
    else:
        paints = [0.6 * photograph(rng, sketch.size) + 0.4 * base] * 3
    pose = sketch.painted(np.array(paints))
    return Sprite([pose], [pose])


def _folds(rng: Random, size: tuple[int, int]) -> Array:
    """Return a shading factor for each pixel, which imitates side light and creases."""
    sideways = rng.normal(0, 0.3) * np.linspace(-1, 1, size[1], dtype=f32)
    creases = blotches(
        rng, size, max(size[0] * rng.log_uniform(0.04, 0.25), 1), rng.log_uniform(0.4, 2)
    )
    return np.exp(sideways + rng.log_uniform(0.02, 0.25) * creases)[..., None]

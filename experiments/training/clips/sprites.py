"""People, vehicles and other things, each as a few poses: RGBA, premultiplied."""

from typing import NamedTuple

import cv2
import numpy as np

from experiments.training.clips.textures import Dice, blotches, colour, colours, photograph, surface
from rrpcp.base.arrays import Array
from rrpcp.base.compiled import f32

STRIDE_POSES, GESTURES = 10, 4
CIRCLE = np.array([(np.cos(turn), np.sin(turn)) for turn in np.linspace(0, 2 * np.pi, 20)])
SKIN = np.array([1.0, 0.76, 0.62], f32)


class Sprite(NamedTuple):
    """Its foot is the middle of a pose's lower edge."""

    walking: list[Array]
    standing: list[Array]


class _Sketch:
    """A figure drawn in numbered parts, at twice its size. Lengths are shares of its height."""

    def __init__(self, height: int, aspect: float) -> None:
        self.size = height, max(round(height * aspect), 2)
        self._parts = np.zeros((2 * self.size[0], 2 * self.size[1]), np.uint8)

    def limb(self, part: int, points: list[Array], width: float) -> None:
        thickness = max(round(width * len(self._parts)), 1)
        cv2.polylines(self._parts, [self._pixels(points)], False, part, thickness)

    def panel(self, part: int, corners: Array | list) -> None:
        cv2.fillPoly(self._parts, [self._pixels(corners)], part)

    def oval(self, part: int, centre: Array | tuple, radii: tuple[float, float]) -> None:
        self.panel(part, centre + CIRCLE * radii)

    def painted(self, paints: Array) -> Array:
        """A pose, with each part in its own of `paints`, which have the sketch's size."""
        rows, columns = self.size
        opacity = cv2.resize(
            np.minimum(self._parts, 1).astype(f32), (columns, rows), interpolation=3
        )
        parts = cv2.dilate(self._parts, np.ones((2, 2), np.uint8))[1::2, 1::2].ravel().astype(int)
        pixels = paints.reshape(-1, 3).take(
            (parts - 1).clip(0) * len(parts) + np.arange(len(parts)), 0
        )
        return np.dstack([pixels.reshape(rows, columns, 3) * colours(opacity), opacity]).astype(f32)

    def _pixels(self, points: Array | list) -> Array:
        middle = self._parts.shape[1] / 2 - 0.5, -0.5
        return np.rint(np.array(points) * len(self._parts) + middle).astype(np.int32)


def person(dice: Dice, height: int, camouflage: Array | None) -> Sprite:
    aspect, girth, side_on = 0.7, dice.uniform(0.8, 1.5), dice.uniform(0.15, 1)
    size = _Sketch(height, aspect).size
    shirt, trousers = colour(dice, 0.35), colour(dice, 0.1) * dice.among(0.25, 0.4, 1)
    if camouflage is not None:
        shirt, trousers = dice.among((camouflage, trousers), (shirt, camouflage), (camouflage,) * 2)
    skin = SKIN * dice.uniform(70, 230)
    hair, shoes, bag = SKIN * dice.between(10, 150), colour(dice) * 0.6, colour(dice, 0.4)
    sleeves = dice.among(skin, shirt * 0.85, shirt * 0.85)
    bases = shirt, trousers, skin, hair, shoes, bag, sleeves
    light = _folds(dice, size)
    paints = light * np.array(
        [surface(dice, size, base, 1 if base is shirt else 0.4) for base in bases]
    )
    coat, carries = dice.among(0.52, 0.52, 0.56, 0.7), dice.chance(0.35)
    bag_at, hairline = (dice.uniform(-0.2, 0.2), dice.uniform(0.3, 0.65)), dice.uniform(0.04, 0.07)

    def pose(swing: float, reach: float, lean: float) -> Array:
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
        sketch.panel(
            1,
            [
                neck,
                neck - across + [0, 0.03],
                hem - across,
                hem + across,
                neck + across + [0, 0.03],
            ],
        )
        for side in (-1, 1):
            shoulder = neck + side * across + [0, 0.04]
            elbow = shoulder + np.array([side * (0.02 - 0.05 * side_on * swing), 0.15])
            hand = elbow + np.array(
                [-0.08 * side * side_on * swing + 0.13 * reach, 0.15 - 0.2 * reach]
            )
            sketch.limb(1, [shoulder, elbow], 0.055 * girth)
            sketch.limb(7, [elbow, hand], 0.042 * girth)
            sketch.oval(3, hand, (0.022, 0.026))
        if carries:
            sketch.oval(6, bag_at, (0.08, 0.1))
        sketch.oval(3, (lean, 0.095), (0.05, 0.08))
        sketch.oval(4, (lean - 0.01, hairline + 0.005), (0.054, hairline))
        return sketch.painted(paints)

    swings = np.sin(2 * np.pi * np.arange(STRIDE_POSES) / STRIDE_POSES)
    bend = dice.uniform(-0.02, 0.05)
    return Sprite(
        [pose(swing, 0, 0.01) for swing in swings],
        [pose(0.1, reach, bend * reach) for reach in np.linspace(0, 1, GESTURES)],
    )


def vehicle(dice: Dice, height: int, camouflage: Array | None) -> Sprite:
    """A car or a van, from the side or from above and ahead."""
    side_on = dice.chance(0.55)
    aspect = dice.uniform(1.6, 3.2) if side_on else dice.uniform(0.8, 1.4)
    sketch, half = _Sketch(height, aspect), aspect / 2 - 0.02
    waist, roof = dice.uniform(0.3, 0.5), half * dice.uniform(0.4, 0.9)

    def band(part: int, top: float, bottom: float, above: float, below: float) -> None:
        sketch.panel(part, [(-above, top), (above, top), (below, bottom), (-below, bottom)])

    if side_on:
        band(3, 0.8, dice.uniform(0.85, 0.97), 0.88 * half, 0.85 * half)
        band(1, 0.03, waist, 0.75 * roof, 1.1 * roof)
        band(2, 0.1, waist, 0.68 * roof, 0.98 * roof)
        sketch.limb(1, [np.array([0, 0.08]), np.array([0, waist])], 0.05)
        sketch.limb(
            4, [np.array([0.2 - half, waist + 0.2]), np.array([half - 0.2, waist + 0.2])], 0.38
        )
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
    body = colour(dice, 0.4) if camouflage is None else camouflage
    glass = np.array([0.9, 1, 1.1], f32) * dice.between(15, 130)
    bases = (
        body * dice.uniform(0.6, 1),
        glass,
        np.full(3, dice.uniform(8, 40), f32),
        body,
        colour(dice),
    )
    light = _folds(dice, sketch.size)
    pose = sketch.painted(
        light * np.array([surface(dice, sketch.size, base, 0.2) for base in bases])
    )
    return Sprite([pose], [pose])


def boat(dice: Dice, height: int, camouflage: Array | None) -> Sprite:
    """A long plain hull, with people or cargo on it."""
    aspect = dice.uniform(1.5, 3.5)
    sketch, half, deck = _Sketch(height, aspect), aspect / 2, dice.uniform(0.45, 0.75)
    for _ in range(dice.integers(1, 5)):
        x, top, part = dice.uniform(-0.8, 0.8) * half, dice.uniform(0.12, deck), dice.among(2, 3)
        sketch.oval(part, (x, deck), (dice.uniform(0.08, 0.25), deck - top))
        sketch.oval(4, (x, top), (0.06, 0.08))
    sketch.panel(
        1, [(-half, deck - 0.1), (0, deck), (half, deck - 0.1), (0.85 * half, 1), (-0.85 * half, 1)]
    )
    hull = colour(dice, 0.6) * dice.uniform(0.5, 1) if camouflage is None else camouflage
    bases = hull, colour(dice, 0.3), colour(dice), SKIN * dice.uniform(50, 220)
    paints = np.array([surface(dice, sketch.size, base, 0.2) for base in bases])
    pose = sketch.painted(_folds(dice, sketch.size) * paints)
    return Sprite([pose], [pose])


def thing(dice: Dice, height: int, camouflage: Array | None) -> Sprite:
    """A box, an oval or a jumble of them: plain, patterned, or cut from a photograph."""
    aspect = dice.between(0.5, 2)
    sketch, half = _Sketch(height, aspect), aspect / 2
    kind = dice.among("box", "oval", "jumble", "jumble")
    if kind == "box":
        sketch.panel(1, [(-half, 0), (half, 0), (half, 1), (-half, 1)])
    elif kind == "oval":
        sketch.oval(1, (0, 0.5), (half, 0.5))
    else:
        for part in (1, 1, 2, 3, 2):
            centre = np.array([dice.uniform(-0.4, 0.4) * half, dice.uniform(0.3, 0.7)])
            sketch.oval(part, centre, (half * dice.uniform(0.15, 0.6), dice.uniform(0.1, 0.3)))
            sketch.limb(
                part, [centre, np.array([dice.uniform(-0.9, 0.9) * half, dice.random()])], 0.06
            )
    base = colour(dice, 0.4) if camouflage is None else camouflage
    finish = dice.among("plain", "patterned", "photograph")
    if finish == "plain":
        paints = [np.broadcast_to(base, (*sketch.size, 3))] * 3
    elif finish == "patterned":
        paints = [surface(dice, sketch.size, own) for own in (base, colour(dice), colour(dice))]
    else:
        paints = [0.6 * photograph(dice, sketch.size) + 0.4 * base] * 3
    pose = sketch.painted(np.array(paints))
    return Sprite([pose], [pose])


def _folds(dice: Dice, size: tuple[int, int]) -> Array:
    """Light from one side, and creases."""
    sideways = dice.normal(0, 0.3) * np.linspace(-1, 1, size[1], dtype=f32)
    creases = blotches(dice, size, max(size[0] * dice.between(0.04, 0.25), 1), dice.between(0.4, 2))
    return np.exp(sideways + dice.between(0.02, 0.25) * creases)[..., None]

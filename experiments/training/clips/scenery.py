"""The still part of a scene: rooms, streets and photographs."""

from typing import NamedTuple

import cv2
import numpy as np

from experiments.training.clips import sprites
from experiments.training.clips.textures import (
    Dice,
    Size,
    blotches,
    blurred,
    colour,
    fractal,
    paint,
    photograph,
    polygon,
    surface,
)
from rrpcp.base.arrays import Array
from rrpcp.base.compiled import f32


class Scenery(NamedTuple):
    """A picture, and two maps of it.

    Attributes:
        sunlit: The share of each pixel's light that a cloud or a shadow can take away.
        front: The opacity of what stands in front of the objects.
    """

    picture: Array
    sunlit: Array
    front: Array


def scenery(dice: Dice, size: Size) -> Scenery:
    rows, columns = size
    picture = photograph(dice, size) if dice.chance(0.45) else surface(dice, size, colour(dice))
    scene = Scenery(picture, np.full(size, dice.uniform(0.5, 1), f32), np.zeros(size, f32))
    for _ in range(dice.among(0, 2, 6, 12)):
        _add_block(dice, scene, dice.between(0.15, 0.7) * rows)
    if dice.chance(0.7):
        left, right = dice.uniform(0, 0.6) * rows + dice.normal(0, 0.12 * rows, 2)
        ground = polygon(size, np.array([(0, left), (columns, right), (columns, rows), (0, rows)]))
        paint(picture, surface(dice, size, 0.75 * colour(dice, 0.12) + 30), ground)
        scene.sunlit[:] += ground * (1 - scene.sunlit)
    for _ in range(dice.among(0, 2, 5)):
        _add_line(dice, scene)
    for _ in range(dice.among(0, 3, 8, 20)):
        _add_block(dice, scene, dice.between(0.03, 0.3) * rows)
    for _ in range(dice.among(0, 0, 1, 4)):
        _add_parked(dice, scene)
    if dice.chance(0.35):
        shade = blurred(
            (fractal(dice, size, 3) > dice.uniform(0.3, 1.3)).astype(f32), dice.between(0.5, 3)
        )
        picture *= 1 - dice.uniform(0.3, 0.7) * shade[..., None]
        scene.sunlit[:] *= 1 - shade
    if dice.chance(0.3):
        scene.front[:] = _add_block(
            dice, scene, dice.between(0.3, 1) * rows, dice.between(0.04, 0.6)
        )
    picture *= np.exp(dice.uniform(0, 0.25) * blotches(dice, size, rows / 2))[..., None]
    return scene


def _add_block(dice: Dice, scene: Scenery, height: float, aspect: float | None = None) -> Array:
    """A wall, a door, a window or a piece of furniture. Returns its opacity."""
    rows, columns = size = scene.front.shape
    radii = height / 2 * np.array([aspect or dice.between(0.25, 3), 1])
    corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * radii
    corners[:, 1] += dice.among(0, dice.normal(0, 0.3)) * corners[:, 0]
    opacity = polygon(size, corners + dice.uniform(0, (columns, rows)))
    left, top, width, tall = cv2.boundingRect((opacity > 0).view(np.uint8))
    if width:
        box, part = np.s_[top : top + tall, left : left + width], (tall, width)
        face = photograph(dice, part) if dice.chance(0.2) else surface(dice, part, colour(dice))
        paint(scene.picture[box], face, opacity[box])
        scene.sunlit[box] += opacity[box] * (dice.random() - scene.sunlit[box])
    return opacity


def _add_line(dice: Dice, scene: Scenery) -> None:
    """A road marking, a kerb or a rail."""
    size = scene.front.shape
    start, stop = dice.uniform(-0.2, 1.2, (2, 2)) * size[::-1]
    width = dice.normal(0, 2, 2)
    corners = np.array([start, stop, stop + width, start + width])
    paint(scene.picture, colour(dice), polygon(size, corners))


def _add_parked(dice: Dice, scene: Scenery) -> None:
    """So that looking like an object does not make something one."""
    rows, columns = scene.front.shape
    pose = dice.among(sprites.vehicle, sprites.thing)(
        dice, int(dice.between(8, 45)), None
    ).standing[0]
    top, left = dice.integers(rows - len(pose)), dice.integers(columns - pose.shape[1])
    box = scene.picture[top : top + len(pose), left : left + pose.shape[1]]
    box[:] = box * (1 - pose[..., 3:]) + pose[..., :3]

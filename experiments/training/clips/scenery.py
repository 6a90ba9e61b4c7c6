"""The static background of a scene: rooms, streets and photographs."""

from typing import NamedTuple

import cv2
import numpy as np

from experiments.training.clips import sprites, textures
from experiments.training.clips.textures import Random, Size, colour, paint, polygon, surface
from rrpcp.base.arrays import Array
from rrpcp.base.compiled import f32


class Scenery(NamedTuple):
    """A static background.

    Attributes:
        picture: The background's colours.
        sunlit: The fraction of each pixel's light that a cloud or a shadow can remove.
        front: The opacity of the parts that stand in front of the moving objects.
    """

    picture: Array
    sunlit: Array
    front: Array


def scenery(rng: Random, size: Size) -> Scenery:
    """Draw a random background of the given size."""
    rows, columns = size
    if rng.chance(0.45):
        picture = textures.photograph(rng, size)
    else:
        picture = surface(rng, size, colour(rng))
    scene = Scenery(picture, np.full(size, rng.uniform(0.5, 1), f32), np.zeros(size, f32))
    for _ in range(rng.pick(0, 2, 6, 12)):
        _add_block(rng, scene, rng.log_uniform(0.15, 0.7) * rows)
    if rng.chance(0.7):
        left, right = rng.uniform(0, 0.6) * rows + rng.normal(0, 0.12 * rows, 2)
        ground = polygon(size, np.array([(0, left), (columns, right), (columns, rows), (0, rows)]))
        paint(picture, surface(rng, size, 0.75 * colour(rng, 0.12) + 30), ground)
        scene.sunlit[:] += ground * (1 - scene.sunlit)
    for _ in range(rng.pick(0, 2, 5)):
        _add_line(rng, scene)
    for _ in range(rng.pick(0, 3, 8, 20)):
        _add_block(rng, scene, rng.log_uniform(0.03, 0.3) * rows)
    for _ in range(rng.pick(0, 0, 1, 4)):
        _add_parked(rng, scene)
    if rng.chance(0.35):
        patches = textures.fractal(rng, size, 3) > rng.uniform(0.3, 1.3)
        shade = textures.blurred(patches.astype(f32), rng.log_uniform(0.5, 3))
        picture *= 1 - rng.uniform(0.3, 0.7) * shade[..., None]
        scene.sunlit[:] *= 1 - shade
    if rng.chance(0.3):
        height, aspect = rng.log_uniform(0.3, 1) * rows, rng.log_uniform(0.04, 0.6)
        scene.front[:] = _add_block(rng, scene, height, aspect)
    picture *= np.exp(rng.uniform(0, 0.25) * textures.blotches(rng, size, rows / 2))[..., None]
    return scene


def _add_block(rng: Random, scene: Scenery, height: float, aspect: float | None = None) -> Array:
    """Paint a parallelogram, such as a wall, a door or furniture, and return its opacity."""
    rows, columns = size = scene.front.shape
    radii = height / 2 * np.array([aspect or rng.log_uniform(0.25, 3), 1])
    corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * radii
    corners[:, 1] += rng.pick(0, rng.normal(0, 0.3)) * corners[:, 0]
    opacity = polygon(size, corners + rng.uniform(0, (columns, rows)))
    left, top, width, tall = cv2.boundingRect((opacity > 0).view(np.uint8))
    if width:
        box, part = np.s_[top : top + tall, left : left + width], (tall, width)
        if rng.chance(0.2):
            face = textures.photograph(rng, part)
        else:
            face = surface(rng, part, colour(rng))
        paint(scene.picture[box], face, opacity[box])
        scene.sunlit[box] += opacity[box] * (rng.random() - scene.sunlit[box])
    return opacity


def _add_line(rng: Random, scene: Scenery) -> None:
    """Paint a thin line, such as a road marking, a kerb or a rail."""
    size = scene.front.shape
    start, stop = rng.uniform(-0.2, 1.2, (2, 2)) * size[::-1]
    width = rng.normal(0, 2, 2)
    corners = np.array([start, stop, stop + width, start + width])
    paint(scene.picture, colour(rng), polygon(size, corners))


def _add_parked(rng: Random, scene: Scenery) -> None:
    """Paint an object that never moves, so that appearance alone does not imply foreground."""
    rows, columns = scene.front.shape
    draw = rng.pick(sprites.vehicle, sprites.thing)
    pose = draw(rng, int(rng.log_uniform(8, 45)), None).standing[0]
    top, left = rng.integers(rows - len(pose)), rng.integers(columns - pose.shape[1])
    box = scene.picture[top : top + len(pose), left : left + pose.shape[1]]
    box[:] = box * (1 - pose[..., 3:]) + pose[..., :3]

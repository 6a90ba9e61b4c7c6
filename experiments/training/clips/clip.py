"""A generated clip, composed of scenery, weather, lighting, moving objects and a camera."""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from experiments.training.clips import weather
from experiments.training.clips.actors import Actor, shades
from experiments.training.clips.camera import Mount, Sensor
from experiments.training.clips.light import Lighting
from experiments.training.clips.scenery import Scenery, scenery
from experiments.training.clips.textures import Random, colour, colours, paint, surface
from rrpcp.base.arrays import Array
from rrpcp.base.compiled import f32

SHAPE = (160, 192)
BACKGROUND, OBJECT, UNSCORED = 0, 1, 2
NEIGHBOURS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))
# A pixel is labelled as an object if objects cover more than this fraction of it.
OPAQUE = 0.45
# The probability that a clip has each kind of dynamic background.
WEATHER = {weather.clouds: 0.08, weather.water: 0.17, weather.foliage: 0.22, weather.snow: 0.03}


class Clip:
    """A random clip with a label for every pixel. It can be iterated only once.

    Args:
        seed: The integers that determine the clip.

    Attributes:
        train: The number of frames at the start that the method trains on.
        count: The total number of frames.
    """

    def __init__(self, seed: Sequence[int]) -> None:
        rng = self._dice = Random(np.random.PCG64(seed))
        self.train = int(rng.log_uniform(8, 40))
        self.count = self.train + rng.pick(*[36] * 9, 150)
        self._ideal = rng.chance(0.12)
        self._mount, self._sensor = Mount(rng, SHAPE, self.count), Sensor(rng, SHAPE, self._ideal)
        size = self._mount.world
        self._scene = self._scenery()
        weathers = [kind for kind, share in WEATHER.items() if rng.chance(share)]
        self._weather = [kind(rng, size) for kind in weathers]
        self._lighting = Lighting(rng, self._scene.sunlit, self.train // 2, self.count)
        kinds = rng.pick(
            ["person"], ["person"], ["vehicle"], ["person", "vehicle", "boat", "thing"]
        )
        if weather.water in weathers and rng.chance(0.5):
            kinds = ["boat"]
        self._shades = shades(rng, traffic=kinds == ["vehicle"])
        self._specks, self._transparent = 0.0, None
        if self._ideal:
            self._weather, self._shades = [], []
            self._specks = rng.log_uniform(1e-4, 0.04) * rng.chance(0.12)
            if rng.chance(0.3):  # Transparent objects scale the background or add to it.
                change = rng.pick(-1, 1) * rng.uniform(0.15, 0.6)
                self._transparent = rng.pick((change, 0), (0, 160 * change))
        self._actors = self._draw_actors(kinds)

    def __iter__(self) -> Iterator[tuple[Array, Array]]:
        """Yield each 8-bit frame with its labels.

        An object is `UNSCORED` while it rests where it stood for much of the training, because no
        method could detect it. Unless the clip is ideal, so are the pixels just outside an object's
        edge, which the lens blurs.
        """
        covered = np.zeros(self._mount.world, f32)
        for t in range(self.count):
            picture, opacity, resting = self._render(t)
            if t < self.train:
                covered += opacity / self.train
            else:
                covered *= np.maximum(opacity, 0.8)
            picture = self._mount.smear(self._mount.view(picture, t), t)
            labels = (self._mount.view(opacity, t) > OPAQUE).astype(np.uint8)
            if not self._ideal:
                labels[cv2.dilate(labels, NEIGHBOURS) > labels] = UNSCORED
            labels[(labels > 0) & (self._mount.view(covered * resting, t) > 0.4)] = UNSCORED
            if self._specks and t >= self.train:
                specks = self._dice.random(SHAPE) < self._specks
                picture[specks] += np.where(picture[specks] > 128, f32(-100), f32(100))
                labels[specks] = OBJECT
            yield self._sensor.record(picture, self._lighting.exposures[t], t), labels

    def _scenery(self) -> Scenery:
        rng, size = self._dice, self._mount.world
        if self._ideal and rng.chance(0.4):
            plain = surface(rng, size, colour(rng), rough=rng.pick(0, 1, 2))
            return Scenery(plain, np.ones(size, f32), np.zeros(size, f32))
        return scenery(rng, size)

    def _draw_actors(self, kinds: list[str]) -> list[Actor]:
        """Return the clip's objects, most of which are drawn from `kinds`."""
        rng, (rows, columns) = self._dice, self._mount.world
        typical, actors = rng.log_uniform(12, 185), []
        timing = self.train, self.count, rng.pick(1, 4, 8)
        for _ in range(rng.pick(1, 2, 3, 4, 6) + 3 * (typical < 35)):
            kind = "thing" if rng.chance(0.7 if self._ideal else 0.12) else rng.pick(*kinds)
            height = typical * rng.log_uniform(0.7, 1.4) * (1 if kind == "person" else 0.85)
            place = rng.uniform(0.1, 0.9, 2) * (columns, rows) + (0, 0.45 * height)
            actors.append(Actor(rng, kind, height, place, self._scene.picture, *timing))
        return actors

    def _render(self, t: int) -> tuple[Array, Array, Array]:
        """Return the scene in frame `t`, the opacity of all objects, and that of resting ones."""
        scene = self._scene
        picture = scene.picture.copy()
        for draw in self._weather:
            draw(picture, t)
        light = self._lighting.shine(picture, t)
        empty = picture.copy()
        for shade in self._shades:
            for actor in self._actors:
                actor.cast(t, picture, shade, scene.sunlit)
        opacity, resting = np.zeros((2, *picture.shape[:2]), f32)
        for actor in sorted(self._actors, key=lambda actor: actor.depth(t)):
            if layer := actor.body(t, picture.shape):
                box, pose = layer
                picture[box] *= colours(1 - pose[..., 3])
                picture[box] += cv2.cvtColor(pose, cv2.COLOR_RGBA2RGB) * light[box]
                opacity[box] += pose[..., 3] * (1 - opacity[box])
                resting[box] += pose[..., 3] * (actor.rests(t) - resting[box])
        if self._transparent is not None:
            gain, offset = self._transparent
            picture = empty + colours(opacity) * (gain * empty + offset)
        if scene.front.any():
            paint(picture, empty, scene.front)
            opacity *= 1 - scene.front
        return picture, opacity, resting

"""Foreground objects that pass, stop, wait and leave, with their shadows and reflections."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from experiments.training.clips import sprites
from experiments.training.clips.textures import Random, blurred, colours
from rrpcp.base.arrays import Array
from rrpcp.base.compiled import f32

Box = tuple[slice, slice]
Layer = tuple[Box, Array]


@dataclass
class Shade:
    """A shadow or reflection that every object in a scene casts. Lengths are in object heights.

    Attributes:
        slant: The horizontal distance from the foot of the shadow to its top.
        length: The vertical distance from the foot of the shadow to its top, positive downward.
        offset: The (x, y) distance from the foot of the object to the foot of the shadow.
        softness: The standard deviation of the blur.
        depth: The fraction of the light that is removed, for each colour channel.
        mirrors: Whether the object's colours are reflected, as by a polished floor.
    """

    slant: float
    length: float
    offset: tuple[float, float]
    softness: float
    depth: Array
    mirrors: bool = False


def shades(rng: Random, traffic: bool) -> list[Shade]:
    """Draw a scene's shadows and reflections at random. `traffic` means it has only vehicles."""

    def depth(low: float, high: float) -> Array:
        blue = rng.uniform(-0.1, 0.35) * np.array([-1, 0, 1]) + rng.normal(0, 0.04, 3)
        taken = rng.uniform(low, high)
        return (1 - (1 - taken) * np.exp(0.6 * taken * blue)).astype(f32)

    found = []
    if rng.chance(0.45):  # The sun casts a sharp, slanted shadow.
        slant, length = rng.normal(0, 0.7), rng.pick(-1, 1) * rng.uniform(0.12, 0.7)
        found.append(
            Shade(slant, length, (0, -0.02), rng.log_uniform(0.003, 0.03), depth(0.3, 0.85))
        )
    if traffic and rng.chance(0.75):  # A vehicle covers the ground, so its shadow has its shape.
        offset, length = (rng.normal(0, 0.15), rng.uniform(0.03, 0.25)), rng.uniform(-0.9, -0.4)
        found.append(Shade(0, length, offset, rng.log_uniform(0.008, 0.06), depth(0.45, 0.88)))
    elif rng.chance(0.45):  # A short shadow lies underfoot.
        offset = rng.normal(0, 0.06), rng.uniform(0, 0.08)
        found.append(Shade(0, -0.2, offset, rng.log_uniform(0.02, 0.08), depth(0.2, 0.7)))
    for _ in range(rng.pick(0, 0, 0, 1, 2)):  # Lamps cast soft shadows on floors and walls.
        offset, length = (rng.normal(0, 0.25), rng.normal(0, 0.08)), rng.uniform(-1.1, 0.6)
        slant, softness = rng.normal(0, 0.4), rng.log_uniform(0.02, 0.15)
        found.append(Shade(slant, length, offset, softness, depth(-0.1, 0.45)))
    if rng.chance(0.2):
        length, softness = rng.uniform(0.5, 1), rng.log_uniform(0.01, 0.06)
        found.append(Shade(0, length, (0, 0), softness, depth(0.1, 0.35), mirrors=True))
    return found


class Actor:
    """A foreground object that follows a random path.

    Args:
        rng: The random number generator.
        kind: The name of the function in `sprites` that draws the object.
        height: The object's height, in pixels.
        place: The (x, y) point that its foot reaches at some time in the clip.
        scenery: The background picture, from which a camouflaged object takes its colour.
        first: The index of the first frame after the training frames.
        count: The total number of frames.
        lapse: The factor by which motion is sped up in the training frames, as in a time lapse.
    """

    def __init__(
        self,
        rng: Random,
        kind: str,
        height: float,
        place: Array,
        scenery: Array,
        first: int,
        count: int,
        lapse: int,
    ) -> None:
        x, y = np.clip(place - (0, height / 2), 0, np.array(scenery.shape[1::-1]) - 1).astype(int)
        camouflage = scenery[y, x] * rng.uniform(0.55, 1.3) if rng.chance(0.22) else None
        self._sprite = getattr(sprites, kind)(rng, max(round(height), 3), camouflage)
        self._height, self._flip = height, rng.pick(1, -1)
        self._tilt = rng.normal(0, 0.03 if kind == "person" else 0.25) * rng.chance(0.7)
        # Motion blur covers this fraction of the distance moved in a frame.
        exposure = rng.pick(0, 0.3, 0.6, 1)
        speed = min(
            max(height * rng.log_uniform(0.008, 0.12 if kind == "person" else 0.4), 0.25), 36
        )
        moving, there = self._schedule(rng, kind, first, count)
        moving[:first] *= lapse
        self._moving = moving.tolist()
        heading = rng.pick(0, np.pi, rng.uniform(0, 2 * np.pi)) + rng.normal(0, 0.2)
        heading += rng.pick(0, 0.03) * rng.standard_normal(count).cumsum()
        steps = speed * moving[:, None] * np.c_[np.cos(heading), 0.7 * np.sin(heading)]
        self._smears = exposure * steps / np.maximum(moving, 1)[:, None]
        path = steps.cumsum(axis=0)
        path += place - path[there]
        perspective = rng.uniform(0, 1) / len(scenery)
        self._scales = np.exp(perspective * (path[:, 1] - place[1])).clip(0.3, 2).tolist()
        self._path = path.tolist()
        self._strides = (moving * np.clip(8 * speed / height, 0.25, 2)).cumsum()
        fidget = rng.pick(0, 0.3, 1) * (kind == "person")
        self._gestures = np.abs(np.sin(fidget * (0.12 * rng.standard_normal(count)).cumsum()))
        self._sway = 0.015 * fidget * np.sin(np.arange(count) / rng.log_uniform(4, 20))

    def _schedule(self, rng: Random, kind: str, first: int, count: int) -> tuple[Array, int]:
        """Return the relative speed (0 to 1) in each frame, and the frame when it is at `place`.

        This also sets the range of frames in which the object exists.
        """
        t, there = np.arange(count), int(rng.integers(first, count))
        self._present = range(count)
        story = rng.pick(
            *["passes"] * 5, "passes early", "passes early", "stops", "stops", "leaves"
        )
        if story == "passes":
            return np.ones(count), there
        if story == "passes early":
            return np.ones(count), int(rng.integers(first))
        # An item that is put down or picked up appears or vanishes at once.
        sudden = kind == "thing" and rng.chance(0.5)
        if story == "leaves":
            leaves = int(rng.integers(first // 2, first + 20))
            if sudden:
                self._present = range(leaves)
            return ((t + 1 - leaves) / 4).clip(0, 1), 0
        there = int(rng.integers(first - 2, first + 20))
        if sudden:
            self._present = range(max(there, first), count)
            return np.zeros(count), there
        stay = rng.log_uniform(15, 300)
        return (np.maximum(there - t, t - there - stay) / 4).clip(0, 1), there

    def rests(self, t: int) -> bool:
        """Return whether the object is at rest in frame `t`."""
        return not self._moving[t]

    def depth(self, t: int) -> float:
        """Return the y of the object's foot in frame `t`. A larger y is nearer to the camera."""
        return self._path[t][1]

    def body(self, t: int, size: tuple[int, ...]) -> Layer | None:
        """Return the object's box and RGBA pixels in frame `t`, or None if it is out of view."""
        layer = self._project(t, size, self._tilt + float(self._sway[t]), -1, (0, 0), 0)
        if layer is None or np.hypot(*self._smears[t]) < 1.5:
            return layer
        return layer[0], cv2.filter2D(layer[1], -1, streak(self._smears[t]))

    def cast(self, t: int, picture: Array, shade: Shade, sunlit: Array) -> None:
        """Draw the object's shadow or reflection in frame `t` onto `picture`."""
        softness = max(shade.softness * self._height, 0.5)
        layer = self._project(t, picture.shape, shade.slant, shade.length, shade.offset, softness)
        if layer is None:
            return
        box, pose = layer
        opacity = blurred(cv2.extractChannel(pose, 3), softness) * (0.6 + 0.4 * sunlit[box])
        picture[box] *= 1 - colours(opacity) * shade.depth
        if shade.mirrors:
            picture[box] += blurred(cv2.cvtColor(pose, cv2.COLOR_RGBA2RGB), softness) * shade.depth

    def _project(
        self,
        t: int,
        size: tuple[int, ...],
        slant: float,
        length: float,
        offset: tuple[float, float],
        margin: float,
    ) -> Layer | None:
        """Return the box and pixels of the pose, sheared as `Shade` describes; None if unseen."""
        if t not in self._present:
            return None
        pose, scale = self._pose(t), self._scales[t]
        rows, columns = pose.shape[:2]
        a, b = scale * self._flip, -scale * slant
        c, d = a * self._tilt * (length == -1), -scale * (length or 0.01)
        # (x, y) is the centre of the sheared pose.
        x = self._path[t][0] + scale * self._height * offset[0] - b * rows / 2
        y = self._path[t][1] + scale * self._height * offset[1] - d * rows / 2
        across = (abs(a) * columns + abs(b) * rows) / 2 + 3 * margin + 6
        down = (abs(c) * columns + abs(d) * rows) / 2 + 3 * margin + 6
        left, right = int(max(x - across, 0)), int(min(x + across, size[1]))
        top, bottom = int(max(y - down, 0)), int(min(y + down, size[0]))
        if right <= left or bottom <= top:
            return None
        x, y = x - left - (a * columns + b * rows) / 2, y - top - (c * columns + d * rows) / 2
        matrix = np.array([[a, b, x], [c, d, y]])
        placed = cv2.warpAffine(pose, matrix, (right - left, bottom - top))
        return np.s_[top:bottom, left:right], placed

    def _pose(self, t: int) -> Array:
        if self._moving[t]:
            poses, phase = self._sprite.walking, self._strides[t]
        else:
            poses = self._sprite.standing
            phase = self._gestures[t] * (len(poses) - 1)
        return poses[math.floor(phase + 0.5) % len(poses)]


def streak(step: Array) -> Array:
    """Return the motion-blur kernel for a displacement `step`, which is (x, y) in pixels."""
    reach = int(np.abs(step).max() / 2) + 1
    kernel = np.zeros((2 * reach + 1, 2 * reach + 1), f32)
    x, y = np.rint(reach + np.outer(step, np.linspace(-0.5, 0.5, 25))).astype(int)
    np.add.at(kernel, (y, x), 1 / 25)
    return kernel

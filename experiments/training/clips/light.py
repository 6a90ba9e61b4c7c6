"""Changes of illumination: cloud shadows, switched lamps and drifting exposure."""

import numpy as np

from experiments.training.clips.textures import Random, blotches, blurred, colours, polygon
from experiments.training.clips.weather import Drift
from rrpcp.base.arrays import Array
from rrpcp.base.compiled import f32


class Lighting:
    """The illumination of one clip.

    Args:
        rng: The random number generator.
        sunlit: The fraction of each pixel's light that a cloud can remove.
        first: The earliest frame in which a lamp can be switched.
        count: The total number of frames.

    Attributes:
        exposures: The camera's gain for each frame and colour channel.
    """

    def __init__(self, rng: Random, sunlit: Array, first: int, count: int) -> None:
        size, self._sunlit = sunlit.shape, sunlit
        self._clouds = self._lamp = None
        if rng.chance(0.22):
            scale, self._depth = rng.log_uniform(25, 250), rng.uniform(0.2, 0.7)
            self._clouds = Drift(lambda: blotches(rng, size, scale, 2), rng.log_uniform(12, 90))
            self._edge = rng.log_uniform(0.4, 3)
            self._sky = np.exp(rng.uniform(0, 0.2) * np.array([1, 0, -1], f32)) * self._depth
        if rng.chance(0.12):
            pool = polygon(size, rng.uniform(-0.2, 1.2, (4, 2)) * size[::-1])
            spot = blurred(pool, rng.log_uniform(4, 25))
            pool = rng.pick(spot, 0.6 + 0.3 * blotches(rng, size, 80))
            strength = rng.pick(-1, 1) * rng.uniform(0.2, 0.9)
            tint = strength * np.exp(0.08 * rng.standard_normal(3, f32))
            self._lamp = colours(pool * (0.5 + 0.5 * sunlit)) * tint
            self._switched, self._ramp = rng.integers(first, count), rng.pick(1, 2, 6, 20)
        wander = rng.pick(0.001, 0.003, 0.003, 0.015) * rng.standard_normal((count, 1)).cumsum(0)
        balance = rng.pick(0, 0.001, 0.004) * rng.standard_normal((count, 3)).cumsum(axis=0)
        flicker = rng.pick(0, 0, 0.005, 0.015) * rng.standard_normal((count, 1))
        self.exposures = np.exp(wander + balance + flicker).astype(f32)

    def shine(self, picture: Array, t: int) -> Array:
        """Apply the light of frame `t` to `picture`, and return the smoother light on objects."""
        light = np.ones_like(picture)
        if self._clouds is not None:
            cover = (0.5 + self._edge * self._clouds.at(t)).clip(0, 1)
            picture *= 1 - colours(cover * self._sunlit) * self._sky
            light *= 1 - colours(0.7 * self._depth * cover)
        if self._lamp is not None and t >= self._switched:
            lamp = np.exp(self._lamp * f32(min((t + 1 - self._switched) / self._ramp, 1)))
            picture *= lamp
            light *= lamp
        return light

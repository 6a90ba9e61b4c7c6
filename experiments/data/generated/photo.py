"""A generated video in which textured objects cross a photograph under changing light."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import skimage.data
import skimage.transform

from experiments.data.scene import Sample, Scene, Truth, check_shape
from experiments.data.source import Source
from rrpcp.base.arrays import Array, Floats, Mask
from rrpcp.base.checks import check_flags, check_number

# The periods, in frames, of the overall brightness and of its vertical and horizontal gradients.
LIGHT_PERIODS = (170.0, 110.0, 70.0)


@dataclass(kw_only=True)
class Photo(Source):
    """The source `data=photo`. `conf/data/photo.yaml` explains each of its arguments.

    Raises:
        ValueError: An argument is out of range.
    """

    shape: Sequence[int]
    frames: int
    train: int
    objects: int
    size: float
    light: float
    noise: float
    grey: bool
    busy: bool

    def __post_init__(self) -> None:
        check_shape(self.shape, self.frames, self.train, channels=1 if self.grey else 3)
        if len(self.shape) != 2 or min(self.shape) < 8:
            raise ValueError(
                f"data.shape must be [rows,columns], at least 8 each; got {self.shape}"
            )
        check_number("data.objects", self.objects, whole=True)
        check_number("data.size", self.size, high=1, positive=True)
        check_number("data.light", self.light, high=0.5)
        check_number("data.noise", self.noise)
        check_flags(grey=self.grey, busy=self.busy)

    def _scene(self, seed: int) -> Scene:
        samples = self._samples(np.random.default_rng(seed))
        train = np.stack([next(samples).frame for _ in range(self.train)])
        return Scene(train, samples, self.frames, channel_axis=None if self.grey else -1)

    def _samples(self, rng: np.random.Generator) -> Iterator[Sample]:
        """Yield the training frames, numbered up to 0, and then the frames to separate."""
        # Both photographs are in the public domain, and ship inside scikit-image.
        scenery = 0.8 * _resized(skimage.data.coffee(), self.shape) + 15
        textures = skimage.data.astronaut()
        light_rng, object_rng, noise_rng = rng.spawn(3)
        phases = light_rng.uniform(0, 2 * np.pi, 3)
        rows, columns = np.ogrid[-1 : 1 : self.shape[0] * 1j, -1 : 1 : self.shape[1] * 1j]
        crowd = [_Walker(object_rng, textures, self.shape, self.size) for _ in range(self.objects)]
        for t in range(1 - self.train, self.frames + 1):
            level, down, across = np.sin(2 * np.pi * t / np.array(LIGHT_PERIODS) + phases)
            light = 1 + self.light * (level + (down * rows + across * columns) / 2)
            light = light[..., None].astype(np.float32)
            clean, mask = scenery.copy(), np.zeros(self.shape, bool)
            for at, walker in enumerate(crowd if t > 0 or self.busy else ()):
                if not walker.step(clean, mask):
                    crowd[at] = _Walker(object_rng, textures, self.shape, self.size)
            frame, sparse = clean * light, (clean - scenery) * light
            background = scenery * light
            if self.grey:
                frame, sparse = frame.mean(axis=-1), sparse.mean(axis=-1)
                background = background.mean(axis=-1)
            truth = Truth(sparse, mask, low_rank=background.clip(0, 255))
            frame += self.noise * noise_rng.standard_normal(frame.shape, np.float32)
            yield Sample(t, np.rint(frame).clip(0, 255).astype(np.uint8), truth)


class _Walker:
    """A textured ellipse that enters from one side and crosses to the other."""

    def __init__(
        self, rng: np.random.Generator, textures: Array, shape: Sequence[int], size: float
    ) -> None:
        height, width = np.maximum(size * shape[0] * rng.uniform(0.7, 1.3, 2), 2).astype(int)
        top, left = rng.integers(0, len(textures) - 128, 2)
        patch = _resized(textures[top : top + 128, left : left + 128], (height, width))
        self._texture = (0.6 * patch + rng.uniform(0, 80, 3)).astype(np.float32)
        rows, columns = np.ogrid[:height, :width]
        self._shape = np.hypot((2 * rows + 1) / height - 1, (2 * columns + 1) / width - 1) <= 1
        self._direction = rng.choice([-1, 1])
        speed = shape[1] * rng.uniform(0.006, 0.016)
        self._velocity = np.array([speed * rng.uniform(-0.2, 0.2), speed * self._direction])
        wait = speed * rng.uniform(0, 20)
        start = -width - wait if self._direction > 0 else shape[1] + wait
        self._corner = np.array([rng.uniform(0.1, 0.9) * (shape[0] - height), start])

    def step(self, frame: Floats, mask: Mask) -> bool:
        """Move one frame on, draw into `frame` and `mask`, and return False once past the exit."""
        self._corner += self._velocity
        pixels = np.argwhere(self._shape)
        placed = pixels + np.rint(self._corner).astype(int)
        inside = ((placed >= 0) & (placed < mask.shape)).all(axis=1)
        frame[*placed[inside].T] = self._texture[*pixels[inside].T]
        mask[*placed[inside].T] = True
        left = float(self._corner[1])
        return left < mask.shape[1] if self._direction > 0 else left > -self._shape.shape[1]


def _resized(image: Array, shape: Sequence[int]) -> Floats:
    return skimage.transform.resize(image, shape, preserve_range=True).astype(np.float32)

"""The classical robust PCA problem: a low-rank stream with large outliers at random places."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from experiments.data.scene import Sample, Scene, Truth, check_shape
from experiments.data.source import Source
from rrpcp.base.arrays import Floats
from rrpcp.base.checks import check_number


@dataclass(kw_only=True)
class Scattered(Source):
    """The source `data=scattered`. `conf/data/scattered.yaml` explains each of its arguments.

    Raises:
        ValueError: An argument is out of range.
    """

    shape: Sequence[int]
    frames: int
    train: int
    rank: int
    share: float
    magnitude: float
    noise: float
    change: int | None
    angle: float

    def __post_init__(self) -> None:
        self._size = check_shape(self.shape, self.frames, self.train)
        check_number("data.rank", self.rank, 1, self._size // 2, whole=True)
        check_number("data.share", self.share, high=1)
        check_number("data.change", self.change, 1, whole=True, optional=True)
        for name in ("magnitude", "noise", "angle"):
            check_number(f"data.{name}", getattr(self, name))

    def _scene(self, seed: int) -> Scene:
        rng = np.random.default_rng(seed)
        directions = np.linalg.qr(rng.standard_normal((self._size, 2 * self.rank)))[0].T
        before, normal = np.split(directions, 2)
        after = np.cos(np.radians(self.angle)) * before + np.sin(np.radians(self.angle)) * normal
        train = np.stack([self._background(rng, before)[1] for _ in range(self.train)])
        return Scene(train, self._samples(rng, before, after), self.frames)

    def _samples(self, rng: np.random.Generator, before: Floats, after: Floats) -> Iterator[Sample]:
        for t in range(1, self.frames + 1):
            basis = after if t >= (self.change or np.inf) else before
            low_rank, noisy = self._background(rng, basis)
            mask = rng.random(self.shape) < self.share
            sizes = self.magnitude * rng.uniform(1, 2, self.shape)
            sparse = mask * rng.choice([-1, 1], self.shape) * sizes
            yield Sample(t, noisy + sparse, Truth(sparse, mask, rank=self.rank, low_rank=low_rank))

    def _background(self, rng: np.random.Generator, basis: Floats) -> tuple[Floats, Floats]:
        """Return a frame of unit mean variance in the span of `basis`, without and with noise."""
        x = rng.normal(0, np.sqrt(self._size / self.rank), self.rank)
        low_rank = (x @ basis).reshape(self.shape)
        return low_rank, low_rank + rng.normal(0, self.noise, self.shape)

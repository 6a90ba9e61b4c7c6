"""The base class of the built-in data sources, which can drop a share of their values."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from experiments.data.scene import Scene
from rrpcp.base.arrays import Array
from rrpcp.base.checks import check_number
from rrpcp.base.layout import Layout


@dataclass(kw_only=True)
class Source(ABC):
    """A data source whose subclasses implement `_scene(seed)`.

    Args:
        missing: The fraction of the pixels to replace with NaN. They are drawn afresh for each
            frame, including the training frames.
    """

    missing: float = 0.0

    def load(self, seed: int) -> Scene:
        """Return the scene for a random seed.

        Raises:
            ValueError: A setting is out of range, or the data cannot be read.
        """
        check_number("data.missing", self.missing, high=0.99)
        scene = self._scene(seed)
        if not self.missing:
            return scene
        layout = Layout(scene.train.shape[1:], scene.channel_axis)
        # A separate random stream keeps the scene the same whatever `missing` is.
        rng = np.random.default_rng([seed, 1])

        def with_holes(frame: Array) -> Array:
            holes = layout.unflatten(layout.entries(rng.random(layout.grid) < self.missing))
            return np.where(holes, np.float32("nan"), frame)

        train = np.empty(scene.train.shape, np.result_type(scene.train, np.float32))
        for index, frame in enumerate(scene.train):
            train[index] = with_holes(frame)
        samples = (replace(sample, frame=with_holes(sample.frame)) for sample in scene.samples)
        name = f"{scene.name}, with {self.missing:.0%} dropped"
        return replace(scene, train=train, samples=samples, name=name)

    @abstractmethod
    def _scene(self, seed: int) -> Scene: ...

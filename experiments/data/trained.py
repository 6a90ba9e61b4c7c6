"""Adapts a scene to the input that a saved model expects."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from experiments.data.scene import Sample, Scene
from rrpcp.base.checks import format_shape
from rrpcp.base.layout import Layout


@dataclass(frozen=True)
class Trained:
    """What a saved model expects of its input.

    Attributes:
        layout: The layout of the model's frames, or None if the model takes any.
        sensors: The names of the model's sensors, or None if it has no names.
    """

    layout: Layout | None
    sensors: Sequence[Any] | None

    @property
    def names(self) -> list[str] | None:
        return None if self.sensors is None else list(map(str, self.sensors))

    @property
    def has_colour(self) -> bool:
        return self.layout is not None and self.layout.channels == 3

    def carry_on(self, scene: Scene) -> Scene:
        """Return `scene` with no training, and with its channels on the model's channel axis.

        Raises:
            ValueError: The frames differ from the model's in size or in their number of channels.
        """
        scene = replace(scene, trained=True)
        if self.layout is None:
            return scene
        found, wanted = Layout(scene.train.shape[1:], scene.channel_axis), self.layout
        if (found.grid, found.channels) != (wanted.grid, wanted.channels):
            raise ValueError(
                f"the model's frames have shape {format_shape(wanted.shape)}, but these have shape "
                f"{format_shape(found.shape)}; if it trained with data.scale or data.grey, give "
                "the same"
            )
        if self.sensors and len(wanted.shape) == 1:
            scene = replace(scene, kind="sensors", sensors=scene.sensors or self.names)
        if found == wanted:
            return scene

        def moved(frame: Any) -> Any:
            if frame is None:
                return None
            if found.channel_axis is not None:
                frame = np.moveaxis(frame, found.channel_axis, -1)
            return wanted.unflatten(frame.ravel())

        def sample_moved(sample: Sample) -> Sample:
            truth = replace(
                sample.truth,
                sparse=moved(sample.truth.sparse),
                low_rank=moved(sample.truth.low_rank),
            )
            return replace(sample, frame=moved(sample.frame), truth=truth)

        train, samples = moved(scene.train[0])[None], map(sample_moved, scene.samples)
        return replace(scene, train=train, samples=samples, channel_axis=wanted.channel_axis)

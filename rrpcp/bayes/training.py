"""Reads the training frames, and settles their kind and the resolution to model them at."""

import warnings
from collections.abc import Sized
from typing import Any

import numpy as np

from rrpcp.base.checks import check_choice
from rrpcp.base.frames import first_layout, never_observed, stack_frames
from rrpcp.base.layout import Layout
from rrpcp.base.limits import check_training_size
from rrpcp.base.scale import ValueScale
from rrpcp.bayes.detect import detect_kind
from rrpcp.bayes.models import MODELS
from rrpcp.bayes.models.base import Model, Settings
from rrpcp.bayes.models.video.large.model import ReducedModel
from rrpcp.bayes.models.video.large.resolution import repeated, usual_factor
from rrpcp.bayes.models.video.large.training import ReducedTraining

FRAME = "training frame"


def requested_kind(kind: str, adjacent: bool | None, has_names: bool = False) -> str:
    """The kind that the settings ask for, or "auto" if the frames must tell.

    `has_names` says that the frames are the rows of a table.
    """
    check_choice("kind", kind, ("auto", *MODELS))
    check_choice("adjacent", adjacent, (True, False, None))
    if kind == "auto":
        are_sensors = has_names if adjacent is None else not adjacent
        return "sensors" if are_sensors else "auto"
    if adjacent is not None and adjacent == (kind == "sensors"):
        raise ValueError(f"kind={kind} contradicts adjacent={adjacent}; leave adjacent out")
    return kind


class Training:
    """The training frames at their working resolution.

    Large video is reduced as it is read, so it is never held at full size.

    Attributes:
        kind: The kind of the frames.
        downscale: The factor of the reduction, or None if none was asked for or needed.
        rows: The frames at the working resolution, with a vector in each row.
        working_layout: The layout of those rows.
        value_scale: The scale of the values at full size.
        unobserved: The entries of a full-size frame that the model can never judge, or None.
    """

    def __init__(
        self, frames: Any, channel_axis: int | None, kind: str, settings: Settings
    ) -> None:
        layout, frames = first_layout(frames, channel_axis, FRAME)
        rows = None
        if usual_factor(layout) == 1:
            rows = stack_frames(frames, layout, FRAME, check_training_size)
        self.kind = _detected(frames, rows, layout) if kind == "auto" else kind
        self.downscale = _downscale(self.kind, layout, settings)
        self._reduced: ReducedTraining | None = None
        if self.downscale in (None, 1):
            if rows is None:
                rows = stack_frames(frames, layout, FRAME, check_training_size)
            self.rows, self.working_layout = rows, layout
            self.value_scale, self.unobserved = ValueScale(rows), never_observed(rows)
        else:
            self._reduce(_vectors(frames, layout) if rows is None else rows, layout)
        if MODELS[self.kind].fills_unobserved:
            self.unobserved = None

    def at_input_size(self, model: Model) -> Model:
        """Turn a model of `rows` into one that takes frames of the original size."""
        return model if self._reduced is None else ReducedModel(model, self._reduced)

    def _reduce(self, vectors: Any, layout: Layout) -> None:
        assert self.downscale
        reduced = self._reduced = ReducedTraining(vectors, layout, self.downscale)
        self.working_layout = Layout(reduced.frames.shape[1:], -1)
        # The rows are a copy, since the model may overwrite them and the plate needs the frames.
        self.rows = stack_frames(reduced.frames, self.working_layout, FRAME, check_training_size)
        self.value_scale = ValueScale(np.reshape(reduced.last, (-1, layout.size)))
        self.unobserved = never_observed(self.rows)
        if self.unobserved is not None:
            small = self.working_layout.unflatten(self.unobserved)
            self.unobserved = repeated(small, self.downscale, layout.grid).ravel()


def _detected(frames: Any, rows: Any, layout: Layout) -> str:
    if rows is not None:
        return detect_kind(rows.reshape(len(rows), *layout.grid, layout.channels), -1)
    if isinstance(frames, Sized):
        return detect_kind(frames, layout.channel_axis)
    return "video"  # A stream of large images can be read only once, and is too large to keep.


def _downscale(kind: str, layout: Layout, settings: Settings) -> int | None:
    """Choose the reduction, and warn of each setting that has no effect on these frames."""
    usable = set(MODELS[kind].uses)
    if len(layout.grid) != 2:
        usable.discard("downscale")
    for name, default in Settings._field_defaults.items():
        if name not in usable and (value := getattr(settings, name)) != default:
            message = f"{name}={value} is ignored, since it does not apply to this {kind} data"
            warnings.warn(message, stacklevel=5)
    if settings.downscale is not None:
        return settings.downscale if "downscale" in usable else None
    if kind == "video" and usual_factor(layout) > 1:
        return usual_factor(layout)
    return None


def _vectors(frames: Any, layout: Layout) -> Any:
    for number, frame in enumerate(frames, 1):
        yield layout.flatten(frame, f"{FRAME} {number}", None)

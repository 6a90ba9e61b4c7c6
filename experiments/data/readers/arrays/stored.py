"""An array in a file, known by its header, and the clip that it makes."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from experiments.data.readers.clip import Clip, Hints
from rrpcp.base.arrays import Array
from rrpcp.base.checks import format_shape

COLOUR_LENGTHS = (1, 3, 4)


@dataclass(frozen=True)
class Stored:
    """An array that has not been read yet.

    Attributes:
        shape: With time first, if it is a recording.
        dtype: Of its values.
        slices: Starts a pass along the first axis, and refuses if the array cannot be read.
        channel_axis: Of a slice, as in `Clip`.
        notes: What was assumed, for the user.
        parts: The names of the arrays that are its frames, if it is a sequence of them.
    """

    shape: tuple[int, ...]
    dtype: np.dtype
    slices: Callable[[], Iterator[Array]]
    channel_axis: int | str | None = "auto"
    notes: tuple[str, ...] = ()
    parts: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def long_axes(self) -> tuple[int, ...]:
        """The shape without its axes of length one."""
        return tuple(length for length in self.shape if length > 1)

    def whole(self) -> Array:
        return np.stack(list(self.slices()))


def time_axis(shape: tuple[int, ...]) -> int:
    """The first axis, unless it has length one and wraps more than a single picture."""
    axis = 0
    while shape[axis : axis + 1] == (1,) and not _is_one_frame(shape[axis + 1 :]):
        axis += 1
    return axis


def _is_one_frame(shape: tuple[int, ...]) -> bool:
    if len(shape) == 3:
        return shape[-1] in COLOUR_LENGTHS
    return len(shape) < 3


def time_first_clip(array: Stored, name: str, hints: Hints) -> Clip:
    """The frames of an array, without the axes of length one that a batch or a channel adds."""
    if array.dtype.kind not in "buif":
        raise ValueError(f"{name} has dtype {array.dtype}; save it as real numbers")
    if len(array.shape) < 2 or array.size == 0:
        raise ValueError(
            f"{name} has shape {format_shape(array.shape)}; it needs time first, then the "
            "frame's axes"
        )
    shape = reshaped(array.shape[1:], hints)
    if hints.shape is not None:
        array = replace(array, channel_axis="auto")
    elif hints.channel_axis == array.channel_axis == "auto":
        shape = _squeezed(shape)
    return Clip(
        shape,
        lambda: (frame.reshape(shape) for frame in array.slices()),
        array.shape[0],
        channel_axis=array.channel_axis,
        notes=list(array.notes),
    )


def reshaped(shape: tuple[int, ...], hints: Hints) -> tuple[int, ...]:
    """The shape of a frame that is stored with `shape`."""
    if hints.shape is None:
        return shape
    if math.prod(hints.shape) != math.prod(shape):
        raise ValueError(
            f"data.shape is {format_shape(hints.shape)}, but each time step (the first axis) has "
            f"{math.prod(shape)} values"
        )
    return tuple(hints.shape)


def _squeezed(shape: tuple[int, ...]) -> tuple[int, ...]:
    """A frame's shape without axes of length one, as long as it stays a picture or a volume."""
    kept = (*(length for length in shape[:-1] if length > 1), shape[-1])
    spatial_axes = len(kept) - (kept[-1] in COLOUR_LENGTHS)
    return kept if spatial_axes >= 2 else shape

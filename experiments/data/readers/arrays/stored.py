"""An array that is read from a file on demand, and its conversion to a clip."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from experiments.data.readers.clip import Clip, Hints
from rrpcp.base.arrays import Array
from rrpcp.base.checks import format_shape

COLOUR_LENGTHS = (1, 3, 4)


@dataclass(frozen=True)
class LazyArray:
    """An array in a file, of which only the header has been read.

    Attributes:
        shape: The array's shape, with time first if it is a recording.
        dtype: The type of its values.
        slices: A function that starts a pass along the first axis. The pass raises ValueError if
            the array cannot be read.
        channel_axis: The channel axis of a slice, as in `Clip`.
        notes: What the reader assumed, to be shown to the user.
        parts: The names of the arrays that are its frames, if it is a sequence of arrays.
    """

    shape: tuple[int, ...]
    dtype: np.dtype
    slices: Callable[[], Iterator[Array]]
    channel_axis: int | str | None = "auto"
    notes: tuple[str, ...] = ()
    parts: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        """The number of values."""
        return math.prod(self.shape)

    @property
    def long_axes(self) -> tuple[int, ...]:
        """The shape without its axes of length one."""
        return tuple(length for length in self.shape if length > 1)

    def whole(self) -> Array:
        """Read the entire array into memory."""
        return np.stack(list(self.slices()))

    def with_frame_shape(self, frame: tuple[int, ...]) -> "LazyArray":
        """Return this array with each slice reshaped to `frame`."""
        shape = (self.shape[0], *frame)
        return replace(self, shape=shape, slices=lambda: (s.reshape(frame) for s in self.slices()))


def time_axis(shape: tuple[int, ...]) -> int:
    """Return the first axis, skipping any of length one that wrap more than a single picture.

    Examples:
        >>> time_axis((1, 60, 24, 32)), time_axis((1, 24, 32, 3))
        (1, 0)
    """
    axis = 0
    while shape[axis : axis + 1] == (1,) and not _is_one_frame(shape[axis + 1 :]):
        axis += 1
    return axis


def _is_one_frame(shape: tuple[int, ...]) -> bool:
    if len(shape) == 3:
        return shape[-1] in COLOUR_LENGTHS
    return len(shape) < 3


def time_first_clip(array: LazyArray, name: str, hints: Hints) -> Clip:
    """Return the clip of `array`, without the axes of length one that a batch or a channel adds.

    Raises:
        ValueError: The array is empty, is not real-valued, has only one axis, or does not fit
            `hints.shape`. The message calls it `name`.
    """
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
    frames, notes = array.with_frame_shape(shape).slices, list(array.notes)
    return Clip(shape, frames, array.shape[0], channel_axis=array.channel_axis, notes=notes)


def reshaped(shape: tuple[int, ...], hints: Hints) -> tuple[int, ...]:
    """Return `hints.shape` if it is given, and otherwise the stored frame shape `shape`.

    Raises:
        ValueError: The two shapes have different numbers of values.
    """
    if hints.shape is None:
        return shape
    if math.prod(hints.shape) != math.prod(shape):
        raise ValueError(
            f"data.shape is {format_shape(hints.shape)}, but each time step (the first axis) has "
            f"{math.prod(shape)} values"
        )
    return tuple(hints.shape)


def _squeezed(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Return a frame's shape without axes of length one, if it stays a picture or a volume."""
    kept = (*(length for length in shape[:-1] if length > 1), shape[-1])
    spatial_axes = len(kept) - (kept[-1] in COLOUR_LENGTHS)
    return kept if spatial_axes >= 2 else shape

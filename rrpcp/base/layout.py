"""Converts between the caller's frames and the flat vectors that methods work on."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from rrpcp.base.arrays import Array, Floats, Mask
from rrpcp.base.checks import check_number, format_shape
from rrpcp.base.inputs import has_holes, real_array
from rrpcp.base.limits import check_frame_size
from rrpcp.base.pickling import stored


@stored
@dataclass(frozen=True)
class Layout:
    """The shape of a frame, with the conversions between frames, vectors and masks.

    A fitted method has one as `layout_`. A frame has one, two or three spatial axes, and may have a
    channel axis. In a vector, the channels of each pixel are adjacent. A mask has the spatial axes
    alone.

    Args:
        shape: The shape of a frame, as the caller gives it.
        channel_axis: The axis of a frame that holds colour, or None if there is no such axis.

    Raises:
        ValueError: `channel_axis` is not an axis of `shape`, the frame is empty or too large, or it
            does not have one to three spatial axes.

    Examples:
        >>> import numpy as np
        >>> from rrpcp.base.layout import Layout
        >>> layout = Layout((1, 2, 3), channel_axis=-1)
        >>> layout.grid, layout.channels, layout.size
        ((1, 2), 3, 6)
        >>> vector = layout.flatten([[[0, 0, 0], [2, -2, 2]]], "the frame")
        >>> layout.magnitude(vector)
        array([[0., 2.]])
        >>> layout.entries(layout.magnitude(vector) > 1)
        array([False, False, False,  True,  True,  True])
    """

    shape: tuple[int, ...]
    channel_axis: int | None = None

    def __post_init__(self) -> None:
        axes = len(self.shape)
        check_number("channel_axis", self.channel_axis, -axes, axes - 1, whole=True, optional=True)
        if not 1 <= len(self.grid) <= 3 or self.size == 0:
            raise ValueError(
                "a frame must have one, two or three spatial axes, none empty, with time as the "
                f"first axis of a sequence; got frames of shape {format_shape(self.shape)}"
            )
        check_frame_size(self.size)

    @cached_property
    def grid(self) -> tuple[int, ...]:
        """The lengths of the spatial axes, which are the shape of a mask."""
        if self.channel_axis is None:
            return self.shape
        axis = self.channel_axis % len(self.shape)
        return self.shape[:axis] + self.shape[axis + 1 :]

    @cached_property
    def channels(self) -> int:
        """The number of values in a pixel."""
        return 1 if self.channel_axis is None else self.shape[self.channel_axis]

    @cached_property
    def size(self) -> int:
        """The number of values in a frame, which is the length of a vector."""
        return math.prod(self.shape)

    def flatten(self, frame: ArrayLike, name: str, dtype: DTypeLike | None = np.float64) -> Floats:
        """Check a frame, and copy it to a vector.

        Args:
            frame: A frame of this shape. Masked values become NaN.
            name: What an error message calls the frame.
            dtype: The type of the vector, or None to keep that of the frame.

        Returns:
            The new vector.

        Raises:
            ValueError: The frame has another shape, or holds infinity or anything but real numbers.

        Examples:
            >>> Layout((2, 2), channel_axis=0).flatten([[1, 2], [10, 20]], "the frame")
            array([ 1., 10.,  2., 20.])
        """
        array = real_array(frame, name)
        if array.shape != self.shape:
            raise ValueError(
                f"{name} has shape {format_shape(array.shape)}, but the frames before it have "
                f"shape {format_shape(self.shape)}; all must be the same size"
            )
        if array.dtype.kind == "f" and np.isinf(array).any():
            raise ValueError(f"{name} holds infinity; make that NaN if the value is missing")
        if self.channel_axis is not None and self.channel_axis != -1:
            array = np.moveaxis(array, self.channel_axis, -1)
        return np.array(array, dtype=dtype, order="C").ravel()

    def unflatten(self, vector: Array) -> Array:
        """Give a vector the shape of a frame.

        Args:
            vector: A vector of `size` values.

        Returns:
            The frame, which shares the vector's memory if possible.

        Examples:
            >>> Layout((2, 2), channel_axis=0).unflatten(np.array([1, 10, 2, 20])).tolist()
            [[1, 2], [10, 20]]
        """
        if self.channel_axis is None or self.channel_axis == -1:
            return vector.reshape(self.shape)
        return np.moveaxis(vector.reshape(*self.grid, self.channels), -1, self.channel_axis)

    def missing(self, vector: Array) -> Mask | None:
        """Find the missing pixels.

        Args:
            vector: A frame as a vector.

        Returns:
            The mask of the pixels that have NaN in any channel, or None if there are none.

        Examples:
            >>> Layout((2, 2), channel_axis=-1).missing(np.array([1, 2, np.nan, 4]))
            array([False,  True])
        """
        if not has_holes(vector):
            return None
        sums = vector.reshape(-1, self.channels) @ np.ones(self.channels)
        return np.isnan(sums).reshape(self.grid)

    def entries(self, mask: Mask) -> Mask:
        """Expand a mask of pixels to their channels.

        Args:
            mask: A value for each pixel.

        Returns:
            A vector with each pixel's value repeated for each of its channels.

        Examples:
            >>> Layout((2, 2), channel_axis=-1).entries(np.array([False, True]))
            array([False, False,  True,  True])
        """
        return mask.ravel().repeat(self.channels)

    def magnitude(self, vector: Floats) -> Floats:
        """Compute each pixel's root mean square over its channels.

        Args:
            vector: A frame or a residual, as a vector.

        Returns:
            An array in the shape of a mask.

        Examples:
            >>> Layout((2, 2), channel_axis=-1).magnitude(np.array([1.0, 7.0, 2.0, -2.0]))
            array([5., 2.])
        """
        pixels = vector.reshape(*self.grid, self.channels)
        return np.sqrt(np.einsum("...c,...c->...", pixels, pixels) / self.channels)

    def brightness(self, vector: Floats) -> Floats:
        """Compute each pixel's mean over its channels.

        Args:
            vector: A frame as a vector.

        Returns:
            An array in the shape of a mask.

        Examples:
            >>> Layout((2, 2), channel_axis=-1).brightness(np.array([1.0, 7.0, 2.0, -2.0]))
            array([4., 0.])
        """
        return vector.reshape(*self.grid, self.channels) @ np.full(self.channels, 1 / self.channels)

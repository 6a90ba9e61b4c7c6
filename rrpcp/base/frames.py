"""Reads a sequence of frames into a matrix."""

import itertools
from collections.abc import Callable, Sized
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from rrpcp.base.arrays import Array, Mask
from rrpcp.base.inputs import has_holes, real_array, table_rows
from rrpcp.base.layout import Layout


def first_layout(frames: Any, channel_axis: int | None, name: str) -> tuple[Layout, Any]:
    """Return the layout of the first of `frames`, and all of the frames from the start.

    `name` is what an error calls one frame.
    """
    frames = table_rows(frames)
    if not np.iterable(frames):
        raise ValueError(f"{name}s must be a sequence with time as its first axis")
    stream = iter(frames)
    first = next(stream, None)
    if first is None:
        raise ValueError(f"there must be at least one {name}; got none")
    layout = Layout(real_array(first, f"{name} 1").shape, channel_axis)
    can_restart = isinstance(frames, Sized) and stream is not frames
    return layout, frames if can_restart else itertools.chain([first], stream)


def stack_frames(
    frames: Any,
    layout: Layout,
    name: str,
    check_size: Callable[[int, int], None],
    dtype: DTypeLike | None = None,
) -> Array:
    """Return a matrix with a copy of one frame in each row.

    Args:
        frames: Any iterable of frames that have the given `layout`.
        name: What an error calls one frame.
        check_size: Is given the number of frames and the size of one, and raises if that is too
            much. It is called before anything of that size is allocated.
        dtype: The type of the matrix. By default it is that of the frames.
    """
    count = len(frames) if isinstance(frames, Sized) else 0
    arrays = []
    for number, frame in enumerate(frames, 1):
        array = real_array(frame, f"{name} {number}")
        arrays.append(array if count else array.copy())  # A stream may reuse its buffer.
        check_size(max(number, count), layout.size)
    dtype = dtype or np.result_type(*{array.dtype for array in arrays})
    matrix = np.empty((len(arrays), layout.size), dtype)
    for index, array in enumerate(arrays):
        matrix[index] = layout.flatten(array, f"{name} {index + 1}", None)
    if has_holes(matrix) and np.isnan(np.fmax.reduce(matrix, axis=None)):
        raise ValueError(f"every value of every {name} is missing")
    return matrix


def never_observed(rows: Array) -> Mask | None:
    """The entries that are missing in every row, or None if there are none."""
    if not has_holes(rows):
        return None
    unobserved = np.isnan(np.fmax.reduce(rows))
    return unobserved if unobserved.any() else None

"""Records of moving objects: what a method is told about them, and what it reports."""

import math
import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rrpcp.base.arrays import Floats, Indices
from rrpcp.base.checks import format_shape
from rrpcp.base.pickling import stored
from rrpcp.tracking.kalman import ConstantVelocity


@stored
@dataclass(frozen=True)
class MovingObject:
    """A rigid block that `SuppPredModCS` is told about, one step before the first frame.

    Args:
        centre: The position of its centre along each axis of the frame, in pixels.
        velocity: Its velocity along each axis, in pixels per frame.
        size: Its length along each axis, in whole pixels.
        intensity: The value of its pixels. For colour, it is the mean over the channels.

    Examples:
        >>> import numpy as np
        >>> from rrpcp import MovingObject, SuppPredModCS
        >>> block = MovingObject(centre=(4, 3), velocity=(0, 2), size=(3, 3), intensity=80)
        >>> train = np.random.default_rng(0).normal(size=(50, 12, 12))
        >>> result = SuppPredModCS(objects=[block]).fit(train).step(train[-1])
        >>> np.argwhere(result.predicted).mean(axis=0)
        array([4., 5.])
    """

    centre: Sequence[float]
    velocity: Sequence[float]
    size: Sequence[int]
    intensity: float


@stored
@dataclass(frozen=True)
class Track:
    """A tracked object in one frame, as `Separation.tracks` reports it.

    Each tuple has a value for each spatial axis of the frame, so for an image it is (row, column).

    Attributes:
        identity: A number that the object keeps from frame to frame. The first is 1.
        centre: The estimated position of its centre, in pixels.
        velocity: Its estimated velocity, in pixels per frame.
        start: The first index of its bounding box. The box may reach beyond the frame.
        stop: The index at which the box ends, which is not a part of it.

    Examples:
        >>> import numpy as np
        >>> from rrpcp import SuppPredModCS
        >>> frames = np.random.default_rng(0).normal(10, 0.01, (51, 12, 12))
        >>> frames[50, 2:5, 6:9] = 80
        >>> SuppPredModCS(alpha_del=1).fit(frames[:50]).step(frames[50]).tracks
        (Track(identity=1, centre=(3.0, 7.0), velocity=(0.0, 0.0), start=(2, 6), stop=(5, 9)),)
    """

    identity: int
    centre: tuple[float, ...]
    velocity: tuple[float, ...]
    start: tuple[int, ...]
    stop: tuple[int, ...]

    def moved(self, shift: Sequence[int]) -> "Track":
        """Translate the track.

        Args:
            shift: The number of pixels to add along each axis.

        Returns:
            A new track with the same identity and velocity.

        Examples:
            >>> from rrpcp import Track
            >>> Track(1, (3.0,), (0.5,), (2,), (5,)).moved([10])
            Track(identity=1, centre=(13.0,), velocity=(0.5,), start=(12,), stop=(15,))
        """
        centre, start, stop = (
            tuple(map(operator.add, place, shift)) for place in (self.centre, self.start, self.stop)
        )
        return Track(self.identity, centre, self.velocity, start, stop)


def make_track(
    identity: int, kalman: ConstantVelocity, start: Sequence[int], size: Sequence[int]
) -> Track:
    """Return the record of a filter's state, with the box of the given `start` and `size`."""
    stop = tuple([a + n for a, n in zip(start, size, strict=True)])
    return Track(identity, tuple(kalman.position), tuple(kalman.velocity), tuple(start), stop)


Objects = Iterable[MovingObject | Mapping[str, Any] | Sequence[float]] | Floats


def object_table(objects: Objects, grid: tuple[int, ...]) -> Floats:
    """Check `objects`, and return a row for each: centre, velocity, size and intensity."""
    if isinstance(objects, str) or not isinstance(objects, Iterable):
        raise ValueError(f"objects must be a sequence of records or of rows; got {objects!r}")
    rows = [_row(item, f"object {number}", grid) for number, item in enumerate(objects, 1)]
    return np.array(rows).reshape(len(rows), 3 * len(grid) + 1)


def object_columns(table: Floats) -> tuple[Floats, Floats, Indices, Floats]:
    """Return the centres, velocities, sizes and intensities in an object table."""
    centres, velocities, sizes = np.split(table[:, :-1], 3, axis=1)
    return centres, velocities, sizes.astype(np.intp), table[:, -1]


def box_start(centre: Iterable[float], size: Iterable[int]) -> list[int]:
    """Return the first index of a block of `size` whose `centre` is rounded to the grid."""
    return [math.floor(middle - n / 2 + 1) for middle, n in zip(centre, size, strict=True)]


def box_slices(start: Iterable[int], size: Iterable[int]) -> tuple[slice, ...]:
    """Return the slices that select the part of a block that is inside the frame."""
    return tuple([slice(max(a, 0), max(a + n, 0)) for a, n in zip(start, size, strict=True)])


def _row(item: Any, name: str, grid: tuple[int, ...]) -> Floats:
    axes = len(grid)
    try:
        record = MovingObject(**item) if isinstance(item, Mapping) else item
        if isinstance(record, MovingObject):
            parts = (record.centre, record.velocity, record.size)
            record = np.hstack([*(np.broadcast_to(part, axes) for part in parts), record.intensity])
        row = np.asarray(record, dtype=float).reshape(3 * axes + 1)
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must have a centre, a velocity and a size for each of the frame's {axes} "
            f"axes, and an intensity: {3 * axes + 1} numbers"
        ) from None
    size = row[2 * axes : -1]
    if not np.isfinite(row).all():
        raise ValueError(f"{name} holds NaN or infinity")
    if (size < 1).any() or (size % 1).any():
        raise ValueError(f"{name} must have a size of whole pixels, at least 1; got {size}")
    if (size > grid).any():
        raise ValueError(
            f"{name} is larger than the frame: "
            f"{format_shape(size.astype(int))} against {format_shape(grid)}"
        )
    return row

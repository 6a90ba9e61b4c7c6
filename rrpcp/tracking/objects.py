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
    """A rigid block at t=0, one step before the first frame. Lengths are in pixels, per axis."""

    centre: Sequence[float]
    velocity: Sequence[float]
    size: Sequence[int]
    intensity: float


@stored
@dataclass(frozen=True)
class Track:
    """An object in one frame. Its box runs from `start` up to, but not including, `stop`."""

    identity: int
    centre: tuple[float, ...]
    velocity: tuple[float, ...]
    start: tuple[int, ...]
    stop: tuple[int, ...]

    def moved(self, shift: Sequence[int]) -> "Track":
        centre, start, stop = (
            tuple(map(operator.add, place, shift)) for place in (self.centre, self.start, self.stop)
        )
        return Track(self.identity, centre, self.velocity, start, stop)


def make_track(
    identity: int, kalman: ConstantVelocity, start: Sequence[int], size: Sequence[int]
) -> Track:
    stop = [a + n for a, n in zip(start, size, strict=True)]
    return Track(
        identity, tuple(kalman.position), tuple(kalman.velocity), tuple(start), tuple(stop)
    )


Objects = Iterable[MovingObject | Mapping[str, Any] | Sequence[float]] | Floats


def object_table(objects: Objects, grid: tuple[int, ...]) -> Floats:
    """`objects`, checked, with a row each: centre, velocity and size per axis, then intensity."""
    if isinstance(objects, str) or not isinstance(objects, Iterable):
        raise ValueError(f"objects must be a sequence of records or of rows; got {objects!r}")
    rows = [_row(item, f"object {number}", grid) for number, item in enumerate(objects, 1)]
    return np.array(rows).reshape(len(rows), 3 * len(grid) + 1)


def object_columns(table: Floats) -> tuple[Floats, Floats, Indices, Floats]:
    """The centres, velocities, sizes and intensities in an object table."""
    centres, velocities, sizes = np.split(table[:, :-1], 3, axis=1)
    return centres, velocities, sizes.astype(np.intp), table[:, -1]


def box_start(centre: Iterable[float], size: Iterable[int]) -> list[int]:
    """The first pixel of a block of `size` whose real-valued `centre` is rounded to the grid."""
    return [math.floor(middle - n / 2 + 1) for middle, n in zip(centre, size, strict=True)]


def box_slices(start: Iterable[int], size: Iterable[int]) -> tuple[slice, ...]:
    """The index of the part of a block that is inside the frame."""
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

"""Converts frames from any reader to one form, so that their storage makes no difference."""

from dataclasses import dataclass

import numpy as np

from experiments.data.scene import Truth
from rrpcp.base.arrays import Array, Floats
from rrpcp.tracking.objects import object_columns

LUMA = (0.587, 0.114)  # These are the BT.601 weights of green and blue. Red has the rest.


def has_colour(frame: Array) -> bool:
    """Return whether an RGB or RGBA frame has a pixel that is not grey. NaN counts as grey."""
    if frame.shape[-1] < 3:
        return False
    red, others = frame[..., :1], frame[..., 1:3]
    return bool(((others > red) | (others < red)).any())


@dataclass(frozen=True)
class Conform:
    """Converts stored frames to grey, or to channels on the last axis, and scales them down.

    Args:
        axes: The number of spatial axes.
        channel_axis: The axis of a stored frame that holds its channels, if it has such an axis.
        channels: The number of channels to keep, or None to convert to grey.
        scale: The factor, at most 1, by which each spatial axis is scaled.

    Examples:
        >>> conform = Conform(axes=2, channel_axis=-1, channels=None, scale=0.5)
        >>> conform.frame(np.array([[1, 3], [5, 7]], np.uint8)).tolist()
        [[4.0]]
    """

    axes: int
    channel_axis: int
    channels: int | None
    scale: float

    def frame(self, stored: Array) -> Array:
        """Return a stored frame in the common form: contiguous, and in native byte order."""
        native = stored.dtype.newbyteorder("=")
        frame = stored.astype(np.uint8 if native.kind == "b" else native, copy=False)
        frame = self._channels_last(frame)
        if self.channels is None:
            frame = _grey(frame)
        else:
            frame = np.broadcast_to(frame[..., : self.channels], (*frame.shape[:-1], self.channels))
        return np.ascontiguousarray(self._shrunk(frame))

    def truth(self, truth: Truth) -> Truth:
        """Return the ground truth of a stored frame on the grid of the converted frame."""
        mask = truth.mask
        if mask is None and truth.sparse is not None:
            mask = truth.sparse != 0
        if mask is not None and mask.ndim > self.axes:
            mask = np.asarray(mask.any(axis=self.channel_axis))
        return Truth(
            sparse=None if truth.sparse is None else self.frame(truth.sparse),
            mask=None if mask is None else self._shrunk(mask) >= 0.5,
            scored=None if truth.scored is None else self._shrunk(truth.scored) > 0.5,
            anomaly=truth.anomaly,
            low_rank=None if truth.low_rank is None else self.frame(truth.low_rank),
        )

    def objects(self, table: Floats, steps: int) -> Floats:
        """Return an object table as it is `steps` frames later, on the scaled grid."""
        centres, velocities, sizes, intensities = object_columns(table)
        centres = (centres + steps * velocities + 0.5) * self.scale - 0.5
        sizes = np.maximum(np.rint(sizes * self.scale), 1)
        return np.column_stack([centres, velocities * self.scale, sizes, intensities])

    def _channels_last(self, frame: Array) -> Array:
        if frame.ndim == self.axes:
            return frame[..., None]
        return np.moveaxis(frame, self.channel_axis, -1)

    def _shrunk(self, array: Array) -> Array:
        """Return `array` scaled down, with each new pixel the mean of the pixels that it covers."""
        if self.scale == 1:
            return array
        array = array.astype(np.result_type(array, np.float32))
        for axis, length in enumerate(array.shape[: self.axes]):
            new_length = max(round(length * self.scale), 1)
            edges = np.linspace(0, length, new_length + 1).round().astype(int)
            widths = np.diff(edges).reshape(-1, *[1] * (array.ndim - axis - 1))
            array = np.add.reduceat(array, edges[:-1], axis) / widths.astype(array.dtype)
        return array


def _grey(frame: Array) -> Array:
    """Return the luma of a frame whose channels are last, or the mean if they are not colours."""
    if frame.shape[-1] not in (1, 3, 4):
        return frame.mean(axis=-1)
    if not has_colour(frame):
        return frame[..., 0]
    red, green, blue = (frame[..., channel].astype(float) for channel in range(3))
    luma = red + LUMA[0] * (green - red) + LUMA[1] * (blue - red)
    if frame.dtype.kind != "f":
        luma = np.rint(luma)
    return luma.astype(frame.dtype)

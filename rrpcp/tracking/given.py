"""Predicts the support of objects that are given, as in the paper."""

import math
from collections.abc import Callable

import numpy as np

from rrpcp.base.arrays import Floats, Indices, Mask
from rrpcp.base.pickling import stored
from rrpcp.tracking.kalman import ConstantVelocity
from rrpcp.tracking.objects import Track, box_slices, box_start, make_track, object_columns

LOCATORS: dict[str, Callable[..., Floats]] = {"centroid": np.mean, "median": np.median}


@stored
class KnownObjects:
    """The paper's tracker, with a Kalman filter for each rigid block of known size and intensity.

    Args:
        table: The objects at t=0, from `object_table`.
        grid: The shape of a mask.
        q: The variance of an object's acceleration.
        r: The variance of an observed position.
        locator: The position that a filter observes: the "centroid" or the "median" of its pixels.
        resolution: The smallest difference of intensity that tells two objects apart.
    """

    def __init__(
        self,
        table: Floats,
        grid: tuple[int, ...],
        q: float,
        r: float,
        locator: str,
        resolution: float,
    ) -> None:
        centres, velocities, sizes, self._intensities = object_columns(table)
        self._sizes: list[list[int]] = sizes.tolist()
        self._filters = [
            ConstantVelocity(centre, velocity, q, r, velocity_variance=q)
            for centre, velocity in zip(centres, velocities, strict=True)
        ]
        self._grid, self._locator, self._resolution = grid, locator, resolution

    def support(self) -> Mask:
        """Return the union of the blocks at the filters' current positions."""
        support = np.zeros(self._grid, bool)
        for start, size in zip(self._starts(), self._sizes, strict=True):
            support[box_slices(start, size)] = True
        return support

    def predict(self) -> Mask:
        """Run the Kalman prediction step, and return the predicted support."""
        for kalman in self._filters:
            kalman.predict()
        return self.support()

    def update(self, support: Mask, brightness: Floats) -> tuple[Track, ...]:
        """Divide `support` among the objects, update their filters, and return their tracks."""
        if not self._filters:
            return ()
        pixels, starts = np.array(support.nonzero()), self._starts()
        owners = self._owners(pixels, brightness[support], starts)
        owned = np.full(self._grid, -1)
        owned[support] = owners
        for index, (kalman, start) in enumerate(zip(self._filters, starts, strict=True)):
            own = pixels[:, owners == index]
            if own.size:
                shift = self._hidden_shift(index, start, owned)
                kalman.update(LOCATORS[self._locator](own, axis=1) - shift)
        boxes = zip(self._filters, self._starts(), self._sizes, strict=True)
        return tuple(make_track(identity, *box) for identity, box in enumerate(boxes, 1))

    def _starts(self) -> list[list[int]]:
        return [box_start(k.position, n) for k, n in zip(self._filters, self._sizes, strict=True)]

    def _owners(self, pixels: Indices, values: Floats, starts: list[list[int]]) -> Indices:
        """Return the object of each pixel, by nearest intensity and, in a near tie, by distance."""
        mismatch = np.abs(values - self._intensities[:, None])
        # The negation makes every object plausible for a value that is NaN.
        plausible = ~(mismatch > mismatch.min(axis=0) + self._resolution)
        if np.count_nonzero(plausible) == len(values):
            return plausible.argmax(axis=0)
        sizes = np.array(self._sizes)[..., None]
        distances = np.abs((2 * (pixels - np.array(starts)[..., None]) + 1) / sizes - 1).max(axis=1)
        return np.where(plausible, distances, np.inf).argmin(axis=0)

    def _hidden_shift(self, index: int, start: list[int], owned: Indices) -> Floats | float:
        """Return how far occlusion by other objects and by the frame's edge moves a centroid."""
        size = self._sizes[index]
        box = box_slices(start, size)
        visible = (owned[box] == index) | (owned[box] < 0)
        if np.count_nonzero(visible) in (0, math.prod(size)):
            return 0.0
        centre = LOCATORS[self._locator](visible.nonzero(), axis=1) + [part.start for part in box]
        return centre - start - (np.array(size) - 1) / 2

"""Support prediction: from objects to a predicted support, and from a support to observations."""

from typing import Protocol

import numpy as np

from rrpcp.arrays import Floats, Indices, Mask
from rrpcp.kalman import ConstantVelocity
from rrpcp.objects import Track, box_slices, box_start, object_columns

LOCATORS = {"centroid": np.mean, "median": np.median}


class Predictor(Protocol):
    """Guesses each frame's support from the supports before it."""

    def predict(self) -> Mask:
        """Advance by one frame and return the support expected there."""

    def update(self, support: Mask, brightness: Floats) -> tuple[Track, ...]:
        """Take in the support that was found, and report the objects in it."""


class PreviousSupport:
    """Expects the last support again, starting from `initial`."""

    def __init__(self, initial: Mask) -> None:
        self._support = initial

    def predict(self) -> Mask:
        return self._support

    def update(self, support: Mask, brightness: Floats) -> tuple[Track, ...]:
        self._support = support.copy()
        return ()


class NoSupport:
    """Expects nothing, which turns Modified-CS into plain l1."""

    def __init__(self, grid: tuple[int, ...]) -> None:
        self._grid = grid

    def predict(self) -> Mask:
        return np.zeros(self._grid, bool)

    def update(self, support: Mask, brightness: Floats) -> tuple[Track, ...]:
        return ()


class KnownObjects:
    """The paper's tracker: a Kalman filter for each rigid block of known size and intensity.

    Args:
        table: The objects at t=0, from `object_table`.
        grid: The shape of a mask.
        q, r: The filters' acceleration and observation variances.
        locator: What a filter observes of its pixels: their "centroid" or "median".
        resolution: Intensities closer than this cannot be told apart.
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
        centres, velocities, self._sizes, self._intensities = object_columns(table)
        self._filters = [
            ConstantVelocity(centre, velocity, q, r, velocity_variance=q)
            for centre, velocity in zip(centres, velocities, strict=True)
        ]
        self._grid, self._locator, self._resolution = grid, locator, resolution

    def support(self) -> Mask:
        """The union of the blocks at the filters' present positions."""
        support = np.zeros(self._grid, bool)
        for start, size in zip(self._starts().tolist(), self._sizes.tolist(), strict=True):
            support[box_slices(start, size)] = True
        return support

    def predict(self) -> Mask:
        for kalman in self._filters:
            kalman.predict()
        return self.support()

    def update(self, support: Mask, brightness: Floats) -> tuple[Track, ...]:
        if not self._filters:
            return ()
        pixels = np.array(support.nonzero())
        # Each pixel's distance from each predicted block, in half-widths: below 1 is inside.
        middles = self._starts() + (self._sizes - 1) / 2
        offsets = (pixels - middles[..., None]) / (self._sizes[..., None] / 2)
        distances = np.abs(offsets).max(axis=1)
        owners = self._owners(brightness[support], distances)
        for index, kalman in enumerate(self._filters):
            own = owners == index
            if own.any():
                covered = pixels[:, ~own & (distances[index] < 1)]
                shift = self._hidden_shift(middles[index], self._sizes[index], covered)
                kalman.update(LOCATORS[self._locator](pixels[:, own], axis=1) - shift)
        boxes = zip(self._filters, self._starts(), self._sizes, strict=True)
        return tuple(make_track(identity, *box) for identity, box in enumerate(boxes, 1))

    def _starts(self) -> Indices:
        positions = np.array([kalman.position for kalman in self._filters])
        return box_start(positions.reshape(self._sizes.shape), self._sizes)

    def _owners(self, values: Floats, distances: Floats) -> Indices:
        """Split the support by intensity; between objects of like intensity, by distance."""
        mismatch = np.abs(values - self._intensities[:, None])
        plausible = mismatch <= mismatch.min(axis=0) + self._resolution
        return np.where(plausible, distances, np.inf).argmin(axis=0)

    def _hidden_shift(self, middle: Floats, size: Indices, covered: Indices) -> Floats | float:
        """How far the frame's edge and the `covered` pixels move a block's visible centre."""
        start = box_start(middle, size)
        if covered.size == 0 and start.min() >= 0 and (start + size <= self._grid).all():
            return 0.0
        visible = np.zeros(self._grid, bool)
        visible[box_slices(start, size)] = True
        visible[tuple(covered)] = False
        if not visible.any():
            return 0.0
        return LOCATORS[self._locator](visible.nonzero(), axis=1) - middle


def make_track(identity: int, kalman: ConstantVelocity, start: Indices, size: Indices) -> Track:
    return Track(
        identity,
        centre=tuple(kalman.position.tolist()),
        velocity=tuple(kalman.velocity.tolist()),
        start=tuple(start.tolist()),
        stop=tuple((start + size).tolist()),
    )

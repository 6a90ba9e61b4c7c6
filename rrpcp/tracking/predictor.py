"""What predicts a support, and the two predictors that need no tracks."""

from typing import Protocol

import numpy as np

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.pickling import stored
from rrpcp.tracking.objects import Track

PREDICTIONS = ("kalman", "previous", "none")


class Predictor(Protocol):
    """Guesses each frame's support from the supports before it."""

    def predict(self) -> Mask:
        """Advance by one frame and return the support expected there."""

    def update(self, support: Mask, brightness: Floats) -> tuple[Track, ...]:
        """Take in the support that was found, and report the objects in it."""


@stored
class PreviousSupport:
    """Expects the last support again, starting from `initial`."""

    targets = ()

    def __init__(self, initial: Mask) -> None:
        self._support = initial

    def predict(self) -> Mask:
        return self._support

    def update(self, support: Mask, brightness: Floats | None = None) -> tuple[Track, ...]:
        self._support = support.copy()
        return ()

    def renumber(self) -> None:
        """Do nothing, since there are no tracks to number."""


@stored
class NoSupport:
    """Expects nothing, which turns Modified-CS into plain l1."""

    def __init__(self, grid: tuple[int, ...]) -> None:
        self._grid = grid

    def predict(self) -> Mask:
        return np.zeros(self._grid, bool)

    def update(self, support: Mask, brightness: Floats) -> tuple[Track, ...]:
        return ()

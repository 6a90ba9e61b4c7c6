"""The interface of a support predictor, and the two predictors that track nothing."""

from typing import Protocol

import numpy as np

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.pickling import stored
from rrpcp.tracking.objects import Track

PREDICTIONS = ("kalman", "previous", "none")


class Predictor(Protocol):
    """Predicts each frame's support from the supports before it."""

    def predict(self) -> Mask:
        """Advance by one frame and return the support expected there."""

    def update(self, support: Mask, brightness: Floats) -> tuple[Track, ...]:
        """Learn from the support that was recovered, and return the objects in it."""


@stored
class PreviousSupport:
    """Predicts that the last support recurs, starting from `initial`."""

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
    """Predicts an empty support, which turns Modified-CS into plain l1 minimisation."""

    def __init__(self, grid: tuple[int, ...]) -> None:
        self._grid = grid

    def predict(self) -> Mask:
        return np.zeros(self._grid, bool)

    def update(self, support: Mask, brightness: Floats) -> tuple[Track, ...]:
        return ()

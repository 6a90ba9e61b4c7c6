"""NORST: nearly optimal robust subspace tracking."""

from dataclasses import dataclass

import numpy as np

from baselines.online import ProjectingTracker, leading_directions
from rrpcp.background.training import Training
from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.checks import check_number
from rrpcp.base.pickling import stored

LEAST_BATCH, BATCH_PER_RANK = 60, 3


@stored
@dataclass(kw_only=True, eq=False)
class NORST(ProjectingTracker):
    """Narayanamurthy and Vaswani, "Nearly Optimal Robust Subspace Tracking" (2018).

    It keeps a fixed rank, and alternates between watching for a change of subspace and
    estimating the subspace afresh. It also takes `ProjectingTracker`'s arguments.

    Departures: the noise bound is the last frame's |Phi L|, and the thresholds come from the
    noise, as the smallest outlier and the eigenvalues are not known. It starts by watching, since
    its training frames give a better subspace than one batch would.

    Args:
        updates: The number of batches that the subspace is estimated from after a change: K.
    """

    updates: int = 3

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("updates", self.updates, 1, whole=True)

    def _start(self, training: Training) -> None:
        self._rank = self.basis_.shape[1]
        if self.batch is not None and self.batch < self._rank:
            raise ValueError(f"batch ({self.batch}) must be at least the rank ({self._rank})")
        self._begin(training, max(LEAST_BATCH, BATCH_PER_RANK * self._rank))
        self._pending = 0

    def _track(self, frame: Floats) -> tuple[Floats, Mask, bool]:
        return self._recover(frame, np.zeros(self.layout_.grid, bool))

    def _update(self, backgrounds: Floats) -> None:
        if self._pending:
            self.basis_ = leading_directions(backgrounds, self._rank, above=0)
            self._pending -= 1
        elif leading_directions(self._phi.project(backgrounds), 1, self._new_above).size:
            self._pending = self.updates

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
    """Nearly optimal robust subspace tracking, an online method of fixed rank.

    The method is from Narayanamurthy and Vaswani, "Nearly Optimal Robust Subspace Tracking" (2018).
    With Phi = I - P P' for the current basis P, it recovers each frame's outliers by

        minimise |s|_1 subject to |Phi (M - s)|_2 <= xi,

    followed by a threshold and least squares. It alternates between detecting a change of subspace
    and estimating the subspace afresh from batches of recovered backgrounds.

    It departs from the paper as follows. The bound xi is the previous frame's `|Phi L|`, and the
    thresholds come from the noise, because the smallest outlier and the eigenvalues are not known.
    It starts in the detection phase, because the training frames give a better subspace than one
    batch would.

    Args:
        updates: The number of batches from which the subspace is estimated after a change, which is
            the paper's K.
        batch: The number of frames in a batch, which is the paper's alpha. The default is 60 or
            three times the rank, whichever is larger.
        solver: The solver of the l1 problem: `FastSolver()`, the default, or `CvxpySolver()`.
        rank: The rank of the background. The default comes from the training frames.
        threshold: The mask is where `|S|` is above this value. By default, each pixel has its own
            threshold, which comes from its noise in training and is raised in any noisier frame.
        deviations: The default threshold, in standard deviations of a pixel's noise.
        channel_axis: The axis of a frame that holds colour, or None if there is no such axis.
        cleanup: Pass each mask through a 5x5 median filter and a morphological closing.

    Attributes:
        mean_: The mean of the training frames, as a vector.
        basis_: The current basis of the background, with a direction in each column.

    Raises:
        ValueError: A setting is out of range, or `fit` finds a rank above `batch`.

    Examples:
        One value jumps out of a background of rank 1:

        >>> import numpy as np
        >>> from baselines import NORST
        >>> rng = np.random.default_rng(0)
        >>> frames = np.outer(rng.normal(size=120), rng.normal(size=30))
        >>> frames += rng.normal(0, 0.01, frames.shape)
        >>> frames[110, 7] += 10
        >>> results = NORST(threshold=1).fit(frames[:80]).separate(frames[80:])
        >>> np.argwhere([result.mask for result in results]).tolist()
        [[30, 7]]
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

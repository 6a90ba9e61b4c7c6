"""Practical ReProCS: recursive projected compressive sensing."""

from dataclasses import dataclass

import numpy as np

from baselines.online import ProjectingTracker, leading_directions
from rrpcp.background.training import Training
from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.complement import Complement
from rrpcp.base.pickling import stored

BATCH = 60  # This was chosen by `study=tuning`.
LEAST_STEPS, MOST_STEPS = 3, 10  # Each change gets between so many steps of projection PCA.
SETTLED = 0.01  # Projection PCA stops when the new directions change by less than this fraction.
# A new direction with less than this fraction of the energy of the weakest trained one is taken for
# an error in S.
FAINT = 0.01


@stored
@dataclass(kw_only=True, eq=False)
class ReProCS(ProjectingTracker):
    """Practical ReProCS, an online method that updates its subspace by projection PCA.

    The method is from Guo, Qiu and Vaswani, "An Online Algorithm for Separating Sparse and
    Low-Dimensional Signal Sequences From Their Sum" (2014). With Phi = I - P P' for the current
    basis P, it recovers each frame's outliers by

        minimise |s off T|_1 subject to |Phi (M - s)|_2 <= xi,

    followed by a threshold and least squares. T is the previous support if the support changes
    slowly, and is empty otherwise.

    It departs from the paper as follows. T has the weight 0 in the l1 norm (Modified-CS), and there
    is no pruning step. The threshold for S comes from the noise, and not from the frame's energy. A
    new direction may be far weaker than the weakest trained one. When the rank passes its limit,
    the least used directions are dropped, whereas the paper only adds directions.

    Args:
        batch: The number of frames in each subspace update, which is the paper's alpha. The default
            is 60.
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
        ValueError: A setting is out of range.

    Examples:
        One value jumps out of a background of rank 1:

        >>> import numpy as np
        >>> from baselines import ReProCS
        >>> rng = np.random.default_rng(0)
        >>> frames = np.outer(rng.normal(size=120), rng.normal(size=30))
        >>> frames += rng.normal(0, 0.01, frames.shape)
        >>> frames[110, 7] += 10
        >>> results = ReProCS(threshold=1).fit(frames[:80]).separate(frames[80:])
        >>> np.argwhere([result.mask for result in results]).tolist()
        [[30, 7]]
    """

    deviations: float = 4.5

    def _start(self, training: Training) -> None:
        self._begin(training, BATCH)
        variances = (training.coefficients**2).mean(axis=0)
        if len(variances):
            self._new_above = max(self._new_above, FAINT * self._batch * float(variances.min()))
        self._old, self._max_rank, self._steps = self.basis_, training.max_rank, 0
        self._supports = (np.zeros(self.layout_.grid, bool),) * 2

    def _track(self, frame: Floats) -> tuple[Floats, Mask, bool]:
        before, last = self._supports
        slow = 2 * np.count_nonzero(before & last) >= np.count_nonzero(before) > 0
        sparse, support, converged = self._recover(frame, last & slow)
        self._supports = last, support.copy()
        return sparse, support, converged

    def _update(self, backgrounds: Floats) -> None:
        outside = Complement(self._old).project(backgrounds)
        room = len(self._old) - 1 - self._old.shape[1]
        most = min(max(self._batch // 3, 1), room)
        new = leading_directions(outside, most, self._new_above)
        last = self.basis_[:, self._old.shape[1] :]
        change = np.linalg.norm((outside @ new) @ new.T - (outside @ last) @ last.T)
        settled = change <= SETTLED * np.linalg.norm(outside @ last)
        self.basis_ = np.hstack([self._old, new])
        self._steps = self._steps + 1 if new.size else 0
        if self._steps >= (LEAST_STEPS if settled else MOST_STEPS):
            use = np.linalg.norm(backgrounds @ self.basis_, axis=0)
            self._old = self.basis_ = self.basis_[:, np.argsort(-use)[: self._max_rank]]
            self._steps = 0

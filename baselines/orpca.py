"""OR-PCA: online robust PCA by stochastic optimisation."""

from dataclasses import dataclass

import numpy as np

from baselines.online import SubspaceTracker, plus_outer
from rrpcp.background.training import Training
from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.checks import check_number
from rrpcp.base.pickling import stored

ITERATIONS = 200
# The projection stops when an entry changes by less than this fraction of lambda_2.
TOLERANCE = 0.01


@stored
@dataclass(kw_only=True, eq=False)
class ORPCA(SubspaceTracker):
    """Online robust PCA by stochastic optimisation.

    The method is from Feng, Xu and Yan, "Online Robust PCA via Stochastic Optimization" (2013). For
    each frame z and the current basis L, it finds the coefficients r and outliers e that minimise

        |z - L r - e|^2 / 2 + lambda_1 |r|^2 / 2 + lambda_2 |e|_1.

    L is then refitted to the running sums A of r r' and B of (z - e) r'.

    It departs from the paper as follows. L, A and B start from the training frames. L is solved for
    exactly, and not by one sweep of coordinate descent. lambda_2 is half the lowest threshold of
    any pixel, and lambda_1 is the smallest outlier over sqrt(n), because the paper's 1 / sqrt(n)
    for both assumes data of unit scale. S is z - L r on the mask, which undoes the shrinkage of e.

    Args:
        memory: The time constant, in frames, with which A and B forget. Forgetting follows a change
            of subspace, but loses an object that stays for as long. By default, as in the paper,
            nothing is forgotten.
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
        >>> from baselines import ORPCA
        >>> rng = np.random.default_rng(0)
        >>> frames = np.outer(rng.normal(size=120), rng.normal(size=30))
        >>> frames += rng.normal(0, 0.01, frames.shape)
        >>> frames[110, 7] += 10
        >>> results = ORPCA(threshold=1).fit(frames[:80]).separate(frames[80:])
        >>> np.argwhere([result.mask for result in results]).tolist()
        [[30, 7]]
    """

    memory: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("memory", self.memory, 2, optional=True)

    def _start(self, training: Training) -> None:
        size, rank = self.basis_.shape
        self._kept = 1 - 1 / self.memory if self.memory else 1.0
        summed = min(self.memory or np.inf, self._trained_on)
        self._ridge = self._resolution / np.sqrt(size) * np.eye(rank)
        self._lambda_2 = (self.threshold or self._resolution) / 2
        # The nuclear norm's factors share each singular value equally.
        singular = np.sqrt(summed * (training.coefficients**2).mean(axis=0))
        self.basis_ = self.basis_ * np.sqrt(singular)
        self._a, self._b = np.diag(singular), self.basis_ * singular

    def _track(self, frame: Floats) -> tuple[Floats, Mask, bool]:
        r, residual, converged = self._project(frame)
        self._background = frame - residual
        # This is z - e.
        cleaned = self._background + residual.clip(-self._lambda_2, self._lambda_2)
        self._a = self._kept * self._a + np.outer(r, r)
        self._b *= self._kept
        self._b = plus_outer(self._b, cleaned, r)
        np.matmul(np.linalg.inv(self._a + self._ridge), self._b.T, out=self.basis_.T)
        levels = self._levels(residual)
        self._lambda_2 = float(levels.min()) / 2
        return *self._outliers(residual, levels), converged

    def _project(self, z: Floats) -> tuple[Floats, Floats, bool]:
        """Return r, z - L r and whether the iteration converged.

        It alternates between r and e, while the threshold of e falls to lambda_2.
        """
        basis = self.basis_
        inverse = np.linalg.inv(basis.T @ basis + self._ridge)
        r = inverse @ (z @ basis)
        level = np.inf
        for _ in range(ITERATIONS):
            residual = z - basis @ r
            level = max(min(level, np.abs(residual).max()) / 3, self._lambda_2)
            pull = residual.clip(-level, level) @ basis - self._ridge @ r
            step = inverse @ pull
            if level == self._lambda_2 and step @ pull < len(z) * (TOLERANCE * level) ** 2:
                return r, residual, True
            r = r + step
        return r, z - basis @ r, False

"""OR-PCA: online robust PCA by stochastic optimisation."""

from dataclasses import dataclass

import numpy as np

from baselines.online import SubspaceTracker
from rrpcp.background.training import Training
from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.checks import check_number
from rrpcp.base.pickling import stored

ITERATIONS = 200
TOLERANCE = 0.01  # of lambda_2: the change per entry at which the projection stops
MEMORY_PER_RANK = 10


@stored
@dataclass(kw_only=True, eq=False)
class ORPCA(SubspaceTracker):
    """Feng, Xu and Yan, "Online Robust PCA via Stochastic Optimization" (2013).

    Each frame z is projected by minimising |z - L r - e|^2 / 2 + lambda_1 |r|^2 / 2 +
    lambda_2 |e|_1, and L is refitted to the sums A of r r' and B of (z - e) r'. It also takes
    `SubspaceTracker`'s arguments.

    Departures: L, A and B start from the training frames, and the sums forget, so that a change
    is followed. L is solved for exactly, and not by one sweep of coordinate descent. lambda_2 is
    half the threshold, and lambda_1 is the threshold over sqrt(n); the paper's 1 / sqrt(n) for
    both assumes data of unit scale. S is z - L r on the mask, which undoes the shrinkage of e.

    Args:
        memory: The frames over which the sums forget. Default: ten per direction.
    """

    memory: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("memory", self.memory, 2, optional=True)

    def _start(self, training: Training) -> None:
        size, rank = self.basis_.shape
        memory = self.memory or MEMORY_PER_RANK * max(rank, 1)
        self._kept = 1 - 1 / memory
        self._ridge = self._resolution / np.sqrt(size) * np.eye(rank)
        self._lambda_2 = (self.threshold or self._resolution) / 2
        # The nuclear norm's factors share each singular value equally.
        singular = np.sqrt(memory * (training.coefficients**2).mean(axis=0))
        self.basis_ = self.basis_ * np.sqrt(singular)
        self._a, self._b = np.diag(singular), self.basis_ * singular

    def _track(self, frame: Floats) -> tuple[Floats, Mask, bool]:
        r, residual, converged = self._project(frame)
        cleaned = frame - residual + residual.clip(-self._lambda_2, self._lambda_2)  # z - e
        self._a = self._kept * self._a + np.outer(r, r)
        self._b *= self._kept
        self._b += np.outer(cleaned, r)
        self.basis_ = self._b @ np.linalg.inv(self._a + self._ridge)
        self._lambda_2 = self._level(residual) / 2
        return *self._outliers(residual, 2 * self._lambda_2), converged

    def _project(self, z: Floats) -> tuple[Floats, Floats, bool]:
        """r and z - L r, by alternating with e from a high threshold down to lambda_2."""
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

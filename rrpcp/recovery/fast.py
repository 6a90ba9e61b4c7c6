"""Solves Modified-CS by least squares, then an active-set method, then Douglas-Rachford splitting.

All three work on z = y - P x, the data minus an estimate of the background. For any x, the best
feasible s is z on the known support, and z soft-thresholded off it, at the level that leaves a
residual of exactly epsilon. So every answer is feasible, and the search is over x alone.
"""

from dataclasses import dataclass

import numpy as np

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.checks import check_number
from rrpcp.base.compiled import kernel
from rrpcp.base.complement import Complement
from rrpcp.base.pickling import stored
from rrpcp.recovery.solver import Solution

ACTIVE_SET_STEPS = 16
DESCENT = 0.5  # An active-set step lowers the threshold to no less than this fraction of the last.
STEP = 0.5  # This is Douglas-Rachford's threshold, in units of |s|_1 per measurement.
RELAXATION = 1.7
CHECK_EVERY = 10


@stored
@dataclass(kw_only=True, frozen=True)
class FastSolver:
    """The default solver of Modified-CS.

    It minimises `|s off T|_1` subject to `|y - Phi s|_2 <= epsilon`. It stops at once if least
    squares on T meets the constraint. Otherwise it tries an active-set method, and then
    Douglas-Rachford splitting. Its answer is always feasible.

    Args:
        tolerance: The relative duality gap at which to stop. The objective is then within this
            fraction of the optimum.
        max_iterations: The limit on Douglas-Rachford iterations. If it is reached, `converged` is
            False.

    Raises:
        ValueError: A setting is out of range.

    Examples:
        >>> import numpy as np
        >>> from rrpcp import FastSolver, SuppPredModCS
        >>> train = np.random.default_rng(0).normal(10, 0.01, (50, 4))
        >>> model = SuppPredModCS(solver=FastSolver(tolerance=1e-5)).fit(train)
        >>> model.step([10, 17, 10, 10]).mask
        array([False,  True, False, False])
    """

    tolerance: float = 1e-3
    max_iterations: int = 5000

    def __post_init__(self) -> None:
        check_number("tolerance", self.tolerance, high=1, positive=True)
        check_number("max_iterations", self.max_iterations, 1, whole=True)

    def __call__(self, phi: Complement, y: Floats, known: Mask, epsilon: float) -> Solution:
        """Solve one problem.

        Args:
            phi: The projector Phi = I - P P'.
            y: The projected frame.
            known: The support T, as a mask of the entries of `y`.
            epsilon: The bound on the norm of the residual.

        Returns:
            The minimiser s, and whether the duality gap reached `tolerance`.
        """
        problem = _Problem(phi, y, known, epsilon, self.tolerance)
        z = problem.least_squares(y)
        if np.linalg.norm(z * ~known) <= epsilon:
            return Solution(z * known)
        z, solved = problem.active_set(z)
        if not solved:
            z, solved = problem.douglas_rachford(z, self.max_iterations)
        return Solution(z - problem.residual(z), solved)


class _Problem:
    """One instance of Modified-CS. `free` marks the entries that the l1 norm penalises."""

    def __init__(
        self, phi: Complement, y: Floats, known: Mask, epsilon: float, tolerance: float
    ) -> None:
        self.phi, self.y, self.free = phi, y, ~known
        self.epsilon, self.tolerance = epsilon, tolerance
        self._regress = phi.regression(known)

    def least_squares(self, vector: Floats) -> Floats:
        """Return `vector` minus the P x that fits it best off the known support."""
        return vector - self._regress(vector * self.free)

    def residual(self, z: Floats) -> Floats:
        """Return z - s for the best feasible s."""
        outside = z * self.free
        level = clip_level(outside, self.epsilon)
        return outside.clip(-level, level)

    def objective(self, z: Floats) -> float:
        return float(np.abs(z * self.free - self.residual(z)).sum())

    def certifies(self, z: Floats, dual: Floats) -> bool:
        """Return whether the duality gap between z and `dual` is within the tolerance.

        `dual` must be zero on the known support and orthogonal to P.
        """
        bound = (self.y @ dual - self.epsilon * np.linalg.norm(dual)) / (np.abs(dual).max() or 1)
        return bool(max(bound, 0) >= (1 - self.tolerance) * self.objective(z))

    def active_set(self, z: Floats) -> tuple[Floats, bool]:
        """Take the signs of s from z, solve exactly for those signs, and repeat.

        With the signs fixed, z and the residual are linear in the threshold, so the threshold that
        meets the constraint has a closed form. It is approached from above. The result is the last
        z, and whether that is optimal.
        """
        level = DESCENT * np.abs(z * self.free).max()
        level = max(level, clip_level(z * self.free, self.epsilon))
        for _ in range(ACTIVE_SET_STEPS):
            signs = np.sign(z) * ((np.abs(z) > level) & self.free)
            inactive = self.free & (signs == 0)
            if not signs.any() or inactive.sum() <= self.phi.basis.shape[1]:
                break
            regress = self.phi.regression(~inactive)
            z = self.y - regress(self.y * inactive)
            fixed = z * inactive
            slack = self.epsilon**2 - fixed @ fixed
            level = DESCENT * min(level, np.abs(fixed).max())
            if slack <= 0:  # No threshold meets the constraint with so few active entries.
                continue
            pull = regress(signs)
            slope = signs - pull * inactive
            target = np.sqrt(slack / (slope @ slope))
            if self.certifies(z - target * pull, fixed + target * slope):
                return z - target * pull, True
            level = max(level, target)
            z = z - level * pull
        return z, False

    def douglas_rachford(self, z: Floats, iterations: int) -> tuple[Floats, bool]:
        """Alternate the closed-form projection on the constraint with soft thresholding."""
        s = z * self.free - self.residual(z)
        limit = STEP * np.abs(s).sum() / max(self.free.sum() - self.phi.basis.shape[1], 1)
        for iteration in range(1, iterations + 1):
            miss = self.least_squares(self.y - s)
            z = s + miss
            miss *= self.free
            excess = miss * max(0, 1 - self.epsilon / (np.linalg.norm(miss) or 1))
            if iteration % CHECK_EVERY == 0 and self.certifies(z, excess):
                return z, True
            s += RELAXATION * (excess - (s + 2 * excess).clip(-limit, limit))
        return z, False


@kernel
def clip_level(values: Floats, norm: float) -> float:
    """Return the level at which the clipped `values` have the given `norm`.

    The level is infinite if their norm is already smaller. The squared norm is concave and
    piecewise linear in the squared level, so Newton's method rises to the answer and stops on it.
    """
    square = 0.0
    while True:
        below, above = 0.0, 0
        for i in range(len(values)):
            entry = values[i] * values[i]
            below += entry if entry <= square else 0.0
            above += entry > square
        if above == 0:
            return np.inf
        higher = (norm * norm - below) / above
        if not higher > square * (1 + 1e-12):
            return np.sqrt(square)
        square = higher

"""Modified-CS by least squares, then an active set, then Douglas-Rachford.

All three work on z = y - P x, the data less a guess at the background. For any x, the best
feasible s is z on the known support and z soft-thresholded off it, at the level that leaves a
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
DESCENT = 0.5  # an active-set step lowers the threshold to no less than this share of the last
STEP = 0.5  # Douglas-Rachford's threshold, in mean magnitudes of s per measurement
RELAXATION = 1.7
CHECK_EVERY = 10


@stored
@dataclass(kw_only=True, frozen=True)
class FastSolver:
    """The default solver.

    Args:
        tolerance: The objective is within this share of the optimum, by a duality gap.
        max_iterations: The limit on Douglas-Rachford steps; past it, `converged` is False.
    """

    tolerance: float = 1e-3
    max_iterations: int = 5000

    def __post_init__(self) -> None:
        check_number("tolerance", self.tolerance, high=1, positive=True)
        check_number("max_iterations", self.max_iterations, 1, whole=True)

    def __call__(self, phi: Complement, y: Floats, known: Mask, epsilon: float) -> Solution:
        problem = _Problem(phi, y, known, epsilon, self.tolerance)
        z = problem.least_squares(y)
        if np.linalg.norm(z * ~known) <= epsilon:
            return Solution(z * known)
        z, solved = problem.active_set(z)
        if not solved:
            z, solved = problem.douglas_rachford(z, self.max_iterations)
        return Solution(z - problem.residual(z), solved)


class _Problem:
    def __init__(
        self, phi: Complement, y: Floats, known: Mask, epsilon: float, tolerance: float
    ) -> None:
        self.phi, self.y, self.free = phi, y, ~known
        self.epsilon, self.tolerance = epsilon, tolerance
        self._regress = phi.regression(known)

    def least_squares(self, vector: Floats) -> Floats:
        """`vector` less the P x that fits it best off the known support."""
        return vector - self._regress(vector * self.free)

    def residual(self, z: Floats) -> Floats:
        """z - s for the best feasible s."""
        outside = z * self.free
        level = clip_level(outside, self.epsilon)
        return outside.clip(-level, level)

    def objective(self, z: Floats) -> float:
        return float(np.abs(z * self.free - self.residual(z)).sum())

    def certifies(self, z: Floats, dual: Floats) -> bool:
        """Whether `dual`, zero on the known support and orthogonal to P, proves z good enough."""
        bound = (self.y @ dual - self.epsilon * np.linalg.norm(dual)) / (np.abs(dual).max() or 1)
        return bool(max(bound, 0) >= (1 - self.tolerance) * self.objective(z))

    def active_set(self, z: Floats) -> tuple[Floats, bool]:
        """Read the signs of s off z, solve exactly for those signs, and repeat.

        With the signs fixed, z and the residual are linear in the threshold, which gives in
        closed form the threshold that meets the constraint. It is approached from above.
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
            if slack <= 0:  # no threshold meets the constraint on so few entries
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
        """Alternate the projection on the constraint, which is closed-form, with shrinkage."""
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
    """The level at which `values`, clipped, have the given `norm`; infinite if they are shorter.

    The squared norm is concave and piecewise linear in the squared level, so Newton's method
    rises to the answer and stops on it.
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

"""Modified-CS as the paper states it, handed to a generic convex solver."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.checks import check_choice
from rrpcp.base.complement import Complement
from rrpcp.base.pickling import stored
from rrpcp.recovery.solver import Solution

MAX_ENTRIES = 4096  # A is dense, and an interior-point solve is cubic in its size


@stored
@dataclass(kw_only=True, frozen=True)
class CvxpySolver:
    """The reference that the fast solver is tested against.

    Args:
        backend: The solver that cvxpy calls: "CLARABEL" or "SCS".
    """

    backend: str = "CLARABEL"

    def __post_init__(self) -> None:
        check_choice("backend", self.backend, ("CLARABEL", "SCS"))

    def __call__(self, phi: Complement, y: Floats, known: Mask, epsilon: float) -> Solution:
        import cvxpy as cp  # takes a second to load

        if len(y) > MAX_ENTRIES:
            raise ValueError(
                f"the cvxpy solver takes frames of up to {MAX_ENTRIES} values; got {len(y)}. "
                "Use the fast solver"
            )
        a = scipy.linalg.qr(phi.basis)[0][:, phi.basis.shape[1] :].T
        unit = np.abs(y).max() or 1.0  # the backends' tolerances are partly absolute
        s = cp.Variable(len(y))
        problem = cp.Problem(
            cp.Minimize(cp.norm1(cp.multiply(~known, s))),
            [cp.norm2(a @ y / unit - a @ s) <= epsilon / unit],
        )
        with suppress(cp.SolverError):
            problem.solve(solver=self.backend)
        if s.value is None:
            return Solution(phi.least_squares(y, known), converged=False)
        return Solution(unit * s.value, converged=problem.status == cp.OPTIMAL)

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

MAX_ENTRIES = 4096  # A is dense, and the cost of an interior-point solve is cubic in its size.


@stored
@dataclass(kw_only=True, frozen=True)
class CvxpySolver:
    """The reference solver of Modified-CS, against which `FastSolver` is tested.

    It gives cvxpy the problem as the paper states it: minimise `|s off T|_1` subject to `|A y - A
    s|_2 <= epsilon`, where the rows of A are an orthonormal basis of the complement of the
    background's subspace. It is slow, and takes frames of up to 4096 values.

    Args:
        backend: The solver that cvxpy calls: "CLARABEL" or "SCS".

    Raises:
        ValueError: `backend` is neither of those.

    Examples:
        >>> import numpy as np
        >>> from rrpcp import CvxpySolver, SuppPredModCS
        >>> train = np.random.default_rng(0).normal(10, 0.01, (50, 4))
        >>> SuppPredModCS(solver=CvxpySolver()).fit(train).step([10, 17, 10, 10]).mask
        array([False,  True, False, False])
    """

    backend: str = "CLARABEL"

    def __post_init__(self) -> None:
        check_choice("backend", self.backend, ("CLARABEL", "SCS"))

    def __call__(self, phi: Complement, y: Floats, known: Mask, epsilon: float) -> Solution:
        """Solve one problem.

        Args:
            phi: The projector Phi = I - P P' = A'A.
            y: The projected frame.
            known: The support T, as a mask of the entries of `y`.
            epsilon: The bound on the norm of the residual.

        Returns:
            The minimiser s, and whether cvxpy found it optimal. If cvxpy gives no answer, s is the
            least-squares solution on T.

        Raises:
            ValueError: `y` has more than 4096 entries.
        """
        import cvxpy as cp  # It is imported here because it takes a second to load.

        if len(y) > MAX_ENTRIES:
            raise ValueError(
                f"the cvxpy solver takes frames of up to {MAX_ENTRIES} values; got {len(y)}. "
                "Use the fast solver"
            )
        a = scipy.linalg.qr(phi.basis)[0][:, phi.basis.shape[1] :].T
        unit = np.abs(y).max() or 1.0  # The backends' tolerances are partly absolute.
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

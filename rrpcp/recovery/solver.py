"""What a Modified-CS solver is given, and what it returns."""

from typing import NamedTuple, Protocol

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.complement import Complement


class Solution(NamedTuple):
    """The estimate of S, and whether the solver reached its tolerance."""

    sparse: Floats
    converged: bool = True


class Solver(Protocol):
    def __call__(self, phi: Complement, y: Floats, known: Mask, epsilon: float) -> Solution:
        """Minimise |s off `known`|_1 subject to |y - Phi s|_2 <= `epsilon`, where y = Phi y."""


def check_solver(solver: object) -> None:
    """Raise a `ValueError` unless `solver` is a callable instance."""
    if not callable(solver) or isinstance(solver, type):
        raise ValueError(f"solver must be a solver, such as FastSolver(); got {solver!r}")

"""Recovers the sparse part S, with the solvers of Modified-CS and with Add-LS-Del."""

from rrpcp.recovery.fast import FastSolver
from rrpcp.recovery.reference import CvxpySolver
from rrpcp.recovery.solver import Solution, Solver, check_solver

__all__ = ["CvxpySolver", "FastSolver", "Solution", "Solver", "check_solver"]

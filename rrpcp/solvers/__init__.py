"""Solvers of the Modified-CS problem, behind one interface."""

from rrpcp.solvers.fast import FastSolver
from rrpcp.solvers.interface import Solution, Solver, check_solver
from rrpcp.solvers.reference import CvxpySolver

__all__ = ["CvxpySolver", "FastSolver", "Solution", "Solver", "check_solver"]

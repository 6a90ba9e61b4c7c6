"""Benchmarks of the fast solver against generic ones, on problems recorded from real runs."""

import copy
import logging
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator

from experiments.benchmark.timing import Row, configured, race
from rrpcp import CvxpySolver, FastSolver
from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.complement import Complement
from rrpcp.recovery import Solution, Solver

# spgl1 cannot leave entries unpenalised, so the known support gets a small weight. A larger weight
# is faster, but this is the largest with which spgl1 reaches the fast solver's tolerance on the
# paper's problems.
KNOWN_WEIGHT = 0.01
# Each case has its config overrides, its number of frames, and how many of them cvxpy solves.
CASES = {
    "the paper's": ((), 100, 3),
    "no known support": (("method=rrpcp",), 20, 2),
    "320x240, no known support": (
        ("method=rrpcp", "data=photo", "data.shape=[240,320]", "data.grey=true"),
        10,
        0,
    ),
}


class Problem(NamedTuple):
    """Minimise the l1 norm of s outside `known`, subject to ||y - Phi s|| <= epsilon."""

    phi: Complement
    y: Floats
    known: Mask
    epsilon: float

    def objective(self, solution: Solution) -> float:
        """Return the l1 norm of the solution outside the known support."""
        return float(np.abs(solution.sparse[~self.known]).sum())

    def violation(self, solution: Solution) -> float:
        """Return how far the residual's norm exceeds epsilon, as a fraction of epsilon."""
        residual = self.y - self.phi.project(solution.sparse)
        return max(float(np.linalg.norm(residual)) / self.epsilon - 1, 0)


def spgl1(phi: Complement, y: Floats, known: Mask, epsilon: float) -> Solution:
    """Solve a `Problem` with spgl1, using the same matrix-free Phi as the fast solver."""
    from spgl1 import spg_bpdn

    logging.getLogger("spgl1").setLevel(logging.ERROR)
    operator = LinearOperator((len(y), len(y)), phi.project, phi.project, dtype=float)
    weights = {"weights": np.where(known, KNOWN_WEIGHT, 1.0)} if known.any() else {}
    return Solution(spg_bpdn(operator, y, epsilon, **weights)[0])


def whole_step() -> Iterator[Row]:
    """Compare a whole supppred step on the paper's scene with one solve by each generic solver."""
    model, frames, problems = _posed((), 100)
    contestants = {"step": lambda t: model.step(frames[t]), "spgl1": lambda t: spgl1(*problems[t])}
    ms = race(contestants, range(len(frames)), turn=10)[0]
    # The first call imports cvxpy, so it is not timed.
    CvxpySolver()(*problems[0])
    ms |= race({"cvxpy/Clarabel": lambda p: CvxpySolver()(*p)}, problems[::40], turn=1)[0]
    for name, each in ms.items():
        yield {"what": name, "ms": each, "times the step": each / ms["step"]}


def solver_alone() -> Iterator[Row]:
    """Time the solvers alone, with each rival's relative excess over our objective and epsilon."""
    for case, (overrides, count, slow) in CASES.items():
        problems = _posed(overrides, count)[2]
        yield from _compare(case, problems, {"spgl1": spgl1})
        if slow:
            backends = {f"cvxpy/{name}": CvxpySolver(backend=name) for name in ("CLARABEL", "SCS")}
            nontrivial = [p for p in problems if p.objective(FastSolver()(*p)) > 0][:slow]
            yield from _compare(case, nontrivial, backends)  # type: ignore[arg-type]


def _compare(case: str, problems: list[Problem], rivals: dict[str, Solver]) -> Iterator[Row]:
    """Yield a row for each rival, with its time and accuracy relative to the fast solver."""
    solvers = {"fast": FastSolver(), **rivals}
    contestants = {name: lambda p, solve=solver: solve(*p) for name, solver in solvers.items()}
    ms, solutions = race(contestants, problems, turn=10)
    objectives = {name: sum(map(Problem.objective, problems, solutions[name])) for name in solvers}
    for name in rivals:
        violations = map(Problem.violation, problems, solutions[name])
        yield {
            "problems": case,
            "count": len(problems),
            "rival": name,
            "fast ms": ms["fast"],
            "rival ms": ms[name],
            "ratio": ms[name] / ms["fast"],
            "excess": objectives[name] / objectives["fast"] - 1,
            "violation": max(violations),
        }


def _posed(overrides: tuple[str, ...], count: int) -> tuple[Any, list[Floats], list[Problem]]:
    """Return a fitted model, its frames, and the problems that a copy of it solves on them."""
    scene, model = configured(*overrides, f"data.frames={count}")
    frames, problems = [sample.frame for sample in scene.samples], []
    # Each Phi is recorded as a copy, without the factorisations that solving it has cached.
    fresh: dict[Complement, Complement] = {}

    def record(phi: Complement, y: Floats, known: Mask, epsilon: float) -> Solution:
        problems.append(Problem(fresh.setdefault(phi, Complement(phi.basis)), y, known, epsilon))
        return FastSolver()(phi, y, known, epsilon)

    recorder = copy.deepcopy(model.fit(scene.train))
    recorder.solver = record
    list(recorder.separate(frames))
    return model, frames, problems

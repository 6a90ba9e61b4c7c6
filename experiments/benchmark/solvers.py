"""The fast solver against generic ones, on the problems that the methods really pose."""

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

# spgl1 has no free entries, so the known support gets a small weight. A larger one is faster, but
# this is the largest with which it reaches the fast solver's tolerance on the paper's problems.
KNOWN_WEIGHT = 0.01
CASES = {
    "the paper's": ((), 100, 3),
    "no known support": (("method=rrpcp",), 20, 2),
    "320x240, no known support": (
        ("method=rrpcp", "data=photo", "data.shape=[240,320]", "data.grey=true"),
        10,
        0,
    ),
}  # overrides, frames, and how many of them cvxpy solves


class Problem(NamedTuple):
    phi: Complement
    y: Floats
    known: Mask
    epsilon: float

    def objective(self, solution: Solution) -> float:
        return float(np.abs(solution.sparse[~self.known]).sum())

    def violation(self, solution: Solution) -> float:
        """How far the residual is beyond epsilon, as a share of it."""
        return max(
            float(np.linalg.norm(self.y - self.phi.project(solution.sparse))) / self.epsilon - 1, 0
        )


def spgl1(phi: Complement, y: Floats, known: Mask, epsilon: float) -> Solution:
    """Given the same matrix-free Phi as the fast solver."""
    from spgl1 import spg_bpdn

    logging.getLogger("spgl1").setLevel(logging.ERROR)
    operator = LinearOperator((len(y), len(y)), phi.project, phi.project, dtype=float)
    weights = {"weights": np.where(known, KNOWN_WEIGHT, 1.0)} if known.any() else {}
    return Solution(spg_bpdn(operator, y, epsilon, **weights)[0])


def whole_step() -> Iterator[Row]:
    """a whole supppred step on the paper's scene, against one solve by others"""
    model, frames, problems = _posed((), 100)
    contestants = {"step": lambda t: model.step(frames[t]), "spgl1": lambda t: spgl1(*problems[t])}
    ms = race(contestants, range(len(frames)), turn=10)[0]
    CvxpySolver()(*problems[0])  # loads cvxpy
    ms |= race({"cvxpy/Clarabel": lambda p: CvxpySolver()(*p)}, problems[::40], turn=1)[0]
    for name, each in ms.items():
        yield {"what": name, "ms": each, "times the step": each / ms["step"]}


def solver_alone() -> Iterator[Row]:
    """the solve alone, with the rival's relative excess over our objective and over epsilon"""
    for case, (overrides, count, slow) in CASES.items():
        problems = _posed(overrides, count)[2]
        yield from _compare(case, problems, {"spgl1": spgl1})
        if slow:
            backends = {f"cvxpy/{name}": CvxpySolver(backend=name) for name in ("CLARABEL", "SCS")}
            hardest = [p for p in problems if p.objective(FastSolver()(*p)) > 0][:slow]
            yield from _compare(case, hardest, backends)  # type: ignore[arg-type]


def _compare(case: str, problems: list[Problem], rivals: dict[str, Solver]) -> Iterator[Row]:
    solvers = {"fast": FastSolver(), **rivals}
    contestants = {name: lambda p, solve=solver: solve(*p) for name, solver in solvers.items()}
    ms, solutions = race(contestants, problems, turn=10)
    objectives = {
        name: sum(p.objective(s) for p, s in zip(problems, found, strict=True))
        for name, found in solutions.items()
    }
    for name in rivals:
        yield {
            "problems": case,
            "count": len(problems),
            "rival": name,
            "fast ms": ms["fast"],
            "rival ms": ms[name],
            "ratio": ms[name] / ms["fast"],
            "excess": objectives[name] / objectives["fast"] - 1,
            "violation": max(
                p.violation(s) for p, s in zip(problems, solutions[name], strict=True)
            ),
        }


def _posed(overrides: tuple[str, ...], count: int) -> tuple[Any, list[Floats], list[Problem]]:
    """A fitted model, its frames, and the problems that a copy of it poses on them."""
    scene, model = configured(*overrides, f"data.frames={count}")
    frames, problems = [sample.frame for sample in scene.samples], []
    fresh: dict[Complement, Complement] = {}  # without the factorisations that solving has cached

    def record(phi: Complement, y: Floats, known: Mask, epsilon: float) -> Solution:
        problems.append(Problem(fresh.setdefault(phi, Complement(phi.basis)), y, known, epsilon))
        return FastSolver()(phi, y, known, epsilon)

    recorder = copy.deepcopy(model.fit(scene.train))
    recorder.solver = record
    list(recorder.separate(frames))
    return model, frames, problems

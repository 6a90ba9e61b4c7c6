import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rrpcp import CvxpySolver, FastSolver
from rrpcp.base.complement import Complement
from rrpcp.base.layout import Layout
from rrpcp.recovery.add_ls_del import Thresholds, add_ls_del
from rrpcp.recovery.fast import clip_level


def problem(seed, size=60, rank=15, nonzero=12, known=8, noise=0.05):
    rng = np.random.default_rng(seed)
    phi = Complement(np.linalg.qr(rng.normal(size=(size, rank)))[0])
    sparse = np.zeros(size)
    sparse[:nonzero] = rng.choice([-1, 1], nonzero) * rng.uniform(3, 10, nonzero)
    y = phi.project(sparse + noise * rng.normal(size=size))
    return phi, y, np.arange(size) < known, noise * np.sqrt(size), sparse


@settings(max_examples=40)
@given(
    seed=st.integers(0, 10**6),
    rank=st.integers(0, 45),
    nonzero=st.integers(1, 40),
    known=st.integers(0, 30),
)
def test_fast_solver_is_feasible_and_no_worse_than_cvxpy(seed, rank, nonzero, known):
    phi, y, support, epsilon, _ = problem(seed, rank=rank, nonzero=nonzero, known=known)
    fast, reference = (solver(phi, y, support, epsilon) for solver in (FastSolver(), CvxpySolver()))
    assert fast.converged
    assert np.linalg.norm(y - phi.project(fast.sparse)) <= epsilon * (1 + 1e-6)
    optimum = np.abs(reference.sparse[~support]).sum()
    assert np.abs(fast.sparse[~support]).sum() <= optimum * 1.001 + 1e-5


@pytest.mark.parametrize("backend", ["CLARABEL", "SCS"])
def test_solvers_agree_where_the_optimum_is_not_zero(backend):
    phi, y, known, epsilon, _ = problem(0)
    objectives = [
        np.abs(solver(phi, y, known, epsilon).sparse[~known]).sum()
        for solver in (FastSolver(), CvxpySolver(backend=backend))
    ]
    assert objectives[0] > 10
    assert objectives[0] == pytest.approx(objectives[1], rel=2e-3)


def test_a_solver_out_of_iterations_says_so_and_is_still_feasible():
    phi, y, known, epsilon, _ = problem(1, rank=35, nonzero=40, known=0)
    solution = FastSolver(max_iterations=1, tolerance=1e-9)(phi, y, known, epsilon)
    assert not solution.converged
    assert np.linalg.norm(y - phi.project(solution.sparse)) <= epsilon * (1 + 1e-6)


@pytest.mark.parametrize("rank", [5, 100])
def test_least_squares_matches_numpy_over_a_drifting_support(rank):
    phi, y, *_ = problem(2, size=200, rank=rank)
    columns = np.eye(200) - phi.basis @ phi.basis.T
    for first in (0, 3, 3, 9, 80):
        support = (np.arange(200) - first) % 200 < 50
        expected = np.linalg.lstsq(columns[:, support], y)[0]
        np.testing.assert_allclose(phi.least_squares(y, support)[support], expected, atol=1e-6)


def test_least_squares_on_too_large_a_support_still_fits():
    phi, y, *_ = problem(3)
    sparse = phi.least_squares(y, np.arange(60) < 55)
    np.testing.assert_allclose(phi.project(sparse), y, atol=1e-4)


def test_add_ls_del_mends_both_errors_of_the_prediction():
    phi, y, _, epsilon, sparse = problem(4, noise=0.01)
    predicted = (np.arange(60) >= 3) & (np.arange(60) < 16)
    estimate = FastSolver()(phi, y, predicted, epsilon).sparse
    found, support = add_ls_del(phi, y, estimate, predicted, Thresholds(0.5, 1), Layout((60,)))
    np.testing.assert_array_equal(support, sparse != 0)
    np.testing.assert_allclose(found, sparse, atol=0.06)


def test_clip_level_has_its_closed_form():
    assert clip_level(np.array([3.0, -10.0, 0.0]), 5.0) == pytest.approx(4)
    assert clip_level(np.array([3.0, -4.0]), 6.0) == np.inf

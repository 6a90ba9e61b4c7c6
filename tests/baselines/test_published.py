"""What each method's authors claim for it, in their setting. docs/baselines.md has the sources.

PCP's table is in `tests/rrpcp/test_supppred.py`.
"""

import numpy as np
from scipy.linalg import subspace_angles

from baselines import GRASTA, NORST, ORPCA, PCP, AltProj, ReProCS
from experiments.benchmark.pcp import planted

SIZE = 1000


def distance(basis, other):
    """The sine of the largest angle between two subspaces."""
    return np.sin(subspace_angles(basis, other).max())


def turned(rng, size, rank, angle):
    """A random basis, and the same with each direction turned by `angle`."""
    both = np.linalg.qr(rng.normal(size=(size, 2 * rank)))[0]
    return both[:, :rank], np.cos(angle) * both[:, :rank] + np.sin(angle) * both[:, rank:]


def drawn(rng, basis, frames):
    """Return frames in opposite pairs, so that their mean is zero, as in the authors' data."""
    half = rng.uniform(-1, 1, (frames // 2, basis.shape[1])) @ basis.T
    return rng.permutation(np.vstack([half, -half]))


def moving_object(rng, frames):
    """Return outliers of 10 to 25 on 5% of the entries, as a block that moves every tenth frame."""
    covered = np.arange(SIZE) // 50 == (np.arange(frames) // 10 % 10)[:, None]
    return covered * rng.uniform(10, 25, covered.shape)


def distances_by_batch(model, rng, basis, batches):
    """Return the subspace error after each batch, and check that every support is exact."""
    distances = []
    for _ in range(batches):
        sparse = moving_object(rng, model.batch)
        results = model.separate(drawn(rng, basis, model.batch) + sparse)
        np.testing.assert_array_equal([result.mask for result in results], sparse > 0)
        distances.append(distance(model.basis_, basis))
    return np.array(distances)


def test_norst_detects_a_change_in_one_batch_and_its_error_then_falls_geometrically():
    rng = np.random.default_rng(0)
    before, after = turned(rng, SIZE, 30, 0.03)
    model = NORST(threshold=5, batch=200, updates=3).fit(drawn(rng, before, 200))
    distances = distances_by_batch(model, rng, after, 4)
    assert distances[0] > 0.029 and (distances[1:] < 0.3 * distances[:-1]).all()


def test_reprocs_learns_a_new_direction_with_an_error_that_falls_geometrically():
    rng = np.random.default_rng(0)
    before, after = turned(rng, SIZE, 1, np.radians(35))
    model = ReProCS(threshold=5, batch=100).fit(drawn(rng, before, 200))
    distances = distances_by_batch(model, rng, after, 3)
    assert distances[0] < 0.1 and (distances[1:] < 0.3 * distances[:-1]).all()


def test_grasta_finds_a_subspace_from_30_percent_of_the_entries_of_which_a_tenth_are_outliers():
    rng = np.random.default_rng(0)
    start, basis = turned(rng, 400, 4, 0.5)
    frames = drawn(rng, basis, 800)
    frames += (rng.random(frames.shape) < 0.1) * rng.normal(0, frames.max(), frames.shape)
    frames[rng.random(frames.shape) > 0.3] = np.nan
    model = GRASTA(step_size=1).fit(drawn(rng, start, 100))
    list(model.separate(frames))
    assert distance(model.basis_, basis) < 0.02  # The distance starts at 0.48.


def test_orpca_converges_to_the_subspace_of_batch_robust_pca():
    rng = np.random.default_rng(0)
    start, basis = turned(rng, 100, 3, 0.2)
    frames = drawn(rng, basis, 1500) + rng.normal(0, 0.01, (1500, 100))
    frames += (rng.random(frames.shape) < 0.1) * rng.uniform(-100, 100, frames.shape)
    low_rank = np.array([result.low_rank for result in PCP().separate(frames)])
    batch = np.linalg.svd(low_rank, full_matrices=False)[2][:3].T
    model, distances = ORPCA().fit(drawn(rng, start, 20)), []
    for part in np.split(frames, [15, 150]):
        list(model.separate(part))
        distances.append(distance(model.basis_, batch))
    assert distances[0] > 2 * distances[1] > 4 * distances[2] and distances[2] < 0.02


def test_altproj_recovers_l_exactly_in_iterations_that_grow_as_the_log_of_the_accuracy():
    low_rank, sparse = planted(100, 100, 5, 0.05)

    def error(iterations):
        model = AltProj(rank=5, max_iterations=iterations, tolerance=1e-12)
        found = np.array([result.low_rank for result in model.separate(low_rank + sparse)])
        return np.linalg.norm(found - low_rank) / np.linalg.norm(low_rank)

    # At the least, the error falls as the threshold does.
    assert all(error(iterations) < 0.9**iterations for iterations in (60, 120, 200))

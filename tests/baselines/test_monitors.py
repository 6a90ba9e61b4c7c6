"""The z-score and PCA against their closed forms."""

import numpy as np
import pytest
from scipy import stats

from baselines import PCA, ZScore


def test_the_z_score_is_the_distance_from_the_mean_in_deviations():
    # The means are 10, 100 and 5, and the standard deviations are 2, 100 and 0.
    train = np.array([[8, 0, 5], [12, 200, 5]])
    model = ZScore().fit(train)
    result = model.step([19, -200, 5])
    np.testing.assert_allclose(result.score, np.array([4.5, 3, 0]) - 4)
    np.testing.assert_allclose(result.sparse, [9, 0, 0])
    assert model.step([10, 100, 5.01]).mask.tolist() == [False, False, True]


def test_the_z_score_leaves_holes_out_of_its_mean_and_deviation():
    result = ZScore().fit([[8, 1], [np.nan, 2], [12, 3]]).step([20, np.nan])
    assert result.score[0] == pytest.approx(5 - 4) and result.low_rank[1] == 2


@pytest.fixture(scope="module")
def pca():
    """Four unit sensors with correlation 0.9 have one eigenvalue of 3.7 and three of 0.1."""
    train = np.random.default_rng(0).multivariate_normal([0] * 4, 0.9 + 0.1 * np.eye(4), 40_000)
    return PCA(confidence=0.99).fit(train)


def test_the_limits_of_pca_on_gaussian_rows_are_chi_squared(pca):
    expected = stats.chi2.ppf(0.99, 1), 0.1 * stats.chi2.ppf(0.99, 3)
    np.testing.assert_allclose(pca.limits_, expected, rtol=0.05)


@pytest.mark.parametrize("share, alarm", [(0.9, False), (1.1, True)])
def test_pca_raises_an_alarm_at_either_limit(pca, share, alarm):
    along = np.sqrt(stats.chi2.ppf(0.99, 1) * 3.7 / 4) * np.ones(4)
    alone = np.sqrt(0.1 * stats.chi2.ppf(0.99, 3) / 0.75) * np.eye(4)[2]
    assert pca.step(share * along).mask.tolist() == [alarm] * 4
    assert pca.step(share * alone).mask.tolist() == [False, False, alarm, False]


def test_pca_fills_a_hole_from_its_subspace(pca):
    assert pca.step([1, 1, np.nan, 1]).low_rank[2] == pytest.approx(1, abs=0.02)


def test_the_score_of_pca_grows_with_a_fault_and_is_positive_on_the_mask():
    rng = np.random.default_rng(0)
    pca = PCA().fit(rng.normal(size=(500, 1)) + rng.normal(0, 0.05, (500, 5)))
    results = [pca.step(np.array([1, 1, 1 - fault, 1, 1])) for fault in (0.02, 0.1, 1, 2)]
    highest = [result.score.max() for result in results]
    assert highest[0] <= highest[1] < 0 < highest[2] < highest[3]
    assert all(np.array_equal(result.score > 0, result.mask) for result in results)

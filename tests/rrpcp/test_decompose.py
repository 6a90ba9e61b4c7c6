"""`rrpcp.decompose`, on planted truth."""

import numpy as np
import pandas as pd
import pytest
from scenes import f_measure, moving_block, textured

import baselines
from rrpcp import BayesianSuppPred, SuppPredModCS, decompose


def classic(rows, columns, rank, share, size=50):
    rng = np.random.default_rng(0)
    low_rank = rng.normal(size=(rows, rank)) @ rng.normal(size=(rank, columns))
    outliers = rng.uniform(-size, size, low_rank.shape) * (rng.random(low_rank.shape) < share)
    return low_rank + outliers, low_rank


def error(found, truth):
    return np.linalg.norm(found - truth) / np.linalg.norm(truth)


@pytest.mark.parametrize(
    "case", [(200, 100, 5, 0.1), (50, 50, 5, 0.1), (50, 50, 5, 0.1, 5), (500, 20, 3, 0.05)]
)
def test_a_low_rank_matrix_with_outliers_in_every_row_is_recovered_exactly(case):
    matrix, truth = classic(*case)
    low_rank, sparse = decompose(matrix)
    assert error(low_rank, truth) < 1e-6
    np.testing.assert_array_equal(sparse != 0, matrix != truth)
    np.testing.assert_allclose(low_rank + sparse, matrix)


def test_holes_are_filled_and_are_nan_in_the_sparse_part():
    matrix, truth = classic(100, 60, 3, 0.05)
    matrix[np.random.default_rng(1).random(matrix.shape) < 0.1] = np.nan
    matrix[7] = matrix[:, 9] = np.nan
    low_rank, sparse = decompose(matrix)
    np.testing.assert_array_equal(np.isnan(sparse), np.isnan(matrix))
    known = np.ix_(np.arange(100) != 7, np.arange(60) != 9)
    assert error(low_rank[known], truth[known]) < 1e-6 and np.isfinite(low_rank).all()


def test_a_log_in_mixed_units_comes_back_as_data_frames_without_its_spikes():
    rng, units = np.random.default_rng(0), np.array([0.01, 1, 1, 30, 500, 1e4])
    clean = np.sin(np.arange(400)[:, None] / [9, 23]) @ rng.normal(size=(2, 6)) + 20
    spikes = rng.random(clean.shape) < 0.01
    values = (clean + rng.normal(0, 0.05, clean.shape) + 5 * spikes) * units
    log = pd.DataFrame(values, pd.date_range("2024", periods=400), [*"abcdef"]).assign(idle=3)
    low_rank, sparse = decompose(log)
    assert sparse.index.equals(log.index) and low_rank.columns.equals(log.columns)
    assert f_measure(sparse.to_numpy()[:, :6] != 0, spikes) > 0.95
    assert np.abs(low_rank.to_numpy()[:, :6] / units - clean).max() < 0.5
    assert (low_rank["idle"] == 3).all()


@pytest.mark.parametrize("shape, axis", [((48, 64), None), ((48, 64, 3), 0), ((20, 30), None)])
def test_a_short_video_with_an_object_in_every_frame_gives_its_background(shape, axis):
    video, truth = moving_block(train=0, frames=20, shape=shape, size=6)
    background = textured(20, shape, noise=0)
    if axis == 0:
        video, background = np.moveaxis(video, -1, 1), np.moveaxis(background, -1, 1)
    low_rank, sparse = decompose(video, channel_axis=axis)
    assert error(low_rank, background) < 0.025  # The noise alone gives 0.016 to 0.019.
    assert f_measure((sparse != 0).reshape(20, -1, *shape[:2]).any(axis=1), truth) > 0.9


@pytest.mark.parametrize("method", [SuppPredModCS(), BayesianSuppPred(), baselines.PCP()])
def test_a_given_method_splits_every_row_and_is_left_unfitted(method):
    matrix, truth = classic(80, 60, 2, 0.05)
    assert error(decompose(matrix, method, train=60)[0], truth) < 0.05
    assert not hasattr(method, "layout_")


@pytest.mark.parametrize(
    "frames, settings, message",
    [
        (np.ones(9), {}, "time as its first axis"),
        (np.full((9, 4), np.inf), {}, "infinity"),
        (np.full((9, 4), np.nan), {}, "every value"),
        (np.ones((9, 4)), {"train": 10}, "train must"),
        (np.ones((9, 4)), {"method": "pcp"}, "must be a model"),
    ],
)
def test_bad_input_is_named(frames, settings, message):
    with pytest.raises(ValueError, match=message):
        decompose(frames, **settings)


@pytest.mark.parametrize("method", [None, BayesianSuppPred()])
def test_a_sensor_that_steps_between_levels_has_no_outliers_for_that(method):
    rng = np.random.default_rng(0)
    log = pd.DataFrame(rng.normal(size=(300, 3))).assign(flow=rng.choice([31, 32, 32, 32, 33], 300))
    assert not decompose(log, method, train=method and 300)[1]["flow"].any()


def test_a_given_rank_is_the_rank_of_the_fit():
    matrix, truth = classic(100, 60, 3, 0.05)
    assert error(decompose(matrix, rank=3)[0], truth) < 1e-6
    assert error(decompose(matrix, rank=1)[0], truth) > 0.1
    right, low = (decompose(matrix, SuppPredModCS(), rank=rank)[0] for rank in (3, 1))
    assert error(right, truth) < 0.05 < error(low, truth)
    with pytest.raises(ValueError, match=r"rank \(60\) must be below"):
        decompose(matrix, rank=60)
    with pytest.raises(ValueError, match="PCP has no parameter 'rank'"):
        decompose(matrix, baselines.PCP(), rank=3)

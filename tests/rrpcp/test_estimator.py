"""`rrpcp.RobustPCA`, against planted truth and scikit-learn's PCA."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.decomposition import PCA
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from rrpcp import RobustPCA


def planted(rows, columns, rank, share=0.05, noise=0.1, missing=0.0):
    """Return a matrix with noise, outliers and holes, its low-rank part, and the outliers."""
    rng = np.random.default_rng(0)
    truth = 3 + rng.normal(size=(rows, rank)) @ rng.normal(size=(rank, columns))
    sizes = rng.choice([-1, 1], truth.shape) * rng.uniform(5, 30, truth.shape)
    outliers = sizes * (rng.random(truth.shape) < share)
    matrix = truth + rng.normal(0, noise, truth.shape) + outliers
    matrix[rng.random(truth.shape) < missing] = np.nan
    return matrix, truth, outliers


def error(model, rows, truth):
    return np.sqrt(np.mean((model.inverse_transform(model.transform(rows)) - truth) ** 2))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_it_passes_scikit_learns_checks():
    check_estimator(RobustPCA())


@pytest.mark.parametrize(
    "case",
    [
        (300, 80, 4, 0.1, 0.1, 0.2),
        (100, 400, 3, 0.1, 0.1, 0.0),
        (600, 12, 2, 0.05, 0.1, 0.05),
        (600, 20, 3, 0.2, 0.1, 0.0),
    ],
)
def test_the_rank_and_the_low_rank_part_of_old_and_new_rows_are_recovered(case):
    matrix, truth, outliers = planted(*case)
    (train, new), (rows, _, rank) = np.split(matrix, 2), case[:3]
    model, seen = RobustPCA().fit(train), ~np.isnan(train)
    assert model.n_components_ == np.linalg.matrix_rank(model.low_rank_ - model.mean_) == rank
    assert np.sqrt(np.mean((model.low_rank_ - truth[: rows // 2]) ** 2)) < 0.06  # The noise is 0.1.
    assert error(model, new, truth[rows // 2 :]) < 0.06
    np.testing.assert_array_equal(np.isnan(model.sparse_), ~seen)
    np.testing.assert_allclose(model.sparse_[seen], outliers[: rows // 2][seen], atol=0.6)


def test_without_noise_the_recovery_is_exact():
    matrix, truth, _ = planted(200, 60, 3, noise=0)
    assert error(RobustPCA().fit(matrix[:100]), matrix[100:], truth[100:]) < 1e-6


def test_without_outliers_it_is_pca():
    matrix = planted(100, 10, 4, share=0)[0]
    ours, theirs = RobustPCA(2).fit(matrix), PCA(2).fit(matrix)
    for name in ("components_", "explained_variance_ratio_", "noise_variance_", "mean_"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name))
    np.testing.assert_allclose(ours.transform(matrix), theirs.transform(matrix), atol=1e-9)
    assert ours.score(matrix) == pytest.approx(theirs.score(matrix))


def test_outliers_are_found_whatever_the_unit_of_their_column():
    matrix, _, outliers = planted(300, 12, 2)
    model = RobustPCA().fit(matrix * np.logspace(-3, 4, 12))
    assert model.n_components_ == 2
    assert ((model.sparse_ != 0) != (outliers != 0)).sum() <= 2


@pytest.mark.parametrize("columns", [12, 60])
def test_rows_of_garbage_and_a_column_that_is_mostly_missing_do_not_spoil_the_rest(columns):
    matrix, truth, _ = planted(150, columns, 3, share=0)
    matrix[:8] = np.random.default_rng(1).normal(0, 50, (8, columns))
    matrix[:-6, 0] = np.nan
    model = RobustPCA().fit(matrix)
    assert model.n_components_ == 3
    assert np.sqrt(np.mean((model.low_rank_ - truth)[8:, 1:] ** 2)) < 0.07
    assert model.score(matrix) == pytest.approx(model.score(matrix[8:]))


def test_a_grid_search_finds_the_rank_by_its_score_or_by_a_later_model():
    matrix, truth, _ = planted(150, 30, 3, missing=0.05)
    assert (
        GridSearchCV(RobustPCA(), {"rank": [2, 3, 9]}, cv=2).fit(matrix).best_params_["rank"] == 3
    )
    search = GridSearchCV(make_pipeline(RobustPCA(), Ridge()), {"robustpca__rank": [1, 3]}, cv=2)
    search.fit(matrix, truth[:, 0])
    assert search.best_params_ == {"robustpca__rank": 3} and search.best_score_ > 0.99


def test_a_data_frame_keeps_its_index_and_its_columns_are_checked():
    table = pd.DataFrame(planted(60, 6, 2)[0], np.arange(60) + 100, [*"abcdef"]).astype("Float64")
    table.iloc[3, 1] = pd.NA
    model = RobustPCA(2).set_output(transform="pandas")
    scores = model.fit_transform(table)
    assert list(scores) == ["robustpca0", "robustpca1"] and scores.index.equals(table.index)
    assert np.isnan(model.sparse_[3, 1]) and scores.notna().all(axis=None)
    with pytest.raises(ValueError, match="feature names should match"):
        model.transform(table[[*"bacdef"]])


def test_a_masked_value_is_missing():
    matrix = planted(40, 6, 1)[0]
    model = RobustPCA().fit(np.ma.masked_array(matrix, np.eye(40, 6)))
    np.testing.assert_array_equal(np.isnan(model.sparse_), np.eye(40, 6))


@pytest.mark.parametrize("batch", [pytest.param(1, marks=pytest.mark.slow), 10, 400])
def test_a_stream_reaches_the_batch_answer_in_flat_memory(batch, monkeypatch):
    monkeypatch.setattr("rrpcp.estimator.BLOCK_ROWS", (100, 100))
    matrix, truth, _ = planted(430, 70, 3, missing=0.05)
    matrix[200:300, 5] = np.nan
    whole, model, sizes = RobustPCA().fit(matrix[:330]), RobustPCA(), []
    for rows in np.split(matrix[:330], range(batch, 330, batch)):
        model.partial_fit(rows)
        sizes.append(len(pickle.dumps(model)))
    assert model.n_samples_seen_ == 330 and model.low_rank_.shape == rows.shape
    assert error(model, matrix[330:], truth[330:]) < 1.1 * error(whole, matrix[330:], truth[330:])
    np.testing.assert_allclose(model.explained_variance_, whole.explained_variance_, rtol=0.01)
    if batch <= 10:  # Keeping these 200 rows would more than double the size.
        assert sizes[320 // batch] < 1.2 * sizes[120 // batch]


def test_a_stream_learns_a_component_that_appears_late(monkeypatch):
    monkeypatch.setattr("rrpcp.estimator.BLOCK_ROWS", (100, 100))
    matrix, model = planted(300, 30, 2)[0], RobustPCA()
    rng = np.random.default_rng(1)
    matrix[100:] += np.outer(rng.normal(size=200), rng.normal(size=30))
    assert [model.partial_fit(rows).n_components_ for rows in np.split(matrix, 6)][1::4] == [2, 3]


@pytest.mark.parametrize(
    "rows, message",
    [
        (np.full((9, 4), np.inf), "infinity"),
        (np.full((9, 4), np.nan), "every value"),
        (np.ones((9, 1)), r"rank \(2\) is above n_features=1"),
    ],
)
def test_a_refused_fit_leaves_the_model_as_it_was(rows, message):
    matrix = planted(40, 6, 2)[0]
    model = RobustPCA(2).fit(matrix)
    before = model.transform(matrix)
    with pytest.raises(ValueError, match=message):
        model.fit(rows)
    np.testing.assert_array_equal(model.transform(matrix), before)


def test_it_is_imported_only_when_needed_and_its_pickle_names_no_module_of_ours():
    data = pickle.dumps(RobustPCA().fit(planted(40, 6, 2)[0]))
    assert b"rrpcp.estimator" not in data and b"rrpcp.background" not in data
    code = (
        "import pickle, sys, rrpcp; assert not {'sklearn', 'pandas'} & set(sys.modules); "
        "print(pickle.load(sys.stdin.buffer).transform([[0] * 6]).shape)"
    )
    result = subprocess.run([sys.executable, "-c", code], input=data, capture_output=True)
    assert result.stdout.strip() == b"(1, 2)", result.stderr

"""The time-of-day profile and Isolation Forest."""

import numpy as np
import pandas as pd
import pytest
from sklearn import ensemble

import rrpcp
from baselines import IsolationForest, Profile, ZScore

TIMES = pd.date_range("2030-01-01", periods=24 * 12, freq="h")
DAYTIME = 50.0 * ((TIMES.hour >= 8) & (TIMES.hour < 18))
LOG = pd.DataFrame(np.random.default_rng(0).uniform(-1, 1, (len(TIMES), 3)), TIMES).add(
    DAYTIME, axis=0
)


def test_the_profile_expects_the_mean_of_the_hour_and_finds_a_night_like_a_day():
    train, later = LOG[:240], LOG[240:].copy()
    later.iloc[3, 1] = 50
    results = list(Profile().fit(train).separate(later))
    assert np.argwhere([result.mask for result in results]).tolist() == [[3, 1]]
    means = train.groupby(train.index.hour).mean()
    np.testing.assert_allclose([result.expected for result in results[:24]], means)


def test_without_times_the_profile_is_the_z_score():
    found, expected = (m().fit(LOG.to_numpy()).step([1, 200, 3]).score for m in (Profile, ZScore))
    np.testing.assert_array_equal(found, expected)


def test_the_forest_gives_scikit_learns_scores():
    rows = np.random.default_rng(0).normal(size=(330, 4))
    rows[300:] *= 2
    rows = (rows - rows[:300].mean(axis=0)) / rows[:300].std(axis=0)
    forest = ensemble.IsolationForest(n_estimators=10, random_state=0).fit(rows[:300])
    scores = -forest.score_samples(rows)
    results = list(IsolationForest(trees=10).fit(rows[:300]).separate(rows[300:]))
    expected = scores[300:] - np.quantile(scores[:300], 0.99)
    np.testing.assert_allclose([result.score.max() for result in results], expected, atol=1e-9)
    assert [result.mask.any() for result in results] == (expected > 0).tolist()


@pytest.mark.parametrize("model", [Profile(), IsolationForest(trees=10)])
def test_a_saved_monitor_gives_the_same_scores(model, tmp_path):
    model.fit(LOG[:240]).save(tmp_path / "model.npz")
    twins = model, rrpcp.load(tmp_path / "model.npz")
    np.testing.assert_array_equal(*([r.score for r in m.separate(LOG[240:])] for m in twins))

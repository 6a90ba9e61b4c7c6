"""The Bayesian method on logs with planted faults."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import masks_of

from rrpcp import BayesianSuppPred

TRAIN, NOISE = 400, 0.2
FEW = 0.01  # This fraction of the rows may be false alarms.


def log(rows=300, sensors=6, seed=0):
    """Sensors that follow one daily load, whose deviation is about five times their noise."""
    rng, times = np.random.default_rng(seed), np.arange(TRAIN + rows)
    load = np.sin(2 * np.pi * times / 24) + rng.normal(0, 0.7, len(times))
    return np.outer(load, rng.uniform(0.8, 1.2, sensors)) + rng.normal(
        0, NOISE, (len(times), sensors)
    )


def alarms(rows, train=TRAIN):
    return masks_of(BayesianSuppPred(adjacent=False).fit(rows[:train]), rows[train:])


def awkward(rows=300):
    """Return further sensors whose readings are not Gaussian."""
    rng, times = np.random.default_rng(1), np.arange(TRAIN + rows)
    pump = times % 37 < 12
    return {
        "constant": np.full(len(times), 7.3),
        "zero": np.zeros(len(times)),
        "on/off": pump * 1.0,
        "rarely on": (times % 150 < 2) * 1.0,
        "zero when off": pump * rng.normal(50, 1, len(times)),
        "coarse": np.round(20 + 0.7 * np.sin(times / 40)),
        "drift": times / 100 + rng.normal(0, 0.3, len(times)),
        "totaliser": rng.uniform(0, 2, len(times)).cumsum(),
        "event counter": rng.poisson(0.05, len(times)).cumsum() * 1.0,
    }


@settings(max_examples=5)
@given(
    order=st.permutations(range(8)),
    powers=st.lists(st.integers(-9, 9), min_size=8, max_size=8),
    offsets=st.lists(st.floats(-1e4, 1e4), min_size=8, max_size=8),
    sign=st.sampled_from([1, -1]),
)
def test_unit_offset_and_order_change_no_alarm(order, powers, offsets, sign):
    others = awkward(80)
    rows = np.column_stack([log(80, 5), others["constant"], others["on/off"], others["totaliser"]])
    rows[TRAIN + 20 : TRAIN + 50, 1] += 8 * NOISE
    plain = alarms(rows)
    assert plain[30:50, 1].all()
    changed = (rows + offsets) * sign * 10.0 ** np.array(powers)
    np.testing.assert_array_equal(alarms(changed[:, order]), plain[:, order])


@pytest.mark.parametrize("kind", awkward())
def test_an_awkward_sensor_raises_no_alarm_and_hides_no_fault(kind):
    rows = np.column_stack([log(), awkward()[kind]])
    rows[-60:, 2] += 5 * NOISE
    found = alarms(rows)
    assert found[:-60].any(axis=1).mean() <= FEW
    assert found[-45:, 2].all() and found[:, -1].mean() <= FEW


@pytest.mark.parametrize("kind", ["constant", "zero", "on/off", "coarse"])
def test_an_awkward_sensor_that_leaves_its_values_is_an_alarm(kind):
    rows = np.column_stack([log(60), awkward(60)[kind]])
    rows[-15:, -1] += 5
    assert alarms(rows)[-15:, -1].all()


def test_a_totaliser_that_runs_fast_is_an_alarm_until_it_slows_again():
    total = awkward()["totaliser"]
    total += 5 * (np.arange(len(total)) - (TRAIN + 99)).clip(0, 50)
    found = alarms(np.column_stack([log(), total]))[:, -1]
    assert found[100:150].all() and not found[:100].any() and not found[170:].any()


def test_a_silent_totaliser_is_filled_in_and_returns_with_no_alarm():
    rows = np.column_stack([log(), awkward()["totaliser"]])
    holed = rows.copy()
    holed[TRAIN + 50 : TRAIN + 150, -1] = np.nan
    results = list(BayesianSuppPred(adjacent=False).fit(holed[:TRAIN]).separate(holed[TRAIN:]))
    assert not any(result.mask[-1] for result in results)
    assert results[149].low_rank[-1] == pytest.approx(rows[TRAIN + 149, -1], abs=20)  # of 100


def test_a_drift_far_beyond_the_training_range_is_no_alarm_and_hides_no_fault():
    rows = np.column_stack([log(2000), awkward(2000)["drift"]])
    rows[-60:, 2] += 5 * NOISE
    found = alarms(rows)
    assert found[:-60].any(axis=1).mean() <= FEW and found[-45:, 2].all()


def test_a_step_on_a_drifting_sensor_is_an_alarm_that_does_not_outlast_it():
    rows = np.column_stack([log(500), awkward(500)["drift"]])
    rows[TRAIN + 100 : TRAIN + 150, -1] += 3
    found = alarms(rows)[:, -1]
    assert found[100:115].all() and not found[:100].any() and not found[170:].any()


def test_random_walks_are_rarely_an_alarm_after_little_training():
    walks = np.random.default_rng(0).standard_normal((8, 500, 2)).cumsum(axis=1)
    assert np.mean([alarms(rows, train=100).any(axis=1) for rows in walks]) < 0.1


@pytest.mark.parametrize("sensors", [1, 2])
def test_one_or_two_sensors_are_enough(sensors):
    rows = log(200, sensors)
    rows[-50:, 0] += 6
    found = alarms(rows)
    assert found[:-50].mean() <= FEW and found[-45:, 0].all()


def test_a_small_lasting_fault_stays_an_alarm_on_its_own_sensor_and_ends_with_it():
    rows = log(1300)
    # This is below one standard deviation of the sensor's readings.
    rows[TRAIN + 100 : TRAIN + 1100, 3] += 3 * NOISE
    found = alarms(rows)
    assert found[130:1100, 3].mean() > 0.99
    assert np.delete(found, 3, axis=1).any(axis=1).mean() <= FEW
    assert not found[:100, 3].any() and not found[1130:, 3].any()


def test_the_sparse_part_is_the_size_of_the_fault():
    rows = log(100)
    rows[TRAIN:, 3] += 2
    results = BayesianSuppPred(adjacent=False).fit(rows[:TRAIN]).separate(rows[TRAIN:])
    assert np.mean([result.sparse[3] for result in results]) == pytest.approx(2, abs=NOISE)


def test_a_long_silence_and_a_missing_row_raise_no_alarm():
    rows = np.column_stack([log(700), awkward(700)["drift"]])
    rows[TRAIN + 50 : TRAIN + 600, [1, -1]] = np.nan
    rows[[TRAIN + 20, TRAIN + 650]] = np.nan
    assert not alarms(rows).any()


def test_a_data_frame_is_a_set_of_sensors_by_default():
    rows = log(60) * [1, 1e6, 1e-6, 1, 1, 1]
    rows[-30:, 2] += 2e-6
    table = pd.DataFrame(rows, columns=list("abcdef"))
    found = masks_of(BayesianSuppPred().fit(table[:TRAIN]), table[TRAIN:])
    assert found[-30:, 2].all()
    np.testing.assert_array_equal(found, alarms(rows))

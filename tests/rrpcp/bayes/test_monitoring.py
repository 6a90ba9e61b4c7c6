"""The sensor model when it is left running: cycles, dead sensors, learning and the controls."""

import pickle
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from scenes import masks_of

import rrpcp
from rrpcp import BayesianSuppPred

DAY = 24  # The rows are hourly.


def office(days, zone=None, start="2026-03-02", seed=0):
    """Two independent meters that are high in working hours, and a steady sensor."""
    rng = np.random.default_rng(seed)
    times = pd.date_range(start, periods=days * DAY, freq="h", tz=zone)
    working = (times.hour >= 8) & (times.hour < 18) & (times.day_of_week < 5)
    columns = {"power": 10 + 20 * working, "water": 5 + 8 * (times.hour == 12), "steady": 7}
    return pd.DataFrame(columns, times) + rng.normal(0, 0.5, (len(times), 3))


def noise(rows, sensors=3, seed=0):
    return np.random.default_rng(seed).normal(50, 1, (rows, sensors))


def alarms(rows, train, **settings):
    return masks_of(BayesianSuppPred(kind="sensors", **settings).fit(rows[:train]), rows[train:])


def test_a_daytime_reading_is_an_alarm_at_night_and_on_a_sunday():
    log = office(28)
    unusual = pd.to_datetime(["2026-03-25 03:00", "2026-03-29 11:00"])
    log.loc[unusual, "power"] += 20
    found = pd.DataFrame(alarms(log, 21 * DAY), log.index[21 * DAY :], log.columns)
    assert found.loc[unusual, "power"].all() and found.any(axis=1).sum() <= 4


def test_the_profile_follows_the_local_clock_through_daylight_saving_and_gaps():
    log = office(35, "Europe/Berlin")  # The clocks go forward on the 28th day.
    log = log.drop(log.index[30 * DAY + 5 : 31 * DAY + 14])
    assert alarms(log, 21 * DAY).any(axis=1).mean() < 0.01


def test_a_gap_of_two_days_is_filled_from_the_profile():
    log = office(24)
    holed = log.copy()
    holed.iloc[22 * DAY :] = np.nan
    results = BayesianSuppPred().fit(holed[: 21 * DAY]).separate(holed[21 * DAY :])
    errors = np.array([result.low_rank for result in results]) - log[21 * DAY :].to_numpy()
    assert np.sqrt(np.mean(errors[DAY:] ** 2, axis=0)).max() < 1.5  # The noise alone gives 0.5.


def test_a_sensor_that_is_noisier_by_day_is_held_to_its_quiet_nights():
    log, rng = office(24), np.random.default_rng(1)
    log["steady"] += rng.normal(20, 6, len(log)) * (log.index.hour // 4 == 3)
    log.loc["2026-03-24 03:00", "steady"] += 9
    found = alarms(log, 21 * DAY)
    assert found[DAY + 3, 2] and found.any(axis=1).sum() <= 2


def test_an_alarm_ends_with_its_fault_even_if_that_began_slowly():
    rows = noise(2000)
    rows[500:1500, 0] += np.linspace(0, 40, 1000)
    found = alarms(rows, 400)
    assert found[700:1100, 0].all() and found[1120:].any(axis=1).mean() < 0.01


def test_the_expectation_does_not_run_away_during_a_long_fault():
    rows = noise(3000)
    rows[:, 0] += np.minimum(np.arange(3000), 400) / 20
    rows[450:, 0] = np.nan
    *_, last = BayesianSuppPred(kind="sensors").fit(rows[:400]).separate(rows[400:])
    assert 50 < last.expected[0] < 75


def test_a_sensor_that_turns_noisy_is_an_alarm_on_nearly_every_row():
    rng = np.random.default_rng(0)
    rows = 5 * np.sin(np.arange(600) / 7)[:, None] + rng.normal(0, 0.1, (600, 1))
    rows[500:, 0] += 1.5 * (-1) ** np.arange(100)
    found = alarms(rows, 400)
    assert found[115:].mean() > 0.95 and not found[:100].any()


def test_a_long_fault_hides_no_later_one_in_a_related_sensor():
    rng = np.random.default_rng(0)
    rows = rng.normal(0, 1, (1000, 1)) + rng.normal(0, 0.1, (1000, 6))
    rows[450:, 0] += 30
    rows[900:, 3] += 1.5
    found = alarms(rows, 400)
    assert found[50:, 0].all() and found[505:, 3].all() and found[:500, 1:].mean() < 0.005


@pytest.mark.parametrize("sensors", [[1], [0, 1, 2]])
def test_a_frozen_sensor_is_an_alarm_until_it_moves(sensors):
    rows = noise(600)
    rows[450:550, sensors] = 50
    found = alarms(rows, 400)
    assert found[65:150, sensors].all() and found[165:].mean() < 0.01


def test_a_frozen_logger_is_an_alarm_though_each_sensor_is_often_still():
    rows = (np.arange(700)[:, None] // [45, 47, 49, 51, 53, 55, 57] % 2).astype(float)
    rows[410:] = rows[410]
    assert alarms(rows, 400, rank=0)[-50:].any(axis=1).all()


@pytest.mark.parametrize("training", ["even", "glitch", "reset"])
def test_a_counter_that_stops_is_an_alarm_and_its_resets_are_not(training):
    rises = np.ones(700) if training == "even" else np.random.default_rng(0).uniform(1, 2, 700)
    rises[650:] = 0
    total = rises.cumsum()
    total[500:] -= total[500]
    if training == "glitch":
        total[200] = 0
    if training == "reset":
        total[:200] += 1000
    found = alarms(np.column_stack([noise(700), total]), 400)[:, -1]
    assert not found[:250].any() and found[265:].all()


def test_a_direction_wraps_with_no_alarm():
    direction = 330 + 12 * np.sin(np.arange(900) / 30) + noise(900, 1)[:, 0] - 50
    direction += np.arange(900) / 20
    rows = np.column_stack([noise(900, seed=1), direction % 360])
    assert np.ptp(rows[400:, -1]) > 350 and not alarms(rows, 300)[:, -1].any()


def test_after_a_short_training_it_learns_the_cycles_and_says_when_it_has():
    log = office(24)
    model = BayesianSuppPred().fit(log[:7])
    assert model.learning_
    found = masks_of(model, log[7:]).any(axis=1)
    assert not model.learning_ and found.mean() < 0.2 and found[-7 * DAY :].mean() < 0.03
    assert not BayesianSuppPred().fit(log).learning_


def test_a_brief_fault_is_not_learned_after_a_short_training():
    rows = noise(500)
    rows[150:180, 0] += 10
    rows[450:, 0] += 10
    found = alarms(rows, 100)[:, 0]
    assert found[50:80].all() and found[350:].all()


@pytest.mark.parametrize("rate", [0.003, 0.03])
def test_the_false_alarm_rate_holds_roughly(rate):
    found = alarms(noise(6000, 5), 2000, false_alarm_rate=rate)
    assert rate / 3 < found.any(axis=1).mean() < 3 * rate


def test_accept_ends_the_alarm_of_the_named_sensor_alone():
    log = office(26)
    log.iloc[22 * DAY :] += [15, 0, 6]
    model = BayesianSuppPred().fit(log[: 21 * DAY])
    assert masks_of(model, log[21 * DAY : 23 * DAY])[-1].tolist() == [True, False, True]
    model.accept(["power"])
    assert masks_of(model, log[23 * DAY : 24 * DAY]).mean(axis=0).tolist() == [0, 0, 1]
    model.accept()
    assert not masks_of(model, log[24 * DAY : 25 * DAY]).any()
    assert model.step(log.iloc[25 * DAY] - [15, 0, 0]).mask.tolist() == [True, False, False]
    with pytest.raises(ValueError, match="no sensor 'gas'"):
        model.accept(["gas"])


@pytest.mark.parametrize("after", ["2d", "1d 24h", timedelta(days=2), 2 * DAY])
def test_a_change_is_accepted_after_the_given_time(after, tmp_path):
    log = office(26)
    log.iloc[22 * DAY :, 2] += 6
    BayesianSuppPred(accept_after=after).fit(log[: 21 * DAY]).save(tmp_path / "model")
    found = masks_of(rrpcp.load(tmp_path / "model"), log[21 * DAY :])[:, 2]
    assert found[DAY : 3 * DAY].all() and not found[3 * DAY + 1 :].any()


@pytest.mark.parametrize("change", ["frozen", "noisy"])
def test_any_kind_of_change_can_be_accepted(change):
    rows = noise(900)
    rows[450:, 0] = 50 + (10 * (rows[450:, 0] - 50) if change == "noisy" else 0)
    model = pickle.loads(pickle.dumps(BayesianSuppPred(kind="sensors").fit(rows[:400])))
    model.accept_after = 100
    found = masks_of(model, rows[400:])[:, 0]
    assert found[70:140].all() and found[200:].mean() < 0.03


def test_controls_that_cannot_apply_are_refused_or_warned_of():
    with pytest.raises(ValueError, match="accept_after must be a number of rows, or a duration"):
        BayesianSuppPred(accept_after="3 months")
    with pytest.raises(ValueError, match="false_alarm_rate must be"):
        BayesianSuppPred(false_alarm_rate=5)
    with pytest.warns(UserWarning, match="the rows have no times"):
        BayesianSuppPred(kind="sensors", accept_after="3d").fit(noise(50))
    with pytest.raises(ValueError, match="accept applies only to sensors"):
        BayesianSuppPred(kind="grid").fit(noise(50, 30)).accept()


def test_an_accepted_change_that_comes_and_goes_barely_raises_an_alarm_when_it_returns():
    log = office(60)
    is_sunny = np.isin(np.arange(len(log)) // DAY, [*range(22, 28), 58])
    log["steady"] -= 10 * is_sunny * (log.index.hour // 6 == 2)
    found = alarms(log, 21 * DAY, accept_after="3d")[:, 2]
    assert found[DAY : 2 * DAY].sum() >= 6 and found[6 * DAY :].sum() <= 1
    assert alarms(log, 21 * DAY)[37 * DAY :, 2].sum() >= 6


def test_rare_spikes_do_not_shorten_the_wait_for_a_later_fault():
    log = office(32)
    log.iloc[21 * DAY : 29 * DAY : 30, 2] += 10
    log.iloc[29 * DAY :, 2] += 10
    assert alarms(log, 21 * DAY, accept_after="4d")[8 * DAY :, 2].all()

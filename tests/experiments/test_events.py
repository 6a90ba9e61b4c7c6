"""The kinds of events, silences, the scores that rest on them, and the cleaned table."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scenes import summary
from sklearn.metrics import average_precision_score

from baselines import ZScore
from experiments.data.scene import Live, Sample, Scene
from experiments.report.figures import fonts, save_figures, sensors
from experiments.running.learning import Learning
from experiments.store.alarms import Alarms
from experiments.store.recorders import events as recorder
from experiments.store.silence import Silence

QUICK = ("method=zscore", "figures=false")


def log(rows=400, names="abcd"):
    """Hourly readings of bounded noise around 10, 20, 30 and 40."""
    values = np.random.default_rng(0).uniform(-1, 1, (rows, 4)) + np.array([10, 20, 30, 40])
    times = pd.date_range("2030-01-01", periods=rows, freq="h", name="time")
    return pd.DataFrame(values, times, list(names))


def events_of(table, folder, live=None):
    """Return the lines of `events.csv` for a z-score that trains on the first 100 rows."""
    rows, times = table.to_numpy(), list(table.index)
    scene = Scene(rows[:100], (), sensors=list(table), train_times=times[:100], live=live)
    model, silence, events = (
        ZScore().fit(scene.train),
        Silence(scene),
        recorder.Events(folder, scene),
    )
    for at in range(100, len(rows)):
        sample = Sample(at + 1, rows[at], time=str(times[at]), timestamp=times[at])
        events.append(sample, model.step(rows[at]), {"silence": silence.update(sample)})
        if at % 7 == 0:
            events.flush()
    events.close()
    return pd.read_csv(folder / "events.csv")


def outline(events):
    return events[["kind", "sensors", "first_row", "last_row"]].values.tolist()


def test_each_kind_is_told_apart_while_another_sensor_is_long_at_fault(tmp_path):
    table = log()
    table.iloc[110:390, 0] += 9
    table.iloc[130, 1] = 50
    table.iloc[160:190, 2] += 8 * (-1) ** np.arange(30)
    table.iloc[170:200, 3] = 0
    table.iloc[250:300, 1] = np.nan
    events = events_of(table, tmp_path)
    assert outline(events) == [
        ["shift", "a", 111, 390],
        ["spike", "b", 131, 131],
        ["noise", "c", 161, 190],
        ["frozen", "d", 171, 200],
        ["silent", "b", 251, 300],
    ]
    assert events.loc[1, ["measured", "expected"]].tolist() == pytest.approx([50, 20], abs=0.2)
    assert np.isnan(events.measured[4]) and events.alarms[4] == 50


def test_alarms_that_start_together_are_one_event_with_the_worst_sensor_first(tmp_path):
    table = log()
    table.iloc[200:232, 0] += 5
    table.iloc[201:230, 2] -= 25
    assert outline(events_of(table, tmp_path)) == [["shift", "c; a", 201, 232]]


def test_a_step_of_a_sensor_that_never_changed_is_a_shift(tmp_path):
    table = log().assign(a=np.arange(400) >= 300).astype(float)
    assert outline(events_of(table, tmp_path)) == [["shift", "a", 301, 400]]


def test_few_events_wait_in_memory_behind_a_long_one(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "MOST_WAITING", 3)
    table = log(names="aβcd")
    table.iloc[110:, 0] += 9
    table.iloc[120::20, 1] += 9
    rows = events_of(table, tmp_path).first_row.tolist()
    assert rows[0] == 121 and sorted(rows) == [111, *range(121, 400, 20)]


def test_scattered_and_slow_readings_are_no_event_but_a_hole_in_the_log_is(tmp_path):
    table = log(1500)
    table.loc[np.random.default_rng(1).random(1500) < 0.5, "a"] = np.nan
    table.loc[np.arange(1500) % 20 > 0, "b"] = np.nan
    table = table.assign(b=table.b * 0, c=np.nan).drop(table.index[1000:1040])
    events = events_of(table, tmp_path)
    assert outline(events) == [["silent", "a; b; c; d", 1001, 1001]]
    assert pd.Timestamp(events.end[0]) - pd.Timestamp(events.start[0]) == pd.Timedelta("41h")


def test_a_live_run_prints_each_event_as_it_starts_and_ends(tmp_path, capsys):
    table = log()
    table.iloc[200:230, 1] += 9
    table.iloc[350:] = np.nan
    events_of(table, tmp_path, Live())
    lines = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [(line["event"], line["id"], line["sensors"], line["last_row"]) for line in lines] == [
        ("start", 1, ["b"], None),
        ("end", 1, ["b"], 230),
        ("start", 2, list("abcd"), None),
        ("end", 2, list("abcd"), 400),
    ]
    assert [line["cut_short"] for line in lines[1::2]] == [False, True]


def test_silent_rows_are_alarms_and_false_events_are_counted_by_the_day(rrpcp):
    table = log(340).assign(anomaly=0)
    table.iloc[200:230, [1, 4]] = np.nan, 1
    table.iloc[[150, 210, 300], 0] += 9
    table.to_csv("log.csv")
    assert rrpcp("log.csv", *QUICK, "data.train=100", "data.labels=anomaly", "out=o") is None
    found = summary("o")
    assert (found["rows_hit"], found["rows_extra"], found["average_precision"]) == (30, 2, 1)
    assert found["false_events_per_day"] == pytest.approx(2 / 10)


def test_a_saved_model_remembers_the_gaps_of_its_training(rrpcp):
    table = log(200)
    table[:150].to_csv("old.csv")
    table.iloc[155:180, 2] = np.nan
    table[150:].to_csv("new.csv")
    assert rrpcp("old.csv", "method=bayes", "figures=false", "save=[model]", "out=a") is None
    assert summary("a")["still_learning"] is True
    assert rrpcp("new.csv", "model=a", "method.accept_after=3d", "figures=false", "out=b") is None
    assert ["silent", "c", 6, 30] in outline(pd.read_csv("b/events.csv"))
    assert "accept_after: 3d" in Path("b/config.yaml").read_text()


def test_without_its_training_a_run_learns_the_gaps_from_its_first_rows():
    silence = Silence(Scene(np.zeros((1, 1)), (), trained=True))
    reaches = [
        silence.update(Sample(at, np.array([1 if at < 120 else np.nan]))).reach for at in range(132)
    ]
    assert reaches == [0] * 130 + [11, 12]


def test_average_precision_agrees_with_scikit_learn():
    rng, alarms = np.random.default_rng(0), Alarms()
    labels = rng.random(6000) < 0.2
    scores = rng.normal(size=6000) + labels
    for label, score in zip(labels.tolist(), scores.tolist(), strict=True):
        alarms.add({"anomaly": label, "support": score > 0, "peak_score": score})
    expected = average_precision_score(labels, scores)
    assert alarms.summary()["average_precision"] == pytest.approx(expected, abs=1e-3)


def test_the_start_and_the_end_of_learning_are_said_once_each(capsys):
    model, described = ZScore(), {}
    learning = Learning(model, described.update, verbose=True)
    for number in range(1, 6):
        model.learning_ = number < 3
        learning.update(Sample(number, np.zeros(1)))
    first, second = capsys.readouterr().err.splitlines()
    assert "still learning" in first and "finished learning at row 3" in second
    assert described == {"still_learning": False, "learned_at": "row 3"}


@pytest.mark.parametrize("training_masks", ["false", "true"])
def test_the_cleaned_table_is_whole_and_safe_for_spreadsheets(rrpcp, training_masks):
    clean = log(150, ["=a", "温度", "c", "d"])
    table = clean.copy()
    table.iloc[[20, 120], 0], table.iloc[130, 1] = np.nan, 99
    table.to_csv("log.csv")
    keys = ("data.train=100", "save=[low_rank]", f"training_masks={training_masks}", "out=o")
    assert rrpcp("log.csv", *QUICK, *keys) is None
    found = pd.read_csv("o/low_rank.csv", index_col="time", parse_dates=True)
    assert list(found) == ["'=a", "温度", "c", "d"] and list(found.index) == list(clean.index)
    errors = np.abs(found.to_numpy() - clean.to_numpy())
    assert errors.max() < 1.2 and (errors > 1e-9).sum() == 3


def test_a_name_is_drawn_in_a_font_that_has_it_or_else_is_replaced(tmp_path, monkeypatch):
    name = "\N{CIRCLED LATIN CAPITAL LETTER A}"  # Of Matplotlib's own fonts, only STIX has it.
    figure = Figure(figsize=(1, 1))
    text = figure.text(0, 0, name)
    figure.text(0, 0.5, "\U00013000")
    with warnings.catch_warnings(action="error"):
        save_figures(iter([("names", figure)]), tmp_path)
    assert len(text.get_fontfamily()) > 1
    traces = {"sensors": [name, "温度"]}
    monkeypatch.setattr(fonts, "_family_with", {name: "STIXGeneral"}.get)
    assert [sensors._name(traces, at) for at in (0, 1)] == [name, "sensor 2"]

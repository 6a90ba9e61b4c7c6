"""Logs as historians and loggers export them give the table that they were made from."""

import os
import threading

import numpy as np
import pandas as pd
import pytest

from experiments.data.file import File
from experiments.data.logs import find_logs
from experiments.data.readers.tables import files, text

TIMES = pd.date_range("2025-01-30", periods=96, freq="h", name="time")
NAMES = ["flow", "level", "temp"]
LOG = pd.DataFrame(np.random.default_rng(0).normal(50, 5, (96, 3)).round(2), TIMES, NAMES)
LONG = LOG.rename_axis(columns="tag").stack().rename("value").reset_index()
LATE = pd.Timedelta(seconds=2)


def loaded(path, **keys):
    """Return the readings as a DataFrame, and the run's first line."""
    scene = File(path=path, **{"train": 20} | keys).load(0)
    samples = list(scene.samples)
    values = np.vstack([scene.train, *(sample.frame for sample in samples)])
    times = [*scene.train_times, *(sample.timestamp for sample in samples)]
    return pd.DataFrame(values, times, scene.sensors), scene.describe()


def assert_same(found, expected):
    assert list(found) == list(expected)
    assert list(found.index) == list(expected.index)
    np.testing.assert_array_equal(found, expected)


@pytest.fixture
def source(tmp_path, monkeypatch):
    """Offer text as a small file, a large file, or a pipe of which only the start has arrived."""

    def offer(content, way="file"):
        path = tmp_path / "log.csv"
        if way == "pipe":
            if not hasattr(os, "mkfifo"):
                pytest.skip("needs named pipes")
            monkeypatch.setattr("experiments.data.live.rows._ready", lambda *_: iter(()))
            os.mkfifo(path)
            threading.Thread(target=path.write_text, args=[content], daemon=True).start()
            return path
        if way == "large":
            monkeypatch.setattr(files, "WHOLE", 1500)
            monkeypatch.setattr(files, "HEAD", 1500)
            monkeypatch.setattr(text, "CHUNK", 500)
        path.write_text(content)
        return path

    return offer


def with_cells(cell, rows, columns=(1,)):
    log = LOG.astype(object)
    log.iloc[rows, list(columns)] = cell
    return log


EXPORTS = {
    "long": (LONG.assign(quality="Good").to_csv(index=False), "a sensor per 'tag'"),
    "long with own times": (
        LONG.assign(time=LONG.time + LATE * (LONG.index % 3)).to_csv(index=False),
        "a sensor per 'tag'",
    ),
    "own times": (
        pd.concat([LOG[NAMES[:2]], LOG[NAMES[2:]].shift(freq=LATE)]).sort_index().to_csv(),
        "merged into",
    ),
    "exported twice": (pd.concat([LONG, LONG[::7]]).sort_index().to_csv(index=False), "repeat a"),
    "newest first": (LOG[::-1].to_csv(), "order of time"),
    "tag after tag": (LONG.sort_values(["tag", "time"]).to_csv(index=False), "a sensor per"),
}
WAYS = [(kind, way) for kind in EXPORTS for way in ("file", "large")]


@pytest.mark.parametrize("kind, way", [*WAYS, ("long", "pipe"), ("own times", "pipe")])
def test_an_export_gives_a_row_per_time_step(source, kind, way):
    content, note = EXPORTS[kind]
    found, said = loaded(source(content, way))
    assert_same(found, LOG)
    assert note in said


def test_unix_times_under_a_short_name_may_repeat_and_run_backwards(source):
    log = LONG.assign(ts=(LONG.time - pd.Timestamp(0)).dt.total_seconds())[["tag", "ts", "value"]]
    found, _ = loaded(source(log.sort_values("ts", ascending=False).to_csv(index=False)))
    assert_same(found[NAMES], LOG.tz_localize("UTC"))


def test_a_tag_that_is_spelt_differently_once_is_pointed_out(source):
    path = source(LONG.to_csv(index=False).replace("flow", "FLOW", 1))
    assert "such as 'FLOW', may be misspelt" in loaded(path)[1]


def test_a_row_per_node_gives_a_sensor_per_node_and_quantity(source):
    nodes = pd.concat([LOG.assign(node=7, fault=0), (LOG * 2).assign(node=9, fault=0)])
    nodes.iloc[96 + 30, -1] = 1
    path = source(nodes.sort_index(kind="stable").to_csv())
    expected = pd.concat([LOG.add_prefix("node 7 "), (LOG * 2).add_prefix("node 9 ")], axis=1)
    assert_same(loaded(path)[0], expected)
    samples = File(path=path, train=20, labels="fault").load(0).samples
    assert [sample.number for sample in samples if sample.truth.anomaly] == [31]


def test_readings_that_are_missing_at_random_are_not_merged(source):
    log = LOG.mask(np.random.default_rng(1).random(LOG.shape) < 0.6)
    log.iloc[[0, -1]] = 1.5
    assert_same(loaded(source(log.to_csv()))[0], log)


@pytest.mark.parametrize("way", ["file", "large", "pipe"])
@pytest.mark.parametrize("mark", [-9999, "Bad", "I/O Timeout"])
def test_sentinels_and_status_words_are_missing_values(source, mark, way):
    found, said = loaded(source(with_cells(mark, [3, 5, 70, 95], (0, 1, 2)).to_csv(), way))
    assert_same(found, with_cells(np.nan, [3, 5, 70, 95], (0, 1, 2)).astype(float))
    assert f"{12 if way == 'file' else 6} cells with {mark!r}" in said


def test_a_sentinel_among_similar_values_and_a_lone_spike_are_readings(source):
    log = (LOG - [0, 1050, 0]).round(2)
    log.iloc[[4, 9], 1], log.iloc[50, 0] = -999, 9999
    assert_same(loaded(source(log.to_csv()))[0], log)


@pytest.mark.parametrize(
    "rows, note",
    [
        (np.r_[:40, 64:96], "a hole of 1 day, 1:00:00 before 2025-02-01 16:00:00"),
        (np.r_[:50, 47:96], "a step back in time of 2:00:00"),
        (np.r_[:50, 49:96], "a repeated time at 2025-02-01 01:00:00"),
    ],
)
@pytest.mark.parametrize("way", ["file", "large", "pipe"])
def test_a_break_in_time_is_said(source, capsys, rows, note, way):
    found, said = loaded(source(LOG.iloc[rows].to_csv(), way))
    assert_same(found, LOG.iloc[rows])
    assert note in said + capsys.readouterr().err


@pytest.mark.parametrize("at", [8, 40])
@pytest.mark.parametrize(
    "torn",
    [
        "2025-01-31 04:00:00,4",
        "2025-01-31 04:00:00,4,52025,1,2,3",
        "2025-01-31,4.4.1,2,3",
        '2025-01-31,1,2,"3',
    ],
)
def test_a_torn_line_does_not_end_a_pipe(source, capsys, torn, at):
    lines = LOG.to_csv().splitlines()
    found, said = loaded(source("\n".join([*lines[:at], torn, *lines[at:], ""]), "pipe"))
    assert_same(found, LOG)
    assert f"line {at + 1} " in said + capsys.readouterr().err


def test_a_switch_that_may_be_a_label_is_pointed_out(source):
    path = source(LOG.assign(EVENT=LOG.flow > 55, pump=LOG.flow > 50).to_csv())
    assert "; 'EVENT' kept as a sensor; if a label" in loaded(path)[1]


@pytest.mark.parametrize("way", ["file", "pipe"])
def test_a_duration_trains_by_the_clock(source, way):
    path = source(LOG.drop(TIMES[5:9]).to_csv(), way)
    scene = File(path=path, train="2d").load(0)
    assert (len(scene.train), next(scene.samples).timestamp) == (44, TIMES[48])


def test_a_duration_needs_times(source):
    with pytest.raises(ValueError, match="is a duration, but"):
        File(path=source(LOG.to_csv(index=False)), train="2d").load(0)


@pytest.mark.parametrize("suffix", ["parquet", "xlsx", "jsonl"])
def test_other_formats_give_the_same_table(tmp_path, suffix):
    path, log = tmp_path / f"log.{suffix}", LOG.assign(site="north")
    if suffix == "jsonl":
        log.reset_index().to_json(path, orient="records", lines=True, date_format="iso")
        path.write_text(f'// Pump 3\n{path.read_text()}{{"time": "20')
    else:
        (log.to_excel if suffix == "xlsx" else log.to_parquet)(path)
    found, said = loaded(path)
    assert_same(found, LOG)
    assert "'site' set aside as text" in said


def test_a_study_leaves_out_a_log_with_no_labels(tmp_path):
    LOG.to_csv(tmp_path / "a.csv")
    assert find_logs(tmp_path) == ["a.csv"]
    LOG.assign(anomaly=0).to_csv(tmp_path / "b.csv")
    assert find_logs(tmp_path) == ["b.csv"]


def test_daily_files_are_joined_by_date_and_by_column_name(tmp_path):
    for at, (day, rows) in enumerate(LOG.groupby(TIMES.date)):
        rows[NAMES[:: -1 if at % 2 else 1]].to_csv(tmp_path / f"pump_{day:%d.%m.%Y}.csv")
    (tmp_path / "readme.txt").write_text("Pump 3")
    found, said = loaded(tmp_path)
    assert_same(found, LOG)
    assert "4 files joined" in said

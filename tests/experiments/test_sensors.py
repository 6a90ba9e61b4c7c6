"""A log's events, its scores, and the sensors to blame."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scenes import summary

from experiments.data.culprits import read_culprits
from experiments.data.logs import Log, find_logs
from experiments.store.alarms import Alarms

NAMES = ["=cmd|calc", "<script>x</script>", "$\\frac$ flow"]
START = pd.Timestamp("2030-01-01")


def write_log(path, names=("a", "b", "c"), faults=((120, 130, 0), (170, 200, 1))):
    """200 hourly rows of bounded noise. A fault is (first row from 0, row after it, sensor)."""
    rows, labels = np.random.default_rng(0).uniform(-1, 1, (200, 3)), np.zeros(200, int)
    for first, stop, sensor in faults:
        rows[first:stop, sensor] += 50
        labels[first:stop] = 1
    times = pd.date_range(START, periods=200, freq="h", name="time")
    Path(path).parent.mkdir(exist_ok=True, parents=True)
    pd.DataFrame(rows, times, names).assign(anomaly=labels).to_csv(path)


def test_events_are_in_the_tables_own_time_and_names_stay_text(rrpcp):
    write_log("log.csv", NAMES)
    assert rrpcp("log.csv", "method=zscore", "out=o") is None
    with Path("o/events.csv").open(encoding="utf-8-sig") as file:
        events = [row[:3] + row[4:7] for row in csv.reader(file)][1:]
    assert events == [
        ["2030-01-06 00:00:00", "2030-01-06 09:00:00", "'=cmd|calc", "121", "130", "10"],
        ["2030-01-08 02:00:00", "2030-01-09 07:00:00", NAMES[1], "171", "200", "30"],
    ]
    page = Path("o/report.html").read_text()
    assert "<script>x" not in page and "<td>&lt;script&gt;x&lt;/script&gt;</td>" in page
    assert "<td>=cmd|calc</td>" in page and Path("o/figures/traces.png").exists()


def test_alarms_are_counted_row_by_row_with_no_point_adjustment():
    labels, raised, alarms = "0011110011001110", "0100110000010100", Alarms()
    for label, alarm in zip(labels, raised, strict=True):
        alarms.add({"anomaly": int(label), "support": int(alarm)})
    alarms.add({"support": 1})  # a row with no label
    assert alarms.summary() == pytest.approx(
        {
            "rows_hit": 3,
            "rows_missed": 6,
            "rows_extra": 2,
            "rows_rejected": 5,
            "faults": 3,
            "faults_found": 2,
            "delay": (2 + 1) / 2,
            "detection_rate": 3 / 9,
            "false_alarm_rate": 2 / 7,
            "f_measure": 6 / 14,
            "detection_less_false_alarms": 3 / 9 - 2 / 7,
        }
    )


def test_culprits_beside_a_log_are_scored_unless_columns_are_chosen(rrpcp):
    write_log("log.csv")
    Path("log_culprits.txt").write_text("120-129:1,3\n170-199:3\n")
    arguments = "log.csv", "method=zscore", "data.labels=anomaly", "figures=false"
    assert rrpcp(*arguments, "out=all") is None
    assert summary("all")["culprit_precision"] == pytest.approx(10 / 40)
    assert summary("all")["culprit_recall"] == pytest.approx(10 / 50)
    assert rrpcp(*arguments, "data.columns=[b,c]", "out=some") is None
    assert "culprit_recall" not in summary("some")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_culprits_count_rows_from_0_and_sensors_from_1(tmp_path, encoding):
    (tmp_path / "c.txt").write_bytes(" 0 - 2 : 1, 3\r\n\r\n7-7:2".encode(encoding))
    blame = [(list(rows), mask.tolist()) for rows, mask in read_culprits(tmp_path / "c.txt", 3)]
    assert blame == [([0, 1, 2], [True, False, True]), ([7], [False, True, False])]


@pytest.mark.parametrize(
    "text, cause",
    [("", "empty"), ("1-2:1\n3:1", "line 2 must be"), ("2-1:1", "in order"), ("1-2:0", "1 to 3")],
)
def test_a_bad_culprits_file_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "c.txt").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_culprits(tmp_path / "c.txt", 3)


def test_a_log_trains_on_the_table_beside_it_if_there_is_one(tmp_path):
    for name in ("a/one", "b/normal", "b/two", "c/x_train", "c/x_test"):
        write_log(tmp_path / f"{name}.csv")
    logs = find_logs(tmp_path)
    trained = [len(Log(path=tmp_path, sequence=log, train=50).load(0).train) for log in logs]
    assert logs == ["a/one.csv", "b/two.csv", "c/x_test.csv"] and trained == [50, 200, 200]


def test_the_study_pools_the_rows_of_a_folder(rrpcp, capsys):
    write_log("set/a/found.csv")
    write_log("set/a/missed.csv", faults=[(190, 200, 0)])
    table = pd.read_csv("set/a/missed.csv")
    table.assign(a=table["a"] % 1).to_csv("set/a/missed.csv", index=False)
    assert (
        rrpcp("study=sensors", "data.path=set", "data.train=100", "method=zscore", "out=o") is None
    )
    assert "0.80 / 0.89 / 0%" in capsys.readouterr().out  # 40 rows of 50
    assert Path("o/figures/alarm_ranking.png").exists()

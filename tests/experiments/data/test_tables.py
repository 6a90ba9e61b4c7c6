import bz2
import gzip
import json
import lzma

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from recordings import read

from experiments.data import readers
from experiments.data.file import File
from experiments.data.readers.clip import Hints

VALUES = np.random.default_rng(0).normal(0, 50, (20, 4)).round(2)


def table(row="{v}", top="a,b,c,d\n", end="", mark=",", form="{:.2f}"):
    """In `row`, v is the four readings, t the row's number and n a small number with no order."""
    readings = (mark.join(map(form.format, values)) for values in VALUES)
    lines = (row.format(v=v, t=t, n=t * t % 7, odd=t % 2) for t, v in enumerate(readings, 1))
    return top + "".join(f"{line}\n" for line in lines) + end


@pytest.fixture
def write(tmp_path):
    def written(text, name="log.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return written


KINDS = {
    "counter": (table("{v},7{t:02}", "a,b,c,d,x\n"), "'x' set aside as a row counter"),
    "pandas": (pd.DataFrame(VALUES).to_csv(), "line 1 is taken for names"),
    "r": (table('"{t}" {v}', '"a" "b" "c" "d"\n', mark=" "), "column 1 set aside"),
    "calendar": (table("2024,3,{t},{v}", "year,month,day,a,b,c,d\n"), "'month', 'day' set aside"),
    "datevec": (table("2024,3,1,{t},0,0,{v}", ""), "column 6 set aside as time"),
    "date and clock": (table("1.3.2024 9:{t:02} {v}", "", mark=" "), "column 2 set aside as time"),
    "epoch": (table("{v},17000{t:02}00{n}", ""), "column 5 set aside as time"),
    "elapsed": (table("{t}.{n},{v}", "Time (s),a,b,c,d\n"), "'Time (s)' set aside as time"),
    "text": (table('OK,{v},"x,\ny"', "s,a,b,c,d,note\n"), "'s', 'note' set aside as text"),
    "label": (table("{v},{odd}", "a,b,c,d,is_anomaly\n"), "data.labels"),
    "fortran": (table(top="", mark="  ", form="{:.6E}").replace("E", "D"), "4 sensors"),
    "title": (table(top="Unit,4711,Rate,60\na,b,c,d\n"), "line 1 is skipped"),
    "units": (table(top="a,b,c,d\nV,K,bar,kg\n"), "line 2 is skipped"),
    "no units": (table(top="a,b,c,d\n-,-,-,-\n"), "line 2 is skipped"),
    "wavelengths": (table(top="400.5,410,433,450\n"), "line 1 is taken for names"),
    "repeated header": (table() + table(), "line 22 is skipped"),
    "footer": (table("9:{t:02},{v}", "t,a,b,c,d\n", "Sum,1,2,3,4\nEnd\n"), "lines 22, 23"),
    "bare totals": (table("9:{t:02},{v}", "t,a,b,c,d\n", ",1,2,3,4\n"), "line 22 is skipped"),
    "syslog": (table("Jan 1 9:{t:02}:00 {v}", "", mark=" "), "column 2 set aside as time"),
    "short last line": (table(end="1.00,2."), "line 22 is skipped"),
    "cut last cell": (table(end="1.00,2.00,3.00,4"), "line 22 is skipped"),
    "labview": (
        table(
            "{t}.5\t{v}",
            "LabVIEW Measurement\t\nSamples\t9\t9\t9\t9\t\nX_Value\ta\tb\tc\td\tComment\n",
            mark="\t",
        ).replace(".", ","),
        "'X_Value' set aside as time",
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_only_the_readings_are_read_and_the_first_line_says_why(write, kind):
    text, said = KINDS[kind]
    expected = np.tile(VALUES, (2 if kind == "repeated header" else 1, 1))
    np.testing.assert_array_equal(read(write(text)), expected)
    assert said in File(path=write(text)).load(0).describe()


@pytest.mark.parametrize(
    "top",
    [
        "TOA5,mast,CR1000,OS,CPU:x,45,Table1\na,b,c,d\n",
        "# a,b,c,d\n",
        "a,b,c,d\ns,m,kg,V\n",
        "Pump,,Tank,\na,b,c,d\n",
        "sep=,\na,b,c,d\n",
    ],
)
def test_names_are_told_from_titles_and_units(write, top):
    assert File(path=write(table(top=top))).load(0).sensors == list("abcd")


def test_a_last_row_that_sums_the_others_is_no_reading(write):
    rows = np.random.default_rng(0).normal(50, 5, (20, 3)).round(2)
    text = "".join(",".join(f"{v:.2f}" for v in row) + "\n" for row in [*rows, rows.sum(axis=0)])
    assert "line 21 is skipped as totals), 20 frames" in File(path=write(text)).load(0).describe()


def test_a_totaliser_a_constant_and_a_switch_stay_sensors(write):
    text = table("{t}.{n},5,{odd},ON,{n}.5,{v}", "kWh,set,valve,fan,fault_current,a,b,c,d\n")
    scene = File(path=write(text)).load(0)
    assert len(scene.sensors) == 9
    assert "'kWh' kept though always rising" in scene.describe()


@pytest.mark.parametrize("word", ["", "NA", "#N/A", "null", "NaN", "#DIV/0!"])
def test_a_missing_value_is_nan_and_its_row_is_kept(write, word):
    path = write(table(top=f"a,b,c,d\n{word},2,3,4\n"))
    np.testing.assert_array_equal(read(path)[0], [np.nan, 2, 3, 4])


@pytest.mark.parametrize(
    "text, options, cause",
    [
        ("a,b\n1,2\n3,4.5.6\n", {}, "line 3 has '4.5.6'"),
        (table(end="1,2\n") + table(top=""), {}, "line 22 has 2 values"),
        ("1,234\t2\n3\t4\n", {}, "data.decimal=point or data.decimal=comma"),
        (table(top="a,b,c,d\n").replace(".", ","), {}, "both delimiter and decimal mark"),
        ("a,b\n", {}, "no rows of numbers"),
        (table(), {"columns": ["e"]}, "columns are 'a', 'b'"),
        (table(), {"columns": ["a", 1]}, "twice"),
        (table(), {"columns": [0]}, "a number from 1"),
        (table(), {"labels": "a"}, "is normal cannot be told"),
    ],
)
def test_a_broken_or_ambiguous_table_is_refused_with_its_cause(write, text, options, cause):
    with pytest.raises(ValueError, match=cause):
        read(write(text), **options)


def test_keys_settle_what_a_file_leaves_open(write):
    path = write("1,234\t2\n3\t4\n")
    assert read(path, decimal="point")[0, 0] == 1234
    assert read(path, decimal="comma")[0, 0] == 1.234
    assert read(write(table(top="0,1,2,3\n")), header=0)[0].tolist() == [0, 1, 2, 3]


def test_columns_are_chosen_by_name_or_number_but_never_a_label(write):
    path = write(table("{v},{odd}", "a,Flow [m3/h],c,d,attack\n"))
    np.testing.assert_array_equal(read(path, columns=[4, "flow", "attack"]), VALUES[:, [3, 1]])


def test_a_training_table_is_matched_by_name(write):
    path = write(table("{v},{odd}", "d,c,b,a,fault\n"))
    scene = File(path=path, labels="fault", train_path=write(table(), "train.csv")).load(0)
    np.testing.assert_array_equal(scene.train, VALUES[:, ::-1])
    with pytest.raises(ValueError, match="other.csv: .*the sensor 'd'"):
        read(path, train_path=write(table(top="a,b,c,e\n"), "other.csv"))


@pytest.mark.parametrize("suffix, module", [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_a_compressed_table_is_read_unless_a_line_is_too_large(
    tmp_path, monkeypatch, suffix, module
):
    path = tmp_path / f"log.dat.{suffix}"
    path.write_bytes(module.compress((table() + "\n" * 20000).encode()))
    np.testing.assert_array_equal(read(path), VALUES)
    monkeypatch.setattr("rrpcp.base.limits.MAX_TRAINING", 10**5)
    monkeypatch.setattr("experiments.data.readers.tables.text.CHUNK", 5000)
    path.write_bytes(module.compress((table() + " " * 20000).encode()))
    with pytest.raises(ValueError, match="too large"):
        read(path)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=50)
@given(
    seed=st.integers(0, 999),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|.", " .", " ,"]),
    header=st.booleans(),
    time=st.sampled_from([None, "{}", "{}5", "2026-01-01T10:00:{:02d}Z"]),
    quote=st.sampled_from(["{}", '"{}"']),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
)
def test_tables_round_trip(tmp_path, seed, marks, header, time, quote, encoding, newline):
    values = np.random.default_rng(seed).normal(0, 50, (10 + seed % 9, 2 + seed % 5)).round(2)
    names = [f"µ{at}" for at in range(values.shape[1])]
    rows = [[str(value).replace(".", marks[1]) for value in row] for row in values]
    if time:
        rows = [[time.format(t), *row] for t, row in enumerate(rows)]
    if header:
        rows.insert(0, ["Zeit", *names] if time else names)
    text = newline.join(marks[0].join(map(quote.format, row)) for row in rows)
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    clip = readers.read(tmp_path / "a.csv", Hints())
    np.testing.assert_array_equal(list(clip.frames()), values)
    assert clip.table.sensors == (names if header else None)


def test_a_sweep_stores_names_time_and_labels(rrpcp, write, tmp_path):
    path = write(table("=day {t},{v},{odd}", "date,a,b,c,d,y\n"))
    keys = (f"data.path={path}", "data.labels=y", "method=pcp", "seed=0,1", "figures=false")
    assert rrpcp("-m", *keys, "out=o") is None
    job = next(tmp_path.glob("o/*/metrics.csv"))
    metrics = pd.read_csv(job)
    assert metrics["time"][0] == "'=day 11"
    assert metrics["anomaly"].tolist() == [1, 0] * 5
    assert json.loads(job.with_name("summary.json").read_text())["sensors"] == list("abcd")


@pytest.mark.parametrize(
    "name, rows, sensors", [("beijing_pm25.csv", 43824, 7), ("tep_d01.dat", 480, 52)]
)
def test_public_tables_are_read_by_their_path_alone(data, name, rows, sensors):
    clip = readers.read(data / "files" / name, Hints())
    assert (clip.count, clip.shape) == (rows, (sensors,))

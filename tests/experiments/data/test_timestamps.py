"""Every form of time column gives the times that it was written from, or none."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

from experiments.data.file import File
from experiments.data.readers.clip import Hints
from experiments.data.readers.tables.rows import split_rows
from experiments.data.readers.tables.sequel import Sequel
from experiments.data.readers.tables.table import parse

# The rows cross midnight and a leap day, and the day of the month passes 12.
TIMES = [datetime(2024, 2, 28, 20) + timedelta(minutes=90 * row) for row in range(40)]
IN_UTC = [time.replace(tzinfo=UTC) for time in TIMES]
# The offset changes halfway, as at the start of daylight saving.
ZONED = [t.astimezone(timezone(timedelta(hours=-3.5 + at // 20))) for at, t in enumerate(IN_UTC)]
DENSE = [TIMES[0] + timedelta(minutes=20 * row) for row in range(40)]
DAYS = [datetime(2024, 2, 10) + timedelta(days=row) for row in range(40)]
MONTHS = [datetime(2020 + row // 12, row % 12 + 1, 1) for row in range(40)]
SECONDS = [72000.0 + 5400 * row for row in range(40)]
READINGS = np.random.default_rng(0).normal(50, 5, (40, 2)).round(2)


def written(form, times=TIMES):
    return [f"{time:{form}}" for time in times]


def log(header, cells, delimiter=","):
    rows = [f"{cell},{a},{b}" for cell, (a, b) in zip(cells, READINGS, strict=False)]
    lines = [f"{header},flow,level", *rows] if header else rows
    return "".join(line.replace(",", delimiter) + "\n" for line in lines)


def table(text):
    clip = parse(split_rows(text), Hints()).clip
    return clip.table.timestamps, "; ".join(clip.notes)


DATED = {
    "time": [
        *("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M", "%Y/%m/%d %H:%M", "[%Y-%m-%d %H:%M:%S.%f]"),
        *("%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%Y %H:%M", "%d/%m/%y %H:%M"),
        *("%d-%b-%Y %H:%M", "%d %B %Y %H:%M", "%a %b %d %H:%M:%S %Y", "%Y年%m月%d日 %H:%M"),
        *("%Y%m%d_%H%M%S", "%Y%m%d%H%M", "%Y-%j %H:%M", "%Y-%m-%d %H:%M CET"),
    ],
    "date,time": ["%Y-%m-%d,%H:%M:%S", "%m/%d/%Y,%I:%M %p", "%Y%m%d,%H:%M"],
    "time,date": ["%H:%M,%d.%m.%Y"],
    "date,hour,minute": ["%Y-%m-%d,%H,%M"],
    "time,year,hour": ["%Y-%m-%d %H:%M,%Y,%H"],
    "year,month,day,hour,minute": ["%Y,%m,%d,%H,%M"],
    "day,month,year,time": ["%d,%m,%Y,%H:%M"],
    "YYYY,MM,DD,hh,mm": ["%Y,%m,%d,%H,%M"],
    "year,doy,hhmm": ["%Y,%j,%H%M"],
    "year,month,doy,hour": ["%Y,%m,%j,%H%M"],
}
FORMS = {
    **{
        f"{header} {form}": (log(header, written(form)), TIMES)
        for header, forms in DATED.items()
        for form in forms
    },
    "unnamed parts": (log("", written("%Y,%m,%d,%H,%M", DENSE)), DENSE),
    "spaces": (log("", written("%m/%d/%Y,%I:%M,%p"), " "), TIMES),
    "ISO offsets": (log("time", [time.isoformat() for time in ZONED]), ZONED),
    "web server": (log("time", written("%d/%b/%Y:%H:%M:%S %z", ZONED)), ZONED),
    "UTC": (log("time", written("%d/%m/%Y %H:%M UTC")), IN_UTC),
    "days": (log("date", written("%m/%d/%Y", DAYS)), DAYS),
    "days as numbers": (log("date", written("%Y%m%d", DAYS)), DAYS),
    "days with weekdays": (log("date,weekday", written("%Y-%m-%d,%u", DAYS)), DAYS),
    "first and last day": (log("from,to", written("%Y-%m-%d,%Y-%m-28", DAYS)), DAYS),
    "year and week": (log("year,week", written("%Y,%V", DAYS)), [None] * 40),
    "no day": (log("year,month,hour", written("%Y,%m,%H")), [None] * 40),
    "date and a bare number": (
        log("date,time", [f"2024-03-01,{n}" for n in range(40)]),
        [None] * 40,
    ),
    "months": (log("date", written("%Y-%m", MONTHS)), MONTHS),
    "quarters": (log("date", [f"{t.year}Q{t.month // 3 + 1}" for t in MONTHS[::3]]), MONTHS[::3]),
    "weeks": (log("date", written("%G-W%V", DAYS[2::7])), DAYS[2::7]),
    "Unix seconds": (log("time", [int(time.timestamp()) for time in IN_UTC]), IN_UTC),
    "Unix milliseconds": (log("", [int(time.timestamp()) * 1000 for time in IN_UTC]), IN_UTC),
    "seconds": (log("Time (s)", SECONDS), SECONDS),
    "hours": (log("elapsed_h", [value / 3600 for value in SECONDS]), SECONDS),
    "microseconds": (log("micros", [10**9 + 10**6 * n for n in range(40)]), [*range(1000, 1040)]),
    "durations": (
        log("time", [f"{t.day % 28 + (t.month - 2)} days {t:%T}" for t in TIMES]),
        SECONDS,
    ),
    "time of day": (log("time", written("%H:%M:%S")), SECONDS),
    "hour and minute": (log("hour,minute", written("%H,%M")), SECONDS),
    "no unit": (log("time", range(0, 200, 5)), [None] * 40),
    "no year": (log("time", written("%b %d %H:%M:%S")), [None] * 40),
    "no year in parts": (log("month,day,hour", written("%m,%d,%H")), [None] * 40),
    "one ambiguous day": (log("time", [f"01/02/2024 9:{n:02}" for n in range(40)]), [None] * 40),
}


def spelled(timestamps):
    """Datetimes are compared as text, because equality ignores their offsets."""
    return [each.isoformat() if isinstance(each, datetime) else each for each in timestamps]


@pytest.mark.parametrize("form", FORMS)
def test_a_file_gives_the_times_that_were_written(form):
    text, expected = FORMS[form]
    assert spelled(table(text)[0]) == spelled(expected)


@pytest.mark.parametrize("form", FORMS)
def test_a_pipe_gives_the_same_times(form):
    text, expected = FORMS[form]
    lines = text.splitlines(keepends=True)
    head = parse(split_rows("".join(lines[:14])), Hints(), ended=False)
    blocks = ("".join(lines[at : at + 9]) for at in range(14, len(lines), 9))
    late = Sequel(head, Hints(), print).read(blocks, 15)
    found = [*head.clip.table.timestamps, *(sample.timestamp for sample in late)]
    assert spelled(found) == spelled(expected)


@pytest.mark.parametrize(
    ("form", "times", "note"),
    [
        ("%d/%m/%Y", DAYS[20:32], "are read day first"),
        ("%m/%d/%Y", DAYS[20:32], "are read month first"),
        ("%d/%m/%Y", MONTHS, "are read day first"),
    ],
)
def test_an_assumed_order_of_day_and_month_is_stated(form, times, note):
    found, notes = table(log("date", written(form, times)))
    assert found == times
    assert note in notes


@pytest.mark.parametrize(
    ("form", "note"),
    [("Unix milliseconds", "Unix time in milliseconds"), ("time of day", "as the next day")],
)
def test_other_assumptions_are_stated(form, note):
    assert note in table(FORMS[form][0])[1]


def test_a_pipe_warns_when_later_rows_settle_the_order(capsys):
    times = [datetime(2024, 3, 1) + timedelta(hours=row) for row in range(40)]
    lines = log("time", written("%d/%m/%Y %H:%M", times)).splitlines(keepends=True)
    head = parse(split_rows("".join(lines[:14])), Hints(), ended=False)
    late = list(Sequel(head, Hints(), print).read(["".join(lines[14:])], 15))
    assert head.clip.table.timestamps == [None] * 13
    assert [sample.timestamp for sample in late] == times[13:]
    assert "are read day first" in capsys.readouterr().out


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M"])
@pytest.mark.parametrize(
    "bad", ["", "NaT", "2024-02-31 10:00", "31/31/2024 10:00", "29/02/2024 77:00"]
)
def test_an_unreadable_cell_has_no_timestamp(form, bad):
    cells = written(form)
    cells[7] = bad
    assert table(log("time", cells))[0] == [*TIMES[:7], None, *TIMES[8:]]


@pytest.mark.parametrize("bad", ["inf,1,1,0", "2024,1,101,0", "2024,1,1,-1e30", "2024,,1,0"])
def test_a_late_row_with_an_impossible_date_is_still_read(bad):
    head = parse(split_rows(log("year,month,day,hour", written("%Y,%m,%d,%H"))), Hints(), False)
    (sample,) = Sequel(head, Hints(), print).read([f"{bad},1.5,2.5\n"], 42)
    assert (sample.frame.tolist(), sample.timestamp) == ([1.5, 2.5], None)


def test_an_absurd_duration_does_not_stop_the_table():
    cells = [f"{day} days 06:00:00" for day in (*range(39), 10**20)]
    assert table(log("time", cells))[0][:39] == [86400.0 * day + 21600 for day in range(39)]


def test_a_date_alone_among_times_is_midnight():
    cells = written("%d/%m/%Y %H:%M")
    cells[3] = "29/02/2024"
    assert table(log("time", cells))[0][3] == datetime(2024, 2, 29)


def test_the_scene_has_the_times_of_the_training_rows(tmp_path):
    path, earlier, bare = tmp_path / "a.csv", tmp_path / "b.csv", tmp_path / "c.csv"
    path.write_text(log("time", written("%d.%m.%Y %H:%M")))
    earlier.write_text(log("date", written("%Y-%m-%d", DAYS)))
    bare.write_text(log("speed", READINGS[::-1, 0]))
    scene = File(path=path, start=3, train=10).load(0)
    assert (scene.kind, scene.train_times) == ("sensors", TIMES[2:12])
    assert [(s.time, s.timestamp) for s in scene.samples] == [
        (f"{time:%d.%m.%Y %H:%M}", time) for time in TIMES[12:]
    ]
    assert File(path=path, train_path=earlier).load(0).train_times == DAYS
    assert File(path=bare).load(0).train_times is None


def test_the_beijing_log_is_hourly_for_five_years(data):
    scene = File(path=data / "files/beijing_pm25.csv").load(0)
    times = [*scene.train_times, *(sample.timestamp for sample in scene.samples)]
    assert times == [datetime(2010, 1, 1) + timedelta(hours=hour) for hour in range(43824)]

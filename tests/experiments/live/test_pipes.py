"""Standard input and named pipes give what the same file gives."""

import io
import os
import shutil
import signal
import sys
import threading
from pathlib import Path

import av
import numpy as np
import pandas as pd
import pytest
from recordings import encode, read
from scenes import contents, moving_block, stored, summary
from servers import frames_in, mux, until

import rrpcp as library
from experiments.data.file import File
from experiments.store import thinning
from experiments.store.reader import StoredRun

VIDEO, _ = moving_block(shape=(32, 48), size=8)
FAST = ("method=grasta", "figures=false")


def encoded(form, codec="libx264", pixels="yuv420p", frames=VIDEO, **options):
    content = io.BytesIO()
    mux(content.write, frames, form, codec, pixels, **options)
    return content.getvalue()


def log(rows=300, delimiter=",", decimal="."):
    """Three sensors, of which `flow` jumps in rows 241 to 260."""
    values = np.random.default_rng(0).normal([20, 5, 1000], 0.1, (rows, 3)).round(3)
    values[240:260, 1] += 5
    table = pd.DataFrame(values, columns=["heat", "flow", "speed"])
    table.insert(0, "time", pd.date_range("2024-03-01", periods=rows, freq="min"))
    table["fault"] = (table["flow"] > 8).astype(int)
    table.loc[[30, 220], "heat"] = np.nan
    return table.to_csv(sep=delimiter, decimal=decimal, index=False, na_rep="n/a")


@pytest.mark.parametrize(
    "suffix, form, settings",
    [
        ("y4m", "yuv4mpegpipe", {"codec": "rawvideo"}),
        ("ts", "mpegts", {}),
        ("mkv", "matroska", {}),
        ("h264", "h264", {}),
        ("mjpeg", "mjpeg", {"codec": "mjpeg", "pixels": "yuvj420p"}),
        ("mp4", "mp4", {"movflags": "frag_keyframe+empty_moov"}),
    ],
)
def test_a_piped_video_has_the_frames_of_its_file(tmp_path, stdin, capsys, suffix, form, settings):
    (path := tmp_path / f"a.{suffix}").write_bytes(encoded(form, **settings))
    stdin(path.read_bytes())
    found = read("-", train=5)
    np.testing.assert_array_equal(found, read(path))
    assert found.shape == VIDEO.shape and not capsys.readouterr().err


@pytest.mark.parametrize("frames, trained", [(50, 25), (150, 75), (230, 100)])
def test_a_short_pipe_trains_on_its_first_half(stdin, frames, trained):
    stdin(encoded("yuv4mpegpipe", "rawvideo", frames=np.resize(VIDEO, (frames, 32, 48))))
    scene = File(path="-").load(0)
    assert (len(scene.train), len(list(scene.samples))) == (trained, frames - trained)


def test_a_named_pipe_gives_the_masks_of_the_file(rrpcp):
    Path("a.ts").write_bytes(content := encoded("mpegts"))
    os.mkfifo("fifo")
    threading.Thread(target=Path("fifo").write_bytes, args=[content], daemon=True).start()
    keys = (*FAST, "data.start=3", "data.train=20", "data.stop=45")
    assert rrpcp("fifo", *keys, "out=piped") is None
    assert rrpcp("a.ts", *keys, "out=file") is None
    np.testing.assert_array_equal(stored("piped"), stored("file"))
    assert stored("piped").any() and frames_in("piped") == list(range(23, 46))


def test_an_mp4_with_its_index_last_needs_a_seekable_input(tmp_path, stdin, monkeypatch):
    encode(path := tmp_path / "a.mp4", VIDEO)
    stdin(path.read_bytes())
    with pytest.raises(ValueError, match=r"standard input: .* index at the end"):
        read("-")
    with path.open() as file:
        monkeypatch.setattr(sys, "stdin", file)
        np.testing.assert_array_equal(read("-"), read(path))


@pytest.mark.parametrize(
    "content, cause",
    [
        (b"", "ended before anything came"),
        (b"\x1f\x8b\x08" + bytes(20), "compressed"),
        (b"\x93NUMPY\x01\x00", "a NumPy file"),
        (b"#EXTM3U\n#EXTINF:1,\na.ts\n", "a playlist"),
        (b"ffconcat version 1.0\nfile a.ts\n", "a playlist"),
        (b"hello\nthere\n", "no rows of numbers"),
        (bytes(range(1, 9)) * 200, "neither a table nor a video"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_a_pipe_cannot_carry_is_named(stdin, content, cause):
    stdin(content)
    with pytest.raises(ValueError, match=cause):
        read("-")


TABLES = {
    "plain": log().encode(),
    "decimal commas": log(delimiter=";", decimal=",").encode(),
    "PowerShell": log(delimiter="\t").replace("\n", "\r\n").encode("utf-16"),
    "title and footer": f"Pump 3 (°C)\n\n{log()}Total,1,2,3,\nend of log\n".encode("cp1252"),
    "restarted": (log() + "# again\n" + log()).encode(),
    "half-written": (log() + "2024-03-01 05:00:00,20.").encode(),
}


@pytest.mark.parametrize("content", TABLES.values(), ids=TABLES)
def test_rows_that_come_late_are_read_as_in_the_file(tmp_path, stdin, capsys, content):
    (path := tmp_path / "a.csv").write_bytes(content)
    cut = len(content) // 3
    writer = stdin(content[:cut], end=False)
    piped = File(path="-", labels="fault", train=50).load(0)
    writer.write(content[cut:])
    writer.close()
    whole = File(path=path, labels="fault", train=50).load(0)
    assert piped.length is None and piped.sensors == ["heat", "flow", "speed"]
    for found, wanted in zip(piped.samples, whole.samples, strict=True):
        np.testing.assert_array_equal(found.frame, wanted.frame)
        assert (found.number, found.time) == (wanted.number, wanted.time)
        assert found.truth.anomaly == wanted.truth.anomaly == (found.frame[1] > 8)
    assert ("skipped" in capsys.readouterr().err) == ("skipped" in whole.name)


def test_a_damaged_number_costs_a_piped_table_only_its_row(stdin, capsys):
    lines = log().splitlines(keepends=True)
    writer = stdin("".join(lines[:60]).encode(), end=False)
    scene = File(path="-", train=50).load(0)
    lines[100] = "2024-03-01 01:39:00,20.1,4.5.6,1000.2,0\n"
    writer.write("".join(lines[60:]).encode())
    writer.close()
    assert len(list(scene.samples)) == len(lines) - 1 - 50 - 1
    assert "line 101 has '4.5.6' in 'flow'" in capsys.readouterr().err


def test_events_are_on_the_disk_while_the_pipe_is_silent(during, rrpcp, stdin):
    keys = ("method=zscore", "data.labels=fault", "figures=false")
    Path("a.csv").write_text(text := log().replace("n/a", "20"))
    assert rrpcp("a.csv", *keys, "out=file") is None
    stdin(text.encode(), end=False)

    def watch():
        until(lambda: len(frames_in("o")) == 200)
        until(lambda: Path("o/events.csv").read_text() == Path("file/events.csv").read_text())
        np.testing.assert_array_equal(stored("o"), stored("file"))
        assert not Path("o/summary.json").exists()

    during(watch, "data.path=-", *keys, "out=o", number=signal.SIGTERM)
    assert "2024-03-01 04:00:00,2024-03-01 04:19:00,flow" in Path("o/events.csv").read_text()
    assert (summary("o")["status"], summary("o")["detection_rate"]) == ("done", 1)


def test_ctrl_c_ends_a_live_run_with_its_report_and_model(during, rrpcp, stdin, monkeypatch):
    monkeypatch.setattr("experiments.running.models.SAVE_SECONDS", 0)
    monkeypatch.setattr("experiments.report.figures.save_figures", lambda *_: [])
    stdin(encoded("yuv4mpegpipe", "rawvideo"), end=False)

    def watch():
        until(lambda: len(frames_in("o")) == 20 and Path("o/model.npz").exists())
        until(lambda: library.load("o/model.npz").frames_seen_ == 20)

    during(watch, "-", "method=grasta", "data.train=30", "save=[mask,model]", "out=o")
    assert Path("o/report.html").exists() and not Path("o/.partial").exists()
    with av.open("o/video.mp4") as video:
        assert len(list(video.decode())) == summary("o")["frames"] == 20
    stdin(encoded("mpegts"))
    assert rrpcp("-", "model=o", "figures=false", "out=next") is None
    assert frames_in("next") == list(range(1, 51))


def test_a_run_that_was_cut_off_keeps_its_frames_and_is_not_replaced_unasked(during, rrpcp, stdin):
    stdin(content := encoded("yuv4mpegpipe", "rawvideo"), end=False)

    def copy_what_a_kill_would_leave():
        until(lambda: len(frames_in("running")) == 20)
        shutil.copytree("running", "o")

    during(copy_what_a_kill_would_leave, "-", *FAST, "data.train=30", "out=running")
    masks, kept = stored("o"), contents("o")
    assert "holds a live run" in rrpcp("-", *FAST, "data.train=30", "out=o")
    stdin(b"")
    assert "before anything came" in rrpcp("-", *FAST, "out=o", "overwrite=true")
    assert contents("o") == kept
    stdin(content)
    assert rrpcp("-", *FAST, "data.train=30", "out=o", "overwrite=true") is None
    np.testing.assert_array_equal(stored("o"), masks)
    assert "holds a live run" in rrpcp("-", *FAST, "data.train=30", "out=o")


def test_a_sweep_cannot_share_a_pipe(rrpcp):
    assert "read only once" in rrpcp("-m", "-", "seed=0,1", "out=o")


def test_a_long_run_is_thinned_for_its_report_without_losing_a_brief_event(tmp_path, monkeypatch):
    for name, value in {"LONG": 0, "PIECE": 300, "MOST_ROWS": 100, "MOST_TRACKS": 2}.items():
        monkeypatch.setattr(thinning, name, value)
    frames = np.arange(1, 2001)
    metrics = pd.DataFrame({"frame": frames, "support": 7 * (frames == 777)})
    metrics.to_csv(tmp_path / "metrics.csv", index=False)
    tracks = pd.DataFrame({"frame": frames, "identity": np.digitize(frames, [1001, 1901])})
    tracks.to_csv(tmp_path / "tracks.csv", index=False)
    (tmp_path / "summary.json").write_text('{"format": 1, "frames": 2000}')
    (tmp_path / "config.yaml").write_text("{}")
    run = StoredRun(tmp_path)
    assert len(run.metrics) <= 100 and 777 in set(run.metrics["frame"])
    assert ((run.metrics["frame"] - 1) // 32).tolist() == list(range(63))  # one from each stretch
    assert run.busy_share == 1 / 2000
    assert run.track_lengths.to_dict() == {0: 1000, 1: 900, 2: 100}
    ends = run.tracks.groupby("identity")["frame"].agg(["min", "max"])
    assert ends.to_numpy().tolist() == [[1, 1000], [1001, 1900]] and len(run.tracks) < 120

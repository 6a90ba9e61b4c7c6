"""Network streams, from real servers on loopback."""

import json
import sys
import time
from pathlib import Path

import av
import numpy as np
import pytest
from recordings import encode, read
from scenes import moving_block, stored, summary
from servers import Files, Mjpeg, Rtsp, Udp, frames_in, playlist, until

from experiments.addresses import concealed, masked, revealed
from experiments.data.file import File
from experiments.data.live import frames as arrivals
from experiments.data.live.endpoint import Endpoint, endpoint_of

VIDEO, _ = moving_block(train=15, frames=15, shape=(32, 48), size=8)
FAST = ("method=grasta", "figures=false", "data.train=10")


def address(server, login=""):
    return server.url.format(login, server.port)


def more_frames(count=5):
    wanted = len(frames_in("o")) + count
    until(lambda: len(frames_in("o")) >= wanted)


def told(capsys, text):
    said = []
    until(lambda: said.append(capsys.readouterr().err) or text in "".join(said))


@pytest.mark.parametrize("kind", [Mjpeg, Rtsp, Udp])
def test_a_run_outlives_its_server(during, capsys, kind):
    with kind(VIDEO) as server:

        def restart():
            more_frames()
            server.kill()
            told(capsys, "reconnecting")
            server.frames = VIDEO.repeat(2, axis=1).repeat(2, axis=2)
            server.start()
            told(capsys, "scaled to the 32x48")
            more_frames(20)

        during(restart, address(server), *FAST, "data.timeout=1", "out=o")
    found, numbers = summary("o"), frames_in("o")
    assert found["status"] == "done" and found["reconnections"] >= 1
    assert numbers[-1] == 10 + found["frames"] + found["dropped_frames"]
    assert stored("o").shape == (len(numbers), 32, 48) and stored("o")[-20:].any()


def test_a_stalled_connection_is_made_again(during, capsys):
    with Mjpeg(VIDEO) as server:

        def stall():
            more_frames()
            server.stalled = True
            told(capsys, "no frame came for 0.5 s")
            server.stalled = False
            told(capsys, "connected again")
            more_frames()

        during(stall, address(server), *FAST, "data.timeout=0.5", "out=o")
    assert summary("o")["reconnections"] >= 1 and len(server.requests) >= 2


class MacCamera:
    """Imitates AVFoundation, which raises EAGAIN whenever no frame is ready. Then it stalls."""

    def __init__(self, path, clock):
        self.container, self.clock = av.open(path), clock
        self.streams, self.format, self.size = self.container.streams, self.container.format, 0
        self.packets = self.container.demux()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.container.close()

    def demux(self):
        if packet := next(self.packets, None):
            yield packet
        else:
            self.clock[0] += 1
            assert self.clock[0] < 20, "the time-out has long passed"
        raise av.BlockingIOError(35, "Resource temporarily unavailable")


def test_a_camera_that_only_says_try_again_is_opened_again(tmp_path, monkeypatch, capsys):
    encode(tmp_path / "a.avi", VIDEO[:12], "mpeg4")
    clock = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(Endpoint, "open", lambda _: MacCamera(tmp_path / "a.avi", clock))
    assert len(read("camera:0", train=5, stop=20, timeout=3)) == 20
    assert "no frame came for 3 s; reconnecting" in capsys.readouterr().err


def test_a_reader_that_is_behind_gets_the_newest_frames_by_their_numbers(monkeypatch):
    numbered = np.arange(4, 244, 4, dtype=np.uint8)[:, None, None] * np.ones((16, 16), np.uint8)
    monkeypatch.setattr(arrivals, "QUEUE_FRAMES", (2, 5))
    with Mjpeg(numbered) as server:
        scene = File(path=address(server), train=10, stop=60).load(0)
        until(lambda: server.hung_up)
        samples = list(scene.samples)
    assert scene.train[:, 0, 0].tolist() == list(range(4, 44, 4))
    assert [sample.number for sample in samples] == [11, 56, 57, 58, 59, 60]
    assert all(sample.frame[0, 0] == 4 * sample.number for sample in samples)
    assert scene.live.dropped == 44


@pytest.mark.parametrize("name", ["a.mp4", "a.ts", "a.mkv", "a.m3u8"])
def test_a_recording_on_a_server_is_a_file(tmp_path, capsys, name):
    noise = np.random.default_rng(0).integers(0, 255, (90, 64, 64), np.uint8)  # beyond any buffer
    encode(tmp_path / name, noise)
    with Files({f"/{path.name}": path.read_bytes() for path in tmp_path.iterdir()}) as server:
        url = f"{address(server)}/{name}"
        np.testing.assert_array_equal(read(url, train=5), read(tmp_path / name))
        scene = File(path=url).load(0)
    assert len(scene.train) == 45 and not scene.is_live and not capsys.readouterr().err


def test_a_first_connection_that_fails_is_an_error(rrpcp):
    with Mjpeg(VIDEO, login="me:right") as server:
        assert "401" in rrpcp(address(server, "me:wrong@"), *FAST)
        assert "data.stop" in rrpcp(address(server, "me:right@"), *FAST, "method=pcp")
    for place, cause in {
        address(server): "connection refused",
        "file:///a.mp4": "only http",
        "/dev/v4l/by-id/no-such-camera": "camera is plugged in",
    }.items():
        with pytest.raises(ValueError, match=cause):
            read(place)


def test_a_playlist_cannot_cross_between_disk_and_network(tmp_path):
    encode(segment := tmp_path / "a.ts", VIDEO)
    served = {"/a.ts": segment.read_bytes(), "/a.m3u8": playlist("a.ts")}
    with Files(served | {"/local.m3u8": playlist(segment.as_uri())}) as server:
        (tmp_path / "remote.m3u8").write_bytes(playlist(f"{address(server)}/a.ts"))
        with pytest.raises(ValueError, match=r"remote\.m3u8"):
            read(tmp_path / "remote.m3u8")
        assert not server.requests
        with pytest.raises(ValueError, match="cannot be read"):
            read(f"{address(server)}/local.m3u8")
        assert len(read(f"{address(server)}/a.m3u8")) == len(VIDEO)


def assert_nowhere(secret, *texts):
    paths = list(Path().rglob("*"))
    assert not any(secret in str(text) for text in (*texts, *paths))
    assert not [path for path in paths if path.is_file() and secret.encode() in path.read_bytes()]


@pytest.mark.parametrize(
    "kind, typed, meant",
    [
        (Mjpeg, "Zq7x%40%2F", "Zq7x@/"),
        (Rtsp, "a/b?c#,'\"${d}@:Zq7x", "a/b?c#,'\"${d}@:Zq7x"),
    ],
)
def test_a_password_reaches_only_the_server(rrpcp, capsys, monkeypatch, kind, typed, meant):
    monkeypatch.setattr("experiments.report.figures.save_figures", lambda *_: [])
    with kind(VIDEO, login=f"me:{meant}") as server:
        url = address(server, f"me:{typed}@") + "?size=1&token=Zq7x%3D"
        assert rrpcp(url, *FAST, "data.stop=15", "figures=true", "out=o") is None
    assert "?size=1&token=Zq7x%3D " in server.requests[0]
    assert_nowhere("Zq7x", *capsys.readouterr())
    assert "me:***@127.0.0.1" in Path("o/report.html").read_text()


def test_no_error_shows_a_password(rrpcp, capsys, monkeypatch):
    with Mjpeg(VIDEO) as server:
        url = address(server, "me:a/b,'@Zq7x@") + "?token=Zq7x"
    errors = [rrpcp(url, "out=o"), rrpcp(f"data.pth={url}"), rrpcp(url, url)]
    errors += [rrpcp(typed.replace("//", "/")) for typed in (url, f"data.path={url}")]
    assert all(errors) and rrpcp(url, "--cfg", "job") is None
    assert_nowhere("Zq7x", *errors, *capsys.readouterr())
    monkeypatch.setenv("RRPCP_HIDDEN_ADDRESSES", "{}")
    assert "password was not stored" in rrpcp("--config-path", "o", "out=again")


def test_a_sweep_tells_apart_urls_that_differ_only_in_a_token(rrpcp, capsys, monkeypatch):
    monkeypatch.setattr("experiments.running.jobs.draw_sweep", lambda sweep: None)
    with Mjpeg(VIDEO) as server:
        urls = ",".join(f"{address(server)}?pwd=Zq7x{number}" for number in (1, 2))
        assert rrpcp("-m", f"data.path={urls}", *FAST, "data.stop=12", "out=o") is None
    assert [request.split()[1][-5:] for request in server.requests] == ["Zq7x1", "Zq7x2"]
    assert len(json.loads(Path("o/sweep.json").read_text())["jobs"]) == 2
    assert_nowhere("Zq7x", *capsys.readouterr())


def test_a_password_in_a_users_own_config_stays_there(rrpcp, capsys, monkeypatch):
    monkeypatch.setattr("experiments.running.jobs.draw_sweep", lambda sweep: None)
    (own := Path("mine/data/door.yaml")).parent.mkdir(parents=True)
    keys = ("--config-dir", "mine", "data=door", *FAST, "data.stop=12")
    with Mjpeg(VIDEO, login="me:Zq7x") as server:
        own.write_text(f"defaults: [file, _self_]\npath: {address(server, 'me:Zq7x@')}\n")
        assert rrpcp(*keys, "-m", "seed=0,1", "out=o") is None
    assert rrpcp(*keys, "--cfg", "job") is None
    own.unlink()
    assert_nowhere("Zq7x", *capsys.readouterr())


@pytest.mark.parametrize(
    "url, shown",
    [
        ("rtsp://cam:554/live?channel=1", "rtsp://cam:554/live?channel=1"),
        ("udp://@:1234", "udp://@:1234"),
        ("https://secret@cam/a", "https://***@cam/a"),
        ("rtsp://me@work:secret@cam/a", "rtsp://me@work:***@cam/a"),
        ("http://cam/a?user=me&PassWord=secret&b=1", "http://cam/a?user=me&PassWord=***&b=1"),
        ("http://cam:80/a?pwd=sec@ret", "http://cam:***"),
        ("rtsp://cam/user=me_password=secret_channel=1", "rtsp://cam/user=me_password=***"),
    ],
)
def test_what_is_masked_in_a_url(url, shown):
    assert masked(url) == concealed(url) == shown


@pytest.mark.parametrize(
    "url, opened",
    [
        ("rtsp://me:p@ss#1@cam/a", "rtsp://me:p%40ss%231@cam/a"),
        ("rtsp://me:p@#@10.0.0.2/a", "rtsp://me:p%40%23@10.0.0.2/a"),
        ("rtsp://me:12/34@cam/a", "rtsp://me:12%2F34@cam/a"),
        ("HTTP://me:a%20b@cam.lan/a@2x?to=a@b", "http://me:a%20b@cam.lan/a@2x?to=a@b"),
        ("udp://@:1234", "udp://@:1234"),
    ],
)
def test_no_part_of_a_password_is_taken_for_the_host(url, opened):
    assert revealed(concealed(url)) == opened


@pytest.mark.parametrize(
    "platform, name, opened",
    [
        ("linux", "camera:2", ("/dev/video2", "v4l2")),
        ("linux", "/dev/video0", ("/dev/video0", "v4l2")),
        ("darwin", "camera:0", ("0:none", "avfoundation")),
        ("win32", "camera:USB Camera", ("video=USB Camera", "dshow")),
    ],
)
def test_a_camera_is_named_as_its_platform_wants(monkeypatch, platform, name, opened):
    monkeypatch.setattr(sys, "platform", platform)
    endpoint = endpoint_of(f"{name}?video_size=640x480", 1)
    assert endpoint[:2] == opened and endpoint.options["video_size"] == "640x480"

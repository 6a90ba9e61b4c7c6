"""Streams over TLS, from servers on loopback whose certificates are self-signed."""

import shutil

import numpy as np
import pytest
from recordings import encode, read
from scenes import moving_block, summary
from servers import Files, Mjpeg, Redirect, Rtsp, playlist, self_signed

from experiments.data.file import File
from experiments.legacy import upgraded

pytestmark = pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes certificates")
VIDEO, _ = moving_block(train=15, frames=15, shape=(32, 48), size=8)
SHORT = {"train": 5, "stop": 8}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("certificates")


@pytest.fixture(scope="module")
def camera(folder):
    return self_signed(folder / "camera.pem")


@pytest.fixture(scope="module")
def stranger(folder):
    return self_signed(folder / "stranger.pem", "DNS:stranger.invalid")


def address(server, login=""):
    url = server.url.format(login, server.port)
    return url.replace(":", "s:", 1) if server.tls else url


@pytest.mark.parametrize("kind", [Mjpeg, Rtsp])
def test_a_self_signed_camera_is_read_with_one_warning(camera, capsys, kind):
    with kind(VIDEO, login="me:Zq7x", tls=camera) as server:
        frames = read(address(server, "me:Zq7x@"), **SHORT)
    assert np.abs(frames - VIDEO[:8].astype(float)).mean() < 2
    [warning] = capsys.readouterr().err.splitlines()
    assert "unverified" in warning and "data.verify" in warning and "Zq7x" not in warning


@pytest.mark.parametrize("kind", [Mjpeg, Rtsp])
def test_verification_refuses_it_before_any_request_unless_it_is_trusted(
    folder, camera, capsys, kind
):
    with kind(VIDEO, tls=camera) as server:
        with pytest.raises(ValueError, match=r"certificate failed verification \(self.signed"):
            read(address(server), verify=True, **SHORT)
        assert not server.requests
        assert len(read(address(server), verify=folder / "camera.pem", **SHORT)) == 8
    assert not capsys.readouterr().err


def test_the_command_trusts_the_systems_certificates(rrpcp, folder, camera, monkeypatch):
    keys = ("method=grasta", "figures=false", "data.train=10", "data.stop=12", "data.verify=true")
    with Mjpeg(VIDEO, tls=camera) as server:
        assert "certificate failed verification" in rrpcp(address(server), *keys, "out=refused")
        monkeypatch.setenv("SSL_CERT_FILE", str(folder / "camera.pem"))
        assert rrpcp(address(server), *keys, "out=o") is None
    assert summary("o")["frames"] == 2


def test_a_trusted_certificate_of_another_host_is_refused(folder, stranger):
    with Mjpeg(VIDEO, tls=stranger) as server, pytest.raises(ValueError, match="mismatch"):
        read(address(server), verify=folder / "stranger.pem", **SHORT)


def test_the_target_of_a_redirect_is_treated_like_the_source(folder, camera, stranger):
    with Mjpeg(VIDEO, tls=stranger) as target:
        with Redirect(address(target), tls=camera) as server:
            with pytest.raises(ValueError, match="certificate of a redirect"):
                read(address(server), verify=folder / "camera.pem", **SHORT)
            assert not target.requests
        with Redirect(address(target)) as server:
            assert len(read(address(server), **SHORT)) == 8


@pytest.mark.parametrize("verify", [False, True])
@pytest.mark.parametrize("segments", ["mpegts", "fmp4"])
def test_a_self_signed_playlist_gives_its_frames(tmp_path, folder, camera, segments, verify):
    encode(tmp_path / "a.m3u8", np.tile(VIDEO, (4, 1, 1)), muxer={"hls_segment_type": segments})
    served = {f"/{path.name}": path.read_bytes() for path in tmp_path.iterdir()}
    assert len(served) > 2
    with Files(served, tls=camera) as server:
        found = read(f"{address(server)}/a.m3u8", train=5, verify=verify and folder / "camera.pem")
    np.testing.assert_array_equal(found, read(tmp_path / "a.m3u8"))


def test_verification_covers_the_segments_of_a_playlist(tmp_path, folder, camera, stranger):
    encode(segment := tmp_path / "a.ts", VIDEO)
    served = {"/a.ts": segment.read_bytes()}
    with Files(served, tls=stranger) as other, Files(served) as plain, Files({}, tls=camera) as own:
        for url, cause in {
            f"{address(other)}/a.ts": "certificate failed verification",
            f"{address(plain)}/a.ts": "cannot be read",
            segment.as_uri(): "cannot be read",
        }.items():
            own.frames["/a.m3u8"] = playlist(url)
            with pytest.raises(ValueError, match=cause):
                read(f"{address(own)}/a.m3u8", verify=folder / "camera.pem")
        assert not other.requests and not plain.requests


def test_verification_that_cannot_be_done_is_refused(tmp_path):
    (tmp_path / "empty.pem").touch()
    with Mjpeg(VIDEO) as server:
        with pytest.raises(ValueError, match="no certificate.*https"):
            read(address(server), verify=True)
        for verify in (tmp_path / "missing.pem", tmp_path / "empty.pem", 1, ""):
            with pytest.raises(ValueError, match="data.verify must be"):
                read(address(server).replace("http", "https"), verify=verify)
    assert not server.requests


def test_a_stored_config_without_the_key_means_its_default():
    assert upgraded({"_target_": "experiments.data.file.File"})["verify"] is File(path="a").verify

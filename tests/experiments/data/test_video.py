"""A video gives the frames that a player shows, and one warning if and only if it is damaged."""

import gc
import socket
import struct

import av
import numpy as np
import pytest
from PIL import Image
from recordings import add_track, encode, read, write_track

from experiments.data import readers
from experiments.data.file import File
from experiments.data.readers.clip import Hints
from experiments.data.readers.video.opening import open_sealed

ROWS, COLUMNS = np.indices((48, 64))
FRAMES = np.array([20 + ROWS + COLUMNS // 2 + 4 * t for t in range(30)], np.uint8)
NOISE = np.random.default_rng(0).integers(0, 256, (30, 48, 64), dtype=np.uint8)
KINDS = [
    ("a.mp4", "libx264", {"movflags": "faststart"}),
    ("fragments.mp4", "libx264", {"movflags": "frag_keyframe+empty_moov"}),
    ("a.mkv", "libx264", {}),
    ("live.mkv", "libx264", {"live": "1"}),
    ("a.ts", "libx264", {}),
    ("a.m2ts", "libx264", {}),
    ("a.flv", "libx264", {}),
    ("a.h264", "libx264", {}),
    ("a.avi", "mpeg4", {}),
    ("a.wmv", "wmv2", {}),
    ("a.mpg", "mpeg2video", {}),
    ("a.ogv", "libvpx", {}),
    ("a.y4m", "rawvideo", {}),
]


def assert_close(found, frames):
    found = found.mean(axis=-1) if found.ndim == 4 else found.astype(float)
    assert found.shape == frames.shape
    assert np.abs(found - frames).mean(axis=(1, 2)).max() < 2.5


@pytest.fixture
def warnings(capsys):
    return lambda: capsys.readouterr().err.splitlines()


@pytest.mark.parametrize("name, codec, muxer", KINDS, ids=[kind[0] for kind in KINDS])
def test_a_whole_file_gets_no_warning_and_a_cut_one_does(tmp_path, warnings, name, codec, muxer):
    path = tmp_path / name
    encode(path, FRAMES, codec, muxer=muxer)
    assert_close(read(path), FRAMES)
    assert warnings() == []
    encode(path, NOISE, codec, muxer=muxer)
    whole = path.read_bytes()
    for kept in (0.61, 0.89):
        path.write_bytes(whole[: int(kept * len(whole))])
        read(path)
        assert len(warnings()) == 1


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4", "a.ts", "a.flv", "a.avi"])
def test_a_variable_rate_gives_each_frame_once(tmp_path, warnings, name):
    encode(tmp_path / name, FRAMES, times=[*range(15), *range(15, 150, 9)])
    assert_close(read(tmp_path / name), FRAMES)
    assert warnings() == []


def test_an_edit_list_hides_the_frames_before_it(tmp_path, warnings):
    encode(tmp_path / "a.mp4", FRAMES, times=range(-13, 17))
    assert_close(read(tmp_path / "a.mp4"), FRAMES[13:])
    assert warnings() == []


def join(path, *parts):
    content = b""
    for frames, options in parts:
        encode(path, frames, **options)
        content += path.read_bytes()
    path.write_bytes(content)


@pytest.mark.parametrize("second", [{}, {"times": range(17, 30)}])
def test_joined_transport_streams_are_one_sound_recording(tmp_path, warnings, second):
    join(tmp_path / "a.ts", (FRAMES[:17], {}), (FRAMES[17:], second))
    assert_close(read(tmp_path / "a.ts"), FRAMES)
    assert warnings() == []


def test_a_track_is_followed_when_its_number_changes(tmp_path, warnings):
    renumbered = {"muxer": {"mpegts_start_pid": "300"}}
    join(tmp_path / "a.ts", (FRAMES[:17], {}), (FRAMES[17:], renumbered))
    found = read(tmp_path / "a.ts")
    assert len(found) == 29
    assert_close(found[-13:], FRAMES[17:])
    assert ["1 frame is damaged or lost" in line for line in warnings()] == [True]


def test_frames_of_a_new_size_are_scaled_with_a_warning(tmp_path, warnings):
    join(tmp_path / "a.ts", (FRAMES[:17], {}), (FRAMES[17:].repeat(2, 1).repeat(2, 2), {}))
    assert_close(read(tmp_path / "a.ts"), FRAMES)
    assert ["13 frames of another size" in line for line in warnings()] == [True]


@pytest.mark.parametrize("options", [{}, {"stop": 25}])
def test_lost_packets_are_one_warning_with_a_count(tmp_path, warnings, options):
    path = tmp_path / "a.ts"
    encode(path, NOISE)
    with av.open(str(path)) as container:
        starts = [packet.pos for packet in container.demux()]
    content = bytearray(path.read_bytes())
    for frame in (15, 4):
        del content[starts[frame] + 376 : starts[frame] + 564]
    path.write_bytes(content)
    assert len(read(path, **options)) == options.get("stop", 30)
    gc.collect()
    assert ["2 frames are damaged" in line for line in warnings()] == [True]


def tracks(path, *recordings):
    with av.open(str(path), "w") as container:
        for frames in recordings:
            add_track(container, frames)
        for index, frames in enumerate(recordings):
            write_track(container, index, frames)


@pytest.mark.parametrize("extra", [NOISE[:1], NOISE[:3, :24, :32].copy()], ids=["still", "small"])
def test_a_thumbnail_track_is_left_out_with_a_note(tmp_path, extra):
    tracks(tmp_path / "a.mkv", extra, FRAMES)
    assert_close(read(tmp_path / "a.mkv"), FRAMES)
    assert "left out 1" in File(path=tmp_path / "a.mkv").load(0).describe()


def test_cover_art_is_not_the_recording(tmp_path):
    with av.open(str(tmp_path / "a.mp4"), "w") as container:
        add_track(container, NOISE, "mjpeg", "yuvj420p")
        container.streams[0].disposition = av.stream.Disposition.attached_pic.value
        add_track(container, FRAMES)
        write_track(container, 0, NOISE[:1])
        write_track(container, 1, FRAMES)
    assert_close(read(tmp_path / "a.mp4"), FRAMES)


def test_two_cameras_in_one_file_must_be_chosen_between(tmp_path):
    tracks(tmp_path / "a.mp4", NOISE, FRAMES)
    with pytest.raises(ValueError, match=r"data.series: 0 \(48x64, 30 frames\), 1 "):
        read(tmp_path / "a.mp4")
    assert_close(read(tmp_path / "a.mp4", series=1), FRAMES)


@pytest.mark.parametrize("swap", [False, True])
@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_each_pixel_goes_where_the_display_matrix_sends_it(tmp_path, swap, signs):
    (a, b), (c, d) = np.diag(signs)[:: -1 if swap else 1].tolist()
    path = tmp_path / "a.mov"
    encode(path, NOISE[:3], "png", "gray")
    content = bytearray(path.read_bytes())
    matrix = [value << 16 for value in (a, b, 0, c, d)]
    struct.pack_into(">5i", content, content.rindex(b"tkhd") + 44, *matrix)
    path.write_bytes(content)
    x, y = a * COLUMNS + c * ROWS, b * COLUMNS + d * ROWS  # ISO 14496-12
    np.testing.assert_array_equal(read(path)[:, y - y.min(), x - x.min()], NOISE[:3])


@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize("space, red, blue", [(1, 0.2126, 0.0722), (6, 0.299, 0.114)])
def test_colour_follows_the_stated_range_and_matrix(tmp_path, full, space, red, blue):
    rgb = np.array([200, 60, 30])
    luma = rgb @ [red, 1 - red - blue, blue]
    chroma = np.array([(rgb[2] - luma) / (1 - blue), (rgb[0] - luma) / (1 - red)]) / 2
    yuv = [luma, *chroma + 128] if full else [16 + luma * 219 / 255, *chroma * 224 / 255 + 128]
    planes = np.rint(yuv).astype(np.uint8)[:, None, None] * np.ones((16, 16), np.uint8)
    with av.open(str(tmp_path / "a.mkv"), "w") as container:
        add_track(container, planes, "ffv1", "yuv444p", colorspace=space, color_range=1 + full)
        for _ in range(3):
            frame = av.VideoFrame.from_ndarray(planes, "yuv444p")
            frame.colorspace, frame.color_range = space, 1 + full
            container.mux(container.streams[0].encode(frame))
        container.mux(container.streams[0].encode())
    np.testing.assert_allclose(read(tmp_path / "a.mkv")[0, 8, 8], rgb, atol=2)


def test_ten_bits_are_read_as_sixteen(tmp_path):
    encode(tmp_path / "a.mkv", FRAMES, "ffv1", "yuv420p10le")
    assert_close(read(tmp_path / "a.mkv") / 257, FRAMES)


@pytest.mark.parametrize(
    "name, options",
    [("a.gif", {}), ("a.gif", {"duration": 40}), ("a.png", {}), ("a.webp", {"lossless": True})],
)
def test_an_animation_gives_all_its_frames_unless_it_is_cut(tmp_path, warnings, name, options):
    path = tmp_path / name
    first, *rest = map(Image.fromarray, NOISE[:8])
    first.save(path, save_all=True, append_images=rest, optimize=False, **options)
    np.testing.assert_array_equal(read(path), NOISE[:8])
    assert warnings() == []
    path.write_bytes(path.read_bytes()[:-500])
    try:
        read(path)
    except ValueError as error:
        assert name in str(error)
    else:
        assert len(warnings()) == 1


@pytest.mark.parametrize("name", ["cam:1.mp4", "cam:1.h264"])
def test_a_name_with_a_colon_is_a_file(tmp_path, monkeypatch, name):
    encode(tmp_path / name, FRAMES)
    monkeypatch.chdir(tmp_path)
    assert_close(read(name), FRAMES)


@pytest.mark.parametrize("name", ["a.mkv", "a.avi", "a.mp4", "a.nut"])
def test_metadata_that_is_not_utf_8_does_no_harm(tmp_path, warnings, recwarn, name):
    with av.open(str(path := tmp_path / name), "w") as container:
        add_track(container, FRAMES, "mpeg4")
        container.metadata["title"] = container.streams[0].metadata["title"] = "Cafe door"
        write_track(container, 0, FRAMES)
    assert b"Cafe" in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(b"Cafe", "Café".encode("latin-1")))
    recwarn.clear()
    assert_close(read(path), FRAMES)
    with path.open("rb") as file, open_sealed(file) as piped:
        assert len(list(piped.decode())) == len(FRAMES)
    assert warnings() == [] and [str(warning.message) for warning in recwarn] == []


PLAYLISTS = {
    "m3u8": "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{url}\n#EXT-X-ENDLIST\n",
    "m3u": '#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXT-X-KEY:METHOD=AES-128,URI="{url}"\n'
    "#EXTINF:1,\na.ts\n#EXT-X-ENDLIST\n",
    "ffconcat": "ffconcat version 1.0\nfile '{url}'\n",
}


@pytest.mark.parametrize("suffix", [None, "mp4", "unknown"])
@pytest.mark.parametrize("kind", PLAYLISTS)
def test_a_playlist_does_not_reach_the_network(tmp_path, kind, suffix):
    name = f"a.{suffix or kind}"
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a.ts"
        (tmp_path / name).write_text(PLAYLISTS[kind].format(url=url))
        with pytest.raises(ValueError, match=name):
            read(tmp_path / name)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_an_oversize_video_is_refused_from_its_header(tmp_path):
    (tmp_path / "a.y4m").write_bytes(b"YUV4MPEG2 W8000 H8000 F25:1 Cmono\n")
    assert readers.read(tmp_path / "a.y4m", Hints()).shape == (8000, 8000)
    with pytest.raises(ValueError, match="over the limit"):
        read(tmp_path / "a.y4m")


def test_a_still_image_is_called_a_single_frame(tmp_path):
    Image.fromarray(FRAMES[0]).save(tmp_path / "a.jpg")
    with pytest.raises(ValueError, match="single frame.*folder"):
        read(tmp_path / "a.jpg")

"""A folder gives one recording in time order, or an error that names the choices."""

import re
from datetime import datetime, timedelta

import av
import nibabel
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from recordings import folder, read, video

from experiments.data.file import File
from experiments.data.readers.folders.order import order_of

FRAMES = np.random.default_rng(0).integers(0, 256, (12, 9, 11), dtype=np.uint8)


def write(path, names):
    """Write an image for each name, filled with its index in `names`."""
    for place, name in enumerate(names):
        Image.new("L", (6, 5), place).save(path / f"{name}.png")


def places(path, **options):
    return read(path, **options)[:, 0, 0].tolist()


def first_line(path, **options):
    return File(path=path, **options).load(0).describe()


def stamps(form, start=datetime(2025, 12, 31, 23, 59, 50), seconds=1, count=20):
    return [f"{start + timedelta(seconds=seconds * step):{form}}" for step in range(count)]


DAY = 86_400
ONE_RECORDING = {
    "decimals": ["0.75", "1.0", "1.25", "1.5", "1.75"],
    "short decimals": ["t0.75s", "t1s", "t1.25s", "t1.5s", "t1.75s"],
    "part.frame": [f"{part}.{frame}" for part in (1, 2) for frame in range(1, 13)],
    "negative": [f"t{time}" for time in range(-11, 5)],
    "negative decimals": ["t_-1.5", "t_-1.25", "t_-0.5", "t_0.0", "t_0.5"],
    "all negative": [str(time) for time in range(-12, 0)],
    "dash": [f"frame-{number}" for number in range(12)],
    "wrapped": ["IMG_9998", "IMG_9999", "IMG_0001", "IMG_0002"],
    "day first": stamps("%d-%m-%Y_%H%M%S", seconds=DAY // 3),
    "month first": stamps("%m.%d.%Y", seconds=DAY),
    "compact": stamps("%d%m%Y%H%M%S"),
    "short year": stamps("%d-%m-%y %H.%M.%S"),
    "month name": stamps("%a %d %B %Y", seconds=9 * DAY),
    "12 hours": stamps("%b %d, %Y at %I.%M.%S %p", seconds=7000),
    "minute_second": stamps("%M_%S", datetime(2026, 1, 1), count=120),
    "midnight": stamps("%H-%M-%S"),
    "counter and time": [f"{n}_{1_700_000_000 + 3 * n}" for n in range(12)],
    "time and milliseconds": [f"{1_700_000_000 + n // 4}_{n % 4 * 250:03d}" for n in range(12)],
    "frames in a second": [f"{time}-{n:02d}" for time in stamps("%Y%m%d%H%M%S") for n in range(5)],
    "daily counter": [f"2026010{day}_{n:03d}" for day in (1, 2) for n in range(9)],
    "parts": [f"part{part}_{frame:03d}" for part in (1, 2) for frame in range(9)],
    "a measurement": [f"f{n}_exposure{n * 37 % 11}" for n in range(12)],
}


@pytest.mark.parametrize("names", ONE_RECORDING.values(), ids=ONE_RECORDING)
def test_files_are_read_in_the_order_of_time(tmp_path, names):
    write(tmp_path, names)
    assert places(tmp_path) == list(range(len(names)))
    assert "gap" not in first_line(tmp_path)


@settings(max_examples=150)
@given(
    prefix=st.sampled_from(["", "img_", "cam2_", "Site 7 - "]),
    day=st.sampled_from(["%Y-%m-%d", "%Y%m%d", "%d-%m-%Y", "%m_%d_%Y", "%d%b%Y", "%B %d %Y"]),
    time=st.sampled_from(["_%H%M%S", "T%H-%M-%S", " %H.%M.%S", " %I-%M-%S %p", "_%Hh%Mm%Ss"]),
    counted=st.booleans(),
    start=st.datetimes(datetime(2001, 1, 1), datetime(2040, 1, 1)),
    seconds=st.sampled_from([1, 7, 60, 3600, 40_000, DAY]),
)
def test_any_time_stamp_is_put_in_order_or_refused(prefix, day, time, counted, start, seconds):
    names = [
        f"{prefix}{stamp}" + f"_n{number}" * counted
        for number, stamp in enumerate(stamps(day + time, start, seconds, 12))
    ][::-1]
    try:
        order = order_of(names, stills=True)
    except ValueError as error:
        assert "year first" in str(error)
        assert all(int(day) <= 12 for day in stamps("%d", start, seconds, 12))
    else:
        assert (order.indices, order.sources) == (list(range(12))[::-1], [])


@pytest.mark.parametrize(
    "form",
    [
        "scan_Cycle01_Ch{source}_{time:04d}",
        "c{source}_t{time:03d}",
        "t{time:03d}_c{source}",
        "img_t{time}_z{source:03d}",
        "{source}_{time:02d}",
        "{time:04d}_{source}",
        "mouse{source}-{time}",
        "20260101_1200{time:02d}_{source}",
        "A0{source}_{time:02d}",
        "{side}_{time}",
        "{time:03d}{side}",
    ],
)
def test_two_recordings_are_refused_with_patterns_that_pick_each(tmp_path, form):
    sides = {1: "left", 2: "right"}
    write(tmp_path, [form.format(source=s, side=sides[s], time=t) for s in sides for t in range(8)])
    with pytest.raises(ValueError, match="data.pattern") as refusal:
        read(tmp_path)
    patterns = re.search("recording, (.*); ", str(refusal.value))[1].split(", ")
    found = [places(tmp_path, pattern=pattern) for pattern in patterns]
    assert found == [list(range(8)), list(range(8, 16))]
    assert len(places(tmp_path, pattern="*")) == 16


def test_dates_that_can_be_ordered_two_ways_are_refused(tmp_path):
    write(tmp_path, ["01-02-2026", "02-01-2026", "03-01-2026"])
    with pytest.raises(ValueError, match="rename them year first"):
        read(tmp_path)


@pytest.mark.parametrize(
    "names, note",
    [
        (ONE_RECORDING["wrapped"], "wraps round, from IMG_9998 to IMG_0002"),
        (ONE_RECORDING["decimals"], "ordered by the value"),
        (ONE_RECORDING["day first"], "ordered by date"),
        (["f1", "f2", "f3", "f7", "f8"], "1 gap in the numbering, the first after f3"),
        (["a", "b", "c"], "order of their names"),
    ],
)
def test_the_first_line_shows_what_was_assumed(tmp_path, names, note):
    write(tmp_path, names)
    assert note in first_line(tmp_path)


def stack(path, frames):
    tifffile.imwrite(path, frames, photometric="minisblack")


@pytest.mark.parametrize(
    "names, save",
    [
        (["run_8.tif", "run_9.tif", "run_10.tif"], stack),
        (["run_Pos0.tif", "run_Pos0_1.tif", "run_Pos0_2.tif"], stack),
        (["0.npy", "1.npy", "2.npy"], np.save),
        (["clip.mkv", "clip (2).mkv", "clip (3).mkv"], video),
        (["GOPR0007.avi", "GP010007.avi", "GOPR0008.avi"], video),
    ],
)
def test_parts_are_one_recording(tmp_path, names, save):
    for name, part in zip(names, np.split(FRAMES, [6, 11]), strict=True):
        save(tmp_path / name, part)
    np.testing.assert_array_equal(read(tmp_path), FRAMES)
    assert "3 files joined" in first_line(tmp_path)


@pytest.mark.parametrize("names", [("cam1.mkv", "cam2.mkv"), ("front.mkv", "rear.mkv")])
def test_videos_of_two_cameras_are_not_parts(tmp_path, names):
    for name in names:
        video(tmp_path / name, FRAMES)
    with pytest.raises(ValueError, match=f"{names[0][:-3]}.*{names[1][:-3]}.*data.pattern"):
        read(tmp_path)


@pytest.mark.parametrize(
    "last, cause", [(FRAMES[:, 1:], "has frames of 8x11"), (FRAMES * 1j, "real numbers")]
)
def test_a_bad_part_is_named(tmp_path, last, cause):
    np.save(tmp_path / "1.npy", FRAMES)
    np.save(tmp_path / "2.npy", last)
    with pytest.raises(ValueError, match=f"2.npy.*{cause}"):
        read(tmp_path)


def test_a_stack_among_images_is_not_taken_for_its_first_page(tmp_path):
    folder(tmp_path / "f", FRAMES, "{}.tif")
    stack(tmp_path / "f/13.tif", FRAMES)
    with pytest.raises(ValueError, match="13.tif holds several frames"):
        read(tmp_path / "f")


def test_an_array_for_each_frame_is_read_so_unless_told_otherwise(tmp_path):
    for number, frame in enumerate(FRAMES):
        np.save(tmp_path / f"{number}.npy", frame)
    np.testing.assert_array_equal(read(tmp_path), FRAMES)
    assert "data.shape=[11]" in first_line(tmp_path)
    np.testing.assert_array_equal(read(tmp_path, shape=[11]), FRAMES.reshape(-1, 11))


def test_a_volume_for_each_time_is_one_scan(tmp_path):
    volumes = FRAMES.reshape(2, 6, 9, 11)
    for number, volume in enumerate(volumes):
        nibabel.save(nibabel.Nifti1Image(volume, np.eye(4)), tmp_path / f"f{number}.nii.gz")
    np.testing.assert_array_equal(read(tmp_path), volumes)


@pytest.mark.parametrize("planes", [1, 6])
def test_an_ome_set_is_read_once(tmp_path, planes):
    parts = range(12 // planes)
    blocks = "".join(
        f'<TiffData FirstT="{part * planes}" IFD="0" PlaneCount="{planes}">'
        f'<UUID FileName="s_{part}.ome.tif">urn:uuid:{part}</UUID></TiffData>'
        for part in parts
    )
    for part in parts:
        header = (
            '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" '
            f'UUID="urn:uuid:{part}"><Image ID="Image:0"><Pixels ID="Pixels:0" Type="uint8" '
            'DimensionOrder="XYZCT" SizeX="11" SizeY="9" SizeZ="1" SizeC="1" SizeT="12">'
            f'<Channel ID="Channel:0" SamplesPerPixel="1"/>{blocks}</Pixels></Image></OME>'
        )
        frames = FRAMES[part * planes :][:planes]
        tifffile.imwrite(tmp_path / f"s_{part}.ome.tif", frames, description=header, metadata=None)
    np.testing.assert_array_equal(read(tmp_path), FRAMES)


@pytest.mark.parametrize("largest", [1023, 40_000, 65_535])
@pytest.mark.parametrize("magic, shape", [("P5", (3, 9, 11)), ("P6", (3, 9, 11, 3))])
def test_netpbm_keeps_all_its_bits(tmp_path, magic, shape, largest):
    frames = np.random.default_rng(0).integers(0, largest + 1, shape)
    for number, frame in enumerate(frames):
        header = f"{magic}\n# a camera\n11 9\n{largest}\n".encode()
        (tmp_path / f"{number}.pnm").write_bytes(header + frame.astype(">u2").tobytes())
    np.testing.assert_array_equal(np.rint(read(tmp_path) / 65_535 * largest), frames)


@pytest.mark.parametrize("codec, options", [("png", {}), ("tiff", {"compression_algo": "lzw"})])
def test_deep_colour_keeps_all_its_bits(tmp_path, codec, options):
    frames = np.random.default_rng(0).integers(0, 2**16, (3, 9, 11, 3), dtype=np.uint16)
    for number, frame in enumerate(frames):
        encoder = av.CodecContext.create(codec, "w")
        encoder.width, encoder.height, encoder.options = 11, 9, options
        encoder.pix_fmt = "rgb48be" if codec == "png" else "rgb48le"
        packets = encoder.encode(av.VideoFrame.from_ndarray(frame, "rgb48le")) + encoder.encode()
        (tmp_path / f"{number}.{codec}").write_bytes(bytes(packets[0]))
    np.testing.assert_array_equal(read(tmp_path), frames)

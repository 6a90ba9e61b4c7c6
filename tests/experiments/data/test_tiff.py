"""A TIFF file is read by its own axes."""

import numpy as np
import pytest
import tifffile
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from PIL import Image
from recordings import read

from experiments.data.file import File
from experiments.data.readers import Hints, read_tiff

RNG = np.random.default_rng(0)
GREY = RNG.integers(0, 256, (12, 17, 23), dtype=np.uint8)
COLOUR = RNG.integers(0, 256, (12, 17, 23, 3), dtype=np.uint8)
DEEP = GREY.astype(np.uint16) * 251
RAMP = np.array([np.arange(256), np.zeros(256), np.arange(256)[::-1]], np.uint16) * 257


def appended(path, parts, ome=False, **options):
    with tifffile.TiffWriter(path, ome=ome) as tiff:
        for part in parts:
            tiff.write(part, **options)


def by_pillow(path, frames, **options):
    first, *rest = (Image.fromarray(f) if isinstance(f, np.ndarray) else f for f in frames)
    first.save(path, save_all=True, append_images=rest, **options)


def pyramid(path, frames):
    with tifffile.TiffWriter(path, ome=True) as tiff:
        tiff.write(frames, subifds=1, metadata={"axes": "TYX"})
        tiff.write(frames[:, ::2, ::2], subfiletype=1)


def imagej(path, frames, **options):
    tifffile.imwrite(path, frames, imagej=True, **options)


def white_by_pillow(path, frames):
    by_pillow(path, frames, compression="tiff_lzw", tiffinfo={262: 0})


STACKS = {
    "one IFD": (DEEP, lambda p, f: imagej(p, f, truncate=True, metadata={"axes": "TYX"})),
    "slices": (GREY, lambda p, f: imagej(p, f, metadata={"axes": "ZYX"})),
    "ImageJ table": (GREY, lambda p, f: imagej(p, f, colormap=RAMP)),
    "ramp": (GREY, lambda p, f: tifffile.imwrite(p, f, colormap=RAMP)),
    "white": (GREY, lambda p, f: tifffile.imwrite(p, 255 - f, photometric="miniswhite")),
    "white LZW": (GREY, white_by_pillow),
    "thumbnail first": (GREY, lambda p, f: appended(p, [f[0, ::4, ::4], f])),
    "thumbnail within": (
        GREY,
        lambda p, f: appended(p, [*f[:3], f[0, ::4, ::4], *f[3:]], metadata=None),
    ),
    "pyramid": (GREY, pyramid),
    "pages": (GREY, appended),
    "OME pages": (GREY, lambda p, f: appended(p, f, ome=True)),
    "colour pages": (COLOUR, appended),
    "chunks": (GREY, lambda p, f: appended(p, [f[:6], f[6:11], f[11]])),
    "short chunk": (GREY, lambda p, f: appended(p, [f[:9], f[9:]])),
    "three frames": (GREY[:3], tifffile.imwrite),
    "four frames": (DEEP[:4], imagej),
    "planar": (
        COLOUR,
        lambda p, f: tifffile.imwrite(
            p, np.moveaxis(f, 3, 1), photometric="rgb", planarconfig="separate"
        ),
    ),
    "colour LZW": (COLOUR, lambda p, f: by_pillow(p, f, compression="tiff_lzw")),
    "deep LZW": (DEEP, lambda p, f: by_pillow(p, f, compression="tiff_lzw")),
    "PackBits": (GREY, lambda p, f: by_pillow(p, f, compression="packbits")),
}


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("kind", STACKS)
def test_a_stack_gives_back_its_frames_unless_it_is_truncated(tmp_path, kind):
    path, (frames, write) = tmp_path / "a.tif", STACKS[kind]
    write(path, frames)
    np.testing.assert_array_equal(read(path), frames, strict=True)
    path.write_bytes(path.read_bytes()[: int(0.7 * path.stat().st_size)])
    with pytest.raises(ValueError, match="truncated|whole"):
        read(path)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=40)
@given(
    order=st.permutations("TZC"),
    depth=st.integers(1, 4),
    channels=st.integers(1, 5),
    dtype=st.sampled_from(["u1", "u2", "i2", "f4"]),
    options=st.fixed_dictionaries(
        {
            "ome": st.booleans(),
            "bigtiff": st.booleans(),
            "byteorder": st.sampled_from("<>"),
            "compression": st.sampled_from([None, "zlib"]),
        }
    ),
)
def test_named_axes_are_followed_in_any_order(tmp_path, order, depth, channels, dtype, options):
    frames = np.random.default_rng(0).integers(0, 200, (5, depth, 6, 3, channels)).astype(dtype)
    axes = "".join(order) + "YX"
    stored = frames.transpose(["TZYXC".index(axis) for axis in axes])
    path = tmp_path / "a.btf"
    tifffile.imwrite(path, stored, photometric="minisblack", metadata={"axes": axes}, **options)
    np.testing.assert_array_equal(read(path), frames.squeeze(), strict=True)
    assert File(path=path).load(0).channel_axis == (-1 if channels > 1 else None)


def test_time_may_run_within_the_pages(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.moveaxis(GREY, 0, 2), metadata={"axes": "YXT"})
    np.testing.assert_array_equal(read(tmp_path / "a.tif"), GREY)


def test_a_palette_picture_is_colour_and_jpeg_is_what_pillow_decodes(tmp_path):
    pictures = [Image.fromarray(frame).quantize() for frame in COLOUR]
    by_pillow(tmp_path / "a.tif", pictures)
    np.testing.assert_array_equal(read(tmp_path / "a.tif"), [p.convert("RGB") for p in pictures])
    by_pillow(tmp_path / "b.tif", GREY, compression="jpeg", quality=100)
    np.testing.assert_allclose(read(tmp_path / "b.tif").astype(int), GREY, atol=3)


def test_a_planar_picture_among_others_stays_one_picture(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", GREY[:3], photometric="rgb", planarconfig="separate")
    (picture,) = read_tiff(tmp_path / "a.tif", Hints()).frames()
    np.testing.assert_array_equal(picture, np.moveaxis(GREY[:3], 0, 2))


def test_a_guessed_time_axis_is_shown(tmp_path):
    imagej(tmp_path / "a.tif", GREY, metadata={"axes": "ZYX"})
    assert "Z taken as time" in File(path=tmp_path / "a.tif").load(0).describe()


def test_several_series_are_listed_and_one_is_picked(tmp_path):
    path = tmp_path / "a.ome.tif"
    with tifffile.TiffWriter(path) as tiff:
        tiff.write(GREY, metadata={"axes": "TYX", "Name": "left"})
        tiff.write(GREY[::-1], metadata={"axes": "TYX", "Name": "right"})
    for series in (None, 2, "middle"):
        with pytest.raises(ValueError, match="0: left .* 1: right .*data.series.*from 0"):
            read(path, series=series)
    for series in (1, "right"):
        np.testing.assert_array_equal(read(path, series=series), GREY[::-1])


def test_stage_positions_are_series(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.stack([GREY, ~GREY], 1), metadata={"axes": "TRYX"})
    np.testing.assert_array_equal(read(tmp_path / "a.tif", series=1), ~GREY)


def test_scanimage_channels_and_slices_are_not_time(tmp_path):
    lines = ["hChannels.channelSave = [1;2]", "hFastZ.enable = true", "x.numFramesPerVolume = 2"]
    software = "\n".join(f"SI.{line}" for line in lines)
    appended(tmp_path / "a.tif", GREY, metadata=None, software=software)
    expected = np.moveaxis(GREY.reshape(3, 2, 2, 17, 23), 2, -1)
    np.testing.assert_array_equal(read(tmp_path / "a.tif"), expected)


def test_an_acquisition_that_was_stopped_keeps_its_whole_time_steps(tmp_path):
    path, frames = tmp_path / "a.ome.tif", GREY.reshape(6, 2, 17, 23)
    tifffile.imwrite(path, frames, metadata={"axes": "TZYX"})
    tifffile.tiffcomment(path, tifffile.tiffcomment(path).replace('SizeT="6"', 'SizeT="9"'))
    np.testing.assert_array_equal(read(path), frames)
    assert "12 of the 18 planes" in File(path=path).load(0).describe()


def test_an_oversize_frame_is_refused_from_its_header(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", shape=(2, 8000, 8000), dtype="u1")
    with pytest.raises(ValueError, match="over the limit"):
        read(tmp_path / "a.tif")


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("compression", [None, "tiff_lzw", "packbits", "tiff_adobe_deflate"])
def test_rows_and_columns_are_as_stored_whatever_the_compression(
    tmp_path, orientation, compression
):
    options = {"compression": compression, "tiffinfo": {274: orientation}}
    cmyk = [Image.fromarray(frame).convert("CMYK") for frame in COLOUR[:3]]
    for pictures, frames in [(DEEP[:3], DEEP[:3]), (COLOUR[:3], COLOUR[:3]), (cmyk, COLOUR[:3])]:
        by_pillow(tmp_path / "a.tif", pictures, **options)
        np.testing.assert_array_equal(read(tmp_path / "a.tif"), frames, strict=True)
    assert ("Orientation" in File(path=tmp_path / "a.tif").load(0).name) == (orientation > 1)


@pytest.mark.parametrize("description", ["", '<?xml version="1.0"?><OME></OME>'])
def test_a_folder_of_compressed_pictures_is_as_stored_too(tmp_path, description):
    for at, frame in enumerate(GREY[:3]):
        tags = {274: 6, 270: description}
        Image.fromarray(frame).save(tmp_path / f"{at}.tif", compression="tiff_lzw", tiffinfo=tags)
    np.testing.assert_array_equal(read(tmp_path), GREY[:3])


def literal_lzw(content):
    """Compress with LZW, clearing the table before a code could need more than nine bits."""
    codes = [code for at in range(0, len(content), 200) for code in (256, *content[at : at + 200])]
    return np.packbits([int(bit) for code in (*codes, 257) for bit in f"{code:09b}"]).tobytes()


def test_a_folder_of_16_bit_colour_lzw_pictures_is_as_stored_too(tmp_path):
    frames = COLOUR[:3].astype("<u2") * 251
    options = {"shape": frames[0].shape, "dtype": "<u2", "extratags": [(274, "H", 1, 6)]}
    for at, frame in enumerate(frames):
        path, strips = tmp_path / f"{at}.tif", iter([literal_lzw(frame.tobytes())])
        tifffile.imwrite(path, strips, photometric="rgb", compression="zlib", **options)
        with tifffile.TiffFile(path, mode="r+b") as tiff:
            tiff.pages.first.tags["Compression"].overwrite(tifffile.COMPRESSION.LZW)
    np.testing.assert_array_equal(read(tmp_path), frames)


def composite(path, planes, **metadata):
    """Save a stack as a composite, as recent versions of tifffile do with imagej=True."""
    imagej(path, planes, metadata={"mode": "composite", **metadata})


@pytest.mark.parametrize("count", [2, 3, 4])
def test_a_short_stack_that_tifffile_calls_a_composite_is_frames(tmp_path, count):
    composite(tmp_path / "part1.tif", GREY[:8])
    composite(tmp_path / "part2.tif", GREY[8 : 8 + count])
    np.testing.assert_array_equal(read(tmp_path / "part2.tif"), GREY[8 : 8 + count])
    np.testing.assert_array_equal(read(tmp_path), GREY[: 8 + count])


@pytest.mark.parametrize("sign", [{"ImageJ": "1.54f"}, {"LUTs": [(RAMP >> 8).astype("u1")] * 2}])
def test_a_true_composite_is_one_frame(tmp_path, sign):
    composite(tmp_path / "a.tif", GREY[:2], **sign)
    with pytest.raises(ValueError, match="single frame"):
        read(tmp_path / "a.tif")


def test_a_composite_among_others_is_one_frame(tmp_path):
    steps = GREY.reshape(6, 2, 17, 23)
    for at, planes in enumerate(steps):
        composite(tmp_path / f"{at}.tif", planes)
    frames = np.moveaxis(steps, 1, -1)
    np.testing.assert_array_equal(read(tmp_path), frames)
    np.testing.assert_array_equal(read(tmp_path / "2.tif", train_path=tmp_path)[-1], frames[2])

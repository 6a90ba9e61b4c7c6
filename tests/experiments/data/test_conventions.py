"""NWB and netCDF files are read by the conventions of their formats."""

import h5py
import numpy as np
import pytest
from recordings import read

from experiments.data.file import File

NAN = np.nan
PLANES = np.random.default_rng(0).integers(0, 256, (6, 7, 5, 4), dtype=np.uint8)


def nwb(path, kind, data, channel_conversion=None, **attributes):
    with h5py.File(path, "w") as file:
        series = file.create_group("acquisition/series")
        series.attrs["neurodata_type"] = kind
        series["data"] = data
        series["data"].attrs.update({"conversion": 1.0, "offset": 0.0, **attributes})
        if channel_conversion:
            series["channel_conversion"] = channel_conversion
    return path


def netcdf(path, dtype, row, fillvalue=None, **attributes):
    with h5py.File(path, "w") as file:
        values = np.array([row] * 4, dtype)
        file.create_dataset("heat", data=values, fillvalue=fillvalue).attrs.update(attributes)
    return path


@pytest.mark.parametrize(
    "kind, depth, channel_axis",
    [
        ("TwoPhotonSeries", 4, None),
        ("TwoPhotonSeries", 3, None),
        ("OnePhotonSeries", 3, None),
        ("ImageSeries", 4, None),
        ("ImageSeries", 3, -1),
        ("OpticalSeries", 3, -1),
    ],
)
def test_an_nwb_series_has_planes_unless_it_is_an_rgb_video(tmp_path, kind, depth, channel_axis):
    path = nwb(tmp_path / "a.nwb", kind, PLANES[..., :depth])
    np.testing.assert_array_equal(read(path), PLANES[..., :depth], strict=True)
    assert File(path=path).load(0).channel_axis == channel_axis


def test_nwb_values_are_in_their_unit(tmp_path):
    counts = np.array([[2, 4]] * 4, np.int16)
    path = nwb(tmp_path / "a.nwb", "ElectricalSeries", counts, [1, 10], conversion=0.5, offset=3)
    np.testing.assert_array_equal(read(path), [[4, 23]] * 4)
    assert "scale and offset are applied" in File(path=path).load(0).name
    np.testing.assert_array_equal(read(nwb(path, "TimeSeries", counts, conversion=NAN)), counts)


PACKED = {"scale_factor": 0.5, "add_offset": 100}


@pytest.mark.parametrize(
    "dtype, row, attributes, expected",
    [
        (">i2", [2, -999, 6], {"_FillValue": [-999], **PACKED}, [101, NAN, 103]),
        ("u1", [2, 254, 255], {"missing_value": [254, 255]}, [2, NAN, NAN]),
        ("f4", [2, 1e20, 6], {"missing_value": 1e20}, [2, NAN, 6]),
        ("f4", [2, -9.9, 6], {"missing_value": np.bytes_("-9.9")}, [2, NAN, 6]),
        ("f4", [2, NAN, 6], {"_FillValue": NAN}, [2, NAN, 6]),
        ("i1", [2, -2, -1], {"_Unsigned": "true", "_FillValue": np.int8(-1)}, [2, 254, NAN]),
        ("i2", [-1, 4, 11], {"valid_range": [0, 10], **PACKED}, [NAN, 102, NAN]),
        ("i2", [-1, 4, 11], {"valid_max": 10}, [-1, 4, NAN]),
        ("i2", [-2, 4, 12], {"valid_range": [90.0, 110.0], **PACKED}, [99, 102, 106]),
        ("f4", [2, 9.96921e36, 6], {"fillvalue": 9.96921e36}, [2, NAN, 6]),
        ("i2", [2, -32767, 6], {"fillvalue": -32767}, [2, NAN, 6]),
        ("u2", [2, 65535, 0], {"fillvalue": 65535}, [2, 65535, 0]),
    ],
)
def test_netcdf_values_are_unpacked_and_fill_values_are_missing(
    tmp_path, dtype, row, attributes, expected
):
    path = netcdf(tmp_path / "a.nc", dtype, row, **attributes)
    np.testing.assert_array_equal(read(path), [expected] * 4)


def test_each_frame_of_a_sequence_has_its_own_scale(tmp_path):
    with h5py.File(tmp_path / "a.nc", "w") as file:
        for at in range(6):
            file[f"t{at}"] = np.ones((7, 5), np.uint8)
            file[f"t{at}"].attrs["scale_factor"] = 1 + at / 2
    np.testing.assert_array_equal(read(tmp_path / "a.nc")[:, 0, 0], [1, 1.5, 2, 2.5, 3, 3.5])


@pytest.mark.parametrize("scale, cause", [("half", "is not a number"), ([1, 2], "has 2 values")])
def test_a_scale_that_cannot_be_applied_is_refused(tmp_path, scale, cause):
    with pytest.raises(ValueError, match=f"scale_factor of /heat {cause}"):
        read(netcdf(tmp_path / "a.nc", "i2", [1, 2], scale_factor=scale))

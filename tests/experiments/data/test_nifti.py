"""A scan's frames are volumes with axes x, y, z."""

import nibabel
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from recordings import read

from experiments.data import readers
from experiments.data.file import File

SCAN = np.random.default_rng(0).normal(500, 100, (7, 6, 4, 8))
FORMS = [
    (nibabel.Nifti1Image, "a.nii"),
    (nibabel.Nifti1Image, "b.nii.gz"),
    (nibabel.Nifti2Image, "c.nii"),
    (nibabel.Nifti1Pair, "d.hdr"),
    (nibabel.Nifti1Pair, "e.img.gz"),
    (nibabel.Spm2AnalyzeImage, "f.img"),
]


@pytest.mark.parametrize("kind, name", FORMS)
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=6)
@given(
    depth=st.integers(1, 4), dtype=st.sampled_from(["u1", "i2", "f4"]), end=st.sampled_from("<>")
)
def test_scans_are_scaled_and_never_colour(tmp_path, kind, name, depth, dtype, end):
    image = kind(SCAN[:, :, :depth], np.eye(4), kind.header_class(endianness=end))
    image.set_data_dtype(dtype)
    image.to_filename(tmp_path / name)
    expected = np.moveaxis(nibabel.load(tmp_path / name).get_fdata(), -1, 0)
    np.testing.assert_allclose(read(tmp_path / name), expected)
    assert File(path=tmp_path / name).load(0).channel_axis is None


def test_a_scan_with_three_axes_is_one_volume(tmp_path):
    nibabel.Nifti1Image(SCAN[..., 0], np.eye(4)).to_filename(tmp_path / "a.nii")
    (volume,) = readers.read(tmp_path / "a.nii", readers.Hints()).frames()
    np.testing.assert_array_equal(volume, SCAN[..., 0])
    with pytest.raises(ValueError, match="single frame .a 3-D scan is one volume"):
        read(tmp_path / "a.nii")


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz"])
def test_a_truncated_scan_is_refused(tmp_path, name):
    path = tmp_path / name
    nibabel.Nifti1Image(SCAN, np.eye(4)).to_filename(path)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(ValueError, match="truncated"):
        read(path)


def test_a_real_scan_is_what_nibabel_loads(data):
    path = data / "scans/haxby1.nii.gz"
    np.testing.assert_array_equal(read(path), np.moveaxis(nibabel.load(path).get_fdata(), -1, 0))

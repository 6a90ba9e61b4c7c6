"""A file's kind is known by its content, whatever its name."""

import pickle

import h5py
import nibabel
import numpy as np
import pytest
import scipy.io
import tifffile
from recordings import read, video

from experiments.data.file import File

GREY = np.random.default_rng(0).integers(0, 256, (6, 17, 23), dtype=np.uint8)
LAST = np.moveaxis(GREY, 0, -1)


def hdf5(path):
    with h5py.File(path, "w") as file:
        file["data"] = GREY


WRITERS = {
    "a.tif": lambda p: tifffile.imwrite(p, GREY, bigtiff=True),
    "a.npy": lambda p: np.save(p, GREY),
    "a.npz": lambda p: np.savez(p, GREY),
    "a.mat": lambda p: scipy.io.savemat(p, {"V": LAST}),
    "a.h5": hdf5,
    "a.nii.gz": lambda p: nibabel.Nifti1Image(LAST[:, :, None], np.eye(4)).to_filename(p),
    "a.mkv": lambda p: video(p, GREY),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_missing_or_wrong_suffix_changes_nothing(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path)
    for other in ("bare", "wrong.CSV", "wrong.npy.bak", "wrong.mp4"):
        path = path.rename(tmp_path / other)
        np.testing.assert_array_equal(read(path).squeeze(), GREY)


@pytest.mark.parametrize(
    "name, content, kind",
    [
        ("a.ods", b"PK\x03\x04", "a workbook"),
        ("a.zip", b"PK\x03\x04", "an archive"),
        ("a.pkl", pickle.dumps(GREY), "a Python pickle"),
        ("a.pdf", b"%PDF-1.4", "a PDF"),
        ("a.bin", GREY.tobytes(), "an unknown kind"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_kind_that_is_not_read_is_called_that(tmp_path, name, content, kind):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=f"{name}: it is {kind}"):
        read(tmp_path / name)


def test_a_key_that_does_not_apply_is_pointed_out(tmp_path):
    np.save(tmp_path / "a.npy", GREY)
    scene = File(path=tmp_path / "a.npy", series=2).load(0)
    assert "data.series does not apply" in scene.describe()

"""A scan's affine is validated when it is read, and its results are aligned with it."""

import nibabel
import numpy as np
import pytest
import scipy.io

from experiments.data.file import File

SCAN = np.random.default_rng(0).normal(500, 10, (8, 6, 4, 12)).astype(np.float32)
QFORM = np.array([[2, 0, 0, -10], [0, 3, 0, 20], [0, 0, 4, 5], [0, 0, 0, 1.0]])
SFORM = np.array([[0, -3, 0.5, 7], [2, 0, 0, -8], [0, 0, 4, 9], [0, 0, 0, 1.0]])
# A voxel at half the resolution is centred between the first two stored ones.
HALVED = np.array([[2, 0, 0, 0.5], [0, 2, 0, 0.5], [0, 0, 2, 0.5], [0, 0, 0, 1]])


def scan(path, **fields):
    """Write a scan with only a qform, and then overwrite `fields` in its header unchecked."""
    image = nibabel.Nifti1Image(SCAN, None)
    image.set_qform(QFORM, "scanner")
    image.header["pixdim"][4] = 2.5
    image.to_filename(path)
    with path.open("r+b") as file:
        header = nibabel.Nifti1Header(file.read(348))
        for field, value in fields.items():
            header[field] = value
        file.seek(0)
        file.write(header.binaryblock)
    return path


def pixdim(*first):
    return {"pixdim": [*first, 2.5, 1, 1, 1]}


def with_sform(affine, code=4):
    return {"sform_code": code, "srow_x": affine[0], "srow_y": affine[1], "srow_z": affine[2]}


def mask_of(rrpcp, path, *keys):
    assert rrpcp(str(path), "method=zscore", "figures=false", "out=o", *keys) is None
    return nibabel.load(path.parent / "o/mask.nii.gz")


ODDITIES = {
    "qfac of zero": (pixdim(0, 2, 3, 4), QFORM, ""),
    "qfac of NaN": (pixdim(np.nan, 2, 3, 4), QFORM, ""),
    "negative qfac": (pixdim(-2, 2, 3, 4), QFORM * [1, 1, -1, 1], ""),
    "negative size": (pixdim(1, -2, 3, 4), QFORM, "taken as 2, 3, 4"),
    "no size": (pixdim(1, 2, 0, np.nan), QFORM / [1, 3, 4, 1], "taken as 2, 1, 1"),
    "long quaternion": ({"quatern_b": 1.01}, QFORM * [1, -1, -1, 1], ""),
    "empty sform": (with_sform(np.zeros((4, 4))), QFORM, "sform is not valid"),
    "sform of NaN": (with_sform(SFORM * np.nan), QFORM, "sform is not valid"),
    "unknown code": (with_sform(SFORM, 77), QFORM, "sform is not valid"),
    "qform of NaN": ({"qoffset_x": np.nan, **with_sform(SFORM)}, SFORM, "qform is not valid"),
    "intercept of NaN": ({"scl_slope": 1, "scl_inter": np.nan}, QFORM, ""),
}


@pytest.mark.parametrize("kind", ODDITIES)
def test_an_odd_header_is_settled_when_it_is_read(tmp_path, kind):
    fields, affine, said = ODDITIES[kind]
    path = scan(tmp_path / "a.nii", **fields)
    for scale, expected in [(1, affine), (0.5, affine @ HALVED)]:
        scene = File(path=path, scale=scale).load(0)
        np.testing.assert_allclose(scene.header.get_best_affine(), expected, atol=1e-5)
        assert said in scene.name


def test_a_scan_whose_qfac_is_zero_runs_to_its_mask(rrpcp, tmp_path):
    mask = mask_of(rrpcp, scan(tmp_path / "a.nii", **pixdim(0, 2, 3, 4)))
    np.testing.assert_allclose(mask.affine, QFORM)


def test_scaling_keeps_the_qform_and_the_sform_apart(rrpcp, tmp_path):
    header = mask_of(rrpcp, scan(tmp_path / "a.nii", **with_sform(SFORM)), "data.scale=0.5").header
    np.testing.assert_allclose(header.get_qform(), QFORM @ HALVED)
    np.testing.assert_allclose(header.get_sform(), SFORM @ HALVED)
    assert (header["qform_code"], header["sform_code"]) == (1, 4)
    assert header.get_zooms() == (4, 6, 8, 2.5)


def test_a_scan_with_no_transform_keeps_its_centre_when_scaled(tmp_path):
    path = scan(tmp_path / "a.nii", qform_code=0)
    affine = File(path=path, scale=0.5).load(0).header.get_best_affine()
    np.testing.assert_allclose(affine, nibabel.load(path).affine @ HALVED)


def test_a_scan_has_no_channel_axis(tmp_path):
    with pytest.raises(ValueError, match="leave out data.channel_axis"):
        File(path=scan(tmp_path / "a.nii"), channel_axis=-1).load(0)


@pytest.mark.parametrize("name", ["a.img", "a.hdr", "a.img.gz"])
def test_the_mask_of_an_spm_scan_has_the_affine_of_its_mat_file(rrpcp, tmp_path, name):
    nibabel.Spm2AnalyzeImage(SCAN, SFORM).to_filename(tmp_path / name)
    np.testing.assert_allclose(mask_of(rrpcp, tmp_path / name).affine, SFORM)


def test_each_form_of_mat_file_is_followed_or_named(tmp_path):
    path, mat = tmp_path / "a.img", tmp_path / "a.mat"
    nibabel.Spm2AnalyzeImage(SCAN, QFORM).to_filename(path)
    stored = scipy.io.loadmat(mat)
    for variables in ({"M": stored["M"]}, {"mat": np.dstack([stored["mat"], SFORM])}):
        scipy.io.savemat(mat, variables)
        np.testing.assert_allclose(File(path=path).load(0).header.get_best_affine(), QFORM)
    scipy.io.savemat(mat, {"mat": np.zeros((4, 4))})
    with pytest.raises(ValueError, match="affine cannot be read from a.mat"):
        File(path=path).load(0)
    scipy.io.savemat(mat, {"onsets": [1, 2]})
    scene = File(path=path).load(0)
    assert "no affine in a.mat" in scene.name
    mat.unlink()
    np.testing.assert_allclose(scene.header.get_best_affine(), nibabel.load(path).affine)

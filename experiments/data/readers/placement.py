"""The voxel-to-world transforms of a scan, as a NIfTI header with a valid qform and sform."""

import io
from typing import Any

import nibabel
import numpy as np
import scipy.io
from nibabel.affines import from_matvec, voxel_sizes
from nibabel.nifti1 import xform_codes

from rrpcp.base.arrays import Floats

QUATERNION = ("quatern_b", "quatern_c", "quatern_d")
QOFFSET = ("qoffset_x", "qoffset_y", "qoffset_z")
SROWS = ("srow_x", "srow_y", "srow_z")


def placed(stored: Any, shape: tuple[int, ...], spm: Floats | None) -> tuple[Any, list[str]]:
    """Return a valid NIfTI header for one volume of a scan, and notes on what was repaired.

    Args:
        stored: The NIfTI or Analyze header in the file.
        shape: The shape of a volume.
        spm: The affine from an Analyze scan's .mat file, or None.
    """
    header, notes = stored.copy(), []
    sizes = header["pixdim"][1:4]
    usable = np.where(np.isfinite(sizes) & (sizes != 0), np.abs(sizes), 1)
    if (usable != sizes).any():
        notes.append(f"voxel sizes {_listed(sizes)} are taken as {_listed(usable)}")
    header["pixdim"][1:4] = usable
    if not isinstance(header, nibabel.Nifti1Header):
        header = _from_analyze(header, header.get_best_affine() if spm is None else spm)
    header.set_data_shape((*shape, 1))
    # The standard reads any qfac that is not negative as 1.
    header["pixdim"][0] = -1 if header["pixdim"][0] < 0 else 1
    return header, [*notes, *_repair_qform(header), *_repair_sform(header)]


def rescaled(header: Any, shape: tuple[int, ...]) -> Any:
    """Return a copy of a `placed` header for volumes resampled to `shape`, in the same space.

    Raises:
        ValueError: `shape` does not have three axes.
    """
    if len(shape) != 3:
        raise ValueError("a scan's three axes are x, y and z; leave out data.channel_axis")
    new = header.copy()
    factors = np.divide(header.get_data_shape()[:3], shape)
    to_stored = from_matvec(np.diag(factors), (factors - 1) / 2)
    new.set_data_shape((*shape, 1))
    new["pixdim"][1:4] *= factors
    if header["qform_code"]:
        _set(new, QOFFSET, (header.get_qform() @ to_stored)[:3, 3])
    if header["sform_code"]:
        _set(new, SROWS, (header.get_sform() @ to_stored)[:3])
    return new


def spm_affine(content: bytes) -> Floats | None:
    """Return the first volume's affine from the bytes of SPM's .mat file, or None if it has none.

    Raises:
        ValueError: The affine is not an invertible 4x4 matrix.
    """
    variables = scipy.io.loadmat(io.BytesIO(content), variable_names=["mat", "M"])
    name = "mat" if "mat" in variables else "M"
    if name not in variables:
        return None
    affine = np.atleast_3d(variables[name])[..., 0].astype(float)
    if affine.shape != (4, 4) or not _is_invertible(affine):
        raise ValueError(f"{name} is not an invertible 4x4 matrix")
    if name == "M":  # Unlike mat, M leaves out Analyze's flip of left and right.
        affine = np.diag([-1, 1, 1, 1]) @ affine
    return affine @ from_matvec(np.eye(3), np.ones(3))  # MATLAB counts voxels from 1.


def _from_analyze(analyze: Any, affine: Floats) -> Any:
    header = nibabel.Nifti1Header()
    header["dim"] = analyze["dim"]
    header["pixdim"][1:5] = *voxel_sizes(affine), analyze["pixdim"][4]
    header.set_sform(affine, "aligned")
    return header


def _repair_qform(header: Any) -> list[str]:
    """Normalise or remove an invalid qform in place, and return any note for the user."""
    values = np.array([header[field] for field in QUATERNION + QOFFSET], float)
    if not (np.isfinite(values).all() and int(header["qform_code"]) in xform_codes.value_set()):
        notes = ["its qform is not valid, and is left out"] if header["qform_code"] else []
        _set(header, ("qform_code", *QUATERNION, *QOFFSET), [0] * 7)
        return notes
    try:
        header.get_qform_quaternion()
    except ValueError:  # The standard's own library normalises a quaternion that is too long.
        _set(header, QUATERNION, values[:3] / np.linalg.norm(values[:3]))
    return []


def _repair_sform(header: Any) -> list[str]:
    """Remove an invalid sform in place, and return any note for the user."""
    code = int(header["sform_code"])
    if code == 0 or (code in xform_codes.value_set() and _is_invertible(header.get_sform())):
        return []
    _set(header, ("sform_code", *SROWS), [0] * 4)
    return ["its sform is not valid, and is left out"]


def _is_invertible(affine: Floats) -> bool:
    return bool(np.isfinite(affine).all() and np.linalg.matrix_rank(affine[:3, :3]) == 3)


def _set(header: Any, fields: tuple[str, ...], values: Any) -> None:
    for field, value in zip(fields, values, strict=True):
        header[field] = value


def _listed(values: Floats) -> str:
    return ", ".join(f"{value:g}" for value in values)

"""The recording is found wherever a NumPy, MATLAB or HDF5 file keeps it."""

import errno

import h5py
import numpy as np
import pytest
import scipy.io
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from recordings import read

from experiments.data.file import File

GREY = np.random.default_rng(0).integers(0, 256, (12, 17, 23), dtype=np.uint8)
LAST = np.moveaxis(GREY, 0, -1)
SIDE = {"time": np.arange(12.0), "mean": GREY.mean(0), "shifts": np.ones((12, 2)), "fps": 25}


def hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def cell(items):
    cells = np.empty((1, len(items)), object)
    cells[0, :] = list(items)
    return cells


def mat_7(path, variables):
    def put(group, name, value):
        if isinstance(value, dict):
            inner = group.create_group(name)
            for field in value:
                put(inner, field, value[field])
        elif np.asarray(value).dtype.names:
            put(group, name, {field: value[field][None] for field in value.dtype.names})
        elif np.asarray(value).dtype == object:
            store = file.require_group("#refs#")
            references = [put(store, str(len(store)), item).ref for item in value.flat]
            group[name] = np.array(references, h5py.ref_dtype).reshape(value.shape).T
        else:
            group[name] = np.atleast_2d(value).T
        return group[name]

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)


MATLAB = {
    "struct": {"rec": {"inner": {"movie": LAST}, **SIDE}},
    "cells": {"frames": cell(GREY), **SIDE},
    "struct array": {"s": np.array([(f, 1) for f in GREY], [("image", object), ("t", object)])},
    "matrix": {"rec": {"X": LAST.reshape(-1, 12, order="F"), "imSize": [17, 23], **SIDE}},
    "variable before field": {"V": LAST, "result": {"L": LAST[::-1]}},
}


@pytest.mark.parametrize("write", [scipy.io.savemat, mat_7])
@pytest.mark.parametrize("kind", MATLAB)
def test_matlab_frames_are_found_in_structs_and_cells(tmp_path, kind, write):
    write(tmp_path / "a.mat", MATLAB[kind])
    np.testing.assert_array_equal(read(tmp_path / "a.mat"), GREY)


@pytest.mark.parametrize(
    "name, write, variable",
    [
        ("a.mat", lambda p: scipy.io.savemat(p, {"r": {"a": ~LAST, "b": LAST}}), "r.b"),
        ("a.mat", lambda p: mat_7(p, {"c": cell([~LAST, LAST])}), "c.2"),
        ("a.h5", lambda p: hdf5(p, {"g/a": ~GREY, "g/b": GREY}), "/g/b"),
        ("a.npz", lambda p: np.savez(p, cam1=~GREY, cam2=GREY), "cam2"),
    ],
)
def test_two_recordings_are_listed_and_one_is_picked(tmp_path, name, write, variable):
    write(tmp_path / name)
    with pytest.raises(ValueError, match=f"or {variable}.*data.variable"):
        read(tmp_path / name)
    np.testing.assert_array_equal(read(tmp_path / name, variable=variable), GREY)


def test_cells_of_different_types_are_not_rounded(tmp_path):
    frames = [GREY[0], *(GREY[1:] + 0.5)]
    scipy.io.savemat(tmp_path / "a.mat", {"c": cell(frames)})
    np.testing.assert_array_equal(read(tmp_path / "a.mat"), frames)


@pytest.mark.parametrize("name", ["frames/{}", "step_{}/camera1", "t{}"])
def test_a_dataset_per_frame_is_read_in_the_order_of_its_numbers(tmp_path, name):
    hdf5(tmp_path / "a.h5", {name.format(t): frame for t, frame in enumerate(GREY)})
    np.testing.assert_array_equal(read(tmp_path / "a.h5"), GREY)
    np.testing.assert_array_equal(read(tmp_path / "a.h5", variable=name.format(3)), GREY[3])


def test_side_arrays_are_passed_over_and_named(tmp_path):
    hdf5(tmp_path / "a.nwb", {"acquisition/series/data": GREY, "title": "text", **SIDE})
    np.testing.assert_array_equal(read(tmp_path / "a.nwb"), GREY)
    assert "series/data, not /mean" in File(path=tmp_path / "a.nwb").load(0).describe()


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    axes=st.permutations("tyxc"),
    dtype=st.sampled_from(["u1", ">u2", "<i4", ">f4"]),
    chunks=st.sampled_from([None, (2, 2, 2, 2)]),
    by_attribute=st.booleans(),
)
def test_hdf5_labels_say_where_time_and_channels_are(tmp_path, axes, dtype, chunks, by_attribute):
    frames, labels = np.stack([GREY, ~GREY], axis=-1), iter("yx")
    axes = [axis if axis in "tc" else next(labels) for axis in axes]
    with h5py.File(tmp_path / "a.h5", "w") as file:
        stored = frames.transpose(["tyxc".index(axis) for axis in axes]).astype(dtype)
        dataset = file.create_dataset("a/b", data=stored, chunks=chunks)
        if by_attribute:
            dataset.attrs["axes"] = "".join(axes).upper()
        else:
            for dimension, axis in zip(dataset.dims, axes, strict=True):
                dimension.label = axis
    np.testing.assert_array_equal(read(tmp_path / "a.h5"), frames)
    assert File(path=tmp_path / "a.h5").load(0).channel_axis == -1


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(ones=st.lists(st.integers(0, 3), max_size=2), order=st.sampled_from("CF"))
def test_axes_of_length_one_change_nothing(tmp_path, ones, order):
    stored = GREY
    for axis in sorted(ones, reverse=True):
        stored = np.asarray(np.expand_dims(stored, axis), order=order)
    np.save(tmp_path / "a.npy", stored)
    np.savez(tmp_path / "a.npz", movie=stored, **SIDE)
    hdf5(tmp_path / "a.h5", {"movie": stored})
    for name in ("a.npy", "a.npz", "a.h5"):
        np.testing.assert_array_equal(read(tmp_path / name), GREY)


def test_a_channel_axis_that_is_given_counts_the_axes_as_stored(tmp_path):
    np.save(tmp_path / "a.npy", GREY[:, None])
    np.testing.assert_array_equal(read(tmp_path / "a.npy", channel_axis=0), GREY[..., None])


@pytest.mark.parametrize("kind", ["link", "virtual", "external"])
def test_hdf5_is_not_followed_into_other_files(tmp_path, kind):
    other = tmp_path / "other.h5"
    hdf5(other, {"data": GREY})
    with h5py.File(tmp_path / "a.h5", "w") as file:
        if kind == "link":
            file["data"] = h5py.ExternalLink(other, "data")
        elif kind == "virtual":
            layout = h5py.VirtualLayout(GREY.shape, "u1")
            layout[:] = h5py.VirtualSource(other, "data", GREY.shape)
            file.create_virtual_dataset("data", layout)
        else:
            file.create_dataset("data", GREY.shape, "u1", external=[(other, 0, GREY.size)])
    with pytest.raises(ValueError, match="other.h5"):
        read(tmp_path / "a.h5")


def test_oversize_arrays_are_refused_from_their_headers(tmp_path, monkeypatch):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("data", (9, 10**6, 10**6), "u1", chunks=(1, 64, 64))
    with pytest.raises(ValueError, match="over the limit"):
        read(tmp_path / "a.h5")
    scipy.io.savemat(tmp_path / "a.mat", {"rec": {"movie": 0 * LAST}}, do_compression=True)
    monkeypatch.setattr("rrpcp.base.limits.MAX_TRAINING", GREY.size - 1)
    with pytest.raises(ValueError, match="loaded whole"):
        read(tmp_path / "a.mat")


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP, errno.EAGAIN])
@pytest.mark.parametrize("name, write, frames", [("a.h5", hdf5, GREY), ("a.mat", mat_7, LAST)])
def test_a_file_system_without_locks_is_read_but_a_locked_file_is_not(
    tmp_path, monkeypatch, code, name, write, frames
):
    class Unlockable(h5py.File):
        def __init__(self, path, mode="r", locking=None):
            if locking is not False:
                raise OSError(code, "unable to lock file")
            super().__init__(path, mode, locking=False)

    write(tmp_path / name, {"movie": frames})
    monkeypatch.setattr(h5py, "File", Unlockable)
    if code == errno.EAGAIN:
        with pytest.raises(ValueError, match="another program has it open"):
            read(tmp_path / name)
    else:
        np.testing.assert_array_equal(read(tmp_path / name), GREY)

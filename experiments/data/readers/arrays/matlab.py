"""The reader of MATLAB files of version 5 and version 7.3.

MATLAB puts time last and stores pixels in column-major order. The arrays of both versions are
presented here with their axes reversed, as version 7.3 stores them, under paths such as
`rec.movie`. The elements of a cell array or a struct array are numbered from 1: `trials.movie.2`.
"""

import math
import struct
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy.io

from experiments.data.readers.arrays.choice import Arrays, choice_note, choose, with_sequences
from experiments.data.readers.arrays.hdf5 import open_hdf5, stored_dataset
from experiments.data.readers.arrays.stored import LazyArray
from experiments.data.readers.clip import Clip, Hints
from rrpcp.base.checks import format_shape
from rrpcp.base.limits import check_loaded_size

TRAIN, FRAMES = "DataTrain", "I"  # The ReProCS programs use these variable names.
HEADER_BYTES, COMPRESSED = 128, 15  # Version 5's header size, and its type code for zlib data.
DEEPEST = 16  # Structs and cells are followed only this deep, because references can form a loop.

Found = Iterator[tuple[str, LazyArray]]


def read_mat(path: Path, hints: Hints) -> Clip:
    """Return the recording in a MATLAB file, with `DataTrain` as its training frames if present.

    Raises:
        ValueError: No array is clearly the recording, or a matrix has no matching frame size.
    """
    arrays = with_sequences(dict(_version_7(path) if h5py.is_hdf5(path) else _version_5(path)))
    others = {name: array for name, array in arrays.items() if name != TRAIN}
    if hints.variable is not None:
        name = choose(arrays, hints.variable)
    elif TRAIN in arrays and FRAMES in arrays:
        name = FRAMES
    else:
        name = choose(others, None, preferred=_is_outermost)
    shape = hints.shape or _stored_shape(arrays, name)
    clip = _clip(arrays[name], name, shape, hints)
    if TRAIN in arrays and name != TRAIN:
        clip.train = _clip(arrays[TRAIN], TRAIN, shape, hints)
    clip.notes.insert(0, choice_note(name, others, hints.variable))
    return clip


def _is_outermost(name: str) -> bool:
    """Return whether `name` is a top-level variable or a MATLAB movie, not a field of a result."""
    return name.isidentifier() or name.endswith(".cdata.*")


def _version_5(path: Path) -> Found:
    """Yield the path and array of everything numeric in a version 5 file, loading all of it."""
    _check_size(path)
    for name, value in scipy.io.loadmat(path, appendmat=False).items():
        if not name.startswith("__"):
            yield from _inside_value(value, name)


def _inside_value(value: Any, name: str) -> Found:
    """Yield the numeric arrays in a loaded value, descending into structs and cells."""
    if type(value) is not np.ndarray:  # It is a sparse matrix, a function or an object.
        return
    if value.dtype.names:
        for field in value.dtype.names:
            inner = value[field].flat[0] if value.size == 1 else value[field]
            yield from _inside_value(inner, f"{name}.{field}")
    elif value.dtype.hasobject:
        for index in np.ndindex(value.shape):
            yield from _inside_value(value[index], _element(name, index, value.shape))
    elif value.dtype.kind in "buif" and value.size:
        yield name, LazyArray(value.T.shape, value.dtype, lambda: iter(value.T))


def _check_size(path: Path) -> None:
    """Refuse a file that is too large to load.

    The header of a struct or a cell gives only its size in bytes, so each byte counts as a value.
    """
    variables = scipy.io.whosmat(path, appendmat=False)
    sizes = [math.prod(shape) for _, shape, _ in variables]
    nested = [kind in ("struct", "cell", "object") for _, _, kind in variables]
    if any(nested):
        for index, size in zip(range(len(sizes)), _variable_bytes(path), strict=False):
            if nested[index]:
                sizes[index] = max(sizes[index], size)
    check_loaded_size(sum(sizes))


def _variable_bytes(path: Path) -> Iterator[int]:
    """Yield the decompressed size in bytes of each variable of a version 5 file."""
    with path.open("rb") as file:
        tag = struct.Struct("<II" if file.read(HEADER_BYTES).endswith(b"IM") else ">II")
        while len(content := file.read(tag.size)) == tag.size:
            kind, size = tag.unpack(content)
            end = file.tell() + size
            if kind == COMPRESSED:
                _, size = tag.unpack(zlib.decompressobj().decompress(file.read(4096), tag.size))
            yield size
            file.seek(end)


def _version_7(path: Path) -> Found:
    """Yield the path and array of everything numeric in a version 7.3 file, which is HDF5."""
    for name, node in _members(open_hdf5(path)):
        yield from _inside_node(node, name)


def _members(group: h5py.Group) -> Iterator[tuple[str, Any]]:
    """Yield the members of `group`, except links and MATLAB's internal groups."""
    for name in group:
        if not name.startswith("#") and isinstance(group.get(name, getlink=True), h5py.HardLink):
            yield name, group[name]


def _inside_node(node: Any, name: str, depth: int = 0) -> Found:
    """Yield the numeric arrays under an HDF5 node, descending into structs and cells."""
    unread = {"MATLAB_empty", "MATLAB_sparse", "MATLAB_object_decode"}
    if depth > DEEPEST or unread & set(node.attrs) or node.attrs.get("MATLAB_class") == b"char":
        return
    if isinstance(node, h5py.Group):
        for field, inner in _members(node):
            yield from _inside_node(inner, f"{name}.{field}", depth + 1)
    elif h5py.check_ref_dtype(node.dtype):
        check_loaded_size(node.size)
        references = node[()].T
        for index in np.ndindex(references.shape):
            element = _element(name, index, references.shape)
            yield from _inside_node(node.file[references[index]], element, depth + 1)
    elif node.dtype.kind in "buif" and node.shape and node.size:
        yield name, stored_dataset(node, 0)


def _element(name: str, index: tuple[int, ...], shape: tuple[int, ...]) -> str:
    """Return the path of an element of a cell or struct array, numbered from 1."""
    numbers = [str(at + 1) for at, length in zip(index, shape, strict=True) if length > 1]
    return ".".join([name, *numbers])


def _stored_shape(arrays: Arrays, name: str) -> list[int] | None:
    """Return the frame size stored beside the array `name` or at the top level, or None."""
    parent, dot, _ = name.rpartition(".")
    for prefix in (parent + dot, ""):
        for keys in (["imSize"], ["m", "n"]):
            parts = [arrays[prefix + key] for key in keys if prefix + key in arrays]
            if len(parts) == len(keys) and all(part.size <= 3 for part in parts):
                return [int(length) for part in parts for length in part.whole().flat]
    return None


def _clip(array: LazyArray, name: str, shape: Sequence[int] | None, hints: Hints) -> Clip:
    if len(array.shape) < 3:
        return _matrix_clip(array, name, shape)
    frame = array.shape[:0:-1]
    clip = Clip(frame, lambda: map(np.transpose, array.slices()), array.shape[0])
    if hints.shape is not None and tuple(hints.shape) != frame:
        clip.notes.append(f"data.shape is not used, as {name} is not a matrix")
    return clip


def _matrix_clip(matrix: LazyArray, name: str, shape: Sequence[int] | None) -> Clip:
    """Return the clip of a MATLAB matrix that has one frame in each column."""
    frames, values = matrix.shape[0], math.prod(matrix.shape[1:])
    if shape is None:
        raise ValueError(
            f"{name} is {values}x{frames}, read as pixels by frames, but the file has no imSize, "
            f"or m and n; give data.shape=[rows,columns], or data.shape=[{values}] for sensors"
        )
    frame = (*shape, 3) if values == 3 * math.prod(shape) else tuple(shape)
    if values != math.prod(frame):
        raise ValueError(
            f"{name} is {values}x{frames}, but frames of {format_shape(frame)} need "
            f"{math.prod(frame)} rows, with a column per frame; transpose it or correct data.shape"
        )
    by_rows = matrix.with_frame_shape(frame[::-1])  # Reversed axes undo the column-major order.
    return Clip(frame, lambda: map(np.transpose, by_rows.slices()), frames)

"""The readers of NumPy's `.npy` and `.npz` files. They stream frames, and never unpickle."""

import itertools
import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from experiments.data.readers.arrays.choice import Arrays, choice_note, choose, with_sequences
from experiments.data.readers.arrays.stored import LazyArray, time_axis, time_first_clip
from experiments.data.readers.clip import Clip, Hints
from experiments.data.scene import Truth
from rrpcp.base.arrays import Array
from rrpcp.base.checks import format_shape
from rrpcp.base.limits import check_loaded_size

Opener = Callable[[], AbstractContextManager[IO[bytes]]]
FRAMES, TRAIN, OBJECTS, TRUTHS = "frames", "train", "objects", ("sparse", "mask", "low_rank")


def read_npy(path: Path, hints: Hints) -> Clip:
    """Return the clip of a `.npy` file, whose first axis is time."""
    array = _stored(lambda: path.open("rb"), path.stat().st_size, "the array")
    return time_first_clip(array, "the array", hints)


def read_npz(path: Path, hints: Hints) -> Clip:
    """Return the recording in an `.npz` file, with any training frames and ground truth.

    The file may hold arrays of any names. A scene file holds `frames`, and optionally `train`,
    `sparse`, `mask`, `low_rank` and `objects`.

    Raises:
        ValueError: No array is clearly the recording, or the ground truth does not match its shape.
    """
    arrays = with_sequences(_members(path))
    if hints.variable is None and FRAMES in arrays and len(arrays[FRAMES].shape) > 1:
        name, notes = FRAMES, []
    else:
        name = choose(arrays, hints.variable)
        notes = [choice_note(name, arrays, hints.variable)]
    others = {key: array for key, array in arrays.items() if key != name}
    if OBJECTS in others:  # The object table has columns for each axis, so none may be dropped.
        hints = hints._replace(channel_axis=None)
    clip = time_first_clip(arrays[name], repr(name), hints)
    clip.notes += notes
    if TRAIN in others:
        clip.train = time_first_clip(others[TRAIN], repr(TRAIN), hints)
    if OBJECTS in others:
        check_loaded_size(others[OBJECTS].size)
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            clip.annotations.objects = archive[OBJECTS]
    truths = {}
    for key in others.keys() & TRUTHS:
        if key == "mask" and others[key].shape == clip.shape and len(clip.shape) == 2:
            clip.notes.append("mask is one picture, so it is not taken for the truth")
            continue
        if key == "low_rank" and others[key].shape != arrays[name].shape:
            clip.notes.append("low_rank has another shape, so it is not taken for the truth")
            continue
        truths[key] = time_first_clip(others[key], repr(key), hints)
        _check_truth(truths[key], key, clip, name)
    if truths:
        clip.annotations.truths = lambda: _truths(truths)
    return clip


def _members(path: Path) -> Arrays:
    """Return the arrays in an `.npz` file, which stays open for as long as they are in use."""
    archive, arrays = zipfile.ZipFile(path), {}
    for item in archive.infolist():
        if item.filename.endswith(".npy") and not item.filename.startswith("__MACOSX"):
            name = item.filename.removesuffix(".npy")
            arrays[name] = _stored(partial(archive.open, item), item.file_size, repr(name))
    return arrays


def _check_truth(truth: Clip, key: str, clip: Clip, name: str) -> None:
    """Refuse ground truth whose length or frame shape differs from the recording's."""
    shapes = [clip.shape]
    if key == "mask":  # A mask may lack the channel axis.
        shapes += [clip.shape[:at] + clip.shape[at + 1 :] for at in range(len(clip.shape))]
    if truth.count != clip.count or truth.shape not in shapes:
        raise ValueError(
            f"{key!r} has shape {format_shape((truth.count or 0, *truth.shape))}, but {name!r} "
            f"has {format_shape((clip.count or 0, *clip.shape))}; they must match"
        )


def _truths(clips: dict[str, Clip]) -> Iterator[Truth]:
    parts = (clips[key].frames() if key in clips else itertools.repeat(None) for key in TRUTHS)
    for sparse, mask, low_rank in zip(*parts, strict=False):
        yield Truth(
            sparse=None if sparse is None else np.asarray(sparse, float),
            mask=None if mask is None else mask != 0,
            low_rank=None if low_rank is None else np.asarray(low_rank, float),
        )


def _stored(opened: Opener, file_size: int, name: str) -> LazyArray:
    """Return the lazy array in the `.npy` data that `opened()` gives, unless it is truncated."""
    with opened() as file:
        stored_shape, fortran, dtype = _header(file, name)
        offset = file.tell()
    if not dtype.hasobject and file_size < offset + math.prod(stored_shape) * dtype.itemsize:
        raise ValueError(f"{name} is truncated; copy or save it again")
    shape = stored_shape[time_axis(stored_shape) :]

    def slices() -> Iterator[Array]:
        with opened() as file:
            if fortran:  # In Fortran order, each frame is spread over the whole file.
                check_loaded_size(math.prod(shape))
                yield from npy.read_array(file, allow_pickle=False).reshape(shape)
                return
            file.seek(offset)
            for _ in range(shape[0]):
                content = file.read(math.prod(shape[1:]) * dtype.itemsize)
                yield np.frombuffer(content, dtype).reshape(shape[1:])

    notes = () if shape == stored_shape else (f"stored as {format_shape(stored_shape)}",)
    return LazyArray(shape, dtype, slices, notes=notes)


def _header(file: IO[bytes], name: str) -> tuple[tuple[int, ...], bool, np.dtype]:
    """Return an array's shape, whether it is in Fortran order, and its dtype."""
    try:
        if npy.read_magic(file) == (1, 0):
            return npy.read_array_header_1_0(file)
        return npy.read_array_header_2_0(file)
    except ValueError:
        raise ValueError(f"{name} is not in NumPy's format; save it with numpy.save") from None

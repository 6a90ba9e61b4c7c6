"""NumPy's `.npy` and `.npz` files, read a frame at a time and never unpickled."""

import itertools
import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from experiments.data.readers.clip import Clip, Hints
from experiments.data.scene import Truth
from rrpcp.base.arrays import Array
from rrpcp.base.checks import format_shape
from rrpcp.base.limits import check_loaded_size

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


def read_npy(path: Path, hints: Hints) -> Clip:
    return _stream(lambda: path.open("rb"), path.stat().st_size, "the array", hints)


def read_npz(path: Path, hints: Hints) -> Clip:
    """A scene file: `frames`, and optionally `train`, `sparse`, `mask` and `objects`."""
    with zipfile.ZipFile(path) as archive:
        sizes = {item.filename.removesuffix(".npy"): item.file_size for item in archive.infolist()}

    def member(name: str, shaped: Hints = hints) -> Clip:
        @contextmanager
        def opened() -> Iterator[IO[bytes]]:
            with zipfile.ZipFile(path) as archive, archive.open(f"{name}.npy") as file:
                yield file

        return _stream(opened, sizes[name], repr(name), shaped)

    name = hints.variable or (next(iter(sizes)) if len(sizes) == 1 else "frames")
    if name not in sizes:
        raise ValueError(
            f"it has no array {name!r}, only {', '.join(sizes)}; name the frames with data.variable"
        )
    clip = member(name)
    others = set(sizes) - {name}
    clip.train = member("train") if "train" in others else None
    if "objects" in others:
        with np.load(path, allow_pickle=False) as arrays:
            clip.objects = arrays["objects"]
    truths: dict[str, Clip] = {key: member(key) for key in ("sparse", "mask") if key in others}
    for key, truth in truths.items():
        grids = [clip.shape[:at] + clip.shape[at + 1 :] for at in range(len(clip.shape))]
        if truth.count != clip.count or truth.shape not in [
            clip.shape,
            *(grids if key == "mask" else []),
        ]:
            raise ValueError(
                f"{key!r} has shape {format_shape((truth.count or 0, *truth.shape))}, but {name!r} "
                f"has {format_shape((clip.count or 0, *clip.shape))}; they must match"
            )
    if truths:
        clip.truths = lambda: _truths(truths)
    return clip


def _truths(clips: dict[str, Clip]) -> Iterator[Truth]:
    parts = (
        clips[key].frames() if key in clips else itertools.repeat(None)
        for key in ("sparse", "mask")
    )
    for sparse, mask in zip(*parts, strict=False):
        yield Truth(
            sparse=None if sparse is None else np.asarray(sparse, float),
            mask=None if mask is None else mask != 0,
        )


def _stream(opened: Opener, size: int, name: str, hints: Hints) -> Clip:
    with opened() as file:
        try:
            reader = (
                npy.read_array_header_1_0
                if npy.read_magic(file) == (1, 0)
                else npy.read_array_header_2_0
            )
            shape, fortran, dtype = reader(file)
        except ValueError:
            raise ValueError(f"{name} is not in NumPy's format; save it with numpy.save") from None
        offset = file.tell()
    if dtype.kind not in "buif":
        raise ValueError(f"{name} has dtype {dtype}; save it as real numbers")
    if len(shape) < 2 or 0 in shape:
        raise ValueError(
            f"{name} has shape {format_shape(shape)}; it needs time first, then the frame's axes"
        )
    if size < offset + math.prod(shape) * dtype.itemsize:
        raise ValueError(f"{name} is truncated; copy or save it again")
    if fortran:  # a frame is spread over the whole file
        check_loaded_size(math.prod(shape))
    frame_shape = reshaped(shape[1:], hints)

    def frames() -> Iterator[Array]:
        with opened() as file:
            if fortran:
                yield from (frame.reshape(frame_shape) for frame in npy.read_array(file))
                return
            file.seek(offset)
            for _ in range(shape[0]):
                content = file.read(math.prod(frame_shape) * dtype.itemsize)
                yield np.frombuffer(content, dtype).reshape(frame_shape)

    return Clip(frame_shape, frames, shape[0])


def reshaped(shape: tuple[int, ...], hints: Hints) -> tuple[int, ...]:
    """The shape of a frame that is stored with `shape`."""
    if hints.shape is None:
        return shape
    if math.prod(hints.shape) != math.prod(shape):
        raise ValueError(
            f"data.shape is {format_shape(hints.shape)}, but each time step (the first axis) has "
            f"{math.prod(shape)} values"
        )
    return tuple(hints.shape)

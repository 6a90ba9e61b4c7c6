"""MATLAB files, version 5 and version 7.3. MATLAB puts time last and pixels in column order."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy.io

from experiments.data.readers.clip import Clip, Hints
from rrpcp.base.checks import format_shape
from rrpcp.base.limits import check_loaded_size

TRAIN, FRAMES = "DataTrain", "I"  # the names that the ReProCS programs use


def read_mat(path: Path, hints: Hints) -> Clip:
    variables = _version_7(path) if h5py.is_hdf5(path) else _version_5(path)
    name = hints.variable or _guess(variables)
    if name not in variables:
        raise ValueError(f"it has no variable {name!r}, only {', '.join(variables)}")
    shape = hints.shape or _stored_shape(variables)
    clip = _clip(variables[name], name, shape)
    if TRAIN in variables and name != TRAIN:
        clip.train = _clip(variables[TRAIN], TRAIN, shape)
    clip.notes.append(f"variable {name}")
    return clip


def _version_5(path: Path) -> dict[str, Any]:
    """Arrays with their axes reversed, as version 7.3 has them; a movie as a list of such."""
    check_loaded_size(sum(math.prod(shape) for _, shape, _ in scipy.io.whosmat(path)))

    def convert(value: Any) -> Any:
        if not isinstance(value, np.ndarray) or value.dtype.kind not in "buifV":
            return None
        if value.dtype.names is None:
            return value.T
        if "cdata" in value.dtype.names:
            return [frame.T for frame in value["cdata"].flat]
        inner = (convert(field) for field in value.flat[0]) if value.size == 1 else ()
        return next((movie for movie in inner if isinstance(movie, list)), None)

    return _kept({name: convert(value) for name, value in scipy.io.loadmat(path).items()})


def _version_7(path: Path) -> dict[str, Any]:
    file = h5py.File(path, "r")  # stays open for as long as its datasets are in use

    def convert(node: Any) -> Any:
        if isinstance(node, h5py.Dataset):
            return (
                node
                if node.dtype.kind in "buif" and node.attrs.get("MATLAB_class") != b"char"
                else None
            )
        if "cdata" in node:
            return [file[reference] for reference in node["cdata"][()].flat]
        return next(
            (movie for movie in map(convert, node.values()) if isinstance(movie, list)), None
        )

    return _kept({name: convert(node) for name, node in file.items() if not name.startswith("#")})


def _kept(variables: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in variables.items() if value is not None}


def _guess(variables: dict[str, Any]) -> str:
    names = [
        name
        for name, value in variables.items()
        if name != TRAIN and (isinstance(value, list) or sum(n > 1 for n in value.shape) > 1)
    ]
    if TRAIN in variables and FRAMES in names:
        return FRAMES
    if not names:
        raise ValueError("it holds no matrix, array or movie of real numbers")
    if len(names) > 1:
        raise ValueError(f"the frames could be {' or '.join(names)}; choose with data.variable")
    return names[0]


def _stored_shape(variables: dict[str, Any]) -> list[int] | None:
    for names in (["imSize"], ["m", "n"]):
        if all(name in variables and variables[name].size <= 3 for name in names):
            return [int(n) for name in names for n in np.ravel(variables[name])]
    return None


def _clip(value: Any, name: str, shape: Sequence[int] | None) -> Clip:
    if isinstance(value, list) or value.ndim > 2:
        return Clip.of(value, np.transpose)
    frames, values = value.shape
    if shape is None:
        raise ValueError(
            f"{name} is {values}x{frames}, read as pixels by frames, but the file has no imSize, "
            f"or m and n; give data.shape=[rows,columns], or data.shape=[{values}] for sensors"
        )
    if values == 3 * math.prod(shape):
        shape = [*shape, 3]
    if values != math.prod(shape):
        raise ValueError(
            f"{name} is {values}x{frames}, but frames of {format_shape(shape)} need "
            f"{math.prod(shape)} rows, with a column per frame; transpose it or correct data.shape"
        )
    return Clip.of(value, lambda column: column.reshape(shape, order="F"))

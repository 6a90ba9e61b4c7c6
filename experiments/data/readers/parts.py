"""One recording that is stored as several stacks or videos, read part after part."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import repeat
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
import tifffile

from experiments.data.readers.clip import Clip, Hints
from experiments.data.readers.images import TIFFS
from experiments.data.scene import Truth
from rrpcp.base.arrays import Array
from rrpcp.base.checks import format_shape

Reader = Callable[[Path, Hints], Clip]
NIFTI = (".nii", ".nii.gz")


def read_parts(paths: Sequence[Path], hints: Hints, read: Reader) -> Clip:
    parts: dict[Path, Clip] = {}
    included: set[str] = set()
    for path in paths:
        if path.name not in included:
            with _naming(path):
                parts[path] = _read_part(path, hints, read)
                included |= _files_of_set(path)
    if _are_pictures(list(parts.values()), hints):
        parts = {path: _as_one_frame(part) for path, part in parts.items()}
    _check_shapes(parts)
    return _joined(parts, len(paths))


def _read_part(path: Path, hints: Hints, read: Reader) -> Clip:
    if path.name.lower().endswith(NIFTI):
        image: Any = nibabel.load(path)
        if math.prod(image.shape[3:]) == 1:  # a volume for each time, as SPM keeps them
            shape = image.shape[:3]
            return Clip(shape, lambda: iter([np.asarray(image.dataobj).reshape(shape)]), 1)
    return read(path, hints)


def _files_of_set(path: Path) -> set[str]:
    """The files that are read along with `path`, if it is one of an OME set."""
    if path.suffix.lower() not in TIFFS:
        return set()
    with tifffile.TiffFile(path) as tiff:
        if not tiff.is_ome:
            return set()
        pages = (page for series in tiff.series for page in series.pages if page is not None)
        return {page.parent.filehandle.name for page in pages}


def _are_pictures(parts: list[Clip], hints: Hints) -> bool:
    """Whether each part is an array of one frame's rows, and not of time steps."""
    first = parts[0]
    if first.pictures or hints.shape is not None or len(parts) == 1:
        return False
    is_row = len(first.shape) == 1 or first.shape[1:] in ((3,), (4,))
    return is_row and all(part.count == first.count for part in parts)


def _as_one_frame(part: Clip) -> Clip:
    shape = (part.count or 0, *part.shape)
    note = (
        f"each file is one frame of {format_shape(shape)}; if its rows are time steps, set "
        f"data.shape=[{','.join(map(str, part.shape))}]"
    )
    return Clip(shape, lambda: iter([np.stack(list(part.frames()))]), 1, notes=[note])


def _check_shapes(parts: dict[Path, Clip]) -> None:
    (first_path, first), *others = parts.items()
    for path, part in others:
        if part.shape != first.shape:
            raise ValueError(
                f"{path.name} has frames of {format_shape(part.shape)}, but {first_path.name} of "
                f"{format_shape(first.shape)}; choose the parts of one recording with data.pattern"
            )


def _joined(parts: dict[Path, Clip], files: int) -> Clip:
    clips = list(parts.values())

    def frames() -> Iterator[Array]:
        for path, part in parts.items():
            with _naming(path):
                yield from part.frames()

    def truths() -> Iterator[Truth]:
        for part in clips:
            yield from part.truths() if part.truths else repeat(Truth(), part.count or 0)

    counts = [part.count or 0 for part in clips]
    notes = [f"{files} files joined"] if files > 1 else []
    notes += dict.fromkeys(note for part in clips for note in part.notes)
    return replace(
        clips[0],
        frames=frames,
        count=sum(counts) if all(counts) else None,
        counted=all(part.counted for part in clips),
        numbers=None,
        names=None,
        truths=truths if any(part.truths for part in clips) else None,
        notes=notes,
    )


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Say which part is at fault. Each library has its own exceptions for a damaged one."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        if type(error) is ValueError:
            raise ValueError(f"{path.name}: {error}") from error
        cause = getattr(error, "strerror", None) or error
        raise ValueError(f"{path.name} cannot be read ({cause}); remove or replace it") from error

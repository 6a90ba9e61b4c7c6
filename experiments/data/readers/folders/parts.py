"""The reader of one recording that is split over several stacks, arrays or videos."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import repeat
from pathlib import Path

import numpy as np

from experiments.data.readers.clip import Clip, Hints
from experiments.data.scene import Truth
from experiments.errors import naming
from rrpcp.base.arrays import Array
from rrpcp.base.checks import format_shape

Reader = Callable[[Path, Hints], Clip]
UNREADABLE = "{name} cannot be read ({cause}); remove or replace it"


def read_parts(paths: Sequence[Path], hints: Hints, read: Reader) -> Clip:
    """Return the clips that `read` makes of `paths`, joined end to end.

    Raises:
        ValueError: A file cannot be read, or its frames differ in shape from the first file's.
    """
    parts: dict[Path, Clip] = {}
    if len(paths) > 1:
        hints = hints._replace(may_be_one_frame=True)
    for path in paths:
        with naming(path.name, UNREADABLE):
            parts[path] = read(path, hints)
        if parts[path].count == 1:  # Notes about having only one frame do not apply to a part.
            parts[path].notes.clear()
        else:
            hints = hints._replace(may_be_one_frame=False)
    if _are_pictures(list(parts.values()), hints):
        parts = {path: _as_one_frame(part) for path, part in parts.items()}
    _check_shapes(parts)
    return _joined(parts)


def _are_pictures(parts: list[Clip], hints: Hints) -> bool:
    """Return whether each part is one picture, whose first axis is rows and not time."""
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


def _joined(parts: dict[Path, Clip]) -> Clip:
    clips = list(parts.values())

    def frames() -> Iterator[Array]:
        for path, part in parts.items():
            with naming(path.name, UNREADABLE):
                yield from part.frames()

    def truths() -> Iterator[Truth]:
        for part in clips:
            known = part.annotations.truths
            yield from known() if known else repeat(Truth(), part.count or 0)

    is_labelled = any(part.annotations.truths for part in clips)
    counts = [part.count or 0 for part in clips]
    notes = [f"{len(parts)} files joined"] if len(parts) > 1 else []
    notes += dict.fromkeys(note for part in clips for note in part.notes)
    return replace(
        clips[0],
        frames=frames,
        count=sum(counts) if all(counts) else None,
        counted=all(part.counted for part in clips),
        numbers=None,
        names=None,
        annotations=replace(clips[0].annotations, truths=truths if is_labelled else None),
        notes=notes,
    )

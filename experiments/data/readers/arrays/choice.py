"""Which of the arrays in a file is the recording. One rule serves .npz, .mat and HDF5 files."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from experiments.data.readers.arrays.stored import Stored
from rrpcp.base.arrays import Array
from rrpcp.base.checks import format_shape

Arrays = dict[str, Stored]  # by path, such as rec.movie or /group/name

LEAST_FRAMES = 5  # fewer numbered arrays than this may as well be a recording each
SMALL_ROW = 16  # values per time step: a 4x4 transform, a position, a shift
LISTED = 8  # names in a message


def with_sequences(arrays: Arrays) -> Arrays:
    """`arrays`, and a recording for each run of numbered arrays of one shape."""
    found = dict(arrays)
    for pattern, names in _numbered(arrays).items():
        frames = [arrays[name] for name in names]
        if len(frames) > 1 and len(frames[0].long_axes) > 1 and _alike(frames):
            found[pattern] = _sequence(frames, names)
    return found


def choose(
    arrays: Arrays, variable: str | None, preferred: Callable[[str], bool] = lambda name: False
) -> str:
    """The name of the recording. One that alone is `preferred` wins a tie."""
    if variable is not None:
        arrays = _named(arrays, str(variable))
    if len(arrays) == 1:
        return next(iter(arrays))
    candidates = _candidates(arrays)
    if not candidates:
        raise ValueError(
            f"it holds no matrix, array or movie of real numbers{_only(arrays)}; save the frames "
            "as one array"
        )
    rivals = _rivals(candidates)
    winners = [name for name in rivals if preferred(name)] or list(rivals)
    if len(winners) > 1:
        shapes = _listing((format_shape(array.shape) for array in rivals.values()), ", ")
        raise ValueError(
            f"the frames could be {_listing(rivals, ' or ')} (with time first, {shapes}); "
            "choose with data.variable"
        )
    return winners[0]


def choice_note(name: str, arrays: Arrays, variable: str | None) -> str:
    """Says what was read and, if the user did not choose it, what else might have been."""
    others = [other for other in _candidates(arrays) if other != name]
    if variable is not None or not others:
        return f"variable {name}"
    return f"variable {name}, not {_listing(others, ' or ')}"


def _named(arrays: Arrays, variable: str) -> Arrays:
    """The array at the path `variable`; else those inside it; else those whose path ends so."""
    if variable in arrays:
        return {variable: arrays[variable]}
    wanted = _steps(variable)
    for part in (slice(None), slice(len(wanted)), slice(-len(wanted), None)):
        if found := {name: arrays[name] for name in arrays if _steps(name)[part] == wanted}:
            return found
    raise ValueError(
        f"it has no variable {variable!r}{_only(arrays)}; name the frames with data.variable"
    )


def _steps(path: str) -> list[str]:
    return [step for step in re.findall(r"[^./(){}]+", path) if step != "*"]


def _candidates(arrays: Arrays) -> Arrays:
    """All that could be recordings. The pictures of a long sequence are only its frames."""
    frames: set[str] = set()
    for array in arrays.values():
        if len(array.parts) >= LEAST_FRAMES and _is_picture(array.shape[1:]):
            frames.update(array.parts)
    names = (name for name in arrays if name not in frames)
    return {name: arrays[name] for name in names if _could_be_frames(arrays[name])}


def _rivals(candidates: Arrays) -> Arrays:
    """The largest candidate, and those that do not merely accompany it."""

    def measured(array: Stored) -> Stored:
        """A sequence whose parts are candidates themselves stands or falls with them."""
        return candidates.get(array.parts[0], array) if array.parts else array

    largest = max(map(measured, candidates.values()), key=lambda array: array.size)
    return {
        name: array for name, array in candidates.items() if not _is_side(measured(array), largest)
    }


def _could_be_frames(array: Stored) -> bool:
    return array.dtype.kind in "buif" and array.size > 0 and len(array.long_axes) > 1


def _is_picture(shape: tuple[int, ...]) -> bool:
    axes = [length for length in shape if length > 1]
    return len(axes) == 2 or (len(axes) == 3 and bool({axes[0], axes[-1]} & {3, 4}))


def _is_side(array: Stored, recording: Stored) -> bool:
    """Whether `array` only accompanies `recording`, as a mean image or a table of shifts does."""
    if array.size * 2 > recording.size:
        return False
    frame = recording.long_axes[1:]
    if array.size == math.prod(frame):
        return True
    if _is_picture(array.shape) and len(frame) > 1:
        return True
    is_small = array.size * 10 <= recording.size
    return is_small and math.prod(array.long_axes[1:]) <= SMALL_ROW


def _numbered(names: Iterable[str]) -> dict[str, list[str]]:
    """Names that differ in one number, in its order, by their pattern with * in its place."""
    families = defaultdict(list)
    for name in names:
        pieces = re.split(r"(\d+)", name)  # text and numbers by turns
        if len(pieces) > 1:
            families[tuple(pieces[::2])].append(pieces)
    runs = defaultdict(list)
    for family in families.values():
        variety = {at: len({name[at] for name in family}) for at in range(1, len(family[0]), 2)}
        counter = max(variety, key=variety.__getitem__)
        for pieces in sorted(family, key=lambda name: int(name[counter])):
            pattern = "".join([*pieces[:counter], "*", *pieces[counter + 1 :]])
            runs[pattern].append("".join(pieces))
    return runs


def _alike(frames: list[Stored]) -> bool:
    return all(frame.shape == frames[0].shape and _could_be_frames(frame) for frame in frames)


def _sequence(frames: list[Stored], names: list[str]) -> Stored:
    # MATLAB stores each array of doubles in the smallest type that holds its values.
    dtype = np.result_type(*{frame.dtype for frame in frames})

    def slices() -> Iterator[Array]:
        return (frame.whole().astype(dtype, copy=False) for frame in frames)

    return Stored((len(frames), *frames[0].shape), dtype, slices, parts=tuple(names))


def _only(arrays: Arrays) -> str:
    largest_first = sorted(arrays, key=lambda name: -arrays[name].size)
    return f", only {_listing(largest_first, ', ')}" if arrays else ""


def _listing(names: Iterable[str], separator: str) -> str:
    listed = list(names)
    if len(listed) > LISTED:  # the last is kept: a sequence follows its members
        listed[LISTED - 1 : -1] = ["..."]
    return separator.join(listed)

"""The choice of the recording among a file's arrays. One rule serves .npz, .mat and HDF5."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from experiments.data.readers.arrays.stored import LazyArray
from rrpcp.base.arrays import Array
from rrpcp.base.checks import format_shape

Arrays = dict[str, LazyArray]  # The keys are paths, such as rec.movie or /group/name.

# Fewer numbered pictures than this may be separate recordings, and not the frames of one.
LEAST_FRAMES = 5
# A table with at most this many values per time step may be metadata, such as a 4x4 transform.
SMALL_ROW = 16
LISTED = 8  # A message lists at most this many names.


def with_sequences(arrays: Arrays) -> Arrays:
    """Return `arrays`, plus a stacked array for each set of numbered arrays of one shape.

    For example, `t1`, `t2` and `t3` are also offered as the sequence `t*`.
    """
    found = dict(arrays)
    for pattern, names in _numbered(arrays).items():
        frames = [arrays[name] for name in names]
        if len(frames) > 1 and len(frames[0].long_axes) > 1 and _alike(frames):
            found[pattern] = _sequence(frames, names)
    return found


def choose(
    arrays: Arrays, variable: str | None, preferred: Callable[[str], bool] = lambda name: False
) -> str:
    """Return the name of the array that is the recording.

    Args:
        arrays: The arrays in the file.
        variable: The user's `data.variable`, or None.
        preferred: A test on names that breaks a tie, if exactly one of the tied names passes it.

    Raises:
        ValueError: No array could be the recording, or several could.
    """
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
    """Return a note that names the array read and, unless the user chose it, the alternatives."""
    others = [other for other in _candidates(arrays) if other != name]
    if variable is not None or not others:
        return f"variable {name}"
    return f"variable {name}, not {_listing(others, ' or ')}"


def _named(arrays: Arrays, variable: str) -> Arrays:
    """Return the array at the path `variable`, or else those whose paths start or end with it."""
    if variable in arrays:
        return {variable: arrays[variable]}
    wanted = _components(variable)
    for part in (slice(None), slice(len(wanted)), slice(-len(wanted), None)):
        if found := {name: arrays[name] for name in arrays if _components(name)[part] == wanted}:
            return found
    raise ValueError(
        f"it has no variable {variable!r}{_only(arrays)}; name the frames with data.variable"
    )


def _components(path: str) -> list[str]:
    """Split a path into its components, ignoring the style of separator and any `*`."""
    return [step for step in re.findall(r"[^./(){}]+", path) if step != "*"]


def _candidates(arrays: Arrays) -> Arrays:
    """Return the arrays that could be recordings, without the single frames of long sequences."""
    frames: set[str] = set()
    for array in arrays.values():
        if len(array.parts) >= LEAST_FRAMES and _is_picture(array.shape[1:]):
            frames.update(array.parts)
    names = (name for name in arrays if name not in frames)
    return {name: arrays[name] for name in names if _could_be_frames(arrays[name])}


def _rivals(candidates: Arrays) -> Arrays:
    """Return the largest candidate, and the others that are not merely auxiliary to it."""

    def measured(array: LazyArray) -> LazyArray:
        """Return the array by which to judge `array`: its first part, if that is a candidate."""
        return candidates.get(array.parts[0], array) if array.parts else array

    largest = max(map(measured, candidates.values()), key=lambda array: array.size)
    side = {name for name in candidates if _is_auxiliary(measured(candidates[name]), largest)}
    return {name: array for name, array in candidates.items() if name not in side}


def _could_be_frames(array: LazyArray) -> bool:
    return array.dtype.kind in "buif" and array.size > 0 and len(array.long_axes) > 1


def _is_picture(shape: tuple[int, ...]) -> bool:
    axes = [length for length in shape if length > 1]
    return len(axes) == 2 or (len(axes) == 3 and bool({axes[0], axes[-1]} & {3, 4}))


def _is_auxiliary(array: LazyArray, recording: LazyArray) -> bool:
    """Return whether `array` is auxiliary to `recording`, like a mean image or a shift table."""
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
    """Group the names that differ in one number, and sort each group by that number.

    The key of a group is its name with `*` in place of the number.
    """
    families = defaultdict(list)
    for name in names:
        pieces = re.split(r"(\d+)", name)  # Text and numbers alternate.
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


def _alike(frames: list[LazyArray]) -> bool:
    return all(frame.shape == frames[0].shape and _could_be_frames(frame) for frame in frames)


def _sequence(frames: list[LazyArray], names: list[str]) -> LazyArray:
    """Return one array whose slices are `frames`."""
    # MATLAB stores each array of doubles in the smallest type that holds its values.
    dtype = np.result_type(*{frame.dtype for frame in frames})

    def slices() -> Iterator[Array]:
        return (frame.whole().astype(dtype, copy=False) for frame in frames)

    return LazyArray((len(frames), *frames[0].shape), dtype, slices, parts=tuple(names))


def _only(arrays: Arrays) -> str:
    """Return the clause of a message that lists the arrays, largest first."""
    largest_first = sorted(arrays, key=lambda name: -arrays[name].size)
    return f", only {_listing(largest_first, ', ')}" if arrays else ""


def _listing(names: Iterable[str], separator: str) -> str:
    """Join `names`, with an ellipsis in place of those beyond `LISTED`."""
    listed = list(names)
    if len(listed) > LISTED:  # The last name is kept, because a sequence follows its members.
        listed[LISTED - 1 : -1] = ["..."]
    return separator.join(listed)

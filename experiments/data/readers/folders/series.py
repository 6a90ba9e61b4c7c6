"""The reader of folders, which decides which of their files make up the recording."""

import glob
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from natsort import natsorted, ns

from experiments.data.readers.clip import Clip, Hints
from experiments.data.readers.folders.images import IMAGES, is_still, read_images
from experiments.data.readers.folders.numbering import NUMBER, template
from experiments.data.readers.folders.order import order_of
from experiments.data.readers.folders.parts import Reader, read_parts
from experiments.data.readers.tables import read_tables
from experiments.data.readers.tables.text import EXPORTS, SUFFIXES

VIDEOS = (
    *(".mp4", ".m4v", ".mov", ".3gp", ".avi", ".mkv", ".webm", ".wmv", ".asf", ".flv", ".ogv"),
    *(".ts", ".mts", ".m2ts", ".mpg", ".mpeg", ".vob", ".mod", ".mxf", ".dav", ".y4m", ".apng"),
    *(".h264", ".264", ".h265", ".265", ".hevc", ".mjpeg", ".mjpg"),
)
ARRAYS = (".npy", ".npz", ".mat", ".h5", ".hdf5", ".hdf", ".nii", ".nii.gz")
RECORDINGS = (*IMAGES, *VIDEOS, *ARRAYS)
TABLES = tuple(suffix + packed for suffix in SUFFIXES + EXPORTS for packed in ("", ".gz"))
# This matches the name of a part that continues an unnumbered file, such as run_1 or run (2).
CONTINUED = re.compile(r"(.+?)([-_ .@]+(?:x|part|file)?\(?)(0*[12])(\)?)", re.I)
LISTED = 6  # A message lists at most this many choices.


class Series(NamedTuple):
    """The files of one recording in time order, and notes for the user on how they were chosen."""

    paths: list[Path]
    notes: list[str]


def read_folder(folder: Path, hints: Hints, read: Reader) -> Clip:
    """Return the recording in `folder`. If it is in parts, `read` reads each of them.

    Raises:
        ValueError: The folder holds no recording, or several.
    """
    paths, notes = recording_in(folder, hints.pattern)
    if not paths:
        raise no_recording(hints.pattern)
    if _suffix(paths[0]) in TABLES:
        clip = read_tables(paths, hints)
    elif _are_stills(paths):
        clip = read_images(paths)
    else:
        clip = read_parts(paths, hints._replace(pattern=None), read)
    clip.notes += notes
    return clip


def recording_in(folder: Path, pattern: str | None) -> Series:
    """Return the images, arrays or videos of the recording in `folder`, or else its tables."""
    series = series_in(folder, pattern, RECORDINGS)
    return series if series.paths else series_in(folder, pattern, TABLES)


def no_recording(pattern: str | None) -> ValueError:
    """Return the error for a folder in which no file is a recording, or none matches `pattern`."""
    if pattern:
        return ValueError(f"no images, stacks or videos match {pattern}; check data.pattern")
    return ValueError(
        "the folder holds no images, stacks or videos; point data.path at a file, at a folder of "
        "frames or at one CDnet sequence"
    )


def series_in(folder: Path, pattern: str | None, suffixes: tuple[str, ...] = IMAGES) -> Series:
    """Return the files of the one recording in `folder`, or no files if there is none.

    Args:
        folder: The folder to search.
        pattern: A glob pattern, whose matches are taken as one recording, or None.
        suffixes: The file suffixes to consider, in lower case.

    Raises:
        ValueError: The folder holds several recordings.
    """
    visible = (path for path in folder.glob(pattern or "*") if not path.name.startswith("."))
    files = [path for path in visible if _suffix(path) in suffixes and path.is_file()]
    files = natsorted(files, key=lambda path: (_name(path, folder), path.name), alg=ns.IGNORECASE)
    if not files:
        return Series([], [])
    candidates = _commonest_format(files) if suffixes is TABLES else _of_one_kind(files, pattern)
    if not candidates:
        return Series([], [])
    names = {path: _name(path, folder) for path in candidates}
    if not _are_stills(candidates):
        names = _with_first_part_numbered(names)
    groups = _groups(names)
    are_unalike = len(groups) > 1 and (pattern or len(groups[0]) == 1)
    if not are_unalike:
        paths, notes = _only_series(groups, names, pattern)
    elif pattern or _are_stills(candidates):
        paths, notes = candidates, ["named unalike, and taken in the order of their names"]
    else:
        raise _several([glob.escape(path.name) for path in candidates])
    if left_out := sorted(set(files) - set(paths)):
        notes.append(f"left out {len(left_out)} named otherwise, such as {left_out[0].name}")
    return Series(paths, notes)


def _commonest_format(tables: list[Path]) -> list[Path]:
    """Return the tables in the commonest format. A lone text file is taken for a note."""
    formats = defaultdict(list)
    for path in tables:
        formats[_suffix(path).removesuffix(".gz")].append(path)
    logs = [paths for suffix, paths in formats.items() if suffix != ".txt" or len(paths) > 1]
    return max(logs, key=len, default=[])


def _of_one_kind(files: list[Path], pattern: str | None) -> list[Path]:
    """Return the images, the videos or the arrays, whichever the recording is stored as."""
    images, videos, arrays = (
        [path for path in files if _suffix(path) in suffixes]
        for suffixes in (IMAGES, VIDEOS, ARRAYS)
    )
    # An array may be an annotation of each image; an image may be a preview of each video.
    others = images if len(images) >= len(arrays) else arrays
    if len(others) > 2 * len(videos) or (pattern and len(others) > len(videos)):
        return others
    if len(others) > 1 and 2 * len(others) > len(videos):
        raise _several([f"*{videos[0].suffix}", f"*{_suffix(others[0])}"])
    return videos


def _with_first_part_numbered(names: dict[Path, str]) -> dict[Path, str]:
    """Number the first part in a series such as run, run_1, run_2, which many programs write."""
    names = {path: name.removesuffix(".ome") for path, name in names.items()}
    firsts: dict[str, str] = {}
    for name in names.values():
        if match := CONTINUED.fullmatch(name):
            start, separator, number, end = match.groups()
            firsts.setdefault(start, f"{start}{separator}{int(number) - 1}{end}")
    return {path: firsts.get(name, name) for path, name in names.items()}


def _groups(names: dict[Path, str]) -> list[list[Path]]:
    """Group the files whose names differ only in numbers and dates, largest group first."""
    groups = defaultdict(list)
    for path, name in names.items():
        groups[template(name)].append(path)
    return sorted(groups.values(), key=len, reverse=True)


def _only_series(groups: list[list[Path]], named: dict[Path, str], pattern: str | None) -> Series:
    """Return the largest group in time order, unless the files are several recordings."""
    largest, *others = groups
    stills = _are_stills(largest)
    least_rival = max(len(largest) // 2, 1) + 1 if stills else 2
    if rivals := [group for group in others if len(group) >= least_rival]:
        raise _several([_glob(group) for group in (largest, *rivals)])
    names = [named[path] for path in largest]
    order = order_of(names, stills)
    suffixes = sorted({path.suffix for path in largest})
    sources = [f"{source}.*" for source in order.sources]
    if len(set(names)) < len(names):
        sources = [f"*{suffix}" for suffix in suffixes]
    if sources and not pattern:
        raise _several(sources)
    if sources:
        order.notes.append(f"data.pattern joins what may be {len(sources)} recordings")
    return Series([largest[index] for index in order.indices], order.notes)


def _are_stills(paths: Sequence[Path]) -> bool:
    return all(map(is_still, paths[:2]))


def _several(patterns: Sequence[str]) -> ValueError:
    """Return the error for a folder with several recordings, with a pattern for each."""
    more = f" and {len(patterns) - LISTED} more" if len(patterns) > LISTED else ""
    return ValueError(
        f"it holds more than one recording, {', '.join(patterns[:LISTED])}{more}; choose one with "
        "data.pattern, which may also match several that follow one another"
    )


def _glob(group: list[Path]) -> str:
    """Return a glob pattern for the names in `group`, with `*` for each part that varies."""
    pieces = zip(*(NUMBER.split(path.name) for path in group), strict=False)
    pattern = "".join(glob.escape(same[0]) if len(set(same)) == 1 else "*" for same in pieces)
    return re.sub(r"\*+", "*", pattern)


def _suffix(path: Path) -> str:
    return _tail(path).lower()


def _tail(path: Path) -> str:
    """Return the suffix as written, including the one before `.gz`."""
    return "".join(path.suffixes[-2:]) if path.suffix.lower() == ".gz" else path.suffix


def _name(path: Path, folder: Path) -> str:
    """Return the path relative to `folder`, without its suffix."""
    return path.relative_to(folder).as_posix().removesuffix(_tail(path))

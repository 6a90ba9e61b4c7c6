"""The readers of the file formats. `docs/data.md` says what each of them accepts."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from experiments.data.readers.arrays import read_hdf5, read_mat, read_npy, read_npz
from experiments.data.readers.clip import FORMAT_KEYS, Clip, Hints
from experiments.data.readers.folders.cdnet import input_folder, read_sequence, sequence_files
from experiments.data.readers.folders.series import read_folder, recording_in
from experiments.data.readers.formats import format_of
from experiments.data.readers.nifti import read_nifti, scan_files
from experiments.data.readers.tables import read_table
from experiments.data.readers.tiff import read_tiff
from experiments.data.readers.video.decoding import read_video

# The reader of each format, and the keys of `data=file` that the reader uses.
READERS: dict[str, tuple[Callable[[Path, Hints], Clip], set[str]]] = {
    "TIFF": (partial(read_tiff, alone=True), {"series"}),
    "NumPy": (read_npy, {"shape"}),
    "NumPy archive": (read_npz, {"variable", "shape"}),
    "MATLAB": (read_mat, {"variable", "shape"}),
    "HDF5": (read_hdf5, {"variable", "shape"}),
    "NIfTI": (read_nifti, set()),
    "table": (read_table, {"columns", "labels", "header", "decimal", "shape", "series"}),
    "video": (read_video, {"series"}),
}


def files_of(path: Path, pattern: str | None) -> list[Path]:
    """Return the files that `read` takes the recording at `path` from."""
    if not path.is_dir():
        return scan_files(path) if path.is_file() else []
    if input_folder(path):
        return sequence_files(path, pattern)
    return recording_in(path, pattern).paths


def read(path: Path, hints: Hints) -> Clip:
    """Open a file or a folder with the reader of its format.

    Args:
        path: The file or folder.
        hints: The user's settings for what the file may leave open.

    Returns:
        The recording, whose frames are read on demand.

    Raises:
        ValueError: The path does not exist, or its content cannot be read as frames.
    """
    if not path.exists():
        raise ValueError("there is no such file or folder; check data.path")
    if path.is_dir():
        return read_sequence(path, hints) if input_folder(path) else read_folder(path, hints, read)
    if path.stat().st_size == 0:
        raise ValueError("the file is empty; copy or export it again")
    file_format = format_of(path)
    reader, used = READERS[file_format]
    clip = reader(path, hints)
    # An unused key is no error, because data.path and data.train_path may differ in format.
    for key in FORMAT_KEYS:
        if key not in used and getattr(hints, key) is not None:
            clip.notes.append(f"data.{key} does not apply to this {file_format} file")
    return clip

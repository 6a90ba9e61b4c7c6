"""A reader for each form of input, chosen by the path. `docs/data.md` says what each accepts."""

from pathlib import Path

from experiments.data.readers.arrays import read_npy, read_npz
from experiments.data.readers.cdnet import input_folder, read_sequence
from experiments.data.readers.clip import Clip, Hints
from experiments.data.readers.images import read_folder
from experiments.data.readers.matlab import read_mat
from experiments.data.readers.tables import is_table, read_table
from experiments.data.readers.tiff import read_tiff
from experiments.data.readers.video import read_video

BY_SUFFIX = {
    ".npy": read_npy,
    ".npz": read_npz,
    ".mat": read_mat,
    ".tif": read_tiff,
    ".tiff": read_tiff,
}


def read(path: Path, hints: Hints) -> Clip:
    if not path.exists():
        raise ValueError("there is no such file or folder; check data.path")
    if path.is_dir():
        return (read_sequence if input_folder(path) else read_folder)(path, hints)
    if path.stat().st_size == 0:
        raise ValueError("the file is empty; copy or export it again")
    if is_table(path):
        return read_table(path, hints)
    return BY_SUFFIX.get(path.suffix.lower(), read_video)(path, hints)

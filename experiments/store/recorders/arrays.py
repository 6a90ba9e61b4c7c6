"""Records the arrays that `save` names, and the masks as images."""

from pathlib import Path

import h5py
import numpy as np
from isal import isal_zlib
from PIL import Image

from experiments.data.scene import Sample, Scene
from experiments.store import files
from experiments.store.recorders.recorder import Recorder, Row
from rrpcp import Separation
from rrpcp.base.arrays import Array

# Frames are buffered up to this many bytes or rows, since HDF5 is slow on small writes.
CHUNK, MOST_ROWS = 2**16, 256
OPTIONAL = {"score": "score", "expected": "estimate of the noise-free background"}


def saved(result: Separation, name: str) -> Array:
    """Return the array `name` of a result, with an empty mask for a missing prediction.

    Raises:
        ValueError: If `score` or `expected` is asked for, and the method gives none.
    """
    array = getattr(result, name)
    if name in OPTIONAL and array is None:
        raise ValueError(f"this method gives no {OPTIONAL[name]}; leave {name} out of save")
    return np.zeros_like(result.mask) if array is None else array


class ArrayFile(Recorder):
    """Writes the arrays `names` of each result to `frames.h5`, with time as the first axis."""

    def __init__(self, folder: Path, scene: Scene, names: list[str]) -> None:
        super().__init__(folder, scene)
        self._waiting: dict[str, list[Array]] = {name: [] for name in names}
        # Through a Python file, a full disk is an ordinary OSError and not a crash inside HDF5.
        self._streams.append(self._open.enter_context((folder / files.FRAMES).open("x+b")))
        self._file = self._open.enter_context(h5py.File(self._streams[0], "w", rdcc_nbytes=0))

    def append(self, sample: Sample, result: Separation, row: Row) -> None:
        if "causal" in row:
            self._waiting.setdefault("causal", [])
        for name, waiting in self._waiting.items():
            waiting.append(np.array(row[name], bool) if name == "causal" else saved(result, name))
            if len(waiting) == _chunk_rows(waiting[0]):
                self._write(name)

    def flush(self) -> None:
        for name, waiting in self._waiting.items():
            if waiting:
                self._write(name)
        self._file.flush()
        super().flush()

    def _write(self, name: str) -> None:
        waiting = self._waiting[name]
        if name not in self._file:
            shape = waiting[0].shape
            # A part-filled chunk moves when it grows, and another process would lose track of it.
            rows = 1 if self._scene.is_live else _chunk_rows(waiting[0])
            self._file.create_dataset(
                name,
                shape=(0, *shape),
                maxshape=(None, *shape),
                chunks=(rows, *shape),
                dtype=waiting[0].dtype,
                compression=None if name in ("low_rank", "score", "expected") else 1,
            )
        dataset = self._file[name]
        start = len(dataset)
        dataset.resize(start + len(waiting), axis=0)
        if dataset.compression and dataset.chunks[0] == 1:
            # ISA-L writes the same format as HDF5's own deflate, in an eighth of the time.
            for index, array in enumerate(waiting, start):
                chunk = isal_zlib.compress(np.ascontiguousarray(array, dataset.dtype).data, 1)
                dataset.id.write_direct_chunk((index, *[0] * array.ndim), chunk)
        else:
            dataset[start:] = waiting[0][None] if len(waiting) == 1 else np.array(waiting)
        waiting.clear()


class MaskPictures(Recorder):
    """Writes each frame's mask as a PNG image."""

    def append(self, sample: Sample, result: Separation, row: Row) -> None:
        (self._folder / files.MASKS).mkdir(exist_ok=True)
        picture = Image.fromarray(result.mask.reshape(-1, result.mask.shape[-1])).convert("L")
        with files.whole(self._folder / files.mask_name(sample.number)) as temporary:
            picture.save(temporary)


def _chunk_rows(array: Array) -> int:
    return min(max(CHUNK // array.nbytes, 1), MOST_ROWS)

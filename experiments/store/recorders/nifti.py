"""Records an array as a NIfTI file that is aligned with the input scan."""

import gzip
import io
import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from experiments.data.scene import Sample, Scene
from experiments.store.recorders.arrays import saved
from experiments.store.recorders.recorder import Recorder, Row
from rrpcp import Separation


class NiftiFile(Recorder):
    """Writes `<name>.nii.gz`. Volumes wait in a temporary file, as the header needs their count."""

    def __init__(self, folder: Path, scene: Scene, name: str) -> None:
        super().__init__(folder, scene)
        self._name, self._count = name, 0
        self._waiting = self._open.enter_context(tempfile.TemporaryFile(dir=folder))  # noqa: SIM115
        self._volumes = self._open.enter_context(gzip.GzipFile("", "wb", 1, self._waiting))

    def append(self, sample: Sample, result: Separation, row: Row) -> None:
        array = saved(result, self._name)
        if not self._count:
            self._header = _header(self._scene.header, array, sample.number - 1)
        self._volumes.write(array.astype(self._header.get_data_dtype()).tobytes(order="F"))
        self._count += 1

    def _finish(self) -> None:
        if not self._count:
            return
        self._volumes.close()
        self._waiting.seek(0)
        self._header["dim"][4], head = self._count, io.BytesIO()
        self._header.write_to(head)
        with gzip.GzipFile(self._folder / f"{self._name}.nii.gz", "wb", 1, mtime=0) as file:
            file.write(head.getvalue().ljust(self._header.get_data_offset(), b"\0"))
            shutil.copyfileobj(gzip.GzipFile(fileobj=self._waiting, mode="rb"), file)


def _header(scan: Any, array: Any, earlier: int) -> Any:
    """Return a header for volumes like `array`, with the geometry and timing of `scan`.

    The time offset is advanced by the `earlier` volumes that precede the first one written.
    """
    header = type(scan)(endianness="<")
    header.set_data_shape((*array.shape, 1))
    header.set_data_dtype(np.uint8 if array.dtype == bool else np.float32)
    for field in scan:
        if field.startswith(("quatern", "qoffset", "srow", "qform", "sform", "pixdim", "xyzt")):
            header[field] = scan[field]
    header["toffset"] = scan["toffset"] + earlier * scan["pixdim"][4]
    header["cal_max"] = array.dtype == bool
    header["magic"], header["vox_offset"] = header.single_magic, header.single_vox_offset
    header.set_slope_inter(1, 0)
    return header

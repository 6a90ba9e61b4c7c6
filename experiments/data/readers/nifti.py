"""The reader of NIfTI-1, NIfTI-2 and Analyze scans. A frame is a volume with axes x, y, z."""

import gzip
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from experiments.data.readers.clip import Clip, Hints
from experiments.data.readers.placement import placed, spm_affine
from rrpcp.base.arrays import Array, Floats
from rrpcp.base.checks import format_shape

GZIP = b"\x1f\x8b\x08"
TRUNCATED = "the scan is truncated; copy or export it again"


def is_nifti(path: Path) -> bool:
    """Return whether `path` is a scan, or either file of a .hdr and .img pair."""
    return _header(_partner(path, ".img", ".hdr") or path) is not None


def scan_files(path: Path) -> list[Path]:
    """Return `path` and, if it is one file of an Analyze scan, the scan's other files."""
    header = _partner(path, ".img", ".hdr") or path
    partners = (_partner(header, ".hdr", suffix) for suffix in (".img", ".mat"))
    return sorted({path, header, *filter(None, partners)})


def read_nifti(path: Path, hints: Hints) -> Clip:
    """Return the clip of a scan, with its intensity scaling applied and a valid NIfTI header.

    Raises:
        ValueError: The scan is truncated, lacks its .img file, is not real-valued, or has more than
            one axis after x, y and z.
    """
    header_path = _partner(path, ".img", ".hdr") or path
    header = _header(header_path)
    if header is None:
        raise ValueError("it has no whole NIfTI header; copy or export it again")
    data_path, offset = _data(header_path, header)
    dtype = header.get_data_dtype()
    if dtype.kind not in "uif":
        raise ValueError(f"its voxels are {header.get_value_label('datatype')}; save real numbers")
    shape, count = _volumes(header.get_data_shape())
    volume_bytes = math.prod(shape) * dtype.itemsize
    if not _is_gzip(data_path) and data_path.stat().st_size < offset + count * volume_bytes:
        raise ValueError(TRUNCATED)
    if not np.isfinite(header["scl_inter"]):  # The standard's own library reads this as zero.
        header["scl_inter"] = 0
    slope, intercept = header.get_slope_inter()

    def volumes() -> Iterator[Array]:
        for content in _blocks(data_path, offset, volume_bytes, count):
            volume = np.frombuffer(content, dtype).reshape(shape, order="F")
            if slope not in (None, 1) or intercept:
                volume = volume * np.float64(slope) + (intercept or 0)
            yield volume

    notes = ["axes x, y, z" if count > 1 else "a 3-D scan is one volume"]
    affine = None
    if "magic" not in header and (mat := _partner(header_path, ".hdr", ".mat")):
        affine = _affine_in(mat)
        notes.append(f"{'no ' if affine is None else ''}affine in {mat.name}")
    place, assumed = placed(header, shape, affine)
    return Clip(shape, volumes, count, channel_axis=None, notes=notes + assumed, header=place)


def _affine_in(mat: Path) -> Floats | None:
    """Return the affine in the MATLAB file that SPM keeps beside an Analyze scan, or None."""
    try:
        with _open(mat) as file:
            content = file.read()
        return spm_affine(content) if content else None
    except Exception as error:  # SciPy has many exceptions for a damaged file.
        raise ValueError(
            f"its affine cannot be read from {mat.name} ({error}); save that file again with "
            "MATLAB's -v7 option, or move it away to use the header's own affine"
        ) from error


def _volumes(stored: tuple[int, ...]) -> tuple[tuple[int, ...], int]:
    """Return a volume's shape and the number of volumes. AFNI and ITK may put time fifth."""
    if min(stored) < 1 or sum(length > 1 for length in stored[3:]) > 1:
        raise ValueError(
            f"it has shape {format_shape(stored)}; save a scan with axes x, y, z and time"
        )
    return (*stored, 1, 1)[:3], math.prod(stored[3:])


def _blocks(path: Path, offset: int, size: int, count: int) -> Iterator[bytes]:
    """Yield `count` blocks of `size` bytes, in one pass because seeking in gzip data is slow."""
    with _open(path) as file:
        try:
            file.seek(offset)
            for _ in range(count):
                content = file.read(size)
                if len(content) < size:
                    raise EOFError
                yield content
            file.read(1)  # gzip verifies its checksum only on reaching the end.
        except EOFError:
            raise ValueError(TRUNCATED) from None


def _header(path: Path) -> Any:
    """Return the NIfTI or Analyze header at the start of the file, or None."""
    with _open(path) as file:
        content = file.read(nibabel.Nifti2Header.sizeof_hdr)
    for kind in (nibabel.Nifti2Header, nibabel.Nifti1Header, nibabel.Spm2AnalyzeHeader):
        sizes = [kind.sizeof_hdr.to_bytes(4, "little"), kind.sizeof_hdr.to_bytes(4, "big")]
        if content[:4] in sizes and kind.may_contain_header(content):
            return kind(content[: kind.sizeof_hdr], check=False)
    return None


def _data(header_path: Path, header: Any) -> tuple[Path, int]:
    """Return the file that holds the voxels, and their byte offset in it."""
    offset = header.get_data_offset()
    if "magic" in header and header["magic"].item().startswith(b"n+"):
        return header_path, max(offset, header.single_vox_offset)
    if (image := _partner(header_path, ".hdr", ".img")) is None:
        raise ValueError("it is only a header; put its .img file beside it")
    return image, offset


def _partner(path: Path, own: str, other: str) -> Path | None:
    """Return the file beside `path` whose suffix is `other` in place of `own`, or None."""
    name = path.name[:-3] if path.suffix.lower() == ".gz" else path.name
    if not name.lower().endswith(own):
        return None
    suffixes = (other, other.upper(), f"{other}.gz", f"{other}.gz".upper())
    partners = (path.with_name(name[: -len(own)] + suffix) for suffix in suffixes)
    return next(filter(Path.is_file, partners), None)


def _is_gzip(path: Path) -> bool:
    with path.open("rb") as file:
        # The raw voxels in an .img file can start with any bytes.
        return file.read(3) == GZIP and path.suffix.lower() != ".img"


def _open(path: Path) -> Any:
    return gzip.open(path) if _is_gzip(path) else path.open("rb")

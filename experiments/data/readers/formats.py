"""Recognises the format of a file from its first bytes, or failing that from its name."""

import re
import zipfile
import zlib
from pathlib import Path

import av
import h5py

from experiments.data.readers.nifti import is_nifti
from experiments.data.readers.tables import is_table
from experiments.data.readers.video.opening import open_video

SIGNATURES = {
    "TIFF": rb"II[*+]\x00|MM\x00[*+]",
    "NumPy": rb"\x93NUMPY",
    "MATLAB": rb"MATLAB \d\.\d MAT-file",
    "video": rb"RIFF....(AVI |WEBP)|\x00...ftyp|\x1aE\xdf\xa3|GIF8[79]a|\x89PNG|\xff\xd8\xff",
}
SUFFIXES = {
    "TIFF": ".tif .tiff .btf .tf8 .tf2",
    "NumPy": ".npy",
    "NumPy archive": ".npz",
    "MATLAB": ".mat",
    "HDF5": ".h5 .hdf5 .he5 .nwb",
    "NIfTI": ".nii .nii.gz",
    "video": ".mp4 .m4v .mov .avi .mkv .webm .gif .mpg .mpeg .ts .mts .m2ts .wmv .flv .ogv .3gp",
}
# The signatures of formats that are not read, each with a description and a remedy.
UNREAD = {
    rb"%PDF-": ("a PDF document", "export the data that it shows"),
    rb"\x80[\x02-\x05]": ("a Python pickle", "save the frames with numpy.save"),
    rb"\xd0\xcf\x11\xe0": ("an Office or other compound file", "export it as CSV or TIFF"),
    rb"CDF[\x01\x02\x05]": ("a classic netCDF file", "convert it to netCDF-4"),
    rb".{128}DICM": ("a DICOM image", "convert the series to NIfTI"),
    rb"ZISRAWFILE|\xda\xce\xbe\x0a": ("a microscope's own format", "export it as OME-TIFF"),
}
HEAD = 4096  # This many bytes at the start of a file are examined.


def format_of(path: Path) -> str:
    """Return the name of a file's format.

    Raises:
        ValueError: The format is unknown, or is one that is not read.
    """
    return _by_content(path) or _by_trial(path)


def _by_content(path: Path) -> str | None:
    """Return the format that the content of the file identifies, or None if it identifies none."""
    head = _head(path)
    for file_format, signature in SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return file_format
    if h5py.is_hdf5(path):
        return "MATLAB" if path.suffix.lower() == ".mat" else "HDF5"
    if head.startswith(b"PK") and _holds_arrays(path):
        return "NumPy archive"
    try:
        return "NIfTI" if is_nifti(path) else None
    except (EOFError, OSError, zlib.error):  # A broken gzip file is recognised by its suffix.
        return None


def _by_trial(path: Path) -> str:
    """Return the format of a file with no known signature, from its suffix or by opening it."""
    head, name = _head(path), path.name.lower()
    if is_table(path) or re.match(rb'PAR1|{".*}\r?\n{"', head):
        return "table"
    check_readable(head)
    if name.endswith(".ods"):
        raise ValueError("it is a workbook of a kind that is not read; export it as CSV or xlsx")
    for file_format, suffixes in SUFFIXES.items():
        if name.endswith(tuple(suffixes.split())):
            return file_format
    if head.startswith((b"PK\x03\x04", b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!")):
        raise ValueError("it is an archive, a kind of file that is not read; unpack it first")
    if _is_rows_of_numbers(head):
        return "table"
    if _has_video(path):
        return "video"
    raise ValueError(
        "it is an unknown kind of file; convert it to a video, TIFF, NumPy, MATLAB, HDF5, NIfTI "
        "or CSV file"
    )


def check_readable(head: bytes) -> None:
    """Raise a ValueError if `head` is the start of a known format that has no reader."""
    for signature, (description, remedy) in UNREAD.items():
        if re.match(signature, head, re.DOTALL):
            raise ValueError(f"it is {description}, a kind of file that is not read; {remedy}")


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(HEAD)


def _holds_arrays(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.endswith(".npy") for name in archive.namelist())
    except zipfile.BadZipFile:
        return False


def _is_rows_of_numbers(head: bytes) -> bool:
    is_text = not re.search(rb"[\x00-\x08\x0e-\x1f]", head)
    is_markup_or_picture = re.match(rb"\s*[\[{<]|P[1-7]\s|YUV4MPEG", head)
    digits = len(re.findall(rb"\d", head))
    return is_text and not is_markup_or_picture and digits > len(head) / 4


def _has_video(path: Path) -> bool:
    try:
        with open_video(path) as container:
            decoders = (stream.codec_context for stream in container.streams.video)
            return any(decoder and decoder.width for decoder in decoders)
    except av.FFmpegError:
        return False

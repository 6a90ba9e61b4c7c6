"""Detection of truncated video files from the structure of their containers.

FFmpeg ends a truncated file just as it ends a complete one. Counting frames cannot tell them apart,
because edit lists, dropped frames and a variable frame rate all leave an intact file with fewer
frames than its header implies. Each check in `CHECKS` takes the open file and its size in bytes,
and returns whether the file is truncated.
"""

from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

TAIL = 2**16 + 2**10  # This many bytes are read from the end, which is more than an Ogg page.
SEGMENT, CLUSTER = 0x18538067, 0x1F43B675  # These Matroska elements contain the frames.
ASF_FILE_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")


def is_truncated(path: Path, form: str) -> bool:
    """Return whether a file is truncated, or False if FFmpeg's format `form` has no check."""
    if form not in CHECKS:
        return False
    with path.open("rb") as file:
        return CHECKS[form](file, path.stat().st_size)


def has_more_after(path: Path, position: int) -> bool:
    """Return whether much of the file lies beyond byte `position`, and is not just zero padding."""
    size = path.stat().st_size
    with path.open("rb") as file:
        return position + TAIL < 0.9 * size and any(_tail(file, size))


def _mp4(file: BinaryIO, size: int) -> bool:
    """Return whether a box of media data or of its index extends beyond the file."""
    at = 0
    while at + 8 <= size:
        file.seek(at)
        length, kind = int.from_bytes(file.read(4)), file.read(4)
        if length == 1:
            length = int.from_bytes(file.read(8))
        if length < 8:  # A length of 0 means that the box runs to the end of the file.
            return False
        at += length
        if at > size:
            return kind in (b"mdat", b"moof", b"moov")  # Cameras append other data of their own.
    return False


def _avi(file: BinaryIO, size: int) -> bool:
    """Return whether a RIFF chunk extends beyond the file."""
    at = 0
    while file.read(4) == b"RIFF":
        length = int.from_bytes(file.read(4), "little")
        if length == 2**32 - 1:  # The file was written to a pipe, so the length is unknown.
            return False
        if at + length > size:  # Some writers include the 8 bytes of the header in the length.
            return True
        at = file.seek(at + 8 + length + length % 2)
    return False


def _matroska(file: BinaryIO, size: int) -> bool:
    """Return whether an element is incomplete or extends beyond the file."""
    end = size
    while file.tell() < end:
        kind, _ = _ebml_number(file)
        marked, bits = _ebml_number(file)
        if not kind or not marked:
            return True
        length = marked - 2**bits
        stop = file.tell() + length
        if length == 2**bits - 1:  # A live recording marks its lengths as unknown.
            continue
        if stop > size:
            return True
        if kind == SEGMENT:
            end = stop
        elif kind != CLUSTER:
            file.seek(stop)
    return False


def _ebml_number(file: BinaryIO) -> tuple[int, int]:
    """Read a variable-length integer of Matroska's EBML encoding.

    Returns:
        The integer including its marker bit, and the number of bits after the marker. Both are 0 if
        there is no valid integer.
    """
    first = file.read(1)
    width = 9 - int.from_bytes(first).bit_length()
    content = first + file.read(width - 1)
    if width > 8 or len(content) < width:
        return 0, 0
    return int.from_bytes(content), 7 * width


def _transport_stream(file: BinaryIO, size: int) -> bool:
    """Return whether the last packets lack their sync bytes at the expected places."""
    tail = _tail(file, size)
    if not any(tail[-188:]):  # Recorders fill unused space with zeros.
        return False
    # Each layout is a packet's length, and the distance from its sync byte to its end.
    layouts = ((188, 188), (192, 188), (204, 204))
    return not any(set(tail[-last::-length][:3]) == {0x47} for length, last in layouts)


def _asf(file: BinaryIO, size: int) -> bool:
    """Return whether the header states a larger size than the file has."""
    _, _, properties = file.read(TAIL).partition(ASF_FILE_PROPERTIES)
    return int.from_bytes(properties[24:32], "little") > size


def _ogg(file: BinaryIO, size: int) -> bool:
    """Return whether the last page is incomplete or lacks the end-of-stream flag."""
    page = b"OggS" + _tail(file, size).rpartition(b"OggS")[2]
    if len(page) < 27:
        return True
    ends_stream, segments = page[5] & 4, page[26]
    return not ends_stream or len(page) < 27 + segments + sum(page[27 : 27 + segments])


def _y4m(file: BinaryIO, size: int) -> bool:
    """Return whether the file ends partway through a frame."""
    start = len(file.readline())
    marker = file.readline()
    length = 0
    while chunk := file.read(TAIL + len(marker)):
        if marker in chunk:
            return (size - start) % (len(marker) + length + chunk.index(marker)) != 0
        length += TAIL
        file.seek(start + len(marker) + length)
    return False


def _lacks(ending: bytes) -> Callable[[BinaryIO, int], bool]:
    """Return a check of whether a file fails to end with `ending`, apart from padding."""
    return lambda file, size: not _tail(file, size).rstrip(b"\0\r\n").endswith(ending)


def _tail(file: BinaryIO, size: int) -> bytes:
    file.seek(max(size - TAIL, 0))
    return file.read()


CHECKS: dict[str, Callable[[BinaryIO, int], bool]] = {
    "apng": _lacks(b"IEND\xaeB`\x82"),
    "asf": _asf,
    "avi": _avi,
    "gif": _lacks(b"\0;"),
    "matroska": _matroska,
    "mjpeg": _lacks(b"\xff\xd9"),
    "mov": _mp4,
    "mpegts": _transport_stream,
    "ogg": _ogg,
    "yuv4mpegpipe": _y4m,
}

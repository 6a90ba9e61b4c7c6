"""Reads standard input and named pipes. The first bytes tell a video from a table."""

import os
import re
import stat
import sys
from collections import Counter
from collections.abc import Generator
from contextlib import closing
from typing import Any

import av

from experiments.addresses import STDIN
from experiments.data.live.demand import Demand
from experiments.data.live.frames import clip_of
from experiments.data.live.rows import read_rows
from experiments.data.readers.clip import Clip, Hints
from experiments.data.readers.formats import HEAD, SIGNATURES, check_readable
from experiments.data.readers.tables.text import decode_text, is_binary
from experiments.data.readers.video.damage import Damage
from experiments.data.readers.video.decoding import decoded, packets
from experiments.data.readers.video.opening import open_sealed
from experiments.data.readers.video.tracks import choose_track
from experiments.data.scene import Live
from experiments.errors import warn

ENOUGH = 512  # This many bytes identify a format that does not start with a line of text.
# These video formats could pass for text: y4m, netpbm, multipart JPEG, MPEG-TS, H.26x, FLV, Ogg.
STREAMED = (
    rb"YUV4MPEG|P[5-7]\s|\s*--\S+\s+(?i:content-)|G.{187}G.{187}G|\x00\x00\x00?\x01|FLV\x01|OggS"
)
NOT_STREAMED = {
    **{SIGNATURES[name]: f"a {name} file" for name in ("TIFF", "NumPy", "MATLAB")},
    rb"PAR1": "a Parquet table",
    rb'\{"': "JSON",
    rb"\x89HDF": "an HDF5 file",
    rb"PK\x03\x04": "an archive or a workbook",
    rb".{344}n\+1\x00": "a NIfTI file",
    rb"(\xef\xbb\xbf)?(#EXTM3U|ffconcat|v=0\s)": "a playlist",
}
COMPRESSED = rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd"


class Pipe:
    """A binary file object for a pipe, whose first bytes can be examined before they are read.

    It is unbuffered, so a read returns whatever has arrived, and holds no lock while it waits.
    """

    def __init__(self, address: str) -> None:
        is_stdin = address in (STDIN, "/dev/stdin")
        if is_stdin and (sys.stdin is None or sys.stdin.isatty()):
            raise ValueError("nothing is piped in; use it as in: some_command | rrpcp -")
        source = os.dup(sys.stdin.fileno()) if is_stdin else address
        self._file = open(source, "rb", buffering=0)  # noqa: SIM115, PTH123
        self._is_file = stat.S_ISREG(os.fstat(self._file.fileno()).st_mode)
        self._peeked = b""

    def peek(self, least: int) -> bytes:
        """Return the next `least` bytes or more without consuming them, or fewer at the end."""
        while len(self._peeked) < least and (more := self._file.read(HEAD)):
            self._peeked += more
        return self._peeked

    def read(self, size: int) -> bytes:
        content, self._peeked = self._peeked[:size], self._peeked[size:]
        return content or self._file.read(size)

    def seekable(self) -> bool:
        return self._is_file

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence == os.SEEK_CUR:
            offset -= len(self._peeked)
        self._peeked = b""
        return self._file.seek(offset, whence)

    def tell(self) -> int:
        return self._file.tell() - len(self._peeked)

    def close(self) -> None:
        self._file.close()


def read_pipe(address: str, hints: Hints, demand: Demand) -> Clip:
    """Open a pipe, and return its first frames or rows as a clip."""
    pipe = Pipe(address)
    try:
        is_video = _is_video(pipe)
    except BaseException:
        pipe.close()
        raise
    if not is_video:
        return read_rows(pipe, hints, demand)
    notes: list[str] = []
    return clip_of(_frames(pipe, hints, notes), Live(), demand, notes)


def _is_video(pipe: Pipe) -> bool:
    """Return whether the pipe holds video. Raise a ValueError if it cannot be streamed."""
    head = b""
    while not _is_enough(head) and len(more := pipe.peek(len(head) + 1)) > len(head):
        head = more
    if not head:
        raise ValueError("it ended before anything came")
    for signature, description in NOT_STREAMED.items():
        if re.match(signature, head, re.DOTALL):
            raise ValueError(f"it is {description}, which is not read from a pipe; give its path")
    check_readable(head)
    if re.match(COMPRESSED, head):
        raise ValueError("it is compressed; unpack it into the pipe, as zcat does")
    if head[4:8] == b"ftyp" and not pipe.seekable() and _has_index_last(pipe):
        raise ValueError(
            "it is an MP4 with its index at the end, which a pipe cannot reach; give its path, "
            "redirect it with <, or pipe MPEG-TS or Matroska"
        )
    is_known = re.match(SIGNATURES["video"] + b"|" + STREAMED, head, re.DOTALL) is not None
    return is_known or is_binary(decode_text(head))


def _is_enough(head: bytes) -> bool:
    """Return whether `head` is enough of the pipe to identify its format."""
    is_text = not re.search(r"[\x00-\x08\x0e-\x1a]", decode_text(head))
    has_line = b"\n" in head or b"\r" in head
    starts_multipart = head.lstrip().startswith(b"--") or not head.strip()
    return len(head) >= ENOUGH or (is_text and has_line and not starts_multipart)


def _has_index_last(pipe: Pipe) -> bool:
    """Return whether the media data of an MP4 comes before its index."""
    at = 0
    while at < 2**20:
        box = pipe.peek(at + 8)[at : at + 8]
        length, box_type = int.from_bytes(box[:4]), box[4:]
        if box_type in (b"mdat", b"moov") or length < 8:
            return box_type == b"mdat"
        at += length
    return False


def _frames(pipe: Pipe, hints: Hints, notes: list[str]) -> Generator[Any]:
    damage = Damage(None)
    with closing(pipe), _opened(pipe) as container:
        track, others = choose_track(container, Counter(), hints.series)
        notes += others
        for frame in decoded(container, track.index, damage, packets(container, damage)):
            damage.frames += 1
            yield frame
        damage.see_end(container)
    if faults := damage.faults():
        warn(f"the piped video: {'; '.join(faults)}")


def _opened(pipe: Pipe) -> Any:
    # Left to itself, FFmpeg would wait for a megabyte to be sure of bare JPEGs.
    form = "mjpeg" if pipe.peek(3).startswith(b"\xff\xd8\xff") else None
    try:
        return open_sealed(pipe, form)
    except av.FFmpegError:
        raise ValueError(
            "it is neither a table nor a video that can be streamed, such as MPEG-TS, Matroska "
            "or y4m"
        ) from None

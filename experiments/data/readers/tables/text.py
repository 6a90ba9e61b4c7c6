"""Decodes a file to text, whatever its compression, encoding and line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from rrpcp.base.limits import check_loaded_size

SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".log", ".dat", ".data", ".asc", ".prn", ".lvm", ".psv")
EXPORTS = (".parquet", ".pq", ".xlsx", ".xlsm", ".jsonl", ".ndjson")
OPENERS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
COST = 8  # A byte of text takes about this many bytes once it is split into Python strings.
CHUNK = 2**20
HEAD = 4096  # This many bytes are enough to tell text from binary data.

CONTROL = re.compile("[\x01-\x08\x0e-\x19\x1c-\x1f]")
# The second alternative matches a terminal's colour codes.
INVISIBLE = re.compile("[\0\x1a\ufeff\u200b]|\x1b\\[[0-9;]*m")
PLAIN = {
    "\r\n": "\n",
    "\r": "\n",
    "\N{NO-BREAK SPACE}": " ",
    "\N{NARROW NO-BREAK SPACE}": " ",
    "\N{THIN SPACE}": " ",
    "\N{MINUS SIGN}": "-",
    "\N{FULLWIDTH COMMA}": ",",
    "\N{FULLWIDTH FULL STOP}": ".",
    "\N{FULLWIDTH HYPHEN-MINUS}": "-",
}
WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}


def is_table(path: Path) -> bool:
    """Return whether the suffix is that of a table. A `.dat` file must also hold text."""
    if path.suffix.lower() == ".dat":
        with path.open("rb") as file:
            return not is_binary(decode_text(file.read(HEAD)))
    return format_suffix(path) in SUFFIXES + EXPORTS


def format_suffix(path: Path) -> str:
    """Return the suffix in lower case, or the one before it if the file is compressed."""
    return (Path(path.stem) if path.suffix.lower() in OPENERS else path).suffix.lower()


def read_text(path: Path) -> str:
    """Return the whole text of a file, as `text_blocks` gives it."""
    return "".join(text_blocks(path))


def text_blocks(path: Path) -> Iterator[str]:
    """Yield the text of a file in blocks of whole rows, decompressed and normalised by `plain`.

    Raises:
        ValueError: The file is binary, or has a line that is too large to load.
    """
    with OPENERS.get(path.suffix.lower(), open)(path, "rb") as file:
        head = file.read(HEAD)
        if is_binary(decode_text(head)):
            raise ValueError("it is binary, not a text table; export it as CSV")
        file.seek(0)
        text = io.TextIOWrapper(file, *encoding_of(head))
        while block := text.read(CHUNK):
            # A block ends with a line, and outside quotes unless they stay open for too long.
            while not block.endswith("\n") or (block.count('"') % 2 and len(block) < CHUNK + HEAD):
                if not (line := text.readline(CHUNK)):
                    break
                block += line
                check_loaded_size(COST * len(block))
            yield plain(block if block.isascii() else block.translate(WINDOWS_1252))


def plain(text: str) -> str:
    """Return `text` with ASCII line ends, spaces and signs, and without invisible characters."""
    for fancy, usual in PLAIN.items():
        text = text.replace(fancy, usual)
    return INVISIBLE.sub("", text)


def decode_text(content: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32.

    A byte that is not valid UTF-8 is read as Windows-1252, which can garble a word but no number.
    """
    text = content.decode(*encoding_of(content[:HEAD]))
    return text if text.isascii() else text.translate(WINDOWS_1252)


def encoding_of(head: bytes) -> tuple[str, str]:
    """Return the codec and the error handler for a text that starts with the bytes `head`."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32", "replace"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16", "replace"
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le", "replace"
    return "utf-8-sig", "surrogateescape"


def is_binary(text: str) -> bool:
    """Return whether the start of `text` has too many control characters to be text."""
    head = text[:HEAD]
    return len(CONTROL.findall(head)) > len(head) / 50

"""Writes and reads saved models, as `.npz` files that are written atomically and hold no pickle."""

import io
import json
import os
import secrets
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from rrpcp.base import pickling
from rrpcp.base.arrays import Array
from rrpcp.base.encoding import decode, encode

TREE = "rrpcp_model"  # This entry of the archive holds the JSON tree.


def write(model: object, path: str | os.PathLike[str]) -> None:
    tree, arrays = encode(model)
    text = json.dumps({"format": pickling.FORMAT, "model": tree}, separators=(",", ":"))
    entries: dict[str, Any] = {TREE: np.frombuffer(text.encode(), np.uint8), **arrays}
    with _atomic_write(Path(path).expanduser()) as file:
        np.savez(file, **entries)


def read(path: str | os.PathLike[str]) -> Any:
    with Path(path).expanduser().open("rb") as file, _or_damaged(path):
        archive = zipfile.ZipFile(file)
        content = json.loads(_entry(archive, f"{TREE}.npy").tobytes())
        if content["format"] <= pickling.FORMAT:
            entries = {Path(name).stem: _entry(archive, name) for name in archive.namelist()}
            return decode(content["model"], entries)
    raise pickling.too_new(str(path), content["format"])


def _entry(archive: zipfile.ZipFile, name: str) -> Array:
    # The entry is read to its end first, because only that verifies its checksum.
    return np.load(io.BytesIO(archive.read(name)), allow_pickle=False)


@contextmanager
def _or_damaged(path: object) -> Iterator[None]:
    """Turn any failure to read the file at `path` into a `ValueError` that names the file."""
    try:
        yield
    except MemoryError:
        raise
    except pickling.UnknownClassError as error:
        raise ValueError(f"{path} cannot be loaded: {error}") from None
    except Exception as error:  # zipfile, zlib, json and NumPy each raise their own types.
        raise ValueError(
            f"{path} is damaged, or is not a model that model.save or save=[model] wrote"
        ) from error


@contextmanager
def _atomic_write(path: Path) -> Iterator[IO[bytes]]:
    """Open a temporary file that replaces `path`, or its link's target, once it is on the disk."""
    target = path.resolve()
    temporary = target.parent / f".{secrets.token_hex(8)}.partial"
    try:
        with temporary.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):  # A new file has no permissions to keep.
            temporary.chmod(target.stat().st_mode & 0o777)
        temporary.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        with suppress(OSError):
            temporary.unlink()

"""The file of a saved model: an `.npz` that is written whole or not at all, and never unpickled."""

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

TREE = "rrpcp_model"  # the entry that holds the JSON


def write(model: object, path: str | os.PathLike[str]) -> None:
    tree, arrays = encode(model)
    text = json.dumps({"format": pickling.FORMAT, "model": tree}, separators=(",", ":"))
    entries: dict[str, Any] = {TREE: np.frombuffer(text.encode(), np.uint8), **arrays}
    with _whole(Path(path).expanduser()) as file:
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
    # Read to its end first, since only that tests its checksum.
    return np.load(io.BytesIO(archive.read(name)), allow_pickle=False)


@contextmanager
def _or_damaged(path: object) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except pickling.UnknownClassError as error:
        raise ValueError(f"{path} cannot be loaded: {error}") from None
    except Exception as error:  # zipfile, zlib, json and NumPy each have their own
        raise ValueError(
            f"{path} is damaged, or is not a model that model.save or save=[model] wrote"
        ) from error


@contextmanager
def _whole(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path`, or of what that links to, once it is on the disk."""
    target = path.resolve()
    temporary = target.parent / f".{secrets.token_hex(8)}.partial"
    try:
        with temporary.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):  # a new file has no permissions to keep
            temporary.chmod(target.stat().st_mode & 0o777)
        temporary.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        with suppress(OSError):
            temporary.unlink()

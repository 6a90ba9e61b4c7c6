"""Digests the content of input files, in a bounded time however large they are."""

import glob
import hashlib
import os
from functools import lru_cache
from pathlib import Path

from experiments.store.files import RECORD

DIGITS = 16  # A digest keeps this many hexadecimal digits.
BUDGET = 2**28  # An input is read whole up to this many bytes. A larger one is sampled.
LEAST = 2**14  # This many bytes are read of each file, however many files share the budget.
BLOCK = 2**18  # A sample is made of blocks of at most this many bytes.


def digest_of_text(text: str) -> str:
    """Return the digest of `text`."""
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:DIGITS]


def digest_of_files(root: Path, paths: list[Path]) -> str:
    """Return one digest of the files `paths`, and of their names if `root` is their folder."""
    statuses = {path: path.stat() for path in paths}
    is_sampled = sum(status.st_size for status in statuses.values()) > BUDGET
    budget = max(BUDGET // len(paths), LEAST) if is_sampled else BUDGET
    lines, is_folder = [], root.is_dir()
    for path, status in statuses.items():
        name = Path(os.path.relpath(path, root)).as_posix() if is_folder else ""
        version = status.st_ino, status.st_mtime_ns, status.st_ctime_ns
        lines.append(f"{name} {_digest(path.absolute(), status.st_size, budget, version)}")
    return digest_of_text("\n".join(sorted(lines)))


def files_under(text: str) -> tuple[Path, list[Path]]:
    """Return the place that a setting names, and its files, which are none if it is no path.

    The setting may be a file, a folder or a glob pattern. Hidden files, Python files and rrpcp's
    own results are not counted among the files of a folder.
    """
    root = Path(text).expanduser()
    if root.is_file():
        return root, [root]
    if not root.is_dir():
        matches = [Path(match) for match in glob.glob(str(root), recursive=True)]  # noqa: PTH207
        paths = [path for path in matches if path.is_file()]
        return (Path(os.path.commonpath(paths)) if paths else root), paths
    paths = []
    for folder, subfolders, names in os.walk(root, followlinks=True):
        subfolders[:] = [name for name in subfolders if not _is_set_aside(Path(folder, name))]
        paths += [Path(folder, name) for name in names if not _is_set_aside(Path(folder, name))]
    return root, [path for path in paths if path.is_file()]


def _is_set_aside(path: Path) -> bool:
    is_code = path.name == "__pycache__" or path.suffix == ".py"
    return path.name.startswith(".") or is_code or (path / RECORD).exists()


@lru_cache(2**16)
def _digest(path: Path, size: int, budget: int, _version: tuple[int, ...]) -> str:
    """Return a digest of the file's size, and of `budget` bytes that are spread evenly over it."""
    with path.open("rb") as file:
        if size <= budget:
            return hashlib.file_digest(file, "sha256").hexdigest()
        digest, block = hashlib.sha256(str(size).encode()), min(BLOCK, budget // 4)
        count = budget // block
        for index in range(count):
            file.seek(index * (size - block) // (count - 1))
            digest.update(file.read(block))
    return digest.hexdigest()

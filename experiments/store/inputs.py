"""Finds the stored files that a new run reads, so that it does not replace them."""

import itertools
import os
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from experiments.addresses import STDIN
from experiments.store import files
from experiments.store.record import InTheWayError

KEYS = ("data.path", "data.train_path", "data.culprits", "method.weights", "model")


class Inputs:
    """The input files that `configs` name, under either nested or dotted keys."""

    def __init__(self, *configs: Mapping[str, Any]) -> None:
        self._files: set[tuple[int, int]] = set()
        self._folders: set[tuple[Path, str | None]] = set()  # Each folder has its `data.pattern`.
        for config, key in itertools.product(configs, KEYS):
            # The path may be a URL or a missing file.
            with suppress(OSError, ValueError, RuntimeError):
                if text := _text(config, key):
                    self._add(key, text, _text(config, "data.pattern"))

    def among(self, folder: Path, names: Iterable[str]) -> set[str]:
        """Return those of the files `names` in `folder` that are inputs."""
        read = set(self._files)
        for source, pattern in self._folders:
            if source.is_relative_to(folder.resolve()) or (pattern and "/" in pattern):
                read |= {_identity(path.stat()) for path in _recording_in(source, pattern)}
        present = (name for name in names if (folder / name).exists())
        return {name for name in present if _identity((folder / name).stat()) in read}

    def refuse(self, folder: Path, names: Iterable[str]) -> None:
        """Raise an `InTheWayError` if any of the files `names` in `folder` is an input."""
        if read := self.among(folder, names):
            raise InTheWayError(
                f"{folder / min(read)} is an input, and would be replaced; choose another out"
            )

    def _add(self, key: str, text: str, pattern: str | None) -> None:
        path = Path(text).expanduser()
        if text == STDIN:
            self._files.add(_identity(os.fstat(sys.stdin.fileno())))
        elif not path.is_dir():
            self._files.add(_identity(path.stat()))
        elif key == "model":
            self._files.add(_identity((path / files.MODEL).stat()))
        else:
            self._folders.add((path.resolve(), pattern))


def _recording_in(folder: Path, pattern: str | None) -> list[Path]:
    """Return the files that a run would read from `folder`."""
    from experiments.data.readers.folders.series import RECORDINGS, series_in  # Slow to import.

    try:
        return series_in(folder, pattern, RECORDINGS).paths
    except ValueError:  # The run itself will report this error.
        return []


def _text(config: Mapping[str, Any], key: str) -> str | None:
    group, _, name = key.partition(".")
    nested = config.get(group)
    value = config.get(key, nested.get(name) if isinstance(nested, dict) else None)
    return value if isinstance(value, str) else None


def _identity(status: os.stat_result) -> tuple[int, int]:
    """Return the device and inode, which identify a file under any of its names."""
    return status.st_dev, status.st_ino

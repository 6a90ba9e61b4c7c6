"""The record of the files that rrpcp wrote in a folder. No other file is replaced or removed.

The record is a journal with a line per file: its name and a checksum. A line is appended before
its file is moved into place, and dropped only after the file is gone, so a kill at any moment
leaves no file of ours unrecorded. The caller holds the folder's lock.
"""

import hashlib
import os
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from experiments.store import files
from experiments.store.recognition import has_signature, written_by_a_release

UNKNOWN = "unknown"  # A file with this in place of a checksum is recognised by its signature.
LINE = re.compile(rf"((?:\w+/)?\.?\w[\w.-]*) ([0-9a-f]{{32}}|{UNKNOWN})")
# A larger file's checksum covers only BLOCKS evenly spaced blocks of BLOCK bytes.
BLOCK, BLOCKS = 2**20, 16


class InTheWayError(ValueError):
    """A file would be replaced that must be kept."""


class Record:
    """The journal of `folder`. File names are relative to it, as in `figures/frames.png`."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._path = folder, folder / files.RECORD

    def names(self) -> list[str]:
        """Return the recorded names. The user may since have changed or removed their files."""
        return list(self._checksums)

    def owns(self, name: str) -> bool:
        """Return whether the file `name` exists, and is as rrpcp wrote it."""
        path = self.folder / name
        if path.is_symlink() or not path.is_file():
            return False
        known = self._checksums.get(name, set())
        # A sweep's PNG figures are often under version control, which swaps them for other ones.
        is_versioned = name.endswith(".png") and files.PLAN in self._checksums
        if (UNKNOWN in known or is_versioned) and has_signature(name, path):
            return True
        return bool(known) and _checksum(path) in known

    def check(self, names: Iterable[str]) -> None:
        """Raise an `InTheWayError` if writing one of `names` would replace a user's file."""
        for name in names:
            path = self.folder / name
            if os.path.lexists(path.parent) and not path.parent.is_dir():
                path = path.parent
            elif not os.path.lexists(path) or self.owns(name):
                continue
            raise InTheWayError(
                f"{path} would be replaced, but it is no part of a run, or was changed after "
                "rrpcp wrote it; move it, or choose another out"
            )

    def put(self, name: str, source: Path) -> None:
        """Move the finished file `source` into the folder."""
        self._admit(name, source)
        source.replace(self.folder / name)

    @contextmanager
    def writing(self, name: str) -> Iterator[Path]:
        """Yield a temporary path, which becomes the file `name` if the block succeeds."""
        with files.whole(self.folder / name) as temporary:
            yield temporary
            self._admit(name, temporary)

    def write_text(self, name: str, text: str) -> None:
        with self.writing(name) as temporary:
            files.write_text(temporary, text)

    def write_json(self, name: str, content: dict[str, Any]) -> None:
        with self.writing(name) as temporary:
            files.write_json(temporary, content)

    def expect(self, names: Collection[str]) -> None:
        """Record files that are about to be written in place, until `seal` is called for them."""
        self.check(names)
        for name in names:
            self._append(name, UNKNOWN)

    def seal(self, names: Iterable[str]) -> None:
        """Record the checksums of files that had none."""
        for name in names:
            if UNKNOWN in self._checksums.get(name, ()) and self.owns(name):
                self._append(name, _checksum(self.folder / name))

    def remove(self, names: Iterable[str]) -> None:
        """Delete those of `names` that rrpcp owns, in order, and drop all from the record."""
        names = list(names)
        self.start()
        for name in filter(self.owns, names):
            (self.folder / name).unlink()
        self._forget(names)

    def move(self, names: Iterable[str], target: Path) -> None:
        """Move those of `names` that rrpcp owns to `target`, in order, and drop all from here."""
        names, there = list(names), Record(target)
        self.start()
        for name in filter(self.owns, names):
            there.put(name, self.folder / name)
        self._forget(names)

    def start(self) -> None:
        """Give the folder a record, if it has none, with what an earlier release wrote there."""
        if not self._path.exists():
            self._save()

    def _save(self) -> None:
        lines = [f"{name} {value}" for name, known in self._checksums.items() for value in known]
        files.write_text(self._path, "\n".join(lines))

    @cached_property
    def _checksums(self) -> dict[str, set[str]]:
        if not self._path.exists():
            return {name: {UNKNOWN} for name in written_by_a_release(self.folder)}
        checksums: dict[str, set[str]] = {}
        with self._path.open(encoding="utf-8-sig", errors="replace") as journal:
            for line in journal:
                if whole := LINE.fullmatch(line.strip()):  # A kill may truncate a line.
                    _note(checksums, *whole.groups())
        return checksums

    def _admit(self, name: str, source: Path) -> None:
        """Check that the file `name` may be replaced, and record the checksum of `source`."""
        self.check([name])
        if (self.folder / name).exists():
            self.seal([name])  # The old file must stay owned if the new one never arrives.
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        self._append(name, _checksum(source))

    def _append(self, name: str, checksum: str) -> None:
        self.start()
        with self._path.open("a", encoding="utf-8") as journal:
            journal.write(f"\n{name} {checksum}")
        # The journal is not loaded just to append, since a live run's grows without bound.
        if "_checksums" in vars(self):
            _note(self._checksums, name, checksum)

    def _forget(self, names: list[str]) -> None:
        for name in names:
            self._checksums.pop(name, None)
        self._save()
        for subfolder in {name.partition("/")[0] for name in names if "/" in name}:
            with suppress(OSError):  # The subfolder may hold other files.
                (self.folder / subfolder).rmdir()


def _note(checksums: dict[str, set[str]], name: str, checksum: str) -> None:
    known = checksums.setdefault(name, set())
    known.discard(UNKNOWN)
    known.add(checksum)


def _checksum(path: Path) -> str:
    size = path.stat().st_size
    digest = hashlib.sha256(f"{size} ".encode())
    with path.open("rb") as file:
        if size <= BLOCK * BLOCKS:
            digest.update(file.read())
        else:
            for block in range(BLOCKS):
                file.seek(block * (size - BLOCK) // (BLOCKS - 1))
                digest.update(file.read(BLOCK))
    return digest.hexdigest()[:32]

"""What all recorders share."""

import csv
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from experiments.data.scene import Sample, Scene
from rrpcp import Separation

Row = Mapping[str, Any]


class Recorder(ABC):
    """Writes into `folder`. Subclasses write `append`, and `_finish` if they hold anything back."""

    axes: tuple[int, ...] = (1, 2, 3)  # Frames with another number of axes get no such file.

    def __init__(self, folder: Path, scene: Scene) -> None:
        self._folder, self._scene = folder, scene
        self._open = ExitStack()
        self._streams: list[IO[Any]] = []

    @abstractmethod
    def append(self, sample: Sample, result: Separation, row: Row) -> None:
        """Take the next frame, and its metrics."""

    def flush(self) -> None:
        """Put on the disk what can be read before the run has ended."""
        for stream in self._streams:
            stream.flush()

    def close(self) -> None:
        with self._open:
            self._finish()

    def _finish(self) -> None:
        self.flush()

    def _table(self, name: str, header: Sequence[str]) -> Any:
        stream = (self._folder / name).open("x", newline="", encoding="utf-8")
        self._streams.append(self._open.enter_context(stream))
        table = csv.writer(stream, lineterminator="\n")
        table.writerow(header)
        return table

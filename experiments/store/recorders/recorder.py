"""The base class of the recorders."""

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
    """Writes one kind of file of a run on `scene` into `folder`.

    A subclass implements `append`, and also `_finish` if it writes anything at the end.
    """

    axes: tuple[int, ...] = (1, 2, 3)  # Frames with another number of axes get no such file.

    def __init__(self, folder: Path, scene: Scene) -> None:
        self._folder, self._scene = folder, scene
        self._open = ExitStack()
        self._streams: list[IO[Any]] = []

    @abstractmethod
    def append(self, sample: Sample, result: Separation, row: Row) -> None:
        """Take the next frame, and its metrics."""

    def flush(self) -> None:
        """Write buffered data to the disk, so that it can be read during the run."""
        for stream in self._streams:
            stream.flush()

    def summary(self) -> dict[str, Any]:
        """Return the recorder's entries of `summary.json`, once it is closed."""
        return {}

    def close(self) -> None:
        """Finish and close the files."""
        with self._open:
            self._finish()

    def _finish(self) -> None:
        self.flush()

    def _table(self, name: str, header: Sequence[str]) -> Any:
        """Create the CSV file `name` with its header, and return its writer."""
        stream = (self._folder / name).open("x", newline="", encoding="utf-8")
        self._streams.append(self._open.enter_context(stream))
        table = csv.writer(stream, lineterminator="\n")
        table.writerow(header)
        return table

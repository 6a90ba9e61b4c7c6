"""Writes a sensor log back as a table, cleaned and filled in."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from experiments.data.scene import Sample, Scene
from experiments.store import files
from experiments.store.recorders.events import sensor_names
from experiments.store.recorders.recorder import Recorder, Row
from rrpcp import Separation

Separated = tuple[Sample, Separation, Row]


class CleanedTable(Recorder):
    """Writes the low-rank part of each row to `low_rank.csv`, after that of the `training` rows."""

    _rows: Any = None

    def __init__(self, folder: Path, scene: Scene, training: Iterable[Separated] = ()) -> None:
        super().__init__(folder, scene)
        self._has_times = False
        for separated in training:
            self.append(*separated)

    def append(self, sample: Sample, result: Separation, row: Row) -> None:
        if row.get("causal") == 0 and sample.number < 1:  # This row is of another table.
            return
        if self._rows is None:
            self._has_times = sample.time is not None
            names = ["time"] * self._has_times + sensor_names(self._scene).tolist()
            self._rows = self._table(files.LOW_RANK, list(map(files.spreadsheet_text, names)))
        time = [files.spreadsheet_text(sample.time or "")] * self._has_times
        values = (f"{value:.15g}" if value == value else "" for value in result.low_rank.tolist())
        self._rows.writerow([*time, *values])

"""Groups a sensor log's alarms into events, each with its start, its end and its sensors."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from experiments.data.scene import Sample, Scene
from experiments.store import files
from experiments.store.recorders.recorder import Recorder, Row
from rrpcp import Separation
from rrpcp.base.arrays import Array

COLUMNS = ("start", "end", "sensors", "peak_score", "first_row", "last_row", "alarms")
LULL = 10  # This many consecutive rows with no alarm end an event.


@dataclass
class _Event:
    first: Sample
    last: Sample
    counts: Array  # The number of alarms of each sensor.
    alarms: int = 0
    peak: float | None = None


class Events(Recorder):
    """Writes a row of `events.csv` for each event."""

    def __init__(self, folder: Path, scene: Scene) -> None:
        super().__init__(folder, scene)
        self._rows = self._table(files.EVENTS, COLUMNS)
        self._event: _Event | None = None
        self._quiet, self._settled = 0, self._streams[0].tell()

    def append(self, sample: Sample, result: Separation, row: Row) -> None:
        self._quiet = 0 if row["support"] else self._quiet + 1
        if row["support"]:
            event = self._event = self._event or _Event(sample, sample, 0 * result.mask)
            event.last, event.alarms = sample, event.alarms + 1
            event.counts += result.mask
            if result.score is not None:
                event.peak = max(event.peak or -np.inf, float(result.score[result.mask].max()))
        elif self._event and self._quiet >= LULL:
            self.flush()
            self._event, self._settled = None, self._streams[0].tell()

    def flush(self) -> None:
        """Write the current event, over the row that an earlier flush wrote for it."""
        if event := self._event:
            self._streams[0].seek(self._settled)
            order = np.argsort(-event.counts, kind="stable")[: np.count_nonzero(event.counts)]
            names = sensor_names(self._scene)
            ends = event.first, event.last
            texts = [*(end.time or str(end.number) for end in ends), "; ".join(names[order])]
            peak = None if event.peak is None else f"{event.peak:.4g}"
            numbers = [end.number for end in ends]
            self._rows.writerow([*map(files.spreadsheet_text, texts), peak, *numbers, event.alarms])
            self._streams[0].truncate()
        super().flush()


def sensor_names(scene: Scene) -> Array:
    """Return the names of the scene's sensors, or numbered names if it has none."""
    return np.array(scene.sensors or [f"sensor {at + 1}" for at in range(scene.train.shape[1])])

"""Records the metrics and the tracks as CSV tables."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from experiments.data.scene import Sample, Scene
from experiments.store import files
from experiments.store.recorders.recorder import Recorder, Row
from rrpcp import Separation

COLUMNS = (
    *("frame", "sparse_error", "low_rank_error", "predicted_extras", "predicted_misses"),
    *("extras", "misses", "rank", "seconds", "true_rank", "subspace_error", "centroid_error"),
    *("residual", "support", "hits", "rejections", "unconverged", "anomaly", "expected_error"),
    *("silent", "peak_score"),
)


class Metrics(Recorder):
    """Writes a row of `metrics.csv` for each frame, with the user's `own` metrics too."""

    _rows: Any = None

    def __init__(self, folder: Path, scene: Scene, own: Sequence[str] = ()) -> None:
        super().__init__(folder, scene)
        self._columns = (*COLUMNS, *own)

    def append(self, sample: Sample, result: Separation, row: Row) -> None:
        cells = {name: row.get(name) for name in self._columns}
        if "causal" in row:
            cells["causal"] = row["causal"]
        if sample.time is not None:
            cells["time"] = files.spreadsheet_text(sample.time)
        self._rows = self._rows or self._table(files.METRICS, tuple(cells))
        self._rows.writerow(cells.values())


class Tracks(Recorder):
    """Writes a row of `tracks.csv` for each track in each frame."""

    _rows: Any = None

    def append(self, sample: Sample, result: Separation, row: Row) -> None:
        if not result.tracks and result.predicted is None:
            return
        if self._rows is None:
            parts, axes = ("centre", "velocity", "start", "stop"), range(result.mask.ndim)
            header = ("frame", "identity", *(f"{part}_{axis}" for part in parts for axis in axes))
            self._rows = self._table(files.TRACKS, header)
        self._rows.writerows(
            [sample.number, t.identity, *np.round([*t.centre, *t.velocity], 4), *t.start, *t.stop]
            for t in result.tracks
        )

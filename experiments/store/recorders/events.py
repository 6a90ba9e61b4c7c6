"""Writes a sensor log's events to `events.csv`, and prints those of a live run as JSON."""

import csv
import io
import json
import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from experiments.data.scene import Sample, Scene
from experiments.store import files
from experiments.store.events import Event, EventTracker
from experiments.store.recorders.recorder import Recorder, Row
from experiments.store.silence import Silent
from rrpcp import Separation
from rrpcp.base.arrays import Array
from rrpcp.base.times import DAY

COLUMNS = (
    *("start", "end", "sensors", "peak_score", "first_row", "last_row", "alarms"),
    *("kind", "measured", "expected"),
)
# To keep the file in order, at most this many ended events wait for an earlier one to end.
MOST_WAITING = 1000


class Events(Recorder):
    """Writes a row of `events.csv` for each event. A row's entry "silence" says what is silent."""

    def __init__(self, folder: Path, scene: Scene) -> None:
        super().__init__(folder, scene)
        self._table(files.EVENTS, COLUMNS)
        self._settled = self._streams[0].tell()  # The rows after this place are written again.
        self._tracker, self._names = EventTracker(scene), sensor_names(scene).tolist()
        self._ongoing: list[Event] = []
        self._waiting: dict[tuple[int, int], str] = {}  # The line of each ended event, by `_order`.
        self._false_events, self._labelled_rows, self._interval = 0, 0, math.nan

    def append(self, sample: Sample, result: Separation, row: Row) -> None:
        silent = row.get("silence") or Silent({})
        self._labelled_rows += sample.truth.anomaly is not None
        self._interval = silent.interval
        started, ended = self._tracker.update(sample, result, silent)
        self._ongoing += started
        for event in started:
            self._announce("start", event)
        for event in ended:
            self._end(event)
        if len(self._waiting) > MOST_WAITING:
            self.flush()

    def flush(self) -> None:
        """Write the events that have ended for good, and the others over their earlier rows."""
        lines = self._waiting | {_order(event): self._line(event) for event in self._ongoing}
        ongoing = min(map(_order, self._ongoing), default=None)
        settles_all = ongoing is None or len(self._waiting) > MOST_WAITING
        settled = [key for key in sorted(self._waiting) if settles_all or key < ongoing]  # type: ignore[operator]
        head = "".join(lines.pop(key) for key in settled)
        stream = self._streams[0]
        stream.seek(self._settled)
        stream.write(head + "".join(lines[key] for key in sorted(lines)))
        stream.truncate()
        self._settled += len(head.encode())
        self._waiting = {key: line for key, line in self._waiting.items() if key in lines}
        super().flush()

    def summary(self) -> dict[str, Any]:
        """Return the number of false events, and their rate if the rows have times."""
        if not self._labelled_rows:
            return {}
        summary: dict[str, Any] = {"false_events": self._false_events}
        if (days := self._labelled_rows * self._interval / DAY) > 0:
            summary["false_events_per_day"] = self._false_events / days
        return summary

    def _finish(self) -> None:
        for event in list(self._ongoing):
            self._end(event, cut_short=True)
        self.flush()

    def _end(self, event: Event, cut_short: bool = False) -> None:
        self._ongoing.remove(event)
        self._waiting[_order(event)] = self._line(event)
        self._false_events += event.is_real is False
        self._announce("end", event, cut_short=cut_short)

    def _announce(self, change: str, event: Event, **more: bool) -> None:
        if not self._scene.is_live:
            return
        fields = {"event": change, "id": event.number, **self._fields(event), **more}
        if change == "start":
            fields["end"] = fields["last_row"] = None
        # The run goes on storing events when nobody listens. The progress bar makes way.
        with suppress(BrokenPipeError), tqdm.external_write_mode():
            print(json.dumps(fields), flush=True)

    def _fields(self, event: Event) -> dict[str, Any]:
        sensors = event.sensors
        fault = event.faults[sensors[0]]
        values = (
            *(time or str(number) for number, time in (event.first, event.last)),
            [self._names[sensor] for sensor in sensors],
            _rounded(event.peak, 4),
            *(event.first[0], event.last[0], event.alarms, event.kind),
            *(_rounded(value, 10) for value in (fault.measured, fault.expected)),
        )
        return dict(zip(COLUMNS, values, strict=True))

    def _line(self, event: Event) -> str:
        fields, line = self._fields(event), io.StringIO()
        fields["sensors"] = "; ".join(fields["sensors"])
        for name in ("start", "end", "sensors"):
            fields[name] = files.spreadsheet_text(fields[name])
        csv.writer(line, lineterminator="\n").writerow(fields.values())
        return line.getvalue()


def sensor_names(scene: Scene) -> Array:
    """Return the names of the scene's sensors, or numbered names if it has none."""
    return np.array(scene.sensors or [f"sensor {at + 1}" for at in range(scene.train.shape[1])])


def _order(event: Event) -> tuple[int, int]:
    return event.began, event.number


def _rounded(value: float | None, digits: int) -> float | None:
    """Return the value to so many significant digits, or None if it is no finite number."""
    return float(f"{value:.{digits}g}") if value is not None and math.isfinite(value) else None

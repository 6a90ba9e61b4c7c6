"""Groups a sensor log's alarms and silences into events, and says what kind each event is."""

import math
from collections import deque
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from experiments.data.scene import Sample, Scene, Stamp
from experiments.store.silence import Silent
from rrpcp import Separation

LULL = 10  # A sensor leaves its event after this many consecutive readings with no alarm.
TOGETHER = 3  # Alarms that start at most this many rows after an event's start belong to it.
SPIKE = 3.5  # A spike's squared deviations sum to at most this many times the largest of them.
ONE_SIDED = 0.6  # A shift's mean deviation is at least this share of its root mean square.
FROZEN = 3.5  # A frozen sensor has repeated its value while it would usually change this often.


@dataclass
class Fault:
    """The alarms of one sensor in one event.

    Attributes:
        weight: How much the sensor is affected: its number of alarms plus the sum of their scores.
        measured: The reading that was furthest from its expected value.
        expected: That expected value.
        quiet: The number of readings since the sensor's last alarm.
    """

    weight: float = 0.0
    measured: float = math.nan
    expected: float = math.nan
    quiet: int = 0
    alarms: int = 0
    frozen_alarms: int = 0
    total: float = 0.0
    squares: float = 0.0
    largest: float = -1.0

    def add(self, measured: float, expected: float, score: float, is_frozen: bool) -> None:
        """Count an alarm."""
        deviation = measured - expected
        self.weight += 1 + max(score, 0)
        self.quiet, self.alarms = 0, self.alarms + 1
        self.frozen_alarms += is_frozen
        self.total += deviation
        self.squares += deviation * deviation
        if abs(deviation) > self.largest:
            self.largest, self.measured, self.expected = abs(deviation), measured, expected

    @property
    def kind(self) -> str:
        """The word for the sensor's deviations: "frozen", "spike", "shift" or "noise"."""
        if 3 * self.frozen_alarms >= self.alarms:  # A freeze shows only after its first rows.
            return "frozen"
        if self.squares <= SPIKE * self.largest * self.largest:
            return "spike"
        is_one_sided = abs(self.total) >= ONE_SIDED * math.sqrt(self.alarms * self.squares)
        return "shift" if is_one_sided else "noise"


@dataclass(eq=False)
class Event:
    """Alarms, or silences, that started together.

    Attributes:
        number: The event's number in the run, from 1.
        first: The number and the written time of its first row.
        last: The same for its last row.
        began: The position of its first row among the rows of the run.
        latest: The position of its last row.
        faults: What each of its sensors did, by the sensor's position.
        alarms: The number of its rows that were alarms, or were silent.
        peak: Its highest score, or None if it has none.
        is_real: Whether one of its rows is labelled as an anomaly, or None if none has a label.
    """

    number: int
    first: Stamp
    last: Stamp
    began: int
    latest: int
    is_silent: bool
    faults: dict[int, Fault] = field(default_factory=dict)
    alarms: int = 0
    peak: float | None = None
    is_real: bool | None = None

    @property
    def sensors(self) -> list[int]:
        """The positions of the event's sensors, with the most affected first."""
        return sorted(self.faults, key=lambda sensor: (-self.faults[sensor].weight, sensor))

    @property
    def kind(self) -> str:
        """The kind of the fault of the most affected sensor, or "silent"."""
        return "silent" if self.is_silent else self.faults[self.sensors[0]].kind


class EventTracker:
    """Follows the events of a log, row by row. Each sensor is in at most one event at a time."""

    def __init__(self, scene: Scene) -> None:
        sensors = scene.train.shape[1]
        self._numbers, self._position = count(1), -1
        self._open: list[Event] = []
        self._event_of: dict[int, Event] = {}
        self._repeats = _Repeats(scene)
        self._recent: deque[Stamp] = deque(maxlen=2)
        self._last_anomaly = -1
        self._was_missing = np.zeros(sensors, bool)
        self._missing_since: dict[int, Stamp] = {}

    def update(
        self, sample: Sample, result: Separation, silent: Silent
    ) -> tuple[list[Event], list[Event]]:
        """Take the next row, and return the events that it starts and those that it ends."""
        self._position += 1
        self._recent.append((sample.number, sample.time))
        if sample.truth.anomaly:
            self._last_anomaly = self._position
        missing, known = np.isnan(sample.frame), len(self._open)
        for sensor in np.flatnonzero(missing > self._was_missing).tolist():
            self._missing_since[sensor] = self._recent[-1]
        self._was_missing = missing
        self._repeats.update(sample.frame, missing)

        self._release(result, missing, silent)
        if silent.after_hole:
            self._add_hole(sample)
        if silent.rows:
            self._add_silences(sample, result, silent)
        if result.mask.any():
            self._add_alarms(sample, result)

        started, active = self._open[known:], set(self._event_of.values())
        ended = [event for event in self._open if event not in active]
        self._open = [event for event in self._open if event in active]
        return started, ended

    def _release(self, result: Separation, missing: np.ndarray, silent: Silent) -> None:
        """Take out of their events the sensors that have recovered, or have just fallen silent."""
        for sensor, event in list(self._event_of.items()):
            fault = event.faults[sensor]
            fault.quiet += not (missing[sensor] or result.mask[sensor])
            if fault.quiet >= LULL or event.is_silent != (sensor in silent.rows):
                del self._event_of[sensor]

    def _add_alarms(self, sample: Sample, result: Separation) -> None:
        expected, is_frozen = _expected(result), self._repeats.are_frozen()
        for sensor in np.flatnonzero(result.mask).tolist():
            event = self._event_of.get(sensor) or self._join(sensor, self._position, False)
            self._extend(event, sample)
            score = 0.0
            if result.score is not None:
                score = float(result.score[sensor])
                event.peak = score if event.peak is None else max(event.peak, score)
            values = float(sample.frame[sensor]), float(expected[sensor])
            event.faults[sensor].add(*values, score, bool(is_frozen[sensor]))

    def _add_silences(self, sample: Sample, result: Separation, silent: Silent) -> None:
        for sensor, rows in silent.rows.items():
            event = self._event_of.get(sensor)
            if event is None:
                event = self._join(sensor, self._position - rows + 1, True)
                event.faults[sensor].expected = float(_expected(result)[sensor])
            self._extend(event, sample)
            event.faults[sensor].weight, event.alarms = rows, self._position - event.began + 1

    def _add_hole(self, sample: Sample) -> None:
        """Add an event of all sensors, from the time of the row before to that of this row."""
        event = self._start((sample.number, self._recent[0][1]), self._position, True)
        event.faults = {sensor: Fault() for sensor in range(len(sample.frame))}
        self._extend(event, sample)

    def _join(self, sensor: int, began: int, is_silent: bool) -> Event:
        """Put the sensor into the event that started with its own trouble, or into a new one."""
        for event in reversed(self._open):
            is_ongoing = event.latest >= self._position - 1 and event in self._event_of.values()
            if is_ongoing and event.is_silent == is_silent and abs(began - event.began) <= TOGETHER:
                break
        else:
            first = self._missing_since[sensor] if is_silent else self._recent[-1]
            event = self._start(first, began, is_silent)
        event.faults.setdefault(sensor, Fault())
        self._event_of[sensor] = event
        return event

    def _start(self, first: Stamp, began: int, is_silent: bool) -> Event:
        self._open.append(Event(next(self._numbers), first, first, began, -1, is_silent))
        return self._open[-1]

    def _extend(self, event: Event, sample: Sample) -> None:
        """Make the present row the event's last."""
        if event.latest < self._position:
            event.last, event.latest = self._recent[-1], self._position
            event.alarms += 1
            if sample.truth.anomaly is not None:
                event.is_real = self._last_anomaly >= event.began


class _Repeats:
    """Counts how long each sensor has repeated its value, and how often it usually changes."""

    def __init__(self, scene: Scene) -> None:
        sensors = scene.train.shape[1]
        self._last = np.full(sensors, np.nan)
        self._repeats, self._changes, self._readings = np.zeros((3, sensors))
        if not scene.trained:
            for sensor, column in enumerate(scene.train.T):
                values = column[~np.isnan(column)]
                self._changes[sensor] = np.count_nonzero(np.diff(values))
                self._readings[sensor] = len(values)

    def update(self, frame: np.ndarray, missing: np.ndarray) -> None:
        is_read = ~missing
        changed = is_read & (frame != self._last)
        self._repeats = (self._repeats + is_read) * ~changed
        self._changes += changed
        self._readings += is_read
        np.copyto(self._last, frame, where=is_read)

    def are_frozen(self) -> np.ndarray:
        # The first reading and the latest change say nothing of how the sensor behaved before.
        rate = (self._changes - 2) / np.maximum(self._readings - self._repeats, 1)
        return self._repeats * rate >= FROZEN


def _expected(result: Separation) -> np.ndarray:
    return result.low_rank if result.expected is None else result.expected

"""The model of a set of sensors, whose order and units mean nothing."""

import warnings
from collections.abc import Sequence

import numpy as np

from rrpcp.background.completion import complete
from rrpcp.background.subspace import FixedSubspace
from rrpcp.base.arrays import Array, Floats, Mask
from rrpcp.base.pickling import stored
from rrpcp.base.times import Time, duration_in_seconds, local_clock
from rrpcp.bayes.models.base import Model, Observation, Settings, TrainingFrames
from rrpcp.bayes.models.sensors.counters import Counters
from rrpcp.bayes.models.sensors.cycles import Cycles
from rrpcp.bayes.models.sensors.episodes import Episodes
from rrpcp.bayes.models.sensors.frozen import Frozen
from rrpcp.bayes.models.sensors.history import History
from rrpcp.bayes.models.sensors.levels import NO_LIMIT, SIGNALS, Levels
from rrpcp.bayes.models.sensors.relations import Relations, held_out_residuals
from rrpcp.bayes.models.sensors.series import effective_sample_size
from rrpcp.bayes.models.sensors.units import Units
from rrpcp.tracking import PreviousSupport

GAP = 1.5  # Rows that are further apart than this many usual intervals have a gap between them.
# A sensor predicts no other once its squared z-score exceeds this multiple of the number of
# sensors times its effective sample size, since its coefficients are then too uncertain.
EXTRAPOLATION = 4 / 3
ROUNDS = 4  # At most this many newly suspect sensors are left out in one row.
TAIL = 4.0  # The odds of a fault grow as this power of a chart's ratio to its limit.


@stored
class SensorModel(Model):
    """Monitors two signals of each sensor: its reading, and its residual given the other sensors.

    Each signal is the sum of a daily and weekly profile, a slowly moving level, and noise. Sensors
    that are predicted to be at fault predict no others, so that the blame does not spread.

    Attributes:
        expected: The readings that the last row should have had.
    """

    uses = (*Model.uses, "false_alarm_rate", "accept_after")
    _ratios: Floats  # Each sensor's worst chart in the last row, as a multiple of its limit.

    def __init__(self, training: TrainingFrames, settings: Settings) -> None:
        super().__init__(training, settings)
        self._rank = settings.rank if settings.subspace else 0
        self._false_alarm_rate, self.accept_after = settings.false_alarm_rate, settings.accept_after
        rows = training.rows.astype(float)
        times = np.array([_as_pair(time) for time in training.times or [None] * len(rows)], float)
        if len(times) != len(rows):
            raise ValueError(f"there are {len(times)} times for {len(rows)} frames")
        self._history: History | None = History(rows, times)
        self._episodes, self._time = Episodes(self.layout.size), times[-1]
        self._refit()
        if self._interval is None and not isinstance(self.accept_after, int | None):
            message = "accept_after is ignored, since the rows have no times; give a number of rows"
            warnings.warn(message, stacklevel=6)

    @property
    def subspace(self) -> FixedSubspace:
        return self._relations.subspace

    @property
    def is_learning(self) -> bool:
        return self._history is not None

    def new_tracker(self) -> PreviousSupport:
        """A fault does not move, so the sensors that were at fault are predicted to stay so."""
        return PreviousSupport(np.zeros(self.layout.grid, bool))

    def vector(self, frame: Array) -> Floats:
        return self._units.standard(frame - self._counters.base)

    def fill(self, frame: Array, missing: Mask) -> Floats:
        return np.where(np.isnan(frame), self._readings(self.subspace.mean), frame)

    def score(self, observation: Observation, predicted: Mask) -> Floats:
        frame, missing = observation.frame, observation.missing
        read = np.ones(len(frame), bool) if missing is None else ~self.layout.entries(missing)
        elapsed, after_gap = self._advance_time(observation.time)
        known = self._counters.prepare(frame, read, after_gap)
        readings, profile = self.vector(frame), self._cycles.at(np.nan_to_num(self._time[1]))
        frozen = self._frozen.test(frame, read)

        room = max(len(frame) // 2, 1)  # At least half of the sensors go on predicting the others.
        suspect = _strongest(self._ratios, self.layout.entries(predicted) & known, room)
        for _ in range(ROUNDS + 1):
            residuals, extra, ratios = self._test(readings, known, known & ~suspect, *profile)
            worst = np.maximum(ratios.max(axis=0), frozen)
            fresh = (worst > 1) & ~suspect
            if not fresh.any() or np.count_nonzero(suspect) >= room:
                break
            suspect = suspect | _strongest(worst, fresh, 1)

        expected = self._expectation(readings - residuals, extra, ratios, profile[0])
        self.expected, self._ratios = self._readings(expected), worst
        self._counters.advance(frame, self.expected, read)
        self._episodes.update(readings - expected, worst > 1, known, elapsed, self._patience() / 2)
        if self._history is not None:
            self._history.append(np.where(read, frame, np.nan), self._time, worst > 1)
        by_pixel = worst.reshape(*self.layout.grid, -1).max(axis=-1)
        return TAIL * np.log(np.maximum(by_pixel, 1e-3))

    def learn(self, targets: object) -> None:
        self._levels.commit()
        self._last_trusted = self._trusted
        if (
            self.accept_after is not None
            and (overdue := self._overdue() & (self._ratios > 1)).any()
        ):
            self.accept(overdue)
            # After so long an episode, the readings' spread is known to be the new normal too.
            self._levels.keep_spread(overdue)
        if self._history is not None and self._history.is_due(self._interval):
            self._refit()

    def accept(self, sensors: Mask) -> None:
        """Take the present behaviour of those of `sensors` that are in alarm as normal."""
        episodes = self._episodes
        sensors = sensors & episodes.in_alarm
        moved = self._units.shift(episodes.offset * sensors)
        parts = np.tile([episodes.variance**0.5, episodes.change], SIGNALS)
        self._levels.restart(np.tile(sensors, SIGNALS), *parts)
        self._frozen.accept(sensors)
        episodes.rows[sensors] = episodes.seconds[sensors] = self._ratios[sensors] = 0
        if self._history is not None:
            self._history.shift(moved * self._counters.is_plain)

    def _overdue(self) -> Mask:
        if isinstance(self.accept_after, int):
            return self._episodes.rows >= self.accept_after
        return self._episodes.seconds >= (self._patience() or np.inf)

    def _patience(self) -> float:
        """Return `accept_after` in seconds, or zero if it is no duration or there are no times."""
        if self._interval is None or isinstance(self.accept_after, int | None):
            return 0.0
        return duration_in_seconds(self.accept_after)

    def _refit(self) -> None:
        """Fit every part to the rows so far, and drop those once they are enough."""
        assert self._history is not None
        rows, times = self._history.take()
        steps = np.abs(np.diff(times[:, 0], prepend=np.nan))
        self._interval = float(np.median(steps[steps > 0])) if (steps > 0).any() else None
        self._frozen, self._counters = Frozen(rows), Counters(rows)
        rows = self._counters.transformed(rows, steps > GAP * (self._interval or np.inf))
        self._units = Units(rows)
        readings = self._units.standard(rows)
        filled = complete(readings.copy())
        self._relations = Relations(filled, self._rank)
        residuals = np.where(np.isnan(readings), np.nan, held_out_residuals(filled, self._rank))

        signals, clock = np.hstack([readings, residuals]), np.nan_to_num(times[:, 1])
        self._cycles = Cycles(signals.shape[1])
        if self._interval is not None:
            signals[np.isnan(times[:, 1])] = np.nan
            signals = self._cycles.fit(signals, clock, self._interval)
        least = np.where(self._units.watched, 1.1 * self._units.steps, NO_LIMIT)
        variances = self._cycles.at(clock)[1]
        self._levels = Levels(signals, variances, np.tile(least, SIGNALS), self._false_alarm_rate)
        self._reach = np.sqrt(EXTRAPOLATION * rows.shape[1] * effective_sample_size(readings))
        self._ratios, self._last_trusted = np.zeros(rows.shape[1]), self._units.watched
        if self._history.is_complete(self._interval):
            self._history = None

    def _advance_time(self, time: Time | None) -> tuple[float, bool]:
        """Return the seconds since the last row, and whether rows are missing in between.

        A row that has no time is taken to follow the last at the usual interval.
        """
        if self._interval is None:
            return 0.0, False
        before = self._time
        self._time = before + self._interval if time is None else np.array(_as_pair(time))
        elapsed = float(np.nan_to_num(self._time[0] - before[0]))
        after_gap = abs(elapsed) > GAP * self._interval
        if after_gap:
            self._levels.skip(abs(elapsed) / self._interval - 1)
        return max(elapsed, 0.0), after_gap

    def _test(
        self, readings: Floats, known: Mask, trusted: Mask, means: Floats, variances: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Return the residuals, their extra variance, and each signal's ratio to its limit."""
        trusted = trusted & self._units.watched & (np.abs(readings) < self._reach)
        if trusted.all():
            residuals, extra = self._relations.residuals(readings, trusted)
        else:  # A sensor that is left out is taken to have its usual residual.
            usual = (means + self._levels.level)[len(readings) :]
            centred = readings - self._relations.offsets(usual)
            residuals, extra = self._relations.residuals(centred, trusted)
            residuals += usual
        signals = np.concatenate([readings, residuals]) - means
        both_known, both_extra = np.concatenate([known, known]), np.concatenate([0 * extra, extra])
        self._trusted = trusted
        comparable = np.array_equal(trusted, self._last_trusted)
        ratios = self._levels.test(signals, both_known, variances, both_extra, comparable)
        return residuals, extra, ratios.reshape(SIGNALS, -1)

    def _expectation(
        self, regressed: Floats, extra: Floats, ratios: Floats, means: Floats
    ) -> Floats:
        """Return each sensor's own forecast or that from the other sensors, whichever is better."""
        values, variances = self._levels.forecast()
        own, residual = (values + means).reshape(SIGNALS, -1)
        own_variance, residual_variance = variances.reshape(SIGNALS, -1)
        # If the reading is further off than the residual, the other sensors are at fault with it.
        shares_fault = ratios[0] > np.maximum(ratios[1], 1)
        use_own = shares_fault | (own_variance <= residual_variance + extra) | ~self._units.watched
        return np.where(use_own, own, regressed + residual)

    def _readings(self, standard: Floats) -> Floats:
        return self._counters.base + self._units.readings(standard)


def _as_pair(time: Time | None) -> Sequence[float]:
    """Return the time in seconds and the clock, which is the same number for a duration."""
    if time is None:
        return np.nan, np.nan
    return time.seconds, local_clock(time)


def _strongest(values: Floats, among: Mask, most: int) -> Mask:
    """Return the `most` largest `among` the values, and any ties, so that order decides nothing."""
    if np.count_nonzero(among) <= most:
        return among
    return among & (values >= (1 - 1e-6) * np.sort(values[among])[-most])

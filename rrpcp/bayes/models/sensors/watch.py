"""Four tests on each of some signals, with limits from what the signals did in training.

A signal is far from its level now, or has been for a while; it has jumped; or it is restless.
The constants were chosen on the logs of `study=sensors`; `docs/sensors.md` says how.
"""

import math

import numpy as np
from scipy import special

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.compiled import kernel
from rrpcp.base.pickling import stored

SIGNALS = 2  # of each sensor
# The rows of a state. First each test's average, as a multiple of its limit.
NOW, LASTING, SUDDEN, RESTLESS = range(TESTS := 4)
LEVEL, DOUBT = 4, 5  # where the signal belongs, and the variance of that
RECENT, SEEN = 6, 7  # its recent mean, and the rows in that
LAST, PACE = 8, 9  # its last value, and how much it usually moves in a row
HOME, GAP = 10, 11  # `LASTING` about the training mean; and the rows since it was last known
WINDOWS = (1.0, 14.0, 3.0, 16.0)  # rows that each test averages over
WHITE = (1.0, 0.19, 0.45, 0.27)  # its deviation on white noise; more for the last, which is skewed
RECENT_ROWS = 64.0  # a jump is measured from their mean
LONG_GAP = 3  # missing rows, after which a signal's recent past is forgotten
CAP = 1.5  # limits: no average goes further, so that an alarm ends soon after its fault

DEVIATIONS = 4.0  # the least limit
MARGIN, RARE = 1.5, 0.999  # a limit is at least so many times that quantile of training's
SUDDEN_DEVIATIONS, SUDDEN_RARE = 5.0, 0.99  # a jump's alarm passes, so it may be less rare
GAUSSIAN_RARE = 3.5  # deviations: about the quantile RARE of a normal variable's size
WANDERING = 20.0  # a signal with fewer independent values than this in training may be adrift
SLOWEST, FASTEST = 0.005, 0.2  # the share of its distance that a level moves in a row
PACING = 0.002  # the same, of its usual change from row to row
LAG = 0.5  # deviations that a level may fall behind the trend of the training rows
SPREADING = 2.0  # a level is taken to wander at most so many times as fast as in training
DRIFT_ERROR = 0.07  # the deviation of a drift, as a share of its estimate
LEAST_DEVIATION, NEVER = 0.01, 1e30


@stored
class Watch:
    """Learns from `signals`, of shape (rows, SIGNALS, sensors), with NaN where they are missing.

    Args:
        steps: For each sensor, a change that must not be an alarm by itself.
        watched: The sensors that may raise one.
    """

    def __init__(self, signals: Floats, steps: Floats, watched: Mask) -> None:
        rows = len(signals)
        flat, watched = signals.reshape(rows, -1), np.tile(watched, SIGNALS)
        independent = independent_values(flat)
        wander = (WANDERING / independent) ** 2
        rates = np.where(
            watched, np.minimum(SLOWEST + wander / rows + _trend(flat) / LAG, FASTEST), 1
        )
        self._state = np.zeros((GAP + 1, flat.shape[1]))
        self._state[LEVEL] = _mean(flat[: rows // 50 + 4]) * np.minimum(rates * rows / 4, 1)
        self._state[GAP] = LONG_GAP + 1
        self._state[PACE] = _mean(np.abs(np.diff(flat, axis=0)))
        self._habits = np.array([rates, 0 * rates, 0 * rates])  # and the lag and the walk, below

        history = _rehearse(self._state, np.nan_to_num(flat), ~np.isnan(flat), self._habits)
        np.copyto(history, np.nan, where=np.isnan(flat))
        lag = _mean(history[NOW])  # of the level, behind a steady drift
        history[[NOW, LASTING]] -= lag
        # The variance of a step of an AR(1) process, as far as the signal may be a random walk.
        walk = 4 * independent / rows * _variance(flat)
        walk = np.minimum(walk, SPREADING * _spreading(flat))
        self._habits[1:] = lag, walk * wander**3 / (1 + wander**3)

        white = np.sqrt(_mean(np.diff(flat, axis=0) ** 2) / 2).reshape(SIGNALS, -1)
        limits = np.array(
            [_limits(history[k].reshape(signals.shape), white, k) for k in range(TESTS)]
        )
        self._limits = np.maximum(limits, 1.1 * steps).reshape(TESTS, -1)
        self._limits[:, ~watched] = NEVER
        self._state[:TESTS] = 0
        self._next = self._state.copy()

    @property
    def usual(self) -> Floats:
        """What each signal is expected to be."""
        return self._state[LEVEL] + self._habits[1]

    def test(self, values: Floats, known: Mask, extra: Floats, slack: Floats) -> Floats:
        """Each signal's worst test, as a multiple of its limit. Nothing is kept until `accept`.

        Args:
            extra: A variance that each value has beyond its usual one.
            slack: A factor on each signal's limits.
        """
        self._next[:] = self._state
        return _advance(self._next, values, known, extra, slack, self._habits, self._limits)

    def accept(self) -> None:
        self._state, self._next = self._next, self._state


def independent_values(series: Floats) -> Floats:
    """How many each column is worth: its length over the sum of its leading autocorrelations."""
    known, rows = ~np.isnan(series), len(series)

    def lagged(values: Floats) -> Floats:
        return np.fft.irfft(np.abs(np.fft.rfft(values, 2 * rows)) ** 2)[:, :rows]

    covariances = lagged(np.nan_to_num(series - _mean(series)).T)
    if not known.all():
        covariances *= np.arange(rows, 0, -1) / np.maximum(lagged(known.T), 1)
    correlations = covariances / np.maximum(covariances[:, :1], 1e-12)
    leading = np.logical_and.accumulate(correlations > 0.05, axis=1)
    span = np.maximum(2 * (correlations * leading).sum(axis=1) - 1, 1)
    return np.minimum(rows / span, known.sum(axis=0)).clip(1)


def _trend(series: Floats) -> Floats:
    """The size of each column's slope, in deviations per row."""
    times = np.where(np.isnan(series), np.nan, np.arange(len(series))[:, None])
    times, values = times - _mean(times), series - _mean(series)
    deviations = np.sqrt(_mean(values**2)).clip(LEAST_DEVIATION)
    return np.abs(_mean(times * values)) / _mean(times**2).clip(1) / deviations


def _spreading(series: Floats) -> Floats:
    """The variance that each column gains in a row. Noise and a steady drift add nothing to it."""
    span = len(series) // 8 + 2
    far, near = _variance(series[span:] - series[:-span]), _variance(np.diff(series, axis=0))
    return (far - near).clip(0) / (span - 1)


def _limits(averages: Floats, white: Floats, test: int) -> Floats:
    """From one test's `averages` in training, of shape (rows, SIGNALS, sensors).

    They are never taken to vary less than they would on noise of the deviations `white`.
    """
    scales = np.sqrt(_mean(averages**2)).clip(LEAST_DEVIATION)
    scales = np.maximum(scales, white * WHITE[test])
    # Few independent values say little of a scale: widen it as Student's t does at 3 deviations.
    freedom = 2 * independent_values(averages.reshape(len(averages), -1)) - 0.5
    scales *= special.stdtrit(freedom, special.ndtr(3)).reshape(scales.shape) / 3
    sizes = np.abs(np.nan_to_num(averages))
    # Each signal answers for its own spikes first, so that they do not blind the others.
    scales = np.maximum(scales, np.quantile(sizes, RARE, axis=0) / GAUSSIAN_RARE)
    worst = (sizes / scales).max(axis=2, keepdims=True)
    if test == SUDDEN:
        return scales * np.maximum(np.quantile(worst, SUDDEN_RARE, axis=0), SUDDEN_DEVIATIONS)
    return scales * np.maximum(MARGIN * np.quantile(worst, RARE, axis=0), DEVIATIONS)


def _mean(series: Floats) -> Floats:
    """Over time, of what is known; zero if nothing is."""
    return np.nansum(series, axis=0) / np.maximum((~np.isnan(series)).sum(axis=0), 1)


def _variance(series: Floats) -> Floats:
    return _mean((series - _mean(series)) ** 2)


def _rehearse(state: Floats, values: Floats, known: Mask, habits: Floats) -> Floats:
    """The tests' averages after each row, in the signals' units, with no alarms."""
    history, ones = np.empty((TESTS, *values.shape)), np.ones(values.shape[1])
    limits, extra = np.full((TESTS, len(ones)), NEVER), 0 * ones
    for time, row in enumerate(values):
        _advance(state, row, known[time], extra, ones, habits, limits)
        history[:, time] = state[:TESTS]
    return NEVER * history


@kernel
def _advance(
    state: Floats,
    values: Floats,
    known: Mask,
    extra: Floats,
    slack: Floats,
    habits: Floats,
    limits: Floats,
) -> Floats:
    worst, sensors = np.zeros(len(values)), len(values) // SIGNALS
    off_level = np.zeros(sensors, np.bool_)
    for i in range(len(values)):
        if not known[i]:
            continue
        own, value = state[:, i], values[i]
        if own[GAP] > LONG_GAP:
            own[:TESTS] = 0
            own[RECENT], own[LAST], own[SEEN] = value, value, 0
        ratio = _average(own, value, habits[1, i], extra[i], slack[i], limits[:, i])
        worst[i] = max(ratio, abs(own[SUDDEN]), own[RESTLESS])
        off_level[i % sensors] |= ratio > 1
    for i in range(len(values)):
        own, (rate, lag, walk) = state[:, i], habits[:, i]
        if known[i] and not off_level[i % sensors]:
            _follow(own, values[i], rate, lag, walk, extra[i], limits[NOW, i])
        else:  # neither signal learns a fault, while the true level may wander on unseen
            _coast(own, rate * lag, walk)
        if known[i]:
            own[LAST], own[GAP] = values[i], 0
        else:
            own[GAP] += 1
    return worst


@kernel
def _average(
    own: Floats, value: float, lag: float, extra: float, slack: float, limits: Floats
) -> float:
    """Take `value` into each test. Returns the worse of the two that are on its level."""
    offset, unsure = value - own[LEVEL] - lag, DEVIATIONS**2 * (extra + own[DOUBT])
    far = math.sqrt((slack * limits[NOW]) ** 2 + unsure)
    own[NOW] = offset / far
    for row, test, given, variance in (
        (LASTING, LASTING, offset, unsure),
        (SUDDEN, SUDDEN, value - own[RECENT], DEVIATIONS**2 * extra),
        (RESTLESS, RESTLESS, abs(value - own[LAST]) - own[PACE], DEVIATIONS**2 * extra),
        (HOME, LASTING, value, 0.0),
    ):
        # One wild value is the first test's business, and must not echo in the others.
        ratio = min(max(given, -far), far) / math.sqrt((slack * limits[test]) ** 2 + variance)
        own[row] = min(max(own[row] + (ratio - own[row]) / WINDOWS[test], -CAP), CAP)
    # A signal that is back at its training mean is normal, wherever its level has gone.
    now = min(abs(own[NOW]), abs(value) / (slack * limits[NOW]))
    return max(now, min(abs(own[LASTING]), abs(own[HOME])))


@kernel
def _coast(own: Floats, drift: float, walk: float) -> None:
    """Carry on with the drift of the training rows, ever less sure of where that leads."""
    own[LEVEL] += drift
    own[RECENT] += drift
    own[DOUBT] = (math.sqrt(own[DOUBT]) + DRIFT_ERROR * abs(drift)) ** 2 + walk


@kernel
def _follow(
    own: Floats, value: float, rate: float, lag: float, walk: float, extra: float, far: float
) -> None:
    """Move what is usual towards `value`: quickly while in doubt, slowly if it is unreliable."""
    noise = (far / DEVIATIONS) ** 2
    trust, catch_up = noise / (noise + extra), own[DOUBT] / (own[DOUBT] + noise + extra)
    distance = value - own[LEVEL]
    own[LEVEL] += catch_up * (distance - lag) + (1 - catch_up) * trust * rate * distance
    own[DOUBT] = (1 - catch_up) * own[DOUBT] + (1 - trust) * walk
    own[SEEN] = min(own[SEEN] + 1, RECENT_ROWS)
    own[RECENT] += max(trust / own[SEEN], catch_up) * (value - own[RECENT])
    if own[RESTLESS] <= 1:
        own[PACE] += PACING * trust * min(abs(value - own[LAST]) - own[PACE], far)

"""A robust local-level filter for each of some signals, with three control charts on its errors.

`docs/sensors.md` gives the equations, and says on which logs the constants were chosen.
"""

import math

import numpy as np
from scipy import special

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.compiled import kernel
from rrpcp.base.pickling import stored
from rrpcp.bayes.models.sensors.series import effective_sample_size, mean, variogram

SIGNALS = 2  # Each sensor has two: its reading, and its residual given the other sensors.
# The first rows of the state are the charts. They are the error, its moving average, and the moving
# average of the excess change between rows. The first two are also kept about the training mean.
ERROR, SHIFT, NOISE, BASE_ERROR, BASE_SHIFT = range(CHARTS := 5)
# The other rows are the filter's estimate of the level and its variance, a slow average of that
# level, the factor by which the errors have outgrown those of training, and the last value.
LEVEL, VARIANCE, SLOW_LEVEL, SPREAD, LAST, HAS_LAST = range(CHARTS, ROWS := CHARTS + 6)
# The rows of the parameters are the filter's gain, the variance that the level gains in a row, the
# standard deviation of the error, the mean change between rows, the signal's variance, and the
# rate of the slow averages.
GAIN, WANDER, DEVIATION, USUAL_CHANGE, SIGNAL_VARIANCE, SLOW_RATE = range(6)

SHIFT_WINDOW, NOISE_WINDOW = 10.0, 12.0  # in rows
CAP = 1.5  # A moving average stays within this many limits, so an alarm ends soon after its fault.
REDESCENT = 4.0  # A reading's weight in the level falls as this power of its ratio to the limit.
SPREAD_RATE = 7.0  # The spread adapts this many times faster than once per training length.
SPREAD_IN_ALARM = 0.15  # In an alarm it adapts at this share of that rate, times the weight.
WANDERING = 60.0  # A signal with a smaller effective sample size is taken to be a random walk.
LEAST_GAIN, WANDERING_GAIN, MOST_GAIN = 0.5, 5.0, 0.3  # The first two are per training length.
QUANTILE, MARGIN, LEAST_LIMIT = 0.995, 1.2, 3.0  # A limit is MARGIN times this held-out quantile.
NOISE_MARGIN = 1.3  # The noise chart is skewed, so its limit is wider by this factor.
RARE = 0.999  # A signal's scale covers this quantile of its own, as a Gaussian's would.
DEVIATIONS = 4.0  # The uncertainty of a prediction widens a limit by this many deviations.
LEAST_DEVIATION, NO_LIMIT = 0.01, 1e15
MOST_RECORDED = 10_000  # The limits are taken from at most this many training rows.


@stored
class Levels:
    """The filters and the charts, with limits from held-out training signals.

    Args:
        signals: The signals minus their cycles, with a row for each time and NaN where missing.
            The first half of the columns are readings, and the second half are residuals.
        variances: The relative variance of each of those values, from the cycles.
        least_limits: For each signal, a change that must not be an alarm by itself.
        false_alarm_rate: The share of normal rows that are to be alarms. With None, the limits lie
            a margin beyond nearly all of the training rows.
    """

    def __init__(
        self,
        signals: Floats,
        variances: Floats,
        least_limits: Floats,
        false_alarm_rate: float | None,
    ) -> None:
        rows, sample_sizes = len(signals), effective_sample_size(signals)
        self._parameters = _filter_parameters(signals, variances, sample_sizes)
        self._state = np.zeros((ROWS, signals.shape[1]))
        tracked = np.minimum(self._parameters[GAIN] * rows / 4, 1)
        self._state[LEVEL], self._state[SPREAD] = tracked * mean(signals[: rows // 50 + 4]), 1

        stride, known = rows // MOST_RECORDED + 1, ~np.isnan(signals)
        charts = _replay(self._state, np.nan_to_num(signals), known, variances, self._parameters)
        charts = np.where(known[::stride, None], charts[::stride], np.nan)
        scales = _scales(charts, signals, _with_regression(sample_sizes), self._parameters[GAIN])
        self._parameters[DEVIATION] = scales[ERROR]
        self._parameters[WANDER] += (self._parameters[GAIN] * scales[ERROR]) ** 2
        sizes = np.abs(np.nan_to_num(charts))
        limits = np.maximum(scales * _multiples(sizes / scales), least_limits)
        if false_alarm_rate is not None:
            limits *= _calibration(np.nan_to_num(charts) / limits, false_alarm_rate)
        self._limits = np.maximum(limits, least_limits)
        self._state[:CHARTS] = self._state[VARIANCE] = self._state[HAS_LAST] = 0
        self._next = self._state.copy()

    @property
    def level(self) -> Floats:
        return self._state[LEVEL]

    def forecast(self) -> tuple[Floats, Floats]:
        """Return each signal's expected value and its variance.

        The longer a signal has been missing or at fault, the nearer that is to its slow average.
        """
        state, usual = self._state, self._parameters[SIGNAL_VARIANCE]
        trust = usual / (usual + state[VARIANCE])
        value = state[SLOW_LEVEL] + trust * (state[LEVEL] - state[SLOW_LEVEL])
        return value, (state[SPREAD] * self._parameters[DEVIATION]) ** 2 + state[VARIANCE]

    def test(
        self, values: Floats, known: Mask, variances: Floats, extra: Floats, comparable: bool
    ) -> Floats:
        """Return each signal's worst chart as a multiple of its limit. `commit` keeps the update.

        Args:
            values: The signals minus their cycles.
            known: Which of the values were measured.
            variances: The relative variance of each value, from the cycles.
            extra: A variance that each value has beyond its usual one.
            comparable: Whether the residuals are given the same sensors as in the last row.
        """
        self._next[:] = self._state
        self._next[HAS_LAST, len(values) // SIGNALS :] *= comparable
        return _advance(self._next, values, known, variances, extra, self._parameters, self._limits)

    def commit(self) -> None:
        """Keep the update that the last `test` computed."""
        self._state, self._next = self._next, self._state

    def skip(self, rows: float) -> None:
        """Let the levels wander for the given number of rows that were never logged."""
        self._state[VARIANCE] += rows * self._parameters[WANDER]
        self._state[:CHARTS] *= (1 - 1 / SHIFT_WINDOW) ** max(rows - SHIFT_WINDOW, 0)
        self._state[HAS_LAST] = 0

    def restart(self, signals: Mask, deviations: Floats, changes: Floats) -> None:
        """Clear the charts of `signals`, and allow them these errors and changes between rows."""
        state, parameters = self._state, self._parameters
        spread = np.maximum(state[SPREAD], deviations / parameters[DEVIATION])
        state[SPREAD, signals] = spread[signals]
        state[VARIANCE, signals] = (spread * parameters[DEVIATION])[signals] ** 2
        state[:CHARTS, signals] = state[HAS_LAST, signals] = 0
        parameters[USUAL_CHANGE, signals] = np.maximum(parameters[USUAL_CHANGE], changes)[signals]

    def keep_spread(self, sensors: Mask) -> None:
        """Widen the limits of `sensors` for good, by the present spread of their readings."""
        factors = np.tile(np.where(sensors, self._state[SPREAD, : len(sensors)], 1), SIGNALS)
        self._limits[:BASE_ERROR] *= factors
        self._parameters[DEVIATION] *= factors
        self._state[SPREAD] = np.maximum(self._state[SPREAD] / factors, 1)


def _filter_parameters(signals: Floats, variances: Floats, sample_sizes: Floats) -> Floats:
    """Return the parameters, with a deviation so large that no reading is an alarm."""
    rows, wandering = len(signals), (WANDERING / sample_sizes) ** 2
    # The variogram of a random walk keeps rising, while that of a stationary signal levels off.
    near, far = rows // 16 + 1, rows // 3 + 2
    slope = (variogram(signals, far) - variogram(signals, near)).clip(0) / (far - near)
    parameters = np.empty((SLOW_RATE + 1, signals.shape[1]))
    parameters[GAIN] = np.minimum((LEAST_GAIN + WANDERING_GAIN * wandering) / rows, MOST_GAIN)
    parameters[WANDER] = slope * wandering**2 / (1 + wandering**2)
    parameters[DEVIATION] = NO_LIMIT
    parameters[USUAL_CHANGE] = mean(np.abs(np.diff(signals, axis=0)) / np.sqrt(variances[1:]))
    parameters[SIGNAL_VARIANCE] = mean((signals - mean(signals)) ** 2) + LEAST_DEVIATION**2
    parameters[SLOW_RATE] = min(SPREAD_RATE / rows, 0.02)
    return parameters


def _with_regression(sample_sizes: Floats) -> Floats:
    """Limit a residual's sample size by its sensor's, as trending sensors correlate by chance."""
    own, residual = sample_sizes.reshape(SIGNALS, -1)
    return np.concatenate([own, np.minimum(residual, own)])


def _scales(charts: Floats, signals: Floats, sample_sizes: Floats, gains: Floats) -> Floats:
    """Return the standard deviation of each chart, widened where training says little of it."""
    windows = np.array([1, SHIFT_WINDOW, NOISE_WINDOW, 1, SHIFT_WINDOW])[:, None]
    on_white_noise = np.sqrt(variogram(signals, 1) / 2 / (2 * windows - 1))
    on_white_noise[NOISE] *= 1.5
    scales = np.maximum(np.sqrt(mean(charts**2)), on_white_noise).clip(LEAST_DEVIATION)
    sizes = np.minimum(sample_sizes, len(signals) / (2 * windows - 1))
    sizes[NOISE] = len(signals) / (2 * NOISE_WINDOW - 1)
    # A level that follows its signal leaves errors that are more independent than the signal is.
    followed, readings = np.maximum(sizes, len(signals) * gains / 2), len(gains) // SIGNALS
    sizes[:NOISE], sizes[:, :readings] = followed[:NOISE], followed[:, :readings]
    scales *= (special.stdtrit(2 * sizes.clip(1) - 0.5, special.ndtr(3)) / 3) ** 2
    # A signal's own spikes widen its own scale, so that they do not raise the limits of the others.
    rare = np.quantile(np.abs(np.nan_to_num(charts)), RARE, axis=0)
    return np.maximum(scales, rare / special.ndtri((1 + RARE) / 2))


def _multiples(standardised: Floats) -> Floats:
    """Return each limit in standard deviations, from the largest value over the sensors."""
    rows, _, count = standardised.shape
    worst = standardised.reshape(rows, CHARTS, SIGNALS, -1).max(axis=-1)
    multiples = np.maximum(MARGIN * np.quantile(worst, QUANTILE, axis=0), LEAST_LIMIT)
    multiples[NOISE] *= NOISE_MARGIN
    return multiples.repeat(count // SIGNALS, axis=1)


def _calibration(ratios: Floats, false_alarm_rate: float) -> float:
    """Return the factor on the limits at which that share of the training rows are alarms."""
    error, shift, _, base_error, base_shift = np.abs(ratios).swapaxes(0, 1)
    charts = np.minimum(error, base_error), np.minimum(shift, base_shift), ratios[:, NOISE]
    worst = np.max(charts, axis=(0, 2))
    # A rate below that of ten rows is extrapolated along a Gaussian tail.
    seen = min(max(false_alarm_rate, 10 / len(worst)), 0.5)
    level, low = np.quantile(worst, [1 - seen, 1 - min(3 * seen, 0.9)]) ** 2
    square = level + (level - low) * math.log(seen / false_alarm_rate) / math.log(3)
    return math.sqrt(max(square, 0)) or 1.0


@kernel
def _replay(
    state: Floats, values: Floats, known: Mask, variances: Floats, parameters: Floats
) -> Floats:
    """Run the filters over the training rows with no limits, and return each row's charts."""
    rows, count = values.shape
    charts, limits = np.empty((rows, CHARTS, count), np.float32), np.full((CHARTS, count), NO_LIMIT)
    extra = np.zeros(count)
    for row in range(rows):
        _advance(state, values[row], known[row], variances[row], extra, parameters, limits)
        for chart in range(CHARTS):
            for i in range(count):
                charts[row, chart, i] = state[chart, i]
    return charts


@kernel
def _advance(
    state: Floats,
    values: Floats,
    known: Mask,
    variances: Floats,
    extra: Floats,
    parameters: Floats,
    limits: Floats,
) -> Floats:
    ratios = np.zeros(len(values))
    for i in range(len(values)):
        own, given = state[:, i], parameters[:, i]
        if known[i]:
            off_level, noisy = _chart(own, values[i], variances[i], extra[i], given, limits[:, i])
            ratios[i] = max(off_level, noisy)
            # The moving average is capped, so the size of a shift is taken from the error itself.
            size = max(ratios[i], abs(own[ERROR]) / (own[SPREAD] * limits[SHIFT, i]))
            weight = size**-REDESCENT if ratios[i] > 1 else 1.0
            _update(own, values[i], extra[i], given, off_level > 1, weight)
        else:
            own[VARIANCE] += given[WANDER]
        own[LAST], own[HAS_LAST] = values[i], known[i]
    return ratios


@kernel
def _chart(
    own: Floats, value: float, variance: float, extra: float, given: Floats, limits: Floats
) -> tuple[float, float]:
    """Update one signal's charts, and return its level's and its noise's ratio to the limit."""
    unit = math.sqrt(variance)
    base_doubt = DEVIATIONS**2 * extra / variance
    doubt = base_doubt + DEVIATIONS**2 * own[VARIANCE] / variance
    error_limit = math.sqrt((own[SPREAD] * limits[ERROR]) ** 2 + doubt)
    shift_limit = math.sqrt((own[SPREAD] * limits[SHIFT]) ** 2 + doubt)
    noise_limit = math.sqrt((own[SPREAD] * limits[NOISE]) ** 2 + base_doubt)
    base_error_limit = math.sqrt(limits[BASE_ERROR] ** 2 + base_doubt)
    base_shift_limit = math.sqrt(limits[BASE_SHIFT] ** 2 + base_doubt)

    own[ERROR], own[BASE_ERROR] = (value - own[LEVEL]) / unit, value / unit
    change = (abs(value - own[LAST]) / unit - given[USUAL_CHANGE]) * own[HAS_LAST]
    # While the error alone is an alarm, its average stays at the limit, and so ends with the fault.
    cap = 1 if abs(own[ERROR]) > error_limit else CAP
    own[SHIFT] = _average(own[SHIFT], own[ERROR], error_limit, cap * shift_limit, SHIFT_WINDOW)
    own[NOISE] = _average(own[NOISE], change, error_limit, CAP * noise_limit, NOISE_WINDOW)
    own[BASE_SHIFT] = _average(
        own[BASE_SHIFT], own[BASE_ERROR], base_error_limit, CAP * base_shift_limit, SHIFT_WINDOW
    )
    # A signal is normal if it is near its level, and also if it is near its training mean. So an
    # alarm ends with its fault, even if the fault's slow onset has dragged the level away.
    error = min(abs(own[ERROR]) / error_limit, abs(own[BASE_ERROR]) / base_error_limit)
    shift = min(abs(own[SHIFT]) / shift_limit, abs(own[BASE_SHIFT]) / base_shift_limit)
    return max(error, shift), own[NOISE] / noise_limit


@kernel
def _average(average: float, value: float, largest: float, cap: float, window: float) -> float:
    """Return the next exponential moving average. A spike is clipped, so that it has no echo."""
    average += (min(max(value, -largest), largest) - average) / window
    return min(max(average, -cap), cap)


@kernel
def _update(
    own: Floats, value: float, extra: float, given: Floats, off_level: bool, weight: float
) -> None:
    """Take a value into the level and the spread. `weight` is below 1 in an alarm."""
    noise = (own[SPREAD] * given[DEVIATION]) ** 2
    gain = given[GAIN] * noise / (noise + extra)
    if off_level:
        own[LEVEL] += weight * gain * (value - own[LEVEL])
        own[VARIANCE] += given[WANDER]
    else:
        catch_up = own[VARIANCE] / (own[VARIANCE] + noise + extra)
        own[LEVEL] += (catch_up + (1 - catch_up) * gain) * (value - own[LEVEL])
        own[VARIANCE] *= 1 - catch_up
        own[SLOW_LEVEL] += given[SLOW_RATE] * (own[LEVEL] - own[SLOW_LEVEL])
    rate = given[SLOW_RATE] * (1 if weight == 1 else SPREAD_IN_ALARM * weight)
    square = min(own[ERROR] ** 2 / (noise + extra), DEVIATIONS**2)
    own[SPREAD] = max(own[SPREAD] * math.sqrt(1 + rate * (square - 1)), 1)

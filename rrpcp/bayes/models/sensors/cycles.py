"""The daily and weekly profiles of some signals: a mean and a variance for each time of day."""

import numpy as np
from scipy import ndimage

from rrpcp.base.arrays import Array, Floats
from rrpcp.base.pickling import stored
from rrpcp.base.times import DAY
from rrpcp.bayes.models.sensors.series import mean

MOST_SLOTS = 96  # A day is divided into at most this many slots, which are then 15 minutes long.
LEAST_DAYS = 1.5  # The training rows must cover this many days for a profile to be validated.
FOLDS = 10
TREND_DAYS, LEAST_TREND_DAYS = 3.0, 10  # With enough days, a Gaussian trend is removed first.
# Each stage of a profile refines the one before it, on these groups of weekdays from Monday. A
# group is shrunk towards the earlier stage, which counts for the given number of days of data.
STAGES = (
    ([range(7)], 0.3),
    ([range(5), range(5, 7)], 0.3),
    ([range(day, day + 1) for day in range(7)], 2.0),
)
# A signal gets the stage whose held-out error, times its entry here, is least. The first entry is
# for no profile, so a profile must explain a fifth of the variance.
PENALTIES = np.array([0.8, 1.0, 1.03, 1.05])
LEAST_VARIANCE = 0.2  # No slot's variance is taken to be below this share of the mean variance.


@stored
class Cycles:
    """The profiles of each signal. A new instance has none, and `fit` learns them.

    Attributes:
        stages: For each signal, 0 for no cycle, 1 for a daily one, 2 if weekends differ from
            weekdays, and 3 if each weekday has its own profile.
    """

    def __init__(self, signals: int) -> None:
        self.stages = np.zeros(signals, int)
        self._means, self._variances = np.zeros((7, 1, signals)), np.ones((7, 1, signals))

    def at(self, clock: Array | float) -> tuple[Floats, Floats]:
        """Return each signal's mean and relative variance at a local time, in seconds from 1970."""
        where = self._slots(clock)
        return self._means[where], self._variances[where]

    def fit(self, signals: Floats, clock: Floats, interval: float) -> Floats:
        """Learn from rows that are usually `interval` seconds apart.

        Returns:
            The signals minus their profiles, each day predicted from other days.
        """
        if interval > DAY / 2 or len(signals) * interval < LEAST_DAYS * DAY:
            return signals
        slots = min(round(DAY / interval), MOST_SLOTS)
        self._means = np.zeros((7, slots, signals.shape[1]))
        rows_per_slot, blur = DAY / slots / interval, 0.5 if slots > MOST_SLOTS // 2 else 0.3
        days, day_of_row = np.unique(clock // DAY, return_inverse=True)
        detrended = signals - _trend(signals, days, day_of_row)

        totals, held_out = self._sums(detrended, clock), np.zeros((len(PENALTIES), *signals.shape))
        for fold in range(min(FOLDS, len(days))):
            rows = day_of_row % FOLDS == fold
            others = totals - self._sums(detrended[rows], clock[rows])
            held_out[:, rows] = _profiles(others, rows_per_slot, blur)[:, *self._slots(clock[rows])]
        errors = np.array([mean((detrended - predicted) ** 2) for predicted in held_out])
        self.stages = (errors * PENALTIES[:, None]).argmin(axis=0)
        self._means = np.choose(self.stages, _profiles(totals, rows_per_slot, blur))
        predicted = np.choose(self.stages, held_out)

        squares = (detrended - predicted) ** 2
        squares /= np.maximum(mean(squares), 1e-12)
        # A variance needs more data than a mean, so it is smoothed over half an hour.
        variances = _profiles(self._sums(squares, clock), 3 * rows_per_slot, slots / 48)[2]
        variances = LEAST_VARIANCE + (1 - LEAST_VARIANCE) * variances
        self._variances = np.where(self.stages > 0, variances, 1.0)
        return signals - predicted

    def _slots(self, clock: Array | float) -> tuple[Array, Array]:
        """Return the weekday and the slot of the day. The first day of 1970 was a Thursday."""
        slots = self._means.shape[1]
        day, slot = np.divmod(np.asarray(clock * slots // DAY, int), slots)
        return (day + 3) % 7, slot

    def _sums(self, values: Floats, clock: Floats) -> Floats:
        """Return the sum and the count of the values in each slot of each weekday."""
        sums, where = np.zeros((2, *self._means.shape)), self._slots(clock)
        np.add.at(sums[0], where, np.nan_to_num(values))
        np.add.at(sums[1], where, ~np.isnan(values))
        return sums


def _trend(signals: Floats, days: Floats, day_of_row: Array) -> Floats | float:
    """Return a smooth mean over neighbouring days, which a profile must not absorb."""
    if len(days) < LEAST_TREND_DAYS:
        return 0.0
    sums, counts = np.zeros((2, len(days), signals.shape[1]))
    np.add.at(sums, day_of_row, np.nan_to_num(signals))
    np.add.at(counts, day_of_row, ~np.isnan(signals))
    weights = np.exp(-0.5 * ((days[:, None] - days) / TREND_DAYS) ** 2)
    return (weights @ sums / np.maximum(weights @ counts, 1e-9))[day_of_row]


def _profiles(sums_and_counts: Floats, rows_per_slot: float, blur: float) -> Floats:
    """Return the profile of every stage, with zero for the first. `blur` is in slots."""
    sums, counts = ndimage.gaussian_filter1d(sums_and_counts, blur, axis=2, mode="wrap")
    profiles = np.zeros((len(PENALTIES), *sums.shape))
    earlier = np.broadcast_to(sums.sum((0, 1)) / np.maximum(counts.sum((0, 1)), 1e-9), sums.shape)
    for profile, (groups, prior_days) in zip(profiles[1:], STAGES, strict=True):
        weight = prior_days * rows_per_slot
        for days in groups:
            total = sums[days].sum(axis=0) + weight * earlier[days[0]]
            profile[days] = total / (counts[days].sum(axis=0) + weight)
        earlier = profile
    return profiles

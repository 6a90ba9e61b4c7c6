"""The time-of-day profile, a z-score with a mean and a deviation for each time of day."""

from dataclasses import dataclass

import numpy as np

from baselines.zscore import ZScore, mean_and_deviation
from rrpcp import Separation, Time
from rrpcp.base.arrays import Floats
from rrpcp.base.checks import check_number
from rrpcp.base.pickling import stored
from rrpcp.base.times import DAY, MINUTE, local_clock

LEAST_READINGS = 3  # A slot with fewer training readings of a sensor uses all of that sensor's.
LEAST_SHARE = 0.1  # A slot's deviation is at least this share of the sensor's overall deviation.


@stored
@dataclass(kw_only=True, eq=False)
class Profile(ZScore):
    """Marks the values that are far from their training mean at the same time of day.

    The day is cut into slots by the local clock, and each has a `ZScore` of its own. A frame with
    no time, or in a slot with fewer than three training readings, gets the plain z-score. A slot's
    deviation is at least a tenth of the overall one, since a quiet hour may not vary in training.

    Args:
        threshold: The limit on `|z|`, in standard deviations.
        minutes: The length of a slot.
        smoothing: As for `ZScore`.
        channel_axis: The axis of a frame that holds colour, or None if there is no such axis.
        cleanup: Pass each mask through a 5x5 median filter and a morphological closing.

    Attributes:
        slots_: The mean and the standard deviation of each entry, by the number of the slot.
        mean_: The mean of each entry in the last frame's slot.
        deviation_: The standard deviation of each entry in that slot.

    Raises:
        ValueError: A setting is out of range.

    Examples:
        A reading of 100 is normal at noon, and an alarm at midnight:

        >>> from baselines import Profile
        >>> times = [hours * 3600 for hours in (0, 12, 24, 36, 48, 60)]
        >>> model = Profile().fit([[1], [99], [2], [100], [3], [101]], times=times)
        >>> [model.step([100], time=hours * 3600).mask.item() for hours in (72, 84)]
        [True, False]
    """

    minutes: float = 60.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("minutes", self.minutes, positive=True)

    def _fit(self, train: Floats) -> None:
        super()._fit(train.copy())
        self._overall = np.array([self.mean_, self.deviation_])
        slots = np.array([self._slot(time) for time in self.training_times_ or ()])
        self.slots_ = {}
        for slot in np.unique(slots[slots >= 0]).tolist():
            rows = train[slots == slot]
            is_known = (~np.isnan(rows)).sum(axis=0) >= LEAST_READINGS
            mean, deviation = mean_and_deviation(rows)
            deviation = np.maximum(deviation, LEAST_SHARE * self.deviation_)
            self.slots_[slot] = np.where(is_known, [mean, deviation], self._overall)

    def _step(self, frame: Floats) -> Separation:
        self.mean_, self.deviation_ = self.slots_.get(self._slot(self.frame_time_), self._overall)
        return super()._step(frame)

    def _slot(self, time: Time | None) -> int:
        """Return the number of the slot of the day that holds `time`, or -1 if there is no time."""
        if time is None:
            return -1
        return int(local_clock(time) % DAY // (MINUTE * self.minutes))

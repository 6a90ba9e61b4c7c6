"""The z-score, which compares each value with its own mean and standard deviation."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from rrpcp import OnlineSeparator, Separation
from rrpcp.background.completion import with_means
from rrpcp.background.rank import PRECISION
from rrpcp.base.arrays import Floats
from rrpcp.base.checks import check_number
from rrpcp.base.pickling import stored

# This width in voxels was the best of 0.4, 0.6, 0.8, 1 and 1.5 in `study=fmri`.
VOLUME_SMOOTHING = 0.4


def mean_and_deviation(train: Floats) -> tuple[Floats, Floats]:
    """Return each entry's mean and standard deviation, and fill the NaN of `train` in place.

    A constant entry gets a tiny deviation, so that any change shows. An entry that was never
    observed gets an infinite one.
    """
    counts = (~np.isnan(train)).sum(axis=0)
    mean = with_means(train).mean(axis=0)
    deviation = train.std(axis=0) * np.sqrt(len(train) / np.maximum(counts, 1))
    least = np.maximum(1e-3 * PRECISION * np.abs(mean), 1e-100)
    return mean, np.where(counts, np.maximum(deviation, least), np.inf)


@stored
@dataclass(kw_only=True, eq=False)
class ZScore(OnlineSeparator):
    """Marks the values that are far from their training mean. It takes missing values.

    With `z = (value - mean) / deviation`, a pixel's score is the largest `|z|` of its channels
    minus `threshold`, and the mask is where the score is positive.

    Args:
        threshold: The limit on `|z|`, in standard deviations.
        smoothing: The standard deviation, in pixels, of a Gaussian filter on z. The filtered z is
            rescaled to unit variance on the training frames. The default is 0.4 for volumes, and no
            filter for other frames.
        channel_axis: The axis of a frame that holds colour, or None if there is no such axis.
        cleanup: Pass each mask through a 5x5 median filter and a morphological closing.

    Attributes:
        mean_: The training mean of each entry.
        deviation_: The training standard deviation of each entry.

    Raises:
        ValueError: A setting is out of range.

    Examples:
        >>> from baselines import ZScore
        >>> result = ZScore().fit([[9, 19], [11, 21]]).step([11, 26])
        >>> result.score, result.mask
        (array([-3.,  2.]), array([False,  True]))
    """

    threshold: float = 4.0
    smoothing: float | None = None

    takes_missing = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("threshold", self.threshold, positive=True)
        check_number("smoothing", self.smoothing, optional=True)

    def _fit(self, train: Floats) -> None:
        self.mean_, self.deviation_ = mean_and_deviation(train)
        is_volume = len(self.layout_.grid) == 3
        self._width = VOLUME_SMOOTHING * is_volume if self.smoothing is None else self.smoothing
        self._varies, self._scale = np.ptp(train, axis=0) > 0, 1.0
        if self._width and self._varies.any():
            squares = [np.mean(self._z(frame)[self._varies] ** 2) for frame in train]
            self._scale = float(np.sqrt(np.mean(squares)))

    def _step(self, frame: Floats) -> Separation:
        layout, holes = self.layout_, np.isnan(frame)
        whole = np.where(holes, self.mean_, frame)
        score = np.abs(self._z(whole)).reshape(*layout.grid, -1).max(axis=-1) - self.threshold
        sparse = (whole - self.mean_) * layout.entries(score > 0)
        expected = self.mean_.copy()
        return self._split(whole, sparse, score > 0, score=score, expected=expected, given=frame)

    def _z(self, frame: Floats) -> Floats:
        z = ((frame - self.mean_) / self.deviation_).clip(-1e15, 1e15)
        if not self._width:
            return z
        planes = (z * self._varies).reshape(*self.layout_.grid, -1)
        smoothed = ndimage.gaussian_filter(planes, self._width, axes=range(planes.ndim - 1))
        return np.where(self._varies, smoothed.ravel() / self._scale, z)

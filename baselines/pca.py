"""Process monitoring by PCA, with Hotelling's T squared and the residual Q."""

from dataclasses import dataclass

import numpy as np

from baselines.blame import shared_out
from baselines.zscore import mean_and_deviation
from rrpcp import OnlineSeparator, Separation
from rrpcp.background.rank import principal_axes
from rrpcp.background.training import check_rank
from rrpcp.base.arrays import Floats
from rrpcp.base.checks import check_number
from rrpcp.base.complement import Complement
from rrpcp.base.pickling import stored

FOLDS = 5
# A sensor is not rescaled for a fold if the other folds show less than this fraction of its
# standard deviation.
LEAST_SPREAD = 0.5
# A value is in the mask if it contributes over this fraction of the largest contribution.
BLAMED = 0.25


@stored
@dataclass(kw_only=True, eq=False)
class PCA(OnlineSeparator):
    """Process monitoring by PCA, with Hotelling's T squared and Q. It takes missing values.

    The method is from Chiang, Russell and Braatz, "Fault Detection and Diagnosis in Industrial
    Systems" (2001). For a standardised frame z, and principal directions P with variances Lambda,

        T^2 = z' P Lambda^-1 P' z        Q = |z - P P' z|^2.

    A frame raises an alarm if either statistic exceeds its limit. The mask then holds the values
    that contribute most to that statistic, or to Q if both do. The highest score in a frame is the
    larger ratio of a statistic to its limit, minus 1.

    Unlike the book's, the limits are quantiles of held-out training frames. The F and chi-squared
    distributions would assume independent Gaussian frames.

    Args:
        rank: The number of components. The default is as many as `variance` needs.
        variance: The fraction of the total variance that the components must explain.
        confidence: The quantile of each statistic that is its limit.
        channel_axis: The axis of a frame that holds colour, or None if there is no such axis.
        cleanup: Pass each mask through a 5x5 median filter and a morphological closing.

    Attributes:
        mean_: The training mean of each entry.
        deviation_: The training standard deviation of each entry.
        limits_: The limits of T squared and of Q.

    Raises:
        ValueError: A setting is out of range.

    Examples:
        >>> import numpy as np
        >>> from baselines import PCA
        >>> rng = np.random.default_rng(0)
        >>> log = rng.normal(size=(500, 1)) + rng.normal(0, 0.05, (500, 5))
        >>> PCA().fit(log).step([1, 1, 0, 1, 1]).mask
        array([False, False,  True, False, False])
    """

    rank: int | None = None
    variance: float = 0.9
    confidence: float = 0.999

    takes_missing = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("rank", self.rank, whole=True, optional=True)
        check_number("variance", self.variance, high=1)
        check_number("confidence", self.confidence, high=1)

    def _fit(self, train: Floats) -> None:
        check_rank(train, self.rank)
        self.mean_, self.deviation_ = mean_and_deviation(train)
        rows, held_out = (train - self.mean_) / self.deviation_, [np.zeros((2, 0))]
        for fold in np.array_split(np.arange(len(rows)), FOLDS):
            if 0 < len(fold) < len(rows):
                others = np.delete(rows, fold, axis=0)
                mean, deviation = others.mean(axis=0), others.std(axis=0)
                deviation[deviation < LEAST_SPREAD] = 1
                self._learn((others - mean) / deviation)
                held_out.append(self._parts((rows[fold] - mean) / deviation)[1].sum(axis=-1))
        statistics = np.hstack(held_out) if len(held_out) > 1 else np.zeros((2, 1))
        self.limits_ = np.quantile(statistics, self.confidence, axis=1).clip(1e-6)
        self._learn(rows)

    def _step(self, frame: Floats) -> Separation:
        layout, holes = self.layout_, np.isnan(frame)
        z = ((frame - self.mean_) / self.deviation_).clip(-1e15, 1e15)
        if holes.any():
            z[holes] = 0
            z -= self._phi.least_squares(z, holes)
        fitted, parts = self._parts(z)
        ratios = parts.sum(axis=1) / self.limits_
        # Q is preferred, because T squared spreads a fault over the other sensors.
        worst = int(ratios[1] > 1)
        blame = (parts[worst] * ~holes).reshape(*layout.grid, -1).sum(axis=-1)
        score = shared_out(ratios.max() - 1, blame, BLAMED)
        mask = score > 0
        unusual_fit = ratios[0] > 1  # The projection then says nothing about the normal values.
        expected = self.mean_ + np.nan_to_num(self.deviation_, posinf=0) * fitted * ~unusual_fit
        whole = np.where(holes, expected, frame)
        sparse, rank = (whole - expected) * layout.entries(mask), len(self._variances)
        return self._split(
            whole, sparse, mask, score=score, rank=rank, expected=expected, given=frame
        )

    def _learn(self, rows: Floats) -> None:
        variances, basis = principal_axes(rows, rows.shape[1] - 1)
        wanted = self.variance * np.mean(rows**2) * rows.shape[1]
        rank = self.rank
        if rank is None:
            rank = int(np.searchsorted(variances.cumsum(), wanted)) + 1
        self._variances, self._phi = variances[:rank], Complement(basis[:, :rank])

    def _parts(self, z: Floats) -> tuple[Floats, Floats]:
        """Return the projection of `z`, and each value's contributions to T squared and to Q."""
        basis = self._phi.basis
        x = z @ basis
        fitted = x @ basis.T
        return fitted, np.array([(x / np.sqrt(self._variances)) @ basis.T, z - fitted]) ** 2

"""The mean and the covariance of a stream of rows, in memory that does not grow with the stream."""

from typing import NamedTuple

import numpy as np

from rrpcp.background.rank import principal_axes
from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.pickling import stored

ROUNDING = 1e-9  # A column that varies by less than this fraction of its mean is constant.


@stored
class Moments(NamedTuple):
    """The first two moments of some rows, kept as in the incremental SVD of Ross et al. (2008).

    Attributes:
        rows: The number of rows.
        measured: For each column, how many of its values were measured and not filled in.
        mean: The mean row.
        factor: A matrix F for which F'F is the rows' scatter about their mean, except for the weak
            directions that `truncated` has dropped.
        dropped: Each column's sum of squares in those directions.
    """

    rows: int
    measured: Floats
    mean: Floats
    factor: Floats
    dropped: Floats

    @classmethod
    def empty(cls, columns: int) -> "Moments":
        zeros = np.zeros(columns)
        return cls(0, zeros, zeros, np.zeros((0, columns)), zeros)

    @property
    def squares(self) -> Floats:
        """Each column's sum of squares about its mean."""
        return (self.factor**2).sum(axis=0) + self.dropped

    @property
    def scale(self) -> Floats:
        """Each column's standard deviation, or a positive number if the column is constant."""
        scale = np.maximum(np.sqrt(self.squares / self.rows), ROUNDING * np.abs(self.mean))
        return np.where(scale > 0, scale, 1.0)

    def including(self, new: Floats, filled: Mask) -> "Moments":
        """Return the moments with the `new` rows added, whose values at `filled` are estimates."""
        if not len(new):
            return self
        rows, mean = self.rows + len(new), new.mean(axis=0)
        shift = mean - self.mean
        between = np.sqrt(self.rows * len(new) / rows) * shift
        return Moments(
            rows,
            self.measured + (~filled).sum(axis=0),
            self.mean + len(new) / rows * shift,
            np.vstack([self.factor, new - mean, between]),
            self.dropped,
        )

    def truncated(self, directions: int) -> "Moments":
        """Return the moments with only the strongest `directions` of the standardised columns."""
        if len(self.factor) <= directions:
            return self
        if self.factor.shape[1] <= directions:
            return self._replace(factor=np.asarray(np.linalg.qr(self.factor, mode="r")))
        mixes = principal_axes((self.factor / self.scale).T, directions)[1]
        factor = mixes.T @ self.factor
        dropped = ((self.factor - mixes @ factor) ** 2).sum(axis=0)
        return self._replace(factor=factor, dropped=self.dropped + dropped)

"""A Gaussian factor model of rows, which finds and replaces the outliers in a new row."""

from typing import NamedTuple

import numpy as np

from rrpcp.background.batch import FEW_COLUMNS, OUTLIER, ROWS_PER_COLUMN
from rrpcp.background.moments import Moments
from rrpcp.background.outliers import MAD_TO_DEVIATION
from rrpcp.background.rank import principal_axes
from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.pickling import stored

LEAST_NOISE = 1e-5  # A column's noise is at least this fraction of its standard deviation.
REWEIGHTINGS = 4  # The factors and each column's noise are estimated in turn this many times.
EDGE_MARGIN = 1.2  # A factor counts if its variance is this many times the Marchenko-Pastur edge.
SUSPECT = 3.0  # A value this many standard deviations from its mean is left out of the first fit.
ROUNDS = 60
CHUNK = 2**21  # Rows are fitted in groups whose working array has about this many values.


@stored
class Factors(NamedTuple):
    """The model `row = mean + unit * (loadings x + e)`, in which x and e are standard normal.

    Attributes:
        mean: The mean row.
        unit: The standard deviation of each column's own noise.
        loadings: A matrix with a column for each factor.
        spread: For each column, the ratio of its actual errors of prediction to the model's.
        rank: The number of factors that stand out from the noise.
    """

    mean: Floats
    unit: Floats
    loadings: Floats
    spread: Floats
    rank: int

    @classmethod
    def of(cls, moments: Moments, most: int) -> "Factors":
        """Fit probabilistic PCA of rank at most `most`, with each column in units of its own noise.

        A column's noise is the error with which the other columns predict it. A tall, narrow table
        gets all the factors that it has room for, which amounts to its full covariance.
        """
        rows, columns, scale = moments.rows, len(moments.mean), moments.scale
        is_narrow = columns <= FEW_COLUMNS and rows >= ROWS_PER_COLUMN * columns
        count = columns - 1 if is_narrow else min(most, columns - 1)
        edge = EDGE_MARGIN * (1 + np.sqrt(columns / rows)) ** 2
        noise = scale
        for done in range(REWEIGHTINGS):
            unit, factor = noise, moments.factor / noise
            variances, basis = principal_axes(factor, count)
            variances = variances * len(factor) / rows
            unexplained = (moments.squares / unit**2).sum() / rows - variances.sum()
            least = (LEAST_NOISE * scale / unit).min() ** 2
            rest = max(unexplained / (columns - len(variances)), least)
            gains = (1 - rest / variances).clip(0)
            residual_share = np.maximum(1 - basis**2 @ gains, LEAST_NOISE**2)  # 1 - leverage.
            residual = factor - (factor @ basis * gains) @ basis.T
            squares = unit**2 * (residual**2).sum(axis=0) + moments.dropped
            # A value that was filled in has no noise, and each factor fits a part of the noise.
            freedom = np.maximum(moments.measured - 1 - count, 1)
            noise = np.sqrt(squares / freedom) / residual_share
            noise = noise.clip(LEAST_NOISE * scale, scale * np.sqrt(rows / freedom))
            rank = int((variances > edge).sum())
            if done and not is_narrow:  # The first round's unit is not yet the noise.
                count = rank
        unit = unit * np.sqrt(rest)
        return cls(
            moments.mean,
            unit,
            basis * np.sqrt(gains * variances / rest),
            noise * np.sqrt(residual_share) / unit,
            rank,
        )

    def cleaned(self, rows: Floats) -> tuple[Floats, Mask]:
        """Return `rows` with their outliers and NaN replaced by predictions, and a mask of those.

        Each row is treated on its own.
        """
        values, step = (rows - self.mean) / self.unit, CHUNK // max(self.loadings.size, 1) + 1
        groups = [self._robust_fit(values[at : at + step]) for at in range(0, len(rows), step)]
        fit, replaced = map(np.vstack, zip(*groups, strict=True))
        return np.where(replaced, self.mean + self.unit * fit, rows), replaced

    def _robust_fit(self, values: Floats) -> tuple[Floats, Mask]:
        """Leave out the worst values of each row until the rest agree, or half of them are out.

        Returns:
            The fit of the values that remain, and the mask of the others.
        """
        holes, values = np.isnan(values), np.nan_to_num(values)
        sizes = np.abs(values) / np.sqrt(1 + (self.loadings**2).sum(axis=1))
        usual = np.maximum(MAD_TO_DEVIATION * np.median(sizes, axis=1, keepdims=True), 1)
        outliers = sizes > SUSPECT * usual
        room = (~holes).sum(axis=1) / 2
        # An outlier spoils the predictions of a narrow row so much that only the worst is certain.
        share_of_worst = 1.0 if values.shape[1] <= FEW_COLUMNS else 0.5
        fit, active = np.zeros_like(values), np.arange(len(values))
        for _ in range(ROUNDS):
            before, missing = outliers[active], holes[active]
            fit[active], scores = self._predict(values[active], ~(before | missing))
            scores[missing] = 0
            worst = np.where(before, 0, scores).max(axis=1, keepdims=True)
            has_room = before.sum(axis=1) + 1 <= room[active]
            is_next = (scores >= share_of_worst * worst) & has_room[:, None]
            outliers[active] = (scores > OUTLIER) & (before | is_next)
            active = active[(outliers[active] != before).any(axis=1)]
            if not len(active):
                break
        return fit, outliers | holes

    def _predict(self, values: Floats, used: Mask) -> tuple[Floats, Floats]:
        """Return each row's posterior mean given its `used` values, and each value's z-score.

        The z-score is that of the value's prediction from the other used values of its row.
        """
        loadings = self.loadings
        precision = (loadings.T * used[:, None]) @ loadings + np.eye(loadings.shape[1])
        whitened = np.linalg.inv(np.linalg.cholesky(precision)) @ loadings.T
        x = whitened @ np.where(used, values, 0)[..., None]
        fit = (x.swapaxes(1, 2) @ whitened)[:, 0]
        uncertainty = np.einsum("nkc,nkc->nc", whitened, whitened)
        variance = np.where(used, np.maximum(1 - uncertainty, LEAST_NOISE**2), 1 + uncertainty)
        return fit, np.abs(values - fit) / (self.spread * np.sqrt(variance))

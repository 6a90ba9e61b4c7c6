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
REWEIGHTINGS, EM_ROUNDS = 3, 20  # These count the rounds for a wide and for a narrow table.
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
        """Fit up to `most` factors, or the full covariance if the table is tall and narrow.

        The factors and each column's noise are estimated in turn.
        """
        rows, columns = moments.rows, len(moments.mean)
        if columns <= FEW_COLUMNS and rows >= ROWS_PER_COLUMN * columns:
            model = cls._by_covariance(moments.truncated(columns))
            return model._replace(rank=min(model.rank, most))
        noise = cls._weighted(moments, moments.scale, min(most, columns - 1))[1]
        for _ in range(REWEIGHTINGS):
            model, noise = cls._weighted(moments, noise, min(most, columns - 1))
            most = model.rank
        return model

    @classmethod
    def _by_covariance(cls, moments: Moments) -> "Factors":
        """Fit as many factors as there is room for, which amounts to the full covariance.

        As in EM, the filled values get their variance back. They would otherwise make the columns
        seem to predict each other exactly.
        """
        noise, filled = moments.scale, moments.rows - moments.measured
        for _ in range(EM_ROUNDS):
            factor = np.vstack([moments.factor, np.diag(np.sqrt(filled) * noise)])
            whole = moments._replace(factor=factor, measured=moments.measured + filled)
            model, noise = cls._weighted(whole, noise, len(noise) - 1)
        return model

    @classmethod
    def _weighted(cls, moments: Moments, unit: Floats, count: int) -> tuple["Factors", Floats]:
        """Fit probabilistic PCA with `count` factors, to the columns divided by `unit`.

        Returns:
            The model, and each column's noise: the error with which the other columns predict it.
        """
        rows, columns, scale, factor = moments.rows, len(unit), moments.scale, moments.factor / unit
        variances, basis = principal_axes(factor, count)
        variances = variances * len(factor) / rows
        unexplained = (moments.squares / unit**2).sum() / rows - variances.sum()
        rest = max(
            unexplained / (columns - len(variances)), (LEAST_NOISE * scale / unit).min() ** 2
        )
        gains = (1 - rest / variances).clip(0)

        residual = factor - (factor @ basis * gains) @ basis.T
        squares = unit**2 * (residual**2).sum(axis=0) + moments.dropped
        residual_share = np.maximum(1 - basis**2 @ gains, LEAST_NOISE**2)  # This is 1 - leverage.
        # A value that was filled in has no noise, and each factor fits a part of the noise.
        freedom = np.maximum(moments.measured - 1 - count, 1)
        noise = np.sqrt(squares / freedom) / residual_share
        noise = noise.clip(LEAST_NOISE * scale, scale * np.sqrt(rows / freedom))

        edge = EDGE_MARGIN * (1 + np.sqrt(columns / rows)) ** 2
        own, loadings = unit * np.sqrt(rest), basis * np.sqrt(gains * variances / rest)
        spread = noise * np.sqrt(residual_share) / own
        return cls(moments.mean, own, loadings, spread, int((variances > edge).sum())), noise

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

"""Robust PCA as a scikit-learn transformer. This is the only module that imports scikit-learn."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.extmath import svd_flip
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from rrpcp.background.batch import robust_fit
from rrpcp.background.factors import LEAST_NOISE, Factors
from rrpcp.background.moments import Moments
from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.checks import check_number
from rrpcp.base.limits import MAX_OFFLINE
from rrpcp.base.pickling import stored
from rrpcp.separator import unchanged_on_error

# A block of a stream has about this many values, within these limits on its number of rows.
BLOCK_VALUES, BLOCK_ROWS = 4 * 10**6, (100, 1000)
REFINEMENTS = 2  # A block is cleaned again this many times by the factor model that it gives.
SPARE_DIRECTIONS = 50  # A stream keeps this many directions of its covariance beyond the rank.


@stored
class RobustPCA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Principal component analysis that withstands outliers and missing values.

    A value is an outlier if it is over 4.5 standard deviations from what the rest of its row
    predicts. Outliers and NaN are replaced by those predictions, and the result is the PCA of the
    cleaned rows. As in PCA, columns are centred but not scaled, so put a scaler in front if they
    have different units.

    The data are split as `X = low_rank_ + sparse_ + residual`. The residual is the dense noise and
    any components beyond `rank`, and it is zero at the outliers.

    Args:
        rank: The number of components. The default is the number that stand out from the noise,
            and at least 1. It does not affect which values are outliers.

    Attributes:
        components_: The orthonormal principal axes, one in each row, with the strongest first.
        n_components_: The number of components.
        mean_: The mean of the cleaned rows.
        explained_variance_: The variance of the cleaned rows along each component.
        explained_variance_ratio_: The same, as a fraction of their total variance.
        noise_variance_: Their mean variance along the remaining directions.
        low_rank_: `inverse_transform(transform(X))` for the X of the last `fit` or `partial_fit`.
            It has no NaN, and `low_rank_ - mean_` has the rank `n_components_`.
        sparse_: `X - low_rank_` at the outliers, NaN where X is missing, and zero elsewhere.
        n_samples_seen_: The number of rows that have been given to learn from.
        n_features_in_: The number of columns.
        feature_names_in_: The names of the columns, if X had names.

    Examples:
        >>> import numpy as np
        >>> from rrpcp import RobustPCA
        >>> rng = np.random.default_rng(0)
        >>> truth = rng.normal(size=(200, 3)) @ rng.normal(size=(3, 30))
        >>> X = truth + rng.normal(0, 0.01, truth.shape)
        >>> X[5, 7], X[9, 2] = 100, np.nan
        >>> model = RobustPCA().fit(X)
        >>> model.n_components_, np.argwhere(abs(model.sparse_) > 1).tolist()
        (3, [[5, 7]])
        >>> bool(abs(model.low_rank_ - truth).max() < 0.05)
        True
    """

    def __init__(self, rank: int | None = None) -> None:
        self.rank = rank

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Learn the components from all rows at once. If that fails, the model stays as it was.

        Args:
            X: An array or a DataFrame with a sample in each row. NaN is a missing value.
            y: Ignored.

        Returns:
            The model itself.

        Raises:
            ValueError: X is too large, holds infinity or nothing but NaN, or has fewer rows or
                columns than `rank`.
        """
        with unchanged_on_error(self):
            matrix = self._checked(X, reset=True)
            if matrix.size > MAX_OFFLINE:
                raise ValueError(f"X has over {MAX_OFFLINE:,} values; stream it with partial_fit")
            self._check_rank(n_samples=len(matrix), n_features=matrix.shape[1])
            self._start(matrix)
            self._settle(_with_values(matrix))
            self._split(matrix)
        return self

    def partial_fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Learn from further rows, in memory that does not grow with the stream.

        Rows are gathered into blocks of 100 to 1000, and each block is cleaned as in `fit`. Until
        its block is full, a row counts as the present model cleans it.

        Args:
            X: Any number of rows, as for `fit`.
            y: Ignored.

        Returns:
            The model itself.

        Raises:
            ValueError: X holds infinity, has other columns than before or fewer than `rank`, or is
                the first batch and holds nothing but NaN. The model then stays as it was.
        """
        with unchanged_on_error(self):
            is_first = not hasattr(self, "components_")
            matrix = self._checked(X, reset=is_first)
            self._check_rank(n_features=matrix.shape[1])
            if is_first:
                self._start(matrix)
            rows, block = (
                _with_values(matrix),
                np.clip(BLOCK_VALUES // matrix.shape[1], *BLOCK_ROWS),
            )
            while len(rows) >= (room := block - len(self._pending)):
                self._settle(np.vstack([self._pending, rows[:room]]))
                rows = rows[room:]
            if len(rows):
                self._add_pending(rows)
            self._split(matrix)
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Project rows on the components, once their own outliers and NaN are replaced.

        Args:
            X: Rows with the columns that were learned from.

        Returns:
            The scores, with a column for each component. An empty row has the scores zero.
        """
        check_is_fitted(self)
        cleaned = self._factors.cleaned(self._checked(X, reset=False))[0]
        return (cleaned - self.mean_) @ self.components_.T

    def inverse_transform(self, X: ArrayLike) -> Floats:
        """Rebuild rows from their scores.

        Args:
            X: Scores, as `transform` gives them.

        Returns:
            The low-rank rows, `mean_ + X @ components_`.
        """
        check_is_fitted(self)
        scores = check_array(X)
        if scores.shape[1] != self.n_components_:
            raise ValueError(
                f"X has {scores.shape[1]} columns, but there are {self.n_components_} components"
            )
        return self.mean_ + scores @ self.components_

    def score(self, X: ArrayLike, y: Any = None) -> float:
        """Measure how well the components describe rows, for choosing `rank` by cross-validation.

        Args:
            X: Rows with the columns that were learned from.
            y: Ignored.

        Returns:
            The mean log-likelihood of the cleaned rows under probabilistic PCA. Higher is better.
            Rows in which half of the values are outliers are left out, unless all rows are such.
        """
        check_is_fitted(self)
        matrix = self._checked(X, reset=False)
        cleaned, replaced = self._factors.cleaned(matrix)
        sound = _is_sound(matrix, replaced)
        centred = (cleaned[sound] if sound.any() else cleaned) - self.mean_
        scores, columns = centred @ self.components_.T, centred.shape[1]
        least = LEAST_NOISE**2 * (self.explained_variance_[0] or 1)
        along, across = self.explained_variance_.clip(least), max(self.noise_variance_, least)
        residual = centred - scores @ self.components_
        distances = (scores**2 / along).sum(axis=1) + (residual**2).sum(axis=1) / across
        log_determinant = np.log(along).sum() + (columns - len(along)) * np.log(across)
        return -float(distances.mean() + log_determinant + columns * np.log(2 * np.pi)) / 2

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    @property
    def _n_features_out(self) -> int:
        return self.n_components_

    def _checked(self, X: Any, reset: bool) -> Floats:
        if np.ma.isMaskedArray(X):
            X = np.ma.filled(X.astype(float), np.nan)
        return validate_data(
            self, X, reset=reset, dtype=np.float64, order="C", ensure_all_finite="allow-nan"
        )

    def _check_rank(self, **sizes: int) -> None:
        check_number("rank", self.rank, 1, whole=True, optional=True)
        for name, size in sizes.items():
            if self.rank is not None and self.rank > size:
                raise ValueError(f"rank ({self.rank}) is above {name}={size}")

    def _start(self, matrix: Floats) -> None:
        if np.isnan(matrix).all():
            raise ValueError("every value of X is missing")
        self._settled, self._settled_rank = Moments.empty(matrix.shape[1]), 0
        self._pending: Floats = np.empty((0, matrix.shape[1]))
        self._refit_at = self.n_samples_seen_ = 0

    def _settle(self, block: Floats) -> None:
        """Add the rows of `block` to the model for good, in place of the pending rows."""
        self._refit(block)
        self._settled, self._settled_rank = self._moments, self._fitted_rank
        self._pending, self._refit_at = block[:0].copy(), self._moments.rows // 2

    def _add_pending(self, rows: Floats) -> None:
        """Add `rows` to the model until their block is full."""
        self._pending = np.vstack([self._pending, rows])
        # A model of few rows cleans new ones badly, so it is refitted whenever they grow by half.
        if len(self._pending) > self._refit_at:
            self._refit(self._pending)
            self._refit_at = len(self._pending) + self._moments.rows // 2
        else:
            self._adopt(_including(self._moments, rows, *self._factors.cleaned(rows)))

    def _refit(self, block: Floats) -> None:
        """Adopt the moments of the settled rows and of a robust fit of `block`."""
        fit = robust_fit(block, as_start=True)
        cleaned, replaced = np.where(fit.replaced, fit.values, block), fit.replaced
        if self._settled.rows:  # The block says nothing about a column that it lacks.
            absent = np.isnan(block).all(axis=0)
            cleaned[:, absent] = self._factors.cleaned(block)[0][:, absent]
        self._fitted_rank = max(self._settled_rank, fit.rank)
        for _ in range(REFINEMENTS):
            moments = _including(self._settled, block, cleaned, replaced)
            cleaned, replaced = Factors.of(moments, self._fitted_rank).cleaned(block)
        self._adopt(_including(self._settled, block, cleaned, replaced))

    def _adopt(self, moments: Moments) -> None:
        """Set the components, and the model that cleans rows, from `moments`."""
        self._factors: Factors = Factors.of(moments, self._fitted_rank)
        rank, columns = self.rank or max(self._factors.rank, 1), len(moments.mean)
        # Rows of zeros complete the basis while a stream has fewer rows than components.
        factor = np.pad(moments.factor, [(0, max(rank - len(moments.factor), 0)), (0, 0)])
        _, values, axes = np.linalg.svd(factor, full_matrices=False)
        freedom = max(moments.rows - 1, 1)
        variances, total = values[:rank] ** 2 / freedom, moments.squares.sum() / freedom
        self.components_ = svd_flip(None, axes[:rank].copy(), u_based_decision=False)[1]
        self.n_components_, self.mean_ = rank, moments.mean
        self.explained_variance_ = variances
        self.explained_variance_ratio_ = variances / (total or 1)
        self.noise_variance_ = max(total - variances.sum(), 0) / max(columns - rank, 1)
        self._moments = moments.truncated(max(rank, self._fitted_rank) + SPARE_DIRECTIONS)

    def _split(self, matrix: Floats) -> None:
        """Count the rows of `matrix`, and set `low_rank_` and `sparse_` to its parts."""
        self.n_samples_seen_ += len(matrix)
        cleaned, replaced = self._factors.cleaned(matrix)
        self.low_rank_ = self.inverse_transform((cleaned - self.mean_) @ self.components_.T)
        self.sparse_ = np.where(replaced, matrix - self.low_rank_, 0)


def _including(moments: Moments, rows: Floats, cleaned: Floats, replaced: Mask) -> Moments:
    """Add the sound ones of the `cleaned` rows to `moments`, or all if there would be none."""
    sound = _is_sound(rows, replaced)
    if not moments.rows and not sound.any():
        return moments.including(cleaned, replaced)
    return moments.including(cleaned[sound], replaced[sound])


def _is_sound(rows: Floats, replaced: Mask) -> Mask:
    """Return whether fewer than half of each row's values are outliers.

    The rest of any other row is probably wrong too, and would become a component of its own.
    """
    seen = ~np.isnan(rows)
    return (replaced & seen).sum(axis=1) < np.maximum(seen.sum(axis=1) // 2, 1)


def _with_values(matrix: Floats) -> Floats:
    """Return the rows of `matrix` that are not wholly missing."""
    return matrix[~np.isnan(matrix).all(axis=1)]

"""Robust PCA of a whole matrix at once, for outliers that lie anywhere and in every row."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from rrpcp.background.outliers import MAD_TO_DEVIATION
from rrpcp.background.pursuit import pursue
from rrpcp.background.rank import PRECISION, choose_rank, principal_axes, spectrum
from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.levels import grey_step

# These were set on random low-rank matrices and generated logs. Columns are standardised.
OUTLIER = 4.5  # A residual above this many of its standard deviations is an outlier.
GROSS = 6.0  # A value beyond this many standard deviations is an outlier before any fit.
CLIPPED = 10.0  # Values are clipped to this size for Principal Component Pursuit.
FIRST_NOISE, NOISE_DECAY = 0.03, 0.8  # The assumed noise has this floor, which falls each round.
GAP = 10.0  # The rank may end where successive eigenvalues have this ratio.
FEW_COLUMNS, ROWS_PER_COLUMN = 50, 5  # Within these limits, the sample covariance is reliable.
INLIER_SHARE = 0.85  # At least this fraction of a column is inliers. It was set on the SKAB logs.
CROWDED = 0.1  # With a larger share of outliers, a fit by the covariance starts to break down.
LOST = 0.5  # A row in which more than this fraction is outliers is fitted afresh.
ROUNDS, TOLERANCE = 200, 0.01  # The rounds end when the change is this fraction of the noise.


class Fit(NamedTuple):
    """A robust fit of a matrix.

    Attributes:
        values: The fitted values.
        replaced: The mask of the outliers and the missing values.
        noise: The median over the columns of the residual's standard deviation, with the
            columns standardised.
        rank: The highest rank about the mean that the matrix is likely to have.
    """

    values: Floats
    replaced: Mask
    noise: float
    rank: int


def without_outliers(matrix: Floats, rank: int | None = None) -> Floats:
    """Return a copy of `matrix` with its outliers and its NaN replaced by a robust fit."""
    fit = robust_fit(matrix, rank)
    return np.where(fit.replaced, fit.values, matrix)


def robust_fit(matrix: Floats, rank: int | None = None, as_start: bool = False) -> Fit:
    """Fit `matrix` by a mean and `rank` components, ignoring its outliers and its NaN.

    By default, the rank is estimated. `as_start` is for a fit that will be refined: it has the
    lowest likely rank, since spare components would fit the replaced values and confirm them.
    """
    seen = ~np.isnan(matrix)
    rows, columns = seen.any(axis=1), seen.any(axis=0)
    known = matrix[np.ix_(rows, columns)]
    centre, scale = _centre_and_scale(known)
    fit = _best_fit((known - centre) / scale, rank, as_start)
    values, replaced = np.full(matrix.shape, centre.mean()), ~seen
    values[:, columns] = centre
    values[np.ix_(rows, columns)] = centre + scale * fit.values
    replaced[np.ix_(rows, columns)] = fit.replaced
    return fit._replace(values=values, replaced=replaced)


def _centre_and_scale(matrix: Floats) -> tuple[Floats, Floats]:
    """Return each column's median and robust standard deviation, to standardise it with."""
    centre = _quantile(matrix)
    distances = np.abs(matrix - centre)
    # Rounding leaves some columns almost constant, and a step of one level is no outlier there.
    scale = np.maximum(MAD_TO_DEVIATION * _quantile(distances), (grey_step(matrix) or 0) / 2)
    scale = np.where(scale > 0, scale, np.nanmean(distances, axis=0))
    return centre, np.where(scale > 0, scale, 1.0)


def _best_fit(matrix: Floats, rank: int | None, as_start: bool) -> Fit:
    """Fit the standardised `matrix`, starting from Principal Component Pursuit.

    Unless `rank` is given, the fit of the lowest likely rank is taken if it is exact. Otherwise a
    tall, narrow matrix is fitted by its covariance, and any other at the highest likely rank.
    """
    (rows, columns), holes = matrix.shape, np.isnan(matrix)
    start = np.nan_to_num(matrix).clip(-CLIPPED, CLIPPED)
    if not start.any():
        return Fit(start, holes, 0.0, 0)
    goal = 1e-4 * float(np.linalg.norm(start))
    start -= pursue(start, holes if holes.any() else None, goal, ROUNDS)[0]
    if rank is not None:
        return _by_subspace(matrix, start, rank)
    ranks = _likely_ranks(matrix, start)
    fit = _by_subspace(matrix, start, ranks[0])
    if fit.noise <= PRECISION:
        return fit
    if columns <= FEW_COLUMNS and rows >= ROWS_PER_COLUMN * columns:
        outlier_share = np.median((fit.replaced & ~holes).sum(axis=0) / (~holes).sum(axis=0))
        if not as_start or outlier_share <= CROWDED:
            return _by_covariance(matrix)
    if as_start:
        return fit._replace(rank=ranks[-1])
    return _by_subspace(matrix, start, ranks[-1]) if len(ranks) > 1 else fit


def _likely_ranks(matrix: Floats, start: Floats) -> list[int]:
    """Return, ascending, the ranks at which the spectrum has a gap and falls to the noise."""
    (rows, columns), residual = matrix.shape, np.abs(matrix - start)
    noise = max(float(np.median(_noise(residual))), FIRST_NOISE)
    cleaned = np.where(residual <= OUTLIER * noise, matrix, start)
    energies = spectrum(cleaned - cleaned.mean(axis=0))[0]
    above_noise = int((energies > (noise * (rows**0.5 + columns**0.5)) ** 2).sum())
    most = min(choose_rank(energies, rows, columns, rows * PRECISION**2), above_noise)
    ratios = energies[:most] / np.maximum(energies[1 : most + 1], PRECISION**2)
    if not most or ratios.max() < GAP:
        return [most]
    return sorted({int(ratios.argmax()) + 1, most})


def _by_subspace(matrix: Floats, fit: Floats, rank: int) -> Fit:
    """Alternate between thresholding the residual and PCA of the rest.

    The threshold falls slowly to the level of the noise.
    """
    least, noise = FIRST_NOISE, np.inf
    for _ in range(ROUNDS):
        residual = np.abs(matrix - fit)
        noises = _noise(residual)
        before, noise = noise, float(np.median(noises))
        limits = OUTLIER * np.maximum(noises, max(noise, least))
        cleaned = np.where(residual <= limits, matrix, fit)
        mean = cleaned.mean(axis=0)
        cleaned -= mean
        basis = principal_axes(cleaned, rank)[1]
        fit = mean + cleaned @ basis @ basis.T
        has_reached_noise = least <= max(noise, PRECISION)
        if has_reached_noise and abs(before - noise) <= TOLERANCE * max(noise, PRECISION**1.5):
            break
        least = max(NOISE_DECAY * least, PRECISION)
    # A row whose first fit was bad was replaced almost entirely, so its fit never improved.
    lost = (np.abs(matrix - fit) > limits).mean(axis=1) > LOST
    fit[lost] = mean + least_deviations(matrix[lost] - mean, basis)
    return Fit(fit, ~(np.abs(matrix - fit) <= limits), noise, basis.shape[1])


def least_deviations(rows: Floats, basis: Floats) -> Floats:
    """Return each row's least-absolute-deviations fit in `basis`, by reweighted least squares."""
    seen, rows = ~np.isnan(rows), np.nan_to_num(rows)
    fit, ridge = np.zeros_like(rows), PRECISION**2 * np.eye(basis.shape[1])
    for _ in range(ROUNDS // 2):
        weights = seen / np.maximum(np.abs(rows - fit), PRECISION / 100)
        weighted = basis.T * weights[:, None]
        x = np.linalg.solve(weighted @ basis + ridge, weighted @ rows[..., None])
        fit = x[..., 0] @ basis.T
    return fit


def _by_covariance(matrix: Floats) -> Fit:
    """Test each value against its regression on the rest of its row, which needs no low rank."""
    (rows, columns), holes = matrix.shape, np.isnan(matrix)
    replaced = holes | (np.abs(matrix) > GROSS * np.maximum(_broad_noise(np.abs(matrix)), 1))
    cleaned = np.where(replaced, 0, matrix)
    for _ in range(ROUNDS):
        mean = cleaned.mean(axis=0)
        centred = cleaned - mean
        precision = np.linalg.inv(centred.T @ centred / rows + PRECISION**2 * np.eye(columns))
        errors = precision / np.diag(precision)  # A row times this matrix is its regression errors.
        # Two sweeps are made, because the gaps in one row depend on each other.
        for column in 2 * list(range(columns)):
            gaps = replaced[:, column]
            centred[gaps, column] -= centred[gaps] @ errors[:, column]
        fit = mean + centred - centred @ errors
        residual = np.abs(matrix - fit)
        noises = np.maximum(_broad_noise(residual), PRECISION)
        scores = np.nan_to_num(residual / noises)
        # An outlier spoils the regressions of its whole row, so only the worst is added per round.
        fresh = np.where(replaced, 0, scores)
        has_room = replaced.sum(axis=1, keepdims=True) < columns / 2
        is_next = (fresh == fresh.max(axis=1, keepdims=True)) & has_room
        replaced = holes | ((scores > OUTLIER) & (replaced | is_next))
        before, cleaned = cleaned, np.where(replaced, fit, matrix)
        if (np.abs(cleaned - before) <= TOLERANCE * noises).all():
            break
    return Fit(fit, replaced, float(np.median(noises)), columns - 1)


def _noise(distances: Floats) -> Floats:
    """Return each column's standard deviation, from the median of its absolute `distances`."""
    return MAD_TO_DEVIATION * _quantile(distances)


def _broad_noise(distances: Floats) -> Floats:
    """Return each column's standard deviation, from a high quantile of its `distances`.

    The median would be almost zero for a sensor that steps between a few levels.
    """
    return _quantile(distances, INLIER_SHARE) / NormalDist().inv_cdf((1 + INLIER_SHARE) / 2)


def _quantile(matrix: Floats, share: float = 0.5) -> Floats:
    """Return a quantile of each column, ignoring NaN, far faster than `np.nanquantile` does."""
    series = np.sort(matrix.T.copy(), axis=1)
    places, columns = share * ((~np.isnan(series)).sum(axis=1) - 1), np.arange(len(series))
    below, above = (series[columns, end(places).astype(int)] for end in (np.floor, np.ceil))
    return (below + above) / 2

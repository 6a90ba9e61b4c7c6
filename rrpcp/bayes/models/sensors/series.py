"""Statistics of time series that have missing values. Time is the first axis throughout."""

import numpy as np

from rrpcp.base.arrays import Array, Floats


def mean(series: Floats) -> Floats:
    """Return the mean over time of the values that are present, or zero if there are none."""
    return np.nansum(series, axis=0) / np.maximum((~np.isnan(series)).sum(axis=0), 1)


def variogram(series: Floats, lag: int) -> Floats:
    """Return the mean squared difference between values that are `lag` rows apart."""
    return mean((series[lag:] - series[:-lag]) ** 2)


def effective_sample_size(series: Floats) -> Floats:
    """Return each column's length divided by its integrated autocorrelation time."""
    known, rows = ~np.isnan(series), len(series)

    def lagged_products(values: Array) -> Floats:
        return np.fft.irfft(np.abs(np.fft.rfft(values, 2 * rows)) ** 2)[:, :rows]

    covariances = lagged_products(np.nan_to_num(series - mean(series)).T)
    if not known.all():
        covariances *= np.arange(rows, 0, -1) / np.maximum(lagged_products(known.T), 1)
    correlations = covariances / np.maximum(covariances[:, :1], 1e-12)
    leading = np.logical_and.accumulate(correlations > 0.05, axis=1)
    correlation_time = np.maximum(2 * (correlations * leading).sum(axis=1) - 1, 1)
    return np.minimum(rows / correlation_time, known.sum(axis=0)).clip(1)

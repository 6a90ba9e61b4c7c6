"""Finds the numbers, such as -9999, that a logger writes when it has no reading."""

import numpy as np

from rrpcp.base.arrays import Floats

NINES = (999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 9999999)
CODES = (
    *NINES,
    *(-code for code in NINES),
    -99,
    -99.9,
    -99.99,
    -6999,
    -32767,
    -32768,
    32767,
    65535,
)
LEAST_REPEATS = 3  # A positive code that occurs less often than this may be a real spike.


def sentinels_in(values: Floats) -> list[float]:
    """Return the codes for no reading among `values`. A code near the other values is a reading.

    Examples:
        >>> sentinels_in(np.array([4.5, -999, 5.1])), sentinels_in(np.array([-990, -999, -1004]))
        ([-999.0], [])
    """
    is_code = np.isin(values, CODES)
    if not is_code.any():
        return []
    readings = values[~is_code & np.isfinite(values)]
    codes, counts = np.unique(values[is_code].astype(float), return_counts=True)
    return [
        code
        for code, count in zip(codes.tolist(), counts, strict=True)
        if (code < 0 or count >= LEAST_REPEATS) and _is_apart(code, readings)
    ]


def _is_apart(code: float, readings: Floats) -> bool:
    if not readings.size:
        return code <= -999
    low, high = readings.min(), readings.max()
    if code < 0 <= low:
        return True
    return bool(max(low - code, code - high) > max(abs(code) / 2, high - low))

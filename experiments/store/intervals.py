"""Confidence intervals of means."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

CONFIDENCE = 0.95


def half_width(deviation: Any, count: Any) -> Any:
    """Return the half-width of Student's t interval of a mean, which is NaN for one value.

    Args:
        deviation: The sample standard deviation.
        count: The number of values.
    """
    return stdtrit(count - 1, (1 + CONFIDENCE) / 2) * deviation / np.sqrt(count)


def intervals(groups: Any) -> pd.DataFrame:
    """Return the `mean`, `low`, `high` and `n` of each group of a grouped Series, without NaN."""
    mean, count = groups.mean(), groups.count()
    half = half_width(groups.std(), count)
    return pd.DataFrame({"mean": mean, "low": mean - half, "high": mean + half, "n": count})

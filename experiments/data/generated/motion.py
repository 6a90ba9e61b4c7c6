"""Paths of objects under the constant-velocity model."""

import numpy as np

from rrpcp.base.arrays import Floats

EDGES = ("redraw", "turn", "leave")
TRUNCATION = 2.0
TRUNCATED_VARIANCE = 0.7737413  # of a standard normal cut at +-TRUNCATION
REDRAWS = 200


def draw_path(
    rng: np.random.Generator,
    start: float,
    velocity: float,
    limits: tuple[float, float],
    frames: int,
    q: float,
    edges: str,
) -> Floats:
    """Positions along one axis at t=1..frames, for `p += v; v += noise`.

    `edges` says what happens at `limits`: "leave" ignores them, "turn" reflects the path, and
    "redraw" looks for a path that stays inside and reflects only if it finds none.
    """
    low, high = limits
    for _ in range(REDRAWS if edges == "redraw" else 1):
        velocities = velocity + np.cumsum(np.r_[0.0, truncated_normal(rng, q, frames - 1)])
        path = start + np.cumsum(velocities)
        if edges == "leave" or (low <= path.min() and path.max() <= high):
            return path
    span = high - low
    return high - np.abs((path - low) % (2 * span) - span)


def truncated_normal(rng: np.random.Generator, variance: float, count: int) -> Floats:
    """Bounded, zero-mean draws whose variance after truncation is `variance`."""
    draws = rng.standard_normal(count)
    while (outside := np.abs(draws) > TRUNCATION).any():
        draws[outside] = rng.standard_normal(outside.sum())
    return draws * np.sqrt(variance / TRUNCATED_VARIANCE)

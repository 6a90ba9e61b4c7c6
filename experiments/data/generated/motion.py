"""Paths of objects under the constant-velocity model."""

import numpy as np

from rrpcp.base.arrays import Floats

EDGES = ("redraw", "turn", "leave")
TRUNCATION = 2.0
TRUNCATED_VARIANCE = 0.7737413  # The variance of a standard normal truncated at +-TRUNCATION.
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
    """Return an object's positions along one axis, in pixels, at t = 1..`frames`.

    Each frame adds the velocity to the position, and then a random acceleration to the velocity.

    Args:
        rng: The random number generator.
        start: The position at t = 0.
        velocity: The initial velocity, in pixels per frame.
        limits: The lowest and highest position inside the frame.
        frames: The length of the path.
        q: The variance of the acceleration.
        edges: What happens at `limits`. "leave" ignores them, and "turn" reflects the path.
            "redraw" draws up to `REDRAWS` paths until one stays inside, and otherwise reflects the
            last.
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
    """Return `count` zero-mean normal draws whose variance after truncation is `variance`."""
    draws = rng.standard_normal(count)
    while (outside := np.abs(draws) > TRUNCATION).any():
        draws[outside] = rng.standard_normal(outside.sum())
    return draws * np.sqrt(variance / TRUNCATED_VARIANCE)

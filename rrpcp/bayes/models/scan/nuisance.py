"""What the scanner and the head do to a run, whether or not the training volumes show it."""

from itertools import permutations

import numpy as np

from rrpcp.base.arrays import Floats, Mask
from rrpcp.bayes.models.scan.head import Head

UNSTEADY = 3.0  # times a usual volume's distance from the median volume


def steady(rows: Floats) -> Mask:
    """The volumes that are neither a spike nor taken before the magnetisation had settled."""
    median = np.median(rows, axis=0)
    distances = np.array([np.abs(row - median).mean() for row in rows])
    return distances <= UNSTEADY * (np.median(distances) or np.inf)


def nuisances(mean: Floats, head: Head) -> Floats:
    """As columns: an offset, a gain, and to first order each shift and each turn of the head."""
    offset = np.ones(np.count_nonzero(head.inside))
    if head.brightness is None:
        return offset[:, None]
    axes = [axis for axis, length in enumerate(mean.shape) if length > 1]
    places = np.argwhere(head.inside).T
    shifts = {axis: np.gradient(mean, axis=axis)[head.inside] for axis in axes}
    # A turn is in two parts, since voxels need not be cubes.
    turns = [shifts[a] * places[b] for a, b in permutations(axes, 2)]
    return np.column_stack([offset, mean[head.inside], *shifts.values(), *turns])

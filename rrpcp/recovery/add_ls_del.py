"""Add-LS-Del, which turns the Modified-CS estimate into a support and an unbiased S."""

from typing import NamedTuple

import numpy as np

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.complement import Complement
from rrpcp.base.layout import Layout
from rrpcp.base.pickling import stored

WELL_POSED = 0.9  # Additions stop when the support reaches this fraction of the n - r measurements.


@stored
class Thresholds(NamedTuple):
    """The paper's alpha_add and alpha_del."""

    add: float
    delete: float


def add_ls_del(
    phi: Complement,
    y: Floats,
    estimate: Floats,
    known: Mask,
    alpha: Thresholds,
    layout: Layout,
    kept: Mask | bool = False,
) -> tuple[Floats, Mask]:
    """Run step 3 of Algorithm 1, and return S and its support.

    Pixels whose `estimate` exceeds `alpha.add` are added to the `known` support, and S is fitted by
    least squares. Pixels below `alpha.delete` are then deleted, unless they are `kept`, and S is
    fitted again. A support is a mask of pixels, so a pixel's channels enter and leave together.
    """
    known = known | kept
    room = int(WELL_POSED * phi.dimension) // layout.channels - int(known.sum())
    added = known | largest_above(layout.magnitude(estimate) * ~known, alpha.add, room)
    sparse = phi.least_squares(y, layout.entries(added))
    support = layout.magnitude(sparse) > alpha.delete
    support |= kept
    if (support != added).any():
        sparse = phi.least_squares(y, layout.entries(support))
    return sparse, support


def residual_norm(y: Floats, sparse: Floats) -> float:
    """Return |y - Phi s| for a least-squares s.

    The residual is orthogonal to Phi s, which saves a projection.
    """
    return max(float(y @ (y - sparse)), 0) ** 0.5


def threshold(
    estimate: Floats, alpha: float, layout: Layout, kept: Mask | bool = False
) -> tuple[Floats, Mask]:
    """Return S and its support by a single threshold, which Add-LS-Del improves on."""
    support = (layout.magnitude(estimate) > alpha) | kept
    return estimate * layout.entries(support), support


def largest_above(values: Floats, level: float, most: int) -> Mask:
    """Return where `values` exceed `level`, keeping only the `most` largest."""
    most = max(most, 0)
    if np.count_nonzero(values > level) > most:
        level = np.sort(values, axis=None)[-most - 1]
    return values > level

"""The background within each cell, which brings the model back to full size."""

import numpy as np

from rrpcp.base.arrays import Floats
from rrpcp.base.compiled import f32, kernel
from rrpcp.base.pickling import stored
from rrpcp.bayes.models.video.cells import gather, spread

DARK = f32(16)  # levels added to luma before dividing by it, so that black has no huge ratios


@stored
class Detail:
    """Each pixel's difference from its cell, as a share of the cell's luma: light leaves it be."""

    def __init__(self, shape: tuple[int, ...], cell: int) -> None:
        self._shares, self._cell = np.zeros((3, *shape), f32), cell

    def compose(self, cells: Floats) -> Floats:
        """The planes at full size that have these `cells`."""
        return _compose(cells, self._shares, self._cell)

    def follow(self, planes: Floats, cells: Floats, rates: Floats) -> None:
        """Move towards the detail of `planes`, which have `cells`, at each cell's rate."""
        _follow(planes, cells, rates, self._shares, self._cell)

    def energies(self, luma: Floats, cells: Floats, rows: slice) -> Floats:
        """Per cell of `rows`: the mean square of the detail in `luma`, ours, and the difference."""
        return _energies(luma, cells, self._shares[0], self._cell, *rows.indices(len(cells))[:2])


@kernel
def _compose(cells: Floats, shares: Floats, cell: int) -> Floats:
    out, width = np.empty_like(shares), shares.shape[2]
    base, scale = np.empty(width, f32), np.empty(width, f32)
    for y in range(cells.shape[1]):
        spread(cells[0, y], cell, scale)
        for c in range(3):
            spread(cells[c, y], cell, base)
            for line in range(y * cell, (y + 1) * cell):
                share, row = shares[c, line], out[c, line]
                for x in range(width):
                    row[x] = base[x] + share[x] * (abs(scale[x]) + DARK)
    return out


@kernel
def _follow(planes: Floats, cells: Floats, rates: Floats, shares: Floats, cell: int) -> None:
    width = shares.shape[2]
    base, inverse, rate = np.empty(width, f32), np.empty(width, f32), np.empty(width, f32)
    for y in range(cells.shape[1]):
        spread(f32(1) / (np.abs(cells[0, y]) + DARK), cell, inverse)
        spread(rates[y], cell, rate)
        for c in range(3):
            spread(cells[c, y], cell, base)
            for line in range(y * cell, (y + 1) * cell):
                share, row = shares[c, line], planes[c, line]
                for x in range(width):
                    share[x] += rate[x] * ((row[x] - base[x]) * inverse[x] - share[x])


@kernel
def _energies(
    luma: Floats, cells: Floats, shares: Floats, cell: int, top: int, bottom: int
) -> Floats:
    out, width = np.empty((3, *cells.shape), f32), shares.shape[1]
    base, totals, weight = np.empty(width, f32), np.empty((3, width), f32), f32(1 / cell**2)
    seen, known, between = totals[0], totals[1], totals[2]
    own = np.empty(width, f32)
    for y in range(top, bottom):
        spread(cells[y], cell, base)
        totals[:] = 0
        for line in range(y * cell, (y + 1) * cell):
            share, row = shares[line], luma[line]
            for x in range(width):
                own[x] = (row[x] - base[x]) / (abs(base[x]) + DARK)
            for x in range(width):
                seen[x] += weight * own[x] ** 2
                known[x] += weight * share[x] ** 2
                between[x] += weight * (own[x] - share[x]) ** 2
        for k in range(3):
            gather(totals[k], cell, out[k, y])
    return out

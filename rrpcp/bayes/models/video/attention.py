"""Where the network need look. It takes most of a step, and most of a frame is plainly empty."""

import numpy as np

from rrpcp.base.arrays import Floats
from rrpcp.base.compiled import f32
from rrpcp.bayes.models.video.cells import pooled
from rrpcp.bayes.models.video.network import STRIDE
from rrpcp.bayes.models.video.view import Box, View

FAINT = f32(-4)  # the log-likelihood ratio above which a cell is any evidence at all
ENOUGH = 6.0  # what the cells of a block must have above that, between them
MARGIN = 1  # blocks
EMPTY = f32(-7)  # the most log-odds that a cell has outside the box


def evidence_box(view: View) -> Box | None:
    """The cells round all evidence and all that is predicted, in whole blocks. None if none."""
    evidence = np.maximum(view.ratios - FAINT, f32(ENOUGH) * view.predicted)
    active = pooled(evidence, STRIDE) > ENOUGH / STRIDE**2
    rows, columns = (np.flatnonzero(active.any(axis)).tolist() for axis in (1, 0))
    if not rows:
        return None
    return _span(rows, active.shape[0]), _span(columns, active.shape[1])


def unattended(view: View) -> Floats:
    """The weights of `edges.py` for cells that the network does not look at."""
    weights = np.zeros_like(view.cells)
    np.minimum(view.ratios, EMPTY, out=weights[0])
    return weights


def _span(blocks: list[int], count: int) -> slice:
    return slice(STRIDE * max(blocks[0] - MARGIN, 0), STRIDE * min(blocks[-1] + 1 + MARGIN, count))

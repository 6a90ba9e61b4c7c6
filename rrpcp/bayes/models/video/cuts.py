"""Notices when the video has cut to another scene."""

import numpy as np

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.compiled import kernel
from rrpcp.base.pickling import stored
from rrpcp.bayes.models.video.cells import distance
from rrpcp.bayes.models.video.view import View

CHANGED_SHARE, CHANGED = 0.5, 4.0  # of the cells that are so many deviations from the background
UNRELATED, RELATED = 0.25, 0.5  # correlations between the gradients of two images
FRAMES = 8  # of one new view, from which it is learned


@stored
class CutWatch:
    """Waits for frames that are unlike the background, and like each other.

    Attributes:
        strange: The cells of the frames since the background was last recognised.
    """

    def __init__(self) -> None:
        self.strange: list[Floats] = []

    def has_cut(self, view: View, variance: Floats, cells: Floats) -> bool:
        """Take in a frame, whose `cells` are as the camera gave them."""
        if not _is_strange(view, variance):
            self.strange = []
            return False
        self.strange = [*self.strange[1 - FRAMES :], cells]
        if len(self.strange) < FRAMES:
            return False
        first = self.strange[0]
        return bool(
            _likeness(first[0], cells[0]) > RELATED or np.median(distance(first, cells)) < 5
        )


def _is_strange(view: View, variance: Floats) -> bool:
    """Light, or a large object, changes as many cells but leaves some of the edges."""
    if _changed_share(view.cells, view.background, variance, view.covered) < CHANGED_SHARE:
        return False
    return _likeness(view.cells[0], view.background[0], view.covered) < UNRELATED


@kernel
def _changed_share(cells: Floats, background: Floats, variance: Floats, covered: Mask) -> float:
    """Of the covered cells in every eighth row."""
    changed = seen = 0
    for y in range(4, len(covered), 8):
        for x in range(0, covered.shape[1], 2):
            squares = 0.0
            for c in range(3):
                squares += (cells[c, y, x] - background[c, y, x]) ** 2 / variance[c, y, x]
            changed += covered[y, x] and squares > CHANGED**2
            seen += covered[y, x]
    return changed / max(seen, 1)


def _likeness(first: Floats, second: Floats, where: Mask | None = None) -> float:
    slopes = np.array([np.gradient(first), np.gradient(second)])
    if where is not None:
        slopes *= where
    a, b = (np.sign(slopes) * np.sqrt(np.abs(slopes))).reshape(2, -1)  # no one edge dominates
    return float(a @ b / (np.sqrt((a @ a) * (b @ b)) + 1e-6))

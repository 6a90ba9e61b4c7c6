"""How long each cell has looked as it does now, and what that says of ghosts."""

import numpy as np

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.compiled import f32, kernel
from rrpcp.base.pickling import stored
from rrpcp.bayes.core.ghosts import LOOK_EVERY, patience
from rrpcp.bayes.core.neighbours import grown
from rrpcp.bayes.models.video.view import View
from rrpcp.bayes.models.video.warp import warped
from rrpcp.tracking.blobs import find_blobs
from rrpcp.tracking.found import MOST_TRACKS

RATE = f32(0.1)  # per frame, of the recent mean; it starts afresh when the cell changes
STIR = f32(4)  # deviations from the recent mean, beyond which a cell has changed
STILL_SHARE = 80  # the percentage of a region's cells that must have been still


@stored
class Stillness:
    """Starts from the background's `cells`.

    Attributes:
        change: Each cell's distance from its recent mean.
        frames: For how many frames that has been small.
    """

    def __init__(self, cells: Floats) -> None:
        self._recent = cells.copy()
        self.change, self.frames = np.zeros((2, *cells.shape[1:]), f32)

    def observe(self, cells: Floats, variance: Floats) -> None:
        flat = (part.ravel() for part in (variance, self.change, self.frames))
        _observe(cells.reshape(3, -1), self._recent.reshape(3, -1), *flat)

    def move(self, motion: Floats) -> None:
        self._recent, self.frames = warped(self._recent, motion), warped(self.frames, motion)

    def ghosts(self, view: View, mask: Mask, least_area: int = 1) -> Mask:
        """The regions of `mask` that have been still for long enough to be background."""
        found = np.zeros_like(mask)
        if not (self.frames[mask] >= LOOK_EVERY).any():
            return found
        for blob in find_blobs(mask, least_area, MOST_TRACKS):
            box, shape = blob.padded(0, mask.shape)
            frames = np.sort(self.frames[box][shape])[blob.area * (100 - STILL_SHARE) // 100]
            if frames >= LOOK_EVERY and frames >= patience(blob, mask, view.cells, view.background):
                found[box] |= shape
        return grown(found, 1)


@kernel
def _observe(
    cells: Floats, recent: Floats, variance: Floats, change: Floats, frames: Floats
) -> None:
    change[:] = 0
    for c in range(3):
        seen, mean, weight = cells[c], recent[c], f32(4 if c else 1)
        for i in range(len(seen)):
            change[i] += weight * (seen[i] - mean[i]) ** 2
    for i in range(len(change)):
        frames[i] = (frames[i] + f32(1)) * f32(change[i] < STIR**2 * variance[i])
        change[i] = np.sqrt(change[i])
    for c in range(3):
        seen, mean = cells[c], recent[c]
        for i in range(len(seen)):
            mean[i] += (RATE if frames[i] > 0 else f32(1)) * (seen[i] - mean[i])

"""Decides when a foreground region that does not move becomes background."""

from collections.abc import Sequence

import numpy as np

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.pickling import stored
from rrpcp.tracking.blobs import Blob
from rrpcp.tracking.found import Target

LOOK_EVERY = 10  # A still region is examined once in this many frames.
DRIFT = 0.1  # A still object's centre may wander by this fraction of its size.
# Each pair is a limit on the ratio of the outline's contrast in the frame to that in the model, and
# the number of frames for which a region within that limit must be still.
PATIENCE = (
    (0.6, 10),  # The outline is in the model, so this is the ghost of something that has left.
    (1.0, 300),  # The outline is no stronger in the frame, so this is a patch of changed light.
    (np.inf, 3000),  # The outline is in the frame, so this is an object that has stopped.
)
# A region that covers this fraction of the frame for this many frames is a new view.
MOST_COVERED, COVERED = 0.8, 50


@stored
class GhostWatch:
    """Counts the frames for which each tracked object has stayed in one place."""

    def __init__(self) -> None:
        self._since: dict[int, tuple[list[float], int]] = {}

    def stale(
        self, targets: Sequence[Target], mask: Mask, frame: Floats, model: Floats
    ) -> list[Target]:
        """Return the targets that have been still for long enough to become background.

        `mask` is the foreground. `frame` and the background `model` have the shape (channels,
        *grid).
        """
        since, found = {}, []
        for target in targets:
            blob = target.blob
            centre = blob.centre
            anchor, frames = self._since.get(target.identity, (centre, 0))
            axes = zip(centre, anchor, blob.shape.shape, strict=True)
            if any(abs(now - then) > DRIFT * length for now, then, length in axes):
                anchor, frames = centre, 0
            since[target.identity] = anchor, frames + 1
            due = frames and frames % LOOK_EVERY == 0 and not target.missed
            if due and frames >= patience(blob, mask, frame, model):
                found.append(target)
        self._since = since
        return found


def patience(blob: Blob, mask: Mask, frame: Floats, model: Floats) -> int:
    """Return the number of frames for which a region must be still to become background."""
    box, shape = blob.padded(2, mask.shape)
    seen, known = (_outline(image[:, *box], shape & mask[box]) for image in (frame, model))
    frames = next(wait for limit, wait in PATIENCE if seen <= limit * (known + 1e-6))
    if blob.area > MOST_COVERED * mask.size:
        return min(frames, COVERED)
    return frames


def _outline(image: Floats, shape: Mask) -> float:
    """Return the total contrast of `image` across the edge of `shape`.

    Differences span three pixels, because the edge may be off by one.
    """
    total = 0.0
    for axis in range(shape.ndim):
        inside, values = np.moveaxis(shape, axis, 0), np.moveaxis(image, (axis + 1, 0), (0, -1))
        total += float(np.abs(values[3:] - values[:-3])[inside[2:-1] != inside[1:-2]].sum())
    return total

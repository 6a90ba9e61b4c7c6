"""Decides when something that does not move is background after all."""

from collections.abc import Sequence

import numpy as np

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.pickling import stored
from rrpcp.tracking.blobs import Blob
from rrpcp.tracking.found import Target

LOOK_EVERY = 10  # frames of stillness
DRIFT = 0.1  # of its size: how far a still object's centre may wander
# How many frames it must be still, by how sharp its outline is in the frame against in the model.
PATIENCE = (
    (0.6, 10),  # the model has the outline: a ghost of something that has left
    (1.0, 300),  # neither has one: a patch of changed light
    (np.inf, 3000),  # the frame has it: an object that has stopped
)
MOST_COVERED, COVERED = 0.8, 50  # one that covers this share of the frame for so long is a new view


@stored
class GhostWatch:
    def __init__(self) -> None:
        self._since: dict[int, tuple[list[float], int]] = {}

    def stale(
        self, targets: Sequence[Target], mask: Mask, frame: Floats, model: Floats
    ) -> list[Target]:
        """The targets to take into the background.

        `mask` has the objects' bodies. `frame` and `model` are (channels, *grid).
        """
        since, found = {}, []
        for target in targets:
            blob = target.blob
            centre = blob.centre
            anchor, frames = self._since.get(target.identity, (centre, 0))
            if any(
                abs(a - b) > DRIFT * n
                for a, b, n in zip(centre, anchor, blob.shape.shape, strict=True)
            ):
                anchor, frames = centre, 0
            since[target.identity] = anchor, frames + 1
            due = frames and frames % LOOK_EVERY == 0 and not target.missed
            if due and frames >= patience(blob, mask, frame, model):
                found.append(target)
        self._since = since
        return found


def patience(blob: Blob, mask: Mask, frame: Floats, model: Floats) -> int:
    """For how many frames a region must be still before it counts as background."""
    box, shape = blob.padded(2, mask.shape)
    seen, known = (_outline(image[:, *box], shape & mask[box]) for image in (frame, model))
    frames = next(wait for limit, wait in PATIENCE if seen <= limit * (known + 1e-6))
    if blob.area > MOST_COVERED * mask.size:
        return min(frames, COVERED)
    return frames


def _outline(image: Floats, shape: Mask) -> float:
    """The total step in `image` across the edge of `shape`, which may be a pixel out."""
    total = 0.0
    for axis in range(shape.ndim):
        inside, values = np.moveaxis(shape, axis, 0), np.moveaxis(image, (axis + 1, 0), (0, -1))
        total += float(np.abs(values[3:] - values[:-3])[inside[2:-1] != inside[1:-2]].sum())
    return total

"""Reduces the training frames one at a time, as they are read."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from rrpcp.base.arrays import Array, Floats
from rrpcp.base.layout import Layout
from rrpcp.base.levels import grey_step
from rrpcp.base.limits import check_training_size
from rrpcp.bayes.models.video.large.resolution import reduced

SAMPLES = 3000  # The grey step is estimated from about this many values of each frame.
TIE = 1e-3  # This fraction of a level makes a mean that is halfway round up on any scale of values.


class ReducedTraining:
    """The training frames at the working resolution.

    Args:
        vectors: The full-size frames, each as a vector.
        layout: The shape of a full-size frame.
        factor: The factor by which each side is reduced.

    Attributes:
        frames: The reduced frames, quantised to the grey levels of the full-size ones.
        step: The step between those grey levels, or None if the data are not quantised.
        last: The last two frames, at full size.
    """

    def __init__(self, vectors: Iterable[Array], layout: Layout, factor: int) -> None:
        self.layout, self.factor = layout, factor
        self.last: deque[Array] = deque(maxlen=2)
        smalls, samples = [], []
        for vector in vectors:
            self.last.append(vector.reshape(*layout.grid, layout.channels))
            smalls.append(reduced(self.last[-1], factor))
            samples.append(vector[:: len(vector) // SAMPLES // 3 * 3 + 1].copy())
            check_training_size(len(smalls), smalls[0].size)
        self.step = grey_step(np.array(samples))
        kinds = {sample.dtype for sample in samples}
        self.frames = np.array(
            [in_levels(small, self.step, kinds == {np.dtype(np.uint8)}) for small in smalls]
        )


def in_levels(means: Floats, step: float | None, eight_bits: bool) -> Array:
    """Return `means` rounded to multiples of `step`, as a camera of that resolution gives them."""
    if eight_bits and step == 1:
        return (means + np.float32(0.5 + TIE)).astype(np.uint8)
    return means if step is None else np.floor(means / step + 0.5 + TIE) * step

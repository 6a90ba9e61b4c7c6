"""Learns the background afresh after an abrupt change.

The subspace update cannot follow such a change, because a strong new component is taken for S.
"""

from dataclasses import replace

import numpy as np

from rrpcp.background.batch import least_deviations, without_outliers
from rrpcp.background.completion import bridge_gaps
from rrpcp.background.outliers import MAD_TO_DEVIATION
from rrpcp.background.subspace import Subspace
from rrpcp.background.training import BUDGET, learn_background
from rrpcp.base.arrays import Floats
from rrpcp.base.layout import Layout
from rrpcp.base.pickling import stored

# A frame may show a new background if its unexpected outliers take up this fraction of the
# measurements.
SURPRISE_SHARE = 0.15
SMALL = 0.3  # A frame is explained if its median residual is below this fraction of the threshold.
# The first fit is tried after this many frames, and the count then grows by this factor.
FIRST_TRY, GROWTH = 20, 1.5
MOST_FRAMES = 150  # At most this many frames are buffered.
FRAMES_PER_RANK = 2  # No fit is tried unless the buffer can hold this many frames per direction.
CALM = 10  # The buffer is cleared after this many explained frames in a row.
GROSS = 5.0  # A value this many robust standard deviations from the old mean is an object.
HELD_OUT = 3  # A new background is tested on this many of the latest frames.


@stored
class Relearning:
    """Buffers the frames that the subspace does not explain, and fits a new subspace at intervals.

    The first fit that is accepted is rough, so refitting continues until the buffer is full.

    Args:
        layout: The shape of a frame.
        threshold: The smallest magnitude of an outlier.
        interval: The number of frames between the updates of a new subspace.
    """

    def __init__(self, layout: Layout, threshold: float, interval: int) -> None:
        self._layout, self._threshold, self._interval = layout, threshold, interval
        self._most = max(min(MOST_FRAMES, BUDGET // (32 * layout.size)), FIRST_TRY)
        self._forget()

    def better(
        self, subspace: Subspace, frame: Floats, residual: Floats, surprises: float
    ) -> tuple[Subspace, Floats] | None:
        """Return a better subspace and the background of `frame` in it, or None if there is none.

        Args:
            subspace: The current subspace.
            frame: The newest frame.
            residual: The part of `frame` that `subspace` does not explain.
            surprises: The number of unexpected outliers, as a fraction of the n - r measurements.
        """
        if FRAMES_PER_RANK * subspace.rank > self._most and not self._taken:
            return None
        explained = surprises < SURPRISE_SHARE or self._is_small(residual)
        if not self._is_due(frame, explained):
            return None
        found = self._proposal(subspace)
        self._taken |= found is not None
        if self._taken and len(self._frames) == self._most:
            self._forget()
        return found

    def _forget(self) -> None:
        self._frames: list[Floats] = []
        self._counted, self._calm, self._next_try, self._taken = 0, 0, float(FIRST_TRY), False

    def _is_due(self, frame: Floats, explained: bool) -> bool:
        """Buffer `frame` if it is needed, and return whether it is time to try a fit."""
        wanted = self._taken or not explained
        self._calm = 0 if wanted else self._calm + 1
        if self._calm >= CALM:
            self._forget()
        elif self._frames or wanted:
            self._frames = [*self._frames[1 - self._most :], frame]
            self._counted += wanted
        if self._counted < self._next_try:
            return False
        self._next_try = self._counted + min(self._counted * (GROWTH - 1), self._most)
        return True

    def _proposal(self, present: Subspace) -> tuple[Subspace, Floats] | None:
        """Fit a subspace to the buffer, and return it if it is better on the held-out frames."""
        seen, tests = np.split(np.array(self._frames), [-HELD_OUT])
        training = learn_background(_without_objects(seen, present.mean), self._layout)
        training = replace(training, max_rank=max(training.max_rank, present.max_rank))
        proposed = Subspace(training, self._interval, self._threshold)
        new, old = (
            subspace.mean + least_deviations(tests - subspace.mean, subspace.basis)
            for subspace in (proposed, present)
        )
        costs = [np.nanmean(np.abs(tests - fit).clip(0, self._threshold)) for fit in (new, old)]
        return (proposed, new[-1]) if costs[0] < costs[1] and self._is_small(tests - new) else None

    def _is_small(self, residual: Floats) -> bool:
        return bool(np.nanmedian(np.abs(residual)) < SMALL * self._threshold)


def _without_objects(frames: Floats, mean: Floats) -> Floats:
    """Return `frames` with the objects replaced by a fit of the other values.

    Objects that linger would otherwise be learned as background.
    """
    distances = np.abs(frames - mean)
    holes = ~(distances <= GROSS * MAD_TO_DEVIATION * np.nanmedian(distances))
    frames[holes] = np.nan
    gappy = holes.sum(axis=0) > np.median(holes.sum(axis=0))
    frames[:, ~gappy] = without_outliers(frames[:, ~gappy])
    bridge_gaps(frames, np.isnan(frames), gappy)
    return without_outliers(frames)

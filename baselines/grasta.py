"""GRASTA: Grassmannian robust adaptive subspace tracking."""

from dataclasses import dataclass

import numpy as np

from baselines.online import SubspaceTracker, plus_outer
from rrpcp.background.training import Training
from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.checks import check_number
from rrpcp.base.pickling import stored

ITERATIONS = 60
GROWTH = 1.3  # ADMM's penalty rho grows by this factor per iteration.
FINEST = 1 / 8  # The final 1 / rho is this fraction of the smallest outlier.
MOST_OBSERVED = 20000  # A frame with more entries than this is sampled at random.
LARGEST_TURN = 0.5  # One step rotates the basis by at most this many radians.


@stored
@dataclass(kw_only=True, eq=False)
class GRASTA(SubspaceTracker):
    """Online robust PCA by gradient descent on the Grassmannian. It takes missing values.

    The method is from He, Balzano and Szlam, "Incremental Gradient on the Grassmannian for Online
    Foreground and Background Separation in Subsampled Video" (2012). For each frame v, ADMM finds
    the weights w that minimise `|v - U w|_1`. The basis U then moves along a geodesic, against the
    gradient of that cost.

    It departs from the paper in two ways. ADMM's penalty grows with each iteration. The step is
    proportional to the frame's median residual, down to a floor, in place of the paper's
    multi-level or constant step.

    Args:
        step_size: The fraction of a frame's residual that one step removes, from 0 to 1.
        seed: The seed for sampling the entries of a frame that has more than 20,000.
        rank: The rank of the background. The default comes from the training frames.
        threshold: The mask is where `|S|` is above this value. By default, each pixel has its own
            threshold, which comes from its noise in training and is raised in any noisier frame.
        deviations: The default threshold, in standard deviations of a pixel's noise.
        channel_axis: The axis of a frame that holds colour, or None if there is no such axis.
        cleanup: Pass each mask through a 5x5 median filter and a morphological closing.

    Attributes:
        mean_: The mean of the training frames, as a vector.
        basis_: The current basis of the background, with a direction in each column.

    Raises:
        ValueError: A setting is out of range.

    Examples:
        One value jumps out of a background of rank 1:

        >>> import numpy as np
        >>> from baselines import GRASTA
        >>> rng = np.random.default_rng(0)
        >>> frames = np.outer(rng.normal(size=120), rng.normal(size=30))
        >>> frames += rng.normal(0, 0.01, frames.shape)
        >>> frames[110, 7] += 10
        >>> results = GRASTA(threshold=1).fit(frames[:80]).separate(frames[80:])
        >>> np.argwhere([result.mask for result in results]).tolist()
        [[30, 7]]
    """

    deviations: float = 4.5
    step_size: float = 0.05
    seed: int = 0

    takes_missing = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("step_size", self.step_size, high=1)
        check_number("seed", self.seed, whole=True)

    def _start(self, training: Training) -> None:
        self._rng = np.random.default_rng(self.seed)
        self._energy = float((training.coefficients**2).sum(axis=1).mean())

    def _track(self, frame: Floats) -> tuple[Floats, Mask, bool]:
        known = ~np.isnan(frame)
        seen = np.flatnonzero(known)
        if not len(seen):
            self._background = np.zeros(len(frame))
            return np.zeros(len(frame)), np.zeros(self.layout_.grid, bool), True
        if len(seen) > MOST_OBSERVED:
            seen = np.sort(self._rng.choice(seen, MOST_OBSERVED, replace=False, shuffle=False))
        # The transposes keep the result in column-major order.
        rows = self.basis_.T.take(seen, axis=1).T
        weights, dual = self._fit_l1(rows, frame[seen])
        background = self._background = self.basis_ @ weights
        residual = np.where(known, frame - background, 0)

        descent = self.basis_ @ -(dual @ rows)
        descent[seen] += dual
        length, slope = np.linalg.norm(weights), np.linalg.norm(descent)
        if length and slope:
            misfit = np.median(np.abs(residual[seen])) * np.sqrt(len(seen))
            # Without a floor, the steps would vanish once most entries fit, and the other entries
            # would never be corrected.
            misfit = max(misfit, FINEST * self._resolution * slope)
            angle = self.step_size * misfit * length / max(self._energy, length**2)
            angle = min(angle, LARGEST_TURN)
            turn = (np.cos(angle) - 1) / length * background + np.sin(angle) / slope * descent
            self.basis_ = plus_outer(self.basis_, turn, weights / length)
        sparse, mask = self._outliers(residual, self._levels(residual[known]))
        return np.where(known, sparse, -background), mask, True

    def _fit_l1(self, rows: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Return the w that minimises |values - rows w|_1, and ADMM's dual variable."""
        whole = len(rows) == len(self.basis_)
        inverse = rows.T if whole else np.linalg.pinv(rows.T @ rows) @ rows.T
        sparse, dual = np.zeros((2, len(values)))
        level = max(np.abs(values).max() / 2, self._resolution)  # This is 1 / rho.
        for _ in range(ITERATIONS):
            weights = inverse @ (values - sparse + level * dual)
            shifted = values - rows @ weights + level * dual
            dual = (shifted / level).clip(-1, 1)
            sparse = shifted - level * dual
            level = max(level / GROWTH, FINEST * self._resolution)
        return weights, dual

"""Principal Component Pursuit."""

from dataclasses import dataclass

from baselines.batch import BatchSeparator, Run
from rrpcp.background.pursuit import pursue
from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.checks import check_number
from rrpcp.base.pickling import stored


@stored
@dataclass(kw_only=True, eq=False)
class PCP(BatchSeparator):
    """Principal Component Pursuit, the convex form of offline robust PCA. It takes missing values.

    For the matrix M of a block of frames, it solves

        minimise |L|_* + weight |S|_1 subject to L + S = M.

    The problem is from Candes, Li, Ma and Wright, "Robust Principal Component Analysis?" (2011).
    The solver is the inexact augmented Lagrangian method of Lin, Chen and Ma.

    Args:
        weight: The paper's lambda. The default is 1 / sqrt(p n), as in its Theorem 1.2, where n is
            the longer side of the matrix and p is the fraction of entries that are observed.
        history: How many of the last frames given to `fit` are put in front of each block.
        tolerance: The relative residual `|M - L - S| / |M|` at which to stop. The default is 1e-7,
            or a tenth of the rounding error for data in whole grey levels.
        max_iterations: The limit on iterations. If it is reached, `converged` is False.
        threshold: The mask is where `|S|` is above this value. By default, each pixel has its own
            threshold, which comes from its noise.
        deviations: The default threshold, in standard deviations of a pixel's noise.
        block: The number of frames in a block. By default, a block holds 50 million values, and at
            least 24 frames.
        channel_axis: The axis of a frame that holds colour, or None if there is no such axis.
        cleanup: Pass each mask through a 5x5 median filter and a morphological closing.

    Raises:
        ValueError: A setting is out of range.

    Examples:
        One value jumps out of a background of rank 1:

        >>> import numpy as np
        >>> from baselines import PCP
        >>> rng = np.random.default_rng(0)
        >>> frames = np.outer(rng.normal(size=120), rng.normal(size=30))
        >>> frames += rng.normal(0, 0.01, frames.shape)
        >>> frames[110, 7] += 10
        >>> results = PCP(threshold=1).fit(frames[:80]).separate(frames[80:])
        >>> np.argwhere([result.mask for result in results]).tolist()
        [[30, 7]]
    """

    weight: float | None = None

    takes_missing = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("weight", self.weight, positive=True, optional=True)

    def _decompose(self, matrix: Floats, holes: Mask | None, run: Run) -> tuple[Floats, int, bool]:
        weight = self.weight
        # A sample of the columns has a smaller nuclear norm, so rescale the weight.
        if weight is not None:
            weight *= (self.layout_.size / run.width) ** 0.5
        elif holes is None:
            weight = max(len(matrix), run.width) ** -0.5
        return pursue(matrix, holes, run.goal, run.iterations, weight, run.spectra)

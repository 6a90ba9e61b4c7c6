"""AltProj: robust PCA by alternating projections."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from baselines.batch import BatchSeparator, Run
from rrpcp.background.rank import SMOOTH_RANK
from rrpcp.background.training import learn_background
from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.checks import check_number
from rrpcp.base.compiled import kernel
from rrpcp.base.limits import check_training_size
from rrpcp.base.pickling import stored

DECAY = 0.9  # The threshold's decay per iteration. At 0.5, it falls faster than the fit improves.
FIRST_THRESHOLD = 4.0  # The first threshold is this multiple of the root mean square entry of L.
STAGE_GROWTH = 1.5


@stored
@dataclass(kw_only=True, eq=False)
class AltProj(BatchSeparator):
    """Offline robust PCA by alternating projections.

    The method is from Netrapalli, Niranjan, Sanghavi, Anandkumar and Jain, "Non-convex Robust PCA"
    (2014). It alternates two steps, in stages of rising rank k:

        L = the best rank-k approximation of M - S
        S = M - L where that exceeds a threshold, and zero elsewhere

    It departs from the paper as follows. The rank k grows by half from stage to stage, and not by
    one. The threshold falls by a factor of 0.9 per iteration. A stage ends when the threshold
    reaches what the unfitted directions could add to an entry; in the last stage it keeps falling,
    as in the authors' code. The S that is reported is M - L, as in `PCP`.

    Args:
        rank: The rank of the last stage. The default is the rank of the frames given to `fit`, plus
            one for their mean and some room to grow, or 10 if `fit` was not called. The stages end
            sooner if L + S equals M.
        incoherence: The largest entry of L, as a multiple of the entries' root mean square. The
            paper's beta is this value over the square root of the number of entries.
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
        >>> from baselines import AltProj
        >>> rng = np.random.default_rng(0)
        >>> frames = np.outer(rng.normal(size=120), rng.normal(size=30))
        >>> frames += rng.normal(0, 0.01, frames.shape)
        >>> frames[110, 7] += 10
        >>> results = AltProj(threshold=1).fit(frames[:80]).separate(frames[80:])
        >>> np.argwhere([result.mask for result in results]).tolist()
        [[30, 7]]
    """

    rank: int | None = None
    incoherence: float = 5.5

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("rank", self.rank, 1, whole=True, optional=True)
        check_number("incoherence", self.incoherence, positive=True)
        self._trained_rank = SMOOTH_RANK

    def fit(self, train: ArrayLike) -> Self:
        """Estimate the rank, unless that was given, and keep the last `history` frames.

        Args:
            train: The training frames, with time as the first axis.

        Returns:
            The model itself.

        Raises:
            ValueError: There are no frames or too many, they differ in shape, or they hold NaN or
                infinity.
        """
        if self.rank is None:
            matrix = self._stack(train, "training frame", check_training_size, None)
            rank = learn_background(matrix, self.layout_).basis.shape[1]
            # This leaves room for a change of subspace.
            room = min(rank, max(SMOOTH_RANK - rank, 0))
            self._trained_rank = rank + room + 1
        return super().fit(train)

    def _decompose(self, matrix: Floats, holes: Mask | None, run: Run) -> tuple[Floats, int, bool]:
        last = self._last_rank(len(matrix), run.width)
        per_entry = (len(matrix) * run.width) ** -0.5
        level = FIRST_THRESHOLD * per_entry * np.linalg.norm(run.spectra(matrix).values[: last + 1])
        cleaned, low_rank = matrix * (np.abs(matrix) <= level), np.empty_like(matrix)
        rank = 1
        for iteration in range(1, run.iterations + 1):
            spectrum = run.spectra(cleaned)
            spectrum.rebuild(np.ones(rank), out=low_rank)
            unfitted = np.linalg.norm(spectrum.values[rank : last + 1])
            floor = self.incoherence * per_entry * unfitted if rank < last else 0
            level = max(DECAY * level, floor)
            if _replace_outliers(matrix, low_rank, matrix.dtype.type(level), cleaned) <= run.goal:
                return matrix - low_rank, rank, True
            if level == floor and iteration < run.iterations:
                rank = min(max(int(STAGE_GROWTH * rank), rank + 1), last)
        return matrix - low_rank, rank, False

    def _last_rank(self, frames: int, size: int) -> int:
        if self.rank is not None and self.rank >= min(frames, size):
            raise ValueError(
                f"rank ({self.rank}) must be below the number of frames ({frames}) and of "
                f"values in a frame ({size})"
            )
        return self.rank or min(self._trained_rank, max(min(frames, size) // 2, 1))


@kernel
def _replace_outliers(matrix: Floats, low_rank: Floats, level: float, cleaned: Floats) -> float:
    """Set `cleaned` to M - S, where S is M - L above `level`, and return |M - L - S|."""
    left = 0.0
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            residual = matrix[i, j] - low_rank[i, j]
            kept = residual * (abs(residual) <= level)
            cleaned[i, j] = low_rank[i, j] + kept
            left += kept * kept
    return np.sqrt(left)

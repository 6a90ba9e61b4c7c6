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

DECAY = 0.9  # per iteration, of the threshold; at 0.5 it outruns the fit
FIRST = 4.0  # the first threshold, in root mean squares of an entry of L
STAGE_GROWTH = 1.5


@stored
@dataclass(kw_only=True, eq=False)
class AltProj(BatchSeparator):
    """Netrapalli, Niranjan, Sanghavi, Anandkumar and Jain, "Non-convex Robust PCA" (2014), offline.

    It alternates a rank-k approximation with a hard threshold, in stages of rising k. It also
    takes `BatchSeparator`'s arguments.

    Departures: k grows by half from stage to stage, and not by one. The threshold falls slowly and
    steadily. A stage ends when it reaches what the unfitted directions could add to an entry; in
    the last it falls on, as in the authors' code. S is M - L, as in PCP.

    Args:
        rank: The rank of the last stage. Default: that of the frames given to `fit`, with their
            mean and some room to grow; with no `fit`, 10. The stages end sooner if L + S is M.
        incoherence: How many times their root mean square the entries of L may be. The paper's
            beta is this over the square root of the number of entries.
    """

    rank: int | None = None
    incoherence: float = 5.5

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("rank", self.rank, 1, whole=True, optional=True)
        check_number("incoherence", self.incoherence, positive=True)
        self._trained_rank = SMOOTH_RANK

    def fit(self, train: ArrayLike) -> Self:
        if self.rank is None:
            matrix = self._stack(train, "training frame", check_training_size, None)
            rank = learn_background(matrix, self.layout_).basis.shape[1]
            room = min(rank, max(SMOOTH_RANK - rank, 0))  # for a change of subspace
            self._trained_rank = rank + room + 1
        return super().fit(train)

    def _decompose(self, matrix: Floats, holes: Mask | None, run: Run) -> tuple[Floats, int, bool]:
        last = self._last_rank(len(matrix), run.width)
        per_entry = (len(matrix) * run.width) ** -0.5
        level = FIRST * per_entry * np.linalg.norm(run.spectra(matrix).values[: last + 1])
        cleaned, low_rank = matrix * (np.abs(matrix) <= level), np.empty_like(matrix)
        rank = 1
        for _ in range(run.iterations):
            spectrum = run.spectra(cleaned)
            spectrum.rebuild(np.ones(rank), out=low_rank)
            unfitted = np.linalg.norm(spectrum.values[rank : last + 1])
            floor = self.incoherence * per_entry * unfitted if rank < last else 0
            level = max(DECAY * level, floor)
            if _replace_outliers(matrix, low_rank, matrix.dtype.type(level), cleaned) <= run.goal:
                return matrix - low_rank, rank, True
            if level == floor:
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
    """Set `cleaned` to M - S, where S is M - L above the `level`. Returns |M - L - S|."""
    left = 0.0
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            residual = matrix[i, j] - low_rank[i, j]
            kept = residual * (abs(residual) <= level)
            cleaned[i, j] = low_rank[i, j] + kept
            left += kept * kept
    return np.sqrt(left)

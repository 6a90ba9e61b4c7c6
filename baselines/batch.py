"""What the offline baselines share: their settings, their division into blocks and their mask."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from operator import itemgetter
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from baselines.noise import pixel_noise
from baselines.sampled import SAMPLE, WIDE, Recording, sampled_entries
from rrpcp import OfflineSeparator, Separation
from rrpcp.background.completion import complete, with_means, without_mean
from rrpcp.background.pursuit import Spectra, Spectrum
from rrpcp.background.rank import PRECISION
from rrpcp.background.training import SPREAD_SHARE
from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.checks import check_number
from rrpcp.base.inputs import has_holes, in_order, real_array, sensor_names, table_rows
from rrpcp.base.later import Later
from rrpcp.base.levels import grey_step
from rrpcp.base.limits import check_offline_size
from rrpcp.supppred import MOSTLY

TOLERANCE = 1e-7
BLOCK, LEAST_BLOCK = 5 * 10**7, 24  # A block has this many values, and at least this many frames.
NOISE_SAMPLE = 10**7  # The default thresholds are estimated from about this many values.


class Run(NamedTuple):
    """The stopping rule and the SVD for one run of an iterative method.

    Attributes:
        goal: The norm of M - L - S at which to stop.
        iterations: The limit on iterations.
        width: The number of columns of the matrix that the singular values belong to.
        spectra: The SVD. A method must call it once at the start and once per iteration, because a
            `Recording` replays the calls in order.
    """

    goal: float
    iterations: int
    width: int
    spectra: Spectra = Spectrum


@dataclass(kw_only=True, eq=False)
class BatchSeparator(OfflineSeparator):
    """A method that decomposes a block of frames at once. A subclass writes `_decompose`.

    Args:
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
    """

    history: int = 0
    tolerance: float | None = None
    max_iterations: int = 500
    threshold: float | None = None
    deviations: float = 3.5
    block: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("history", self.history, whole=True)
        check_number("tolerance", self.tolerance, high=1, positive=True, optional=True)
        check_number("max_iterations", self.max_iterations, 1, whole=True)
        check_number("threshold", self.threshold, optional=True)
        check_number("deviations", self.deviations, positive=True)
        check_number("block", self.block, 2, whole=True, optional=True)
        self._past: Floats | None = None

    def fit(self, train: ArrayLike) -> Self:
        """Keep the last `history` training frames, to put in front of each block.

        Args:
            train: The training frames, with time as the first axis. They are ignored if `history`
                is 0.

        Returns:
            The model itself.

        Raises:
            ValueError: The frames to keep are too many, or hold a value that the method cannot
                take.
        """
        if self.history:
            last = real_array(train, "train")[-self.history :]
            self._past = self._stack(last, "training frame", check_offline_size)
            self.sensors_ = sensor_names(train)
        return self

    def separate(self, frames: Iterable[ArrayLike]) -> Iterator[Separation]:
        """Read and decompose the frames, one block at a time.

        Args:
            frames: An array or an iterable of frames with time first, or a DataFrame.

        Returns:
            An iterator with one result for each frame.

        Raises:
            ValueError: There are no frames, a block is too large, or the frames differ in shape or
                hold a value that the method cannot take.
        """
        if not np.iterable(frames):
            raise ValueError("frames must be a sequence with time as its first axis")
        stream = iter(table_rows(in_order(frames, self.sensors_)))
        first = self._stack(self._first_block(stream), "frame", check_offline_size)
        return chain(self._separate(first), self._later_blocks(first, stream))

    def _first_block(self, stream: Iterator[ArrayLike]) -> Iterator[ArrayLike]:
        for number, frame in enumerate(stream, 1):
            yield frame
            if number >= (self.block or max(BLOCK // max(np.size(frame), 1), LEAST_BLOCK)):
                return

    def _later_blocks(self, block: Floats, stream: Iterator[ArrayLike]) -> Iterator[Separation]:
        """Separate the remaining blocks. A short last block is padded with the frames before it."""
        vectors = (
            self._vector(self.layout_, frame, f"frame {number}", None)
            for number, frame in enumerate(stream, len(block) + 1)
        )
        while new := list(islice(vectors, len(block))):
            block = np.vstack([block[len(new) :], *new])
            yield from self._separate(block, len(block) - len(new))

    def _separate(self, frames: Floats, skip: int = 0) -> Iterator[Separation]:
        matrix = frames
        if self._past is not None:
            if self._past.shape[1] != frames.shape[1]:
                raise ValueError("the frames must be the same size as the training frames")
            check_offline_size(len(self._past) + len(frames), frames.shape[1])
            matrix = np.vstack([self._past, frames])
        holes, whole = None, matrix
        if has_holes(matrix):
            holes, whole = np.isnan(matrix), with_means(matrix.copy())
        sparse, rank, converged = self._solve(whole, holes) if whole.any() else (whole, 0, True)
        if holes is not None:
            sparse = _refilled(whole, sparse, holes)
        levels = self._levels(matrix, sparse) if self.threshold is None else self.threshold
        low_rank = Later(_low_rank, whole, sparse, rank)
        return (
            self._split(
                whole[row],
                sparse[row].copy(),  # The caller may change this before `low_rank` is computed.
                self.layout_.magnitude(sparse[row]) > levels,
                rank=rank,
                converged=converged,
                expected=Later(itemgetter(row), low_rank),
                given=frames[row],
            )
            for row in range(skip - len(frames), 0)
        )

    def _solve(self, matrix: Floats, holes: Mask | None) -> tuple[Floats, int, bool]:
        """Decompose `matrix`, using the SVD of a sample of its columns if it is very wide."""
        frames, size = matrix.shape
        if holes is not None or size <= WIDE or frames > SAMPLE:
            run = Run(self._goal(matrix), self.max_iterations, size)
            return self._decompose(matrix, holes, run)
        sample = matrix.take(sampled_entries(size), axis=1)
        recording = Recording(np.float32 if grey_step(sample) else np.float64)
        run = Run(self._goal(sample), self.max_iterations, SAMPLE, recording.take)
        _, rank, converged = self._decompose(sample, None, run)

        def split(strip: Floats, spectra: Spectra) -> Floats:
            as_long = Run(-np.inf, len(recording.spectra) - 1, SAMPLE, spectra)
            return self._decompose(strip, None, as_long)[0]

        return recording.replay(matrix, split), rank, converged

    def _levels(self, frames: Floats, sparse: Floats) -> Floats:
        """Return each pixel's threshold, by the same rule as the online baselines use."""
        every = np.s_[:: min(frames.size // NOISE_SAMPLE + 1, len(frames) // LEAST_BLOCK + 1)]
        frames, sparse = frames[every], np.where(np.isnan(frames[every]), np.nan, sparse[every])
        noise = pixel_noise(np.array([self.layout_.magnitude(s).ravel() for s in sparse]))
        noise = np.maximum(noise, PRECISION * np.abs(np.nan_to_num(frames)).max())
        spread = np.sqrt(np.mean(without_mean(frames - sparse) ** 2))
        return np.maximum(self.deviations * noise, SPREAD_SHARE * spread).reshape(self.layout_.grid)

    def _goal(self, matrix: Floats) -> float:
        """Return the norm of M - L - S at which the iteration stops."""
        if self.tolerance is None and (step := grey_step(matrix)):
            return 0.1 * step * (matrix.size / 12) ** 0.5
        return (self.tolerance or TOLERANCE) * float(np.linalg.norm(matrix))

    @abstractmethod
    def _decompose(self, matrix: Floats, holes: Mask | None, run: Run) -> tuple[Floats, int, bool]:
        """Return M - L, the rank of L and whether it converged. S has no penalty at `holes`."""


def _low_rank(matrix: Floats, sparse: Floats, rank: int) -> Floats:
    """Return L as the best approximation of M - S that has the given `rank`.

    M - S is L plus the residual at which the iteration stopped, and that residual has full rank.
    """
    return Spectrum(matrix - sparse).rebuild(np.ones(rank), out=np.empty_like(matrix))


def _refilled(whole: Floats, sparse: Floats, holes: Mask) -> Floats:
    """Return S, with L completed afresh in each frame or entry that is mostly missing.

    The nuclear norm shrinks L towards zero there.
    """
    scarce = holes & ((holes.mean(axis=0) > MOSTLY) | (holes.mean(axis=1, keepdims=True) > MOSTLY))
    if not scarce.any():
        return sparse
    return np.where(scarce, whole - complete(np.where(scarce, np.nan, whole - sparse)), sparse)

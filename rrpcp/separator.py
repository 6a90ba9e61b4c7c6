"""The interface that all methods share, and the result that they give for each frame."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import TYPE_CHECKING, Any, ClassVar, Self, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from rrpcp.base import saving
from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.checks import check_flags
from rrpcp.base.cleanup import clean_mask
from rrpcp.base.inputs import Names, has_holes, in_order, real_array, sensor_names, table_rows
from rrpcp.base.later import Later, now
from rrpcp.base.layout import Layout
from rrpcp.base.limits import check_offline_size, check_training_size
from rrpcp.base.pickling import stored
from rrpcp.base.scale import ValueScale
from rrpcp.base.threads import threads_for
from rrpcp.tracking.objects import Track

UNSEEN = -10.0  # the highest score of a missing pixel


@stored
@dataclass(frozen=True, eq=False)
class Separation:
    """One frame M, split so that `low_rank + sparse` is M.

    Where M is missing, `low_rank` fills it in, `sparse` is NaN, and `mask` is False.
    On pictures, the arrays other than `mask` are computed when they are first read.

    Attributes:
        low_rank: The background L, in the frame's shape.
        sparse: The outliers S, in the frame's shape.
        mask: The pixels that are foreground. Masks have no channel axis.
        predicted: The mask expected before the frame was seen; None if the method predicts none.
        tracks: The objects being followed; empty if the method follows none.
        rank: The dimension of the background's subspace, if the method has one.
        converged: False if a solver ran out of iterations on this frame.
        score: For each pixel, higher where foreground is more likely; None if the method has none.
        expected: What the method expected of each value, off the mask too; None if it cannot say.
        reduced: The result at the working resolution, with channels last, if that is a lower one.
    """

    low_rank: Floats
    sparse: Floats
    mask: Mask
    predicted: Mask | None = None
    tracks: tuple[Track, ...] = ()
    rank: int | None = None
    converged: bool = True
    score: Floats | None = None
    expected: Floats | None = None
    reduced: "Separation | None" = None

    if not TYPE_CHECKING:  # which would then let any name pass

        def __getattribute__(self, name: str) -> Any:
            return now(object.__getattribute__(self, name))

    def __getstate__(self) -> dict[str, Any]:
        return {name: now(value) for name, value in vars(self).items()}

    @property
    def foreground(self) -> Floats:
        """The objects O: the frame where S is not zero, and zero elsewhere."""
        return np.where(self.sparse != 0, self.low_rank + self.sparse, 0)


@dataclass(kw_only=True, eq=False)
class Separator(ABC):
    """A method that splits frames into a background and sparse objects.

    Args:
        channel_axis: The axis of a frame that holds colour, or None for no such axis.
        cleanup: Pass each mask through a median and a closing. L and S stay as they are.
    """

    channel_axis: int | None = None
    cleanup: bool = False

    # What `_fit` is given. None spares a copy of long training videos: they stay as they came.
    _train_dtype: ClassVar[DTypeLike | None] = np.float64
    takes_missing: ClassVar[bool] = False  # whether frames with NaN in them may reach a subclass
    sensors_ = cast(Names | None, None)  # the names of the training data's columns, if any

    def __post_init__(self) -> None:
        check_flags(cleanup=self.cleanup)

    @abstractmethod
    def fit(self, train: ArrayLike) -> Self:
        """Learn the background from `train`, of shape (frames, *frame_shape)."""

    @abstractmethod
    def separate(self, frames: Iterable[ArrayLike]) -> Iterator[Separation]:
        """One result for each of `frames`, in order."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to exactly `path`, whole or not at all. `rrpcp.load` reads it."""
        saving.write(self, path)

    @contextmanager
    def _unchanged_on_error(self) -> Iterator[None]:
        """Put every attribute back if the block fails, so that no two fits are ever mixed."""
        before = dict(vars(self))
        try:
            yield
        except BaseException:
            self.__dict__ = before
            raise

    def _stack(
        self,
        frames: Iterable[ArrayLike],
        name: str,
        check_size: Callable[[int, int], None],
        dtype: DTypeLike | None = np.float64,
    ) -> Floats:
        """Fix the layout from the first of `frames` and return them all, a vector per row."""
        frames = table_rows(frames)
        expected = len(frames) if isinstance(frames, Sized) and np.iterable(frames) else 0
        try:
            stream = iter(frames)
        except TypeError:
            raise ValueError(f"{name}s must be a sequence with time as its first axis") from None
        arrays = []
        for number, frame in enumerate(stream, 1):
            array = real_array(frame, f"{name} {number}")
            arrays.append(array if expected else array.copy())  # a stream may reuse its buffer
            check_size(max(number, expected), arrays[0].size)
        if not arrays:
            raise ValueError(f"there must be at least one {name}; got none")
        layout = Layout(arrays[0].shape, self.channel_axis)
        dtype = dtype or np.result_type(*{array.dtype for array in arrays})
        matrix = np.empty((len(arrays), layout.size), dtype)
        for index, array in enumerate(arrays):
            matrix[index] = self._vector(layout, array, f"{name} {index + 1}", None)
        if has_holes(matrix) and np.isnan(np.fmax.reduce(matrix, axis=None)):
            raise ValueError(f"every value of every {name} is missing")
        self.layout_ = layout
        return matrix

    def _vector(
        self, layout: Layout, frame: ArrayLike, name: str, dtype: DTypeLike | None
    ) -> Floats:
        vector = layout.flatten(frame, name, dtype)
        if not self.takes_missing and has_holes(vector):
            raise ValueError(
                f"{name} holds NaN, a missing value, which {type(self).__name__} cannot take; "
                "BayesianSuppPred (method=bayes) can"
            )
        return vector

    def _clean(self, mask: Mask) -> Mask:
        return clean_mask(mask)

    def _split(
        self,
        frame: Floats,
        sparse: Floats | Later[Floats],
        mask: Mask,
        *,
        predicted: Mask | Later[Mask] | None = None,
        tracks: tuple[Track, ...] = (),
        rank: int | None = None,
        converged: bool = True,
        score: Floats | Later[Floats] | None = None,
        expected: Floats | Later[Floats] | None = None,
        given: Floats | None = None,
        reduced: Separation | None = None,
    ) -> Separation:
        """The result for vectors `frame` and `sparse`, in the caller's layout.

        Where the frame that was `given` has holes, `frame - sparse` is what fills them.
        """
        layout = self.layout_
        mask = mask.reshape(layout.grid)
        mask = self._clean(mask) if self.cleanup else mask
        missing = None if given is None else layout.missing(given)
        if missing is not None:
            mask = mask & ~missing
        both = _when_ready(_both_parts, sparse, frame, layout, given, missing)
        arrays: dict[str, Any] = {
            "low_rank": _when_ready(itemgetter(0), both),
            "sparse": _when_ready(itemgetter(1), both),
            "predicted": predicted,
            "score": _when_ready(_scores, score, layout, missing),
            "expected": _when_ready(layout.unflatten, expected),
        }
        return Separation(
            mask=mask, tracks=tracks, rank=rank, converged=converged, reduced=reduced, **arrays
        )


def _when_ready(compute: Callable[..., Any], value: Any, *others: Any) -> Any:
    """`compute(value, *others)`: at once, or as late as `value` is. None stays None."""
    if isinstance(value, Later):
        return Later(compute, value, *others)
    return None if value is None else compute(value, *others)


def _both_parts(
    sparse: Floats, frame: Floats, layout: Layout, given: Floats | None, missing: Mask | None
) -> tuple[Floats, Floats]:
    low_rank = frame - sparse
    if given is not None and missing is not None:
        unjudged = layout.entries(missing)
        low_rank = np.where(unjudged & ~np.isnan(given), given, low_rank)
        sparse = np.where(unjudged, 0 * given, sparse)
    return layout.unflatten(low_rank), layout.unflatten(sparse)


def _scores(score: Floats, layout: Layout, missing: Mask | None) -> Floats:
    score = score.reshape(layout.grid)
    return score if missing is None else np.where(missing, np.minimum(score, UNSEEN), score)


@dataclass(kw_only=True, eq=False)
class OnlineSeparator(Separator):
    """A method that sees each frame once, in order. Subclasses write `_fit` and `_step`."""

    _frame_dtype: ClassVar[DTypeLike | None] = np.float64  # what `_step` is given
    # Entries that had no value in training. `_step` is given NaN there, having nothing to go by.
    _unwatched = cast(Mask | None, None)
    _training_value_scale = cast(ValueScale | None, None)

    def fit(self, train: ArrayLike) -> Self:
        with self._unchanged_on_error():
            self.frames_seen_: int | None = None
            self.sensors_ = sensor_names(train)
            self._read_and_fit(train)
            self.frames_seen_ = 0
        return self

    def _read_and_fit(self, frames: Any) -> None:
        matrix = self._stack(frames, "training frame", check_training_size, None)
        self._training_value_scale = ValueScale(matrix)
        unseen = np.isnan(np.fmax.reduce(matrix)) if has_holes(matrix) else None
        self._unwatched = unseen if unseen is not None and unseen.any() else None
        self._fit(np.asarray(matrix, self._train_dtype))

    def step(self, frame: ArrayLike) -> Separation:
        """Split the next frame. A frame that is refused leaves the model as it was."""
        seen = getattr(self, "frames_seen_", None)
        if seen is None:
            raise ValueError(f"{type(self).__name__} is not fitted: call fit(train) first")
        frame = in_order(frame, self.sensors_)
        vector = self._vector(self.layout_, frame, f"frame {seen + 1}", None)
        if self._training_value_scale is not None:
            self._training_value_scale.check(vector, f"frame {seen + 1}")
        with threads_for(self.layout_.size):
            result = self._step_on_watched(np.asarray(vector, self._frame_dtype))
        self.frames_seen_ = seen + 1
        return result

    def _step_on_watched(self, frame: Floats) -> Separation:
        if self._unwatched is None:
            return self._step(frame)
        result = self._step(np.where(self._unwatched, np.float32("nan"), frame))
        given, read = map(self.layout_.unflatten, (frame, self._unwatched & ~np.isnan(frame)))
        low_rank, sparse = np.where(read, given, result.low_rank), np.where(read, 0, result.sparse)
        return replace(result, low_rank=low_rank, sparse=sparse)

    def separate(self, frames: Iterable[ArrayLike]) -> Iterator[Separation]:
        return (self.step(frame) for frame in table_rows(in_order(frames, self.sensors_)))

    @abstractmethod
    def _fit(self, train: Floats) -> None:
        """Learn from `train`, a private copy with a vector per row."""

    @abstractmethod
    def _step(self, frame: Floats) -> Separation:
        """Split the vector `frame`, a private copy, and return `self._split(...)`."""


@dataclass(kw_only=True, eq=False)
class OfflineSeparator(Separator):
    """A method that sees all frames at once. Subclasses write `_separate`."""

    def fit(self, train: ArrayLike) -> Self:
        """Do nothing: an offline method finds the background in the frames that it splits."""
        return self

    def separate(self, frames: Iterable[ArrayLike]) -> Iterator[Separation]:
        frames = in_order(frames, self.sensors_)
        return self._separate(self._stack(frames, "frame", check_offline_size))

    @abstractmethod
    def _separate(self, frames: Floats) -> Iterator[Separation]:
        """Split `frames`, a private copy with a vector per row."""


def load(path: str | os.PathLike[str]) -> Any:
    """The model that `save` wrote to `path`, ready to carry on. No code in the file is run."""
    model = saving.read(path)
    if not isinstance(model, Separator):
        raise ValueError(f"{path} is damaged: it holds no model")
    return model

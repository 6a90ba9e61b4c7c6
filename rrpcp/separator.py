"""The interface that all methods share."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from rrpcp.base import saving
from rrpcp.base.arrays import Array, Floats, Mask
from rrpcp.base.checks import accepts, check_flags
from rrpcp.base.cleanup import clean_mask
from rrpcp.base.frames import first_layout, never_observed, stack_frames
from rrpcp.base.inputs import Names, has_holes, in_order, sensor_names, table_rows
from rrpcp.base.later import Later
from rrpcp.base.layout import Layout
from rrpcp.base.limits import check_offline_size, check_training_size
from rrpcp.base.parameters import parameters, rebuilt
from rrpcp.base.scale import ValueScale
from rrpcp.base.threads import threads_for
from rrpcp.base.times import Time, index_times, row_time
from rrpcp.separation import Parts, Separation


@dataclass(kw_only=True, eq=False)
class Separator(ABC):
    """A method that splits frames into a low-rank background and sparse objects.

    To write a method, subclass `OnlineSeparator` or `OfflineSeparator`.

    Args:
        channel_axis: The axis of a frame that holds colour, or None if there is no such axis.
        cleanup: Pass each mask through a 5x5 median filter and a morphological closing. The
            low-rank and the sparse part stay as they are.

    Attributes:
        layout_: The shape of the frames, which converts between frames and vectors.
        sensors_: The names of the training data's columns, or None if it had none.
        takes_missing: Whether the method accepts frames that hold NaN.

    Examples:
        Every method is used in the same way:

        >>> import numpy as np
        >>> from baselines import PCP, ZScore
        >>> frames = np.random.default_rng(0).normal(10, 0.01, (60, 30))
        >>> frames[55, 7] = 20
        >>> for method in (ZScore(threshold=6), PCP(threshold=1)):
        ...     results = method.fit(frames[:40]).separate(frames[40:])
        ...     print(np.argwhere([result.mask for result in results]))
        [[15  7]]
        [[15  7]]
    """

    channel_axis: int | None = None
    cleanup: bool = False

    # `_fit` is given values of this type. None keeps the caller's type, which spares a copy.
    _train_dtype: ClassVar[DTypeLike | None] = np.float64
    takes_missing: ClassVar[bool] = False
    sensors_ = cast(Names | None, None)

    def __post_init__(self) -> None:
        check_flags(cleanup=self.cleanup)

    @abstractmethod
    def fit(self, train: ArrayLike) -> Self:
        """Learn the background.

        Args:
            train: The training frames, with time as the first axis.

        Returns:
            The model itself.
        """

    @abstractmethod
    def separate(self, frames: Iterable[ArrayLike]) -> Iterator[Separation]:
        """Split each frame into background and objects.

        Args:
            frames: An array or an iterable of frames with time first, or a DataFrame.

        Returns:
            An iterator with one `Separation` for each frame, in order.
        """

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the constructor's arguments, as `sklearn.base.clone` needs them.

        Args:
            deep: Include the arguments of an argument, under names such as `solver__tolerance`.

        Returns:
            The value of each argument, by name.

        Examples:
            >>> from rrpcp import SuppPredModCS
            >>> SuppPredModCS().get_params()["solver__tolerance"]
            0.001
        """
        return parameters(self, deep)

    def set_params(self, **params: Any) -> Self:
        """Change some of the constructor's arguments. Call `fit` afterwards for all to apply.

        Args:
            params: The new values, by the names that `get_params` gives.

        Returns:
            The model itself.

        Raises:
            ValueError: A name is unknown, or the constructor refuses a value. The model then stays
                as it was.

        Examples:
            >>> from rrpcp import SuppPredModCS
            >>> SuppPredModCS().set_params(rank=3, solver__tolerance=0.01).solver
            FastSolver(tolerance=0.01, max_iterations=5000)
        """
        vars(self).update(vars(rebuilt(self, params)))
        return self

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file that `rrpcp.load` reads.

        Args:
            path: The exact path to write. An existing file is replaced only by a complete one.

        Raises:
            ValueError: The model holds an object whose class is not marked with `rrpcp.stored`.
            OSError: The file cannot be written.

        Examples:
            >>> import pathlib, tempfile
            >>> import rrpcp
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     rrpcp.SuppPredModCS(rank=3).save(path := pathlib.Path(folder, "model.npz"))
            ...     rrpcp.load(path).rank
            3
        """
        saving.write(self, path)

    def _stack(
        self,
        frames: Any,
        name: str,
        check_size: Callable[[int, int], None],
        dtype: DTypeLike | None = np.float64,
    ) -> Floats:
        """Return `frames` with a vector in each row, and set `layout_` from the first of them."""
        layout, frames = first_layout(frames, self.channel_axis, name)
        matrix = stack_frames(frames, layout, name, check_size, dtype)
        if not self.takes_missing and has_holes(matrix):
            raise self._refusal_of_missing(f"{name} {np.isnan(matrix).any(axis=1).argmax() + 1}")
        self.layout_ = layout
        return matrix

    def _vector(
        self, layout: Layout, frame: ArrayLike, name: str, dtype: DTypeLike | None
    ) -> Floats:
        vector = layout.flatten(frame, name, dtype)
        if not self.takes_missing and has_holes(vector):
            raise self._refusal_of_missing(name)
        return vector

    def _refusal_of_missing(self, name: str) -> ValueError:
        return ValueError(
            f"{name} holds NaN, a missing value, which {type(self).__name__} cannot take; "
            "BayesianSuppPred (method=bayes) can"
        )

    def _clean(self, mask: Mask) -> Mask:
        return clean_mask(mask)

    def _split(
        self, frame: Floats, sparse: Floats | Later[Floats], mask: Mask, **others: Any
    ) -> Separation:
        """Build the result for the vectors `frame` and `sparse`, in the caller's layout.

        `others` are any further fields of `Parts`, such as `score`, `tracks` and `rank`.
        """
        if self.cleanup:
            mask = self._clean(mask.reshape(self.layout_.grid))
        return Parts(frame, sparse, mask, **others).separation(self.layout_)


@dataclass(kw_only=True, eq=False)
class OnlineSeparator(Separator):
    """A method that sees each frame once, in order, and never a later one.

    A subclass writes `_fit(train)` and `_step(frame)`. This class checks the input, flattens each
    frame to a float64 vector, and restores its shape in `_split(frame, sparse, mask)`.

    Args:
        channel_axis: The axis of a frame that holds colour, or None if there is no such axis.
        cleanup: Pass each mask through a 5x5 median filter and a morphological closing.

    Attributes:
        frames_seen_: The number of frames that have been separated since `fit`.
        frame_time_: While `_step` runs, the `Time` of its frame, or None if that has no time.
        training_times_: While `_fit` runs, a list with the `Time` of each training frame, or None
            if they have no times.

    Examples:
        >>> from dataclasses import dataclass
        >>> import numpy as np
        >>> from rrpcp import OnlineSeparator
        >>> @dataclass(kw_only=True, eq=False)
        ... class Difference(OnlineSeparator):
        ...     threshold: float = 3.0
        ...
        ...     def _fit(self, train):
        ...         self.mean_ = train.mean(axis=0)
        ...
        ...     def _step(self, frame):
        ...         residual = frame - self.mean_
        ...         mask = self.layout_.magnitude(residual) > self.threshold
        ...         return self._split(frame, residual * self.layout_.entries(mask), mask)
        >>> Difference().fit(np.ones((5, 3))).step([1, 9, 2]).sparse
        array([0., 8., 0.])
    """

    _frame_dtype: ClassVar[DTypeLike | None] = np.float64  # `_step` is given values of this type.
    # These entries had no value in training, so `_step` is always given NaN there.
    _unwatched = cast(Mask | None, None)
    _training_value_scale = cast(ValueScale | None, None)
    frame_time_ = cast(Time | None, None)
    training_times_ = cast(list[Time | None] | None, None)

    def fit(self, train: ArrayLike, times: Iterable[Any] | None = None) -> Self:
        """Learn the background. If that fails, the model stays as it was.

        Args:
            train: An array or an iterable of frames with time first, or a DataFrame with a row
                for each frame. NaN is a missing value.
            times: The time of each frame, as a datetime or in seconds. A DataFrame's
                `DatetimeIndex` is the default.

        Returns:
            The model itself.

        Raises:
            ValueError: There are no frames or too many, they differ in shape, they hold infinity,
                or the number of times is not the number of frames.

        Examples:
            >>> from baselines import ZScore
            >>> ZScore().fit([[9, 19], [11, 21]]).mean_
            array([10., 20.])
        """
        times = _times_of(train, times)
        with unchanged_on_error(self):
            self.frames_seen_: int | None = None
            self.sensors_ = sensor_names(train)
            self.training_times_ = None if times is None else list(map(Time.of, times))
            self._read_and_fit(train)
            self.training_times_, self.frames_seen_ = None, 0
        return self

    def step(self, frame: ArrayLike, time: Any = None) -> Separation:
        """Separate the next frame. A frame that is refused leaves the model as it was.

        Args:
            frame: One frame, of the shape and on the scale of the training frames. A DataFrame's
                row is matched to the training columns by name.
            time: When the frame was taken, as a datetime or in seconds. The label of a DataFrame's
                row is the default, if it is a date.

        Returns:
            The frame's background, sparse part and mask.

        Raises:
            ValueError: The model is not fitted, or the frame has another shape, another bit depth,
                other columns, or a value that the method cannot take.

        Examples:
            >>> from baselines import ZScore
            >>> ZScore().fit([[9, 19], [11, 21]]).step([10, 26]).sparse
            array([0., 6.])
        """
        seen = getattr(self, "frames_seen_", None)
        if seen is None:
            raise ValueError(f"{type(self).__name__} is not fitted: call fit(train) first")
        name, time = f"frame {seen + 1}", Time.of(row_time(frame) if time is None else time)
        vector = self._vector(self.layout_, in_order(frame, self.sensors_), name, None)
        if self._training_value_scale is not None:
            self._training_value_scale.check(vector, name)
        self.frame_time_ = time
        with threads_for(self.layout_.size):
            result = self._step_on_watched(np.asarray(vector, self._frame_dtype))
        self.frame_time_, self.frames_seen_ = None, seen + 1
        return result

    def separate(
        self, frames: Iterable[ArrayLike], times: Iterable[Any] | None = None
    ) -> Iterator[Separation]:
        """Separate frames one by one, reading each only when its result is asked for.

        Args:
            frames: Any iterable of frames, or a DataFrame with a row for each frame.
            times: The time of each frame, as for `fit`.

        Returns:
            An iterator over the results of `step`.

        Raises:
            ValueError: As `step` does, or the number of times is not the number of frames.

        Examples:
            >>> from baselines import ZScore
            >>> model = ZScore().fit([[9, 19], [11, 21]])
            >>> [result.mask.tolist() for result in model.separate([[10, 20], [10, 26]])]
            [[False, False], [False, True]]
        """
        times, rows = _times_of(frames, times), table_rows(in_order(frames, self.sensors_))
        if times is None or not accepts(self.step, "time"):  # A subclass's `step` may take none.
            return (self.step(frame) for frame in rows)
        return (self.step(frame, time=time) for frame, time in zip(rows, times, strict=True))

    def _read_and_fit(self, frames: Any) -> None:
        matrix = self._stack(frames, "training frame", check_training_size, None)
        self._training_value_scale, self._unwatched = ValueScale(matrix), never_observed(matrix)
        self._fit(np.asarray(matrix, self._train_dtype))

    def _step_on_watched(self, frame: Array) -> Separation:
        if self._unwatched is None:
            return self._step(frame)
        result = self._step(np.where(self._unwatched, np.float32("nan"), frame))
        given, read = map(self.layout_.unflatten, (frame, self._unwatched & ~np.isnan(frame)))
        low_rank, sparse = np.where(read, given, result.low_rank), np.where(read, 0, result.sparse)
        return replace(result, low_rank=low_rank, sparse=sparse)

    @abstractmethod
    def _fit(self, train: Floats) -> None:
        """Learn from `train`, a private copy of the frames with a vector in each row."""

    @abstractmethod
    def _step(self, frame: Floats) -> Separation:
        """Separate the vector `frame`, a private copy, and return `self._split(...)`."""


@dataclass(kw_only=True, eq=False)
class OfflineSeparator(Separator):
    """A method that sees all frames at once.

    A subclass writes `_separate(frames)`, which is given a float64 matrix with a frame in each
    row, and yields `_split(frame, sparse, mask)` for each row.

    Args:
        channel_axis: The axis of a frame that holds colour, or None if there is no such axis.
        cleanup: Pass each mask through a 5x5 median filter and a morphological closing.

    Examples:
        >>> import numpy as np
        >>> from rrpcp import OfflineSeparator
        >>> class Median(OfflineSeparator):
        ...     def _separate(self, frames):
        ...         for frame, residual in zip(frames, frames - np.median(frames, axis=0)):
        ...             yield self._split(frame, residual, self.layout_.magnitude(residual) > 0)
        >>> [result.mask.tolist() for result in Median().separate([[1, 2], [1, 9], [1, 2]])]
        [[False, False], [False, True], [False, False]]
    """

    def fit(self, train: ArrayLike) -> Self:
        """Do nothing, since an offline method learns from the frames that it separates.

        Args:
            train: Training frames, which are ignored.

        Returns:
            The model itself.
        """
        return self

    def separate(self, frames: Iterable[ArrayLike]) -> Iterator[Separation]:
        """Read all of `frames`, and separate them together.

        Args:
            frames: An array or an iterable of frames with time first, or a DataFrame.

        Returns:
            An iterator with one result for each frame.

        Raises:
            ValueError: There are no frames or too many, they differ in shape, or they hold a value
                that the method cannot take.
        """
        frames = in_order(frames, self.sensors_)
        return self._separate(self._stack(frames, "frame", check_offline_size))

    @abstractmethod
    def _separate(self, frames: Floats) -> Iterator[Separation]:
        """Separate `frames`, a private copy with a vector in each row."""


def load(path: str | os.PathLike[str]) -> Any:
    """Read a saved model, which carries on where it stopped. No code in the file is run.

    Args:
        path: A file that `Separator.save` or the command's `save=[model]` wrote, in this or any
            earlier release.

    Returns:
        The model.

    Raises:
        ValueError: The file is damaged, is no model, comes from a later release, or holds a class
            of your own that has not been imported.
        OSError: The file cannot be read.

    Examples:
        >>> import pathlib, tempfile
        >>> import rrpcp
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "model.npz")
        ...     rrpcp.BayesianSuppPred(sensitivity=2.0).save(path)
        ...     rrpcp.load(path).sensitivity
        2.0
    """
    model = saving.read(path)
    if not isinstance(model, Separator):
        raise ValueError(f"{path} is damaged: it holds no model")
    return model


@contextmanager
def unchanged_on_error(model: object) -> Iterator[None]:
    """Put every attribute back if the block fails, so that two fits are never mixed."""
    before = dict(vars(model))
    try:
        yield
    except BaseException:
        model.__dict__ = before
        raise


def _times_of(frames: Any, times: Any) -> Any:
    """Return the times that were given, or else those of a DataFrame's index, or else None."""
    if times is None:
        return index_times(frames)
    if not np.iterable(times):
        raise ValueError(f"times must hold a time for each frame; got {times!r}")
    if isinstance(frames, Sized) and isinstance(times, Sized) and len(frames) != len(times):
        raise ValueError(f"there are {len(times)} times for {len(frames)} frames")
    return times

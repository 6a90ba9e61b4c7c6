"""Decomposes every frame of an array, the training frames included. Nothing here is causal."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rrpcp.background.batch import without_outliers
from rrpcp.background.training import check_rank
from rrpcp.base.arrays import Array, Floats
from rrpcp.base.checks import accepts, check_number, format_shape
from rrpcp.base.inputs import real_array, sensor_names
from rrpcp.base.limits import check_offline_size
from rrpcp.bayes.detect import detect_kind
from rrpcp.bayes.method import BayesianSuppPred
from rrpcp.separation import Separation
from rrpcp.separator import OnlineSeparator, Separator

TRAIN = 100  # By default, an online method trains on this many frames.
LEAST_ROWS = 3  # With fewer rows, an outlier cannot be told from the other values.
# A sensor's outliers count as normal if they are in more than this fraction of the rows. The value
# was set on the normal rows of the SKAB and SMD logs.
RARE = 0.02
MOST_CLEANED = 10**7  # Training frames with more values than this are not cleaned.


def decompose(
    frames: Any,
    method: Separator | None = None,
    *,
    rank: int | None = None,
    train: int | None = None,
    channel_axis: int | None = None,
) -> tuple[Any, Any]:
    """Split every frame of a recording into a low-rank and a sparse part.

    Unlike `fit` and `step`, this is not causal, and it gives results for the training frames too.

    Args:
        frames: An array with time as its first axis, or a DataFrame with a row for each frame. NaN
            is a missing value.
        method: A model that gives the method and its settings. It is not changed. The default is
            `BayesianSuppPred` for video and scans, or if `train` is given. For other data, it is
            one robust fit of the whole matrix.
        rank: The number of components of the background, apart from its mean. It replaces the
            `rank` of `method`. By default, it is estimated.
        train: How many of the first frames an online method trains on. The default is 100, or all
            if there are fewer.
        channel_axis: The axis of a frame that holds colour. The default is that of `method`.

    Returns:
        The pair `(low_rank, sparse)`, which have the shape of `frames` and sum to it. They are
        DataFrames if `frames` is one. Where a value is missing, `low_rank` fills it in and `sparse`
        is NaN.

    Raises:
        ValueError: There are fewer than three frames or too many, they hold infinity or nothing but
            NaN, `method` is not a model or takes no `rank`, or `train` or `rank` is out of range.

    Examples:
        >>> import numpy as np
        >>> from rrpcp import decompose
        >>> rng = np.random.default_rng(0)
        >>> frames = np.outer(rng.normal(size=60), rng.normal(size=20))
        >>> frames[5, 7] += 10
        >>> low_rank, sparse = decompose(frames)
        >>> np.argwhere(abs(sparse) > 0.01).tolist(), round(float(sparse[5, 7]), 2)
        ([[5, 7]], 10.0)
    """
    if not isinstance(method, Separator | None):
        raise ValueError(f"method must be a model, such as BayesianSuppPred(); got {method!r}")
    array, names = _as_array(frames), sensor_names(frames)
    check_number("train", train, 1, len(array), whole=True, optional=True)
    check_number("rank", rank, whole=True, optional=True)
    check_rank(array.reshape(len(array), -1), rank)
    if channel_axis is None and method is not None:
        channel_axis = method.channel_axis
    # The background of a video or a scan has no rank that one fit of the whole could find.
    if method is None and train is None and detect_kind(array[:TRAIN], channel_axis) == "grid":
        low_rank = _cleaned(array, rank)
    else:
        method = replace(method or BayesianSuppPred(), channel_axis=channel_axis)
        if rank is not None:
            method.set_params(rank=rank)
        is_automatic = getattr(method, "kind", "auto") == "auto"
        if names is not None and is_automatic and getattr(method, "adjacent", False) is None:
            method.adjacent = False  # type: ignore[attr-defined]
        low_rank = np.empty(array.shape)
        for index, result in enumerate(_results(method, array, train or TRAIN)):
            low_rank[index] = np.where(result.sparse == 0, array[index], result.low_rank)
    parts = low_rank, array - low_rank
    if names is None:
        return parts
    low, sparse = (type(frames)(part, index=frames.index, columns=frames.columns) for part in parts)
    return low, sparse


def in_hindsight(
    method: Separator, train: Array, times: Sequence[Any] | None = None
) -> Iterator[Separation]:
    """Return a result for each training frame, from a copy of `method` that has seen them all.

    The copy trains backwards in time, so that the first frame is the one that it expects next. Its
    tracks are left out, because their identities would not match those of `method`.
    """
    twin = copy.deepcopy(replace(method))
    # Their positions refer to the end of the training frames.
    if getattr(twin, "objects", None) is not None:
        twin.objects = None  # type: ignore[attr-defined]
    if isinstance(twin, OnlineSeparator):
        backwards = _to_train_on(train, method)[::-1]
        if times is not None and accepts(twin.fit, "times"):
            twin.fit(backwards, times=times[::-1])
        else:
            twin.fit(backwards)
    when = {"times": times} if accepts(twin.separate, "times") else {}
    return (_untracked(result) for result in twin.separate(train, **when))


def _results(method: Separator, frames: Array, count: int) -> Iterator[Separation]:
    if not isinstance(method, OnlineSeparator):
        yield from method.separate(frames)
        return
    yield from in_hindsight(method, frames[:count])
    if count < len(frames):
        yield from method.fit(_to_train_on(frames[:count], method)).separate(frames[count:])


def _untracked(result: Separation) -> Separation:
    """Return `result` without tracks. Unlike `replace`, this computes no deferred array."""
    fields: dict[str, Any] = vars(result) | {"tracks": (), "predicted": None}
    return Separation(**fields)


def _to_train_on(train: Array, method: Separator) -> Array:
    """Return `train` without its outliers, unless it is too large to clean quickly.

    A method would not detect the outliers that it had learned as background.
    """
    if len(train) < LEAST_ROWS or train.size > MOST_CLEANED:
        return train
    cleaned = _cleaned(train)
    if getattr(method, "adjacent", None) is False or getattr(method, "kind", None) == "sensors":
        # Where a sensor jumps often, its jumps are normal and stay in the training rows.
        cleaned = np.where((np.abs(cleaned - train) > 0).mean(axis=0) > RARE, train, cleaned)
    if train.dtype.kind == "f":
        return np.where(np.isnan(train), train, cleaned.astype(train.dtype))
    return np.rint(cleaned).clip(train.min(), train.max()).astype(train.dtype)


def _cleaned(frames: Array, rank: int | None = None) -> Floats:
    check_offline_size(len(frames), frames[0].size)
    matrix = frames.reshape(len(frames), -1).astype(float)
    return without_outliers(matrix, rank).reshape(frames.shape)


def _as_array(frames: Any) -> Array:
    array = real_array(list(frames) if isinstance(frames, Iterator) else frames, "frames")
    if array.ndim < 2 or len(array) < LEAST_ROWS or not array.size:
        raise ValueError(
            f"frames must have time as its first axis, with at least {LEAST_ROWS} rows of values; "
            f"got shape {format_shape(array.shape)}"
        )
    if np.isinf(array).any():
        raise ValueError("frames holds infinity; make that NaN if the value is missing")
    if np.isnan(array).all():
        raise ValueError("every value of every frame is missing")
    return array

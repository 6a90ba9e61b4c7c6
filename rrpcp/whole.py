"""Every frame of an array at once, the training frames too. None of this is causal."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rrpcp.background.batch import without_outliers
from rrpcp.base.arrays import Array, Floats
from rrpcp.base.checks import check_number, format_shape
from rrpcp.base.inputs import real_array, sensor_names
from rrpcp.base.limits import check_offline_size
from rrpcp.bayes.detect import detect_kind
from rrpcp.bayes.method import BayesianSuppPred
from rrpcp.separation import Separation
from rrpcp.separator import OnlineSeparator, Separator

TRAIN = 100  # frames
LEAST_ROWS = 3  # with fewer, nothing tells an outlier from the rest
RARE = 0.02  # of the rows; set on the normal rows of the SKAB and SMD logs
MOST_CLEANED = 10**7  # values of training frames


def decompose(
    frames: Any,
    method: Separator | None = None,
    *,
    train: int | None = None,
    channel_axis: int | None = None,
) -> tuple[Any, Any]:
    """The low-rank and the sparse part of every one of `frames`, which sum to them.

    Args:
        frames: An array with time first, or a DataFrame, whose parts are then DataFrames too.
            Where it has NaN, the low-rank part fills that in and the sparse part is NaN.
        method: Gives the method and its settings, and is left as it is. Default: one robust fit of
            the whole; or `BayesianSuppPred` for a camera's pictures, for scans, and with `train`.
        train: How many leading frames an online method trains on. Default: 100, or all.
        channel_axis: The axis of a frame that holds colour. Default: that of `method`.
    """
    if not isinstance(method, Separator | None):
        raise ValueError(f"method must be a model, such as BayesianSuppPred(); got {method!r}")
    array, names = _as_array(frames), sensor_names(frames)
    check_number("train", train, 1, len(array), whole=True, optional=True)
    if channel_axis is None and method is not None:
        channel_axis = method.channel_axis
    # The background of a video or a scan has no rank that one fit of the whole could find.
    if method is None and train is None and detect_kind(array[:TRAIN], channel_axis) == "grid":
        low_rank = _cleaned(array)
    else:
        method = replace(method or BayesianSuppPred(), channel_axis=channel_axis)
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


def in_hindsight(method: Separator, train: Array) -> Iterator[Separation]:
    """A result for each training frame, from a twin of `method` that has seen them all.

    The twin trains backwards in time, so that the first frame is the one that it expects next.
    Its tracks are left out, since they are not those that `method` will number.
    """
    twin = copy.deepcopy(replace(method))
    if getattr(twin, "objects", None) is not None:  # they are placed after the training frames
        twin.objects = None  # type: ignore[attr-defined]
    if isinstance(twin, OnlineSeparator):
        twin.fit(_to_train_on(train, method)[::-1])
    return (_untracked(result) for result in twin.separate(train))


def _results(method: Separator, frames: Array, count: int) -> Iterator[Separation]:
    if not isinstance(method, OnlineSeparator):
        yield from method.separate(frames)
        return
    yield from in_hindsight(method, frames[:count])
    if count < len(frames):
        yield from method.fit(_to_train_on(frames[:count], method)).separate(frames[count:])


def _untracked(result: Separation) -> Separation:
    """Unlike `replace`, it computes none of the arrays that wait to be read."""
    fields: dict[str, Any] = vars(result) | {"tracks": (), "predicted": None}
    return Separation(**fields)


def _to_train_on(train: Array, method: Separator) -> Array:
    """Without its outliers, if that is quick: a method does not find those that it has learned."""
    if len(train) < LEAST_ROWS or train.size > MOST_CLEANED:
        return train
    cleaned = _cleaned(train)
    if getattr(method, "adjacent", None) is False or getattr(method, "kind", None) == "sensors":
        # Where a sensor jumps often, its jumps are normal and stay in the training rows.
        cleaned = np.where((np.abs(cleaned - train) > 0).mean(axis=0) > RARE, train, cleaned)
    if train.dtype.kind == "f":
        return np.where(np.isnan(train), train, cleaned.astype(train.dtype))
    return np.rint(cleaned).clip(train.min(), train.max()).astype(train.dtype)


def _cleaned(frames: Array) -> Floats:
    check_offline_size(len(frames), frames[0].size)
    return without_outliers(frames.reshape(len(frames), -1).astype(float)).reshape(frames.shape)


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

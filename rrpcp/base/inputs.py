"""Converts arrays, masked arrays, DataFrames and their rows to plain arrays.

A DataFrame is recognised by its attributes, so pandas is never imported.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rrpcp.base.arrays import Array

Names = tuple[Any, ...]
REAL = "buif"


def real_array(values: ArrayLike, name: str) -> Array:
    """Return `values` as real numbers, with NaN where masked. A plain array is not copied."""
    if _is_table(values):
        return table_rows(values)
    if _is_row(values) and values.dtype.kind == "O":  # type: ignore[union-attr]
        return _numbers(values, name)
    try:
        array = values if isinstance(values, np.ndarray) else np.ma.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be an array, but its parts differ in shape") from None
    if array.dtype.kind not in REAL:
        raise ValueError(f"{name} must hold real numbers; got dtype {array.dtype}")
    if np.ma.is_masked(array):
        return np.where(np.ma.getmask(array), np.nan, np.ma.getdata(array))
    return np.asarray(array)


def has_holes(values: Array) -> bool:
    """Return whether any of `values` is NaN, without allocating an array of their size."""
    return values.dtype.kind == "f" and bool(np.isnan(values.min()))


def table_rows(frames: Any) -> Any:
    """Return a DataFrame as an array of its rows, and anything else unchanged."""
    if not _is_table(frames):
        return frames
    if len(set(frames.columns)) < len(frames.columns):
        raise ValueError("two columns have the same name; give each sensor its own")
    columns = [_numbers(frames[name], f"column {name!r}") for name in frames.columns]
    return np.array(columns).T


def sensor_names(values: Any) -> Names | None:
    """Return the column names of a DataFrame or of one of its rows, or else None."""
    if _is_table(values):
        return tuple(values.columns)
    return tuple(values.index) if _is_row(values) else None


def in_order(values: Any, names: Names | None) -> Any:
    """Return a DataFrame or a row with its columns in the order of `names`.

    `values` is returned unchanged if it has no names, or if `names` is None.
    """
    found = sensor_names(values)
    if names is None or found is None or found == names:
        return values
    # A saved model keeps a name such as a date as text.
    by_text = {str(name): name for name in found}
    names = tuple(name if name in found else by_text.get(str(name), name) for name in names)
    if absent := [name for name in names if name not in found]:
        raise ValueError(f"the model was trained with a column {absent[0]!r}, which is absent here")
    if unknown := [name for name in found if name not in names]:
        raise ValueError(f"the model was trained without the column {unknown[0]!r}; drop it")
    return values[list(names)]


def named_entries(wanted: Any, names: Names | None, size: int) -> Array:
    """Return a mask of the `wanted` sensors, by name or else by position. None wants them all."""
    known = list(range(size) if names is None else names)
    if wanted is None:
        return np.ones(size, bool)
    wanted = [wanted] if isinstance(wanted, str) or not np.iterable(wanted) else list(wanted)
    if unknown := [name for name in wanted if name not in known]:
        raise ValueError(f"there is no sensor {unknown[0]!r}; the model has {known}")
    return np.array([name in wanted for name in known])


def _is_table(values: Any) -> bool:
    return hasattr(values, "columns") and hasattr(values, "to_numpy")


def _is_row(values: Any) -> bool:
    return hasattr(values, "index") and hasattr(values, "to_numpy")


def _numbers(series: Any, name: str) -> Array:
    array = series.to_numpy()
    if array.dtype.kind in REAL:
        return array
    # The column has mixed or nullable types.
    if array.dtype.kind == "O" and hasattr(series, "isna"):
        present = ~np.asarray(series.isna())
        if all(np.asarray(value).dtype.kind in REAL for value in array[present]):
            return np.where(present, array, np.nan).astype(float)
    raise ValueError(f"{name} must hold real numbers; drop time and text, or make them the index")

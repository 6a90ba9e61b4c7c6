"""What callers pass for frames: arrays, masked arrays, and data frames with their rows.

A data frame is known by what it can do, so pandas is never imported.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rrpcp.base.arrays import Array

Names = tuple[Any, ...]
REAL = "buif"


def real_array(values: ArrayLike, name: str) -> Array:
    """`values` as real numbers, with NaN where they are masked. A plain array is not copied."""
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
    """Whether any is NaN, without a temporary of their size."""
    return values.dtype.kind == "f" and bool(np.isnan(values.min()))


def table_rows(frames: Any) -> Any:
    """The rows of a data frame, whose own iterator gives columns. Anything else as it is."""
    if not _is_table(frames):
        return frames
    if len(set(frames.columns)) < len(frames.columns):
        raise ValueError("two columns have the same name; give each sensor its own")
    columns = [_numbers(frames[name], f"column {name!r}") for name in frames.columns]
    return np.array(columns).T


def sensor_names(values: Any) -> Names | None:
    """The names of a data frame's columns, or of the entries in one of its rows."""
    if _is_table(values):
        return tuple(values.columns)
    return tuple(values.index) if _is_row(values) else None


def in_order(values: Any, names: Names | None) -> Any:
    """A data frame or a row with its sensors in the order of `names`, where both have names."""
    found = sensor_names(values)
    if names is None or found is None or found == names:
        return values
    by_text = {str(name): name for name in found}  # a saved model has a date, say, as its text
    names = tuple(name if name in found else by_text.get(str(name), name) for name in names)
    if absent := [name for name in names if name not in found]:
        raise ValueError(f"the model was trained with a column {absent[0]!r}, which is absent here")
    if unknown := [name for name in found if name not in names]:
        raise ValueError(f"the model was trained without the column {unknown[0]!r}; drop it")
    return values[list(names)]


def _is_table(values: Any) -> bool:
    return hasattr(values, "columns") and hasattr(values, "to_numpy")


def _is_row(values: Any) -> bool:
    return hasattr(values, "index") and hasattr(values, "to_numpy")


def _numbers(series: Any, name: str) -> Array:
    array = series.to_numpy()
    if array.dtype.kind in REAL:
        return array
    if array.dtype.kind == "O" and hasattr(series, "isna"):  # mixed or nullable types
        present = ~np.asarray(series.isna())
        if all(np.asarray(value).dtype.kind in REAL for value in array[present]):
            return np.where(present, array, np.nan).astype(float)
    raise ValueError(f"{name} must hold real numbers; drop time and text, or make them the index")

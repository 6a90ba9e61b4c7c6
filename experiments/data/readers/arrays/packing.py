"""The scale, offset and missing values of a dataset, by the CF (netCDF) and NWB conventions."""

from dataclasses import replace
from typing import Any

import h5py
import numpy as np

from experiments.data.readers.arrays.stored import LazyArray
from rrpcp.base.arrays import Array

# netCDF fills values that were never written with these. Its defaults for bytes and unsigned types
# are left out, because they are also ordinary readings, such as a saturated pixel.
DEFAULT_FILL = {"int16": -32767, "int32": -2147483647}
DEFAULT_FILL_FLOAT = 15 * 2.0**119


def nwb_type(dataset: h5py.Dataset) -> str | None:
    """Return the NWB type of the series that holds `dataset`, such as TwoPhotonSeries, or None."""
    if not dataset.name.endswith("/data"):
        return None
    if kind := _text(dataset.parent, "neurodata_type"):
        return kind
    return "ImageSeries" if dataset.file.filename.lower().endswith(".nwb") else None


def unpacked(array: LazyArray, dataset: h5py.Dataset) -> LazyArray:
    """Return `array`, the values of `dataset`, in physical units and with NaN where missing."""
    if array.dtype.kind not in "uif":
        return array
    stored = array.dtype
    if stored.kind == "i" and _text(dataset, "_Unsigned").lower() == "true":
        stored = np.dtype(stored.str.replace("i", "u"))
    scale, offset = _scaling(dataset)
    is_scaled = bool(np.any(scale != 1) or offset != 0)
    markers = _missing_markers(dataset, stored)
    low, high = _valid_range(dataset, stored, is_scaled)
    has_range = low > -np.inf or high < np.inf

    def unpack(values: Array) -> Array:
        values = values.astype(stored, copy=False)
        if not (is_scaled or has_range or markers.size):
            return values
        is_missing = np.isin(values, markers) | (values < low) | (values > high)
        if is_scaled:
            values = values.astype(float) * scale + offset
        return np.where(is_missing, np.nan, values.astype(np.result_type(values, np.float32)))

    notes = ["its scale and offset are applied"] if is_scaled else []
    if markers.size:
        notes.append(f"{', '.join(f'{marker:g}' for marker in markers)} read as missing")
    if has_range:
        notes.append(f"values outside {low:g} to {high:g} read as missing")
    return replace(
        array,
        dtype=unpack(np.zeros((1, *np.shape(scale)), array.dtype)).dtype,
        slices=lambda: map(unpack, array.slices()),
        notes=(*array.notes, *notes),
    )


def _scaling(dataset: h5py.Dataset) -> tuple[Array | float, float]:
    """Return the scale factor, which NWB may give per channel, and the offset added after it."""
    if nwb_type(dataset) is None:
        return _number(dataset, "scale_factor", 1), _number(dataset, "add_offset", 0)
    scale, offset = _number(dataset, "conversion", 1), _number(dataset, "offset", 0)
    if not isinstance(dataset.parent.get("channel_conversion", getlink=True), h5py.HardLink):
        return scale, offset
    factors = dataset.parent["channel_conversion"]
    if factors.shape != dataset.shape[1:2]:
        raise ValueError(f"{factors.name} does not have one factor for each channel; correct it")
    return scale * factors[()].astype(float).reshape(-1, *[1] * (dataset.ndim - 2)), offset


def _missing_markers(dataset: h5py.Dataset, stored: np.dtype) -> Array:
    """Return the stored values, other than NaN, that mark a value as missing."""
    markers = [*_numbers(dataset, "_FillValue"), *_numbers(dataset, "missing_value")]
    default = DEFAULT_FILL_FLOAT if stored.kind == "f" else DEFAULT_FILL.get(stored.name)
    if dataset.fillvalue.item() == default:
        markers.append(dataset.fillvalue)
    return np.unique([_as_stored(m, dataset, stored) for m in markers if not np.isnan(m)])


def _valid_range(dataset: h5py.Dataset, stored: np.dtype, is_scaled: bool) -> tuple[float, float]:
    """Return the least and the greatest valid stored value."""
    limits = [-np.inf, np.inf]
    both = _numbers(dataset, "valid_range")
    for end, key in enumerate(("valid_min", "valid_max")):
        given = both[end : end + 1] if both.size == 2 else _numbers(dataset, key)
        # Against the conventions, some packed files give their limits in physical units.
        is_physical = is_scaled and given.dtype.kind == "f" and stored.kind != "f"
        if given.size and not is_physical:
            limits[end] = _as_stored(given[0], dataset, stored)
    return limits[0], limits[1]


def _as_stored(value: Any, dataset: h5py.Dataset, stored: np.dtype) -> float:
    """Return an attribute's value, rounded or made unsigned in the same way as the dataset's."""
    if stored.kind == "f" or (stored != dataset.dtype and value.dtype.kind == "i"):
        with np.errstate(over="ignore"):
            return value.astype(stored).item()
    return value.item()


def _number(dataset: h5py.Dataset, key: str, default: float) -> float:
    """Return a scalar attribute, or `default` if it is absent, zero or not finite.

    Some writers use zero or NaN to mark a scale or an offset as unknown.
    """
    numbers = _numbers(dataset, key)
    if numbers.size > 1:
        raise ValueError(f"the {key} of {dataset.name} has {numbers.size} values; give it one")
    return float(numbers[0]) if np.isfinite(numbers).any() and numbers[0] else default


def _numbers(dataset: h5py.Dataset, key: str) -> Array:
    """Return a numeric attribute as a vector, which is empty if the attribute is absent."""
    values = np.ravel(dataset.attrs.get(key, []))
    try:
        return values if values.dtype.kind in "uif" else values.astype(float)
    except (TypeError, ValueError):
        raise ValueError(f"the {key} of {dataset.name} is not a number; correct it") from None


def _text(node: h5py.HLObject, key: str) -> str:
    value = node.attrs.get(key, "")
    return value.decode("latin-1") if isinstance(value, bytes) else str(value)

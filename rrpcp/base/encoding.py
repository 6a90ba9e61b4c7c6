"""Converts a model to a JSON tree and flat arrays, and back. See `docs/formats.md`."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from datetime import timedelta
from pathlib import Path, PurePath
from typing import Any

import numpy as np
from numpy.lib.array_utils import byte_bounds

from rrpcp.base.arrays import Array
from rrpcp.base.pickling import UnknownClassError, stored_class, stored_name, versioned

Node = dict[str, Any]

PLAIN = (type(None), bool, int, str)
ARRAY_KINDS = "biufcmMSU"  # These kinds of dtype hold no Python objects.
GENERATORS = {
    name: getattr(np.random, name) for name in ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")
}


def encode(value: Any) -> tuple[Any, dict[str, Array]]:
    """Return the JSON tree of `value` and the flat arrays that it names, which may be views."""
    encoder = _Encoder()
    tree = encoder.node(value)
    return tree, dict(_entries(encoder.arrays))


def decode(tree: Any, entries: Mapping[str, Array]) -> Any:
    """Return the value that `encode` turned into `tree` and `entries`."""
    return _Decoder(entries).value(tree)


class _Encoder:
    def __init__(self) -> None:
        self.arrays: list[tuple[Array, Node]] = []
        # Each value is kept alive here, or else its id could be reused.
        self._seen: dict[int, tuple[int, Any]] = {}

    def node(self, value: Any) -> Any:
        if type(value) in PLAIN or (type(value) is float and math.isfinite(value)):
            return value
        if (constant := self._immutable(value)) is not None:
            return constant
        if id(value) in self._seen:
            return {"type": "same", "as": self._seen[id(value)][0]}
        number = len(self._seen)
        self._seen[id(value)] = number, value
        node = self._mutable(value)
        node["id"] = number
        return node

    def _nodes(self, values: Any) -> list[Any]:
        return [self.node(value) for value in values]

    def _immutable(self, value: Any) -> Node | None:
        """Return the node of an immutable value, or None if `value` is mutable."""
        kind = type(value)
        if kind is float:
            return {"type": "float", "text": str(value)}
        if kind in (tuple, frozenset):
            return {"type": kind.__name__, "items": self._nodes(value)}
        if kind in (range, slice):
            ends = value.start, value.stop, value.step
            return {"type": kind.__name__, "items": self._nodes(ends)}
        if kind is bytes:
            return {"type": "bytes", "array": self.node(np.frombuffer(value, np.uint8))}
        if isinstance(value, timedelta):
            return {"type": "duration", "seconds": value.total_seconds()}
        if isinstance(value, PurePath):
            return {"type": "path", "text": str(value)}
        if isinstance(value, np.dtype):
            return {"type": "dtype", "text": _checked(value).str}
        if isinstance(value, np.generic):
            dtype = _checked(np.asarray(value).dtype)
            return {"type": "scalar", "dtype": dtype.str, "hex": np.asarray(value).tobytes().hex()}
        if isinstance(value, tuple):
            return {"type": "record", "class": _class_name(value), "items": self._nodes(value)}
        return None

    def _mutable(self, value: Any) -> Node:
        """Return the node of a mutable value, whose identity must be preserved."""
        kind = type(value)
        if kind in (list, set):
            return {"type": kind.__name__, "items": self._nodes(value)}
        if kind is deque:
            return {"type": "deque", "items": self._nodes(value), "most": value.maxlen}
        if kind is dict:
            return {"type": "dict", "items": [self._nodes(item) for item in value.items()]}
        if kind is np.ndarray or isinstance(value, np.memmap):
            _checked(value.dtype)
            self.arrays.append((value, node := {"type": "array"}))
            return node
        if kind is np.random.Generator:
            return {"type": "generator", "state": self.node(value.bit_generator.state)}
        name, state = _class_name(value), versioned(value, dict(value.__getstate__() or {}))
        if state.get("sensors_"):
            state["sensors_"] = tuple(map(_column_name, state["sensors_"]))
        nodes = {key: self.node(item) for key, item in state.items()}
        return {"type": "object", "class": name, "state": nodes}


class _Decoder:
    def __init__(self, entries: Mapping[str, Array]) -> None:
        self._entries = entries
        self._seen: dict[int, Any] = {}

    def value(self, node: Any) -> Any:
        if not isinstance(node, dict):
            return node
        if "id" not in node:
            return self._immutable(node)
        value, fill = self._mutable(node)
        # It is recorded before its parts, which may refer back to it.
        self._seen[node["id"]] = value
        if fill is not None:
            fill(self._parts(node))
        return value

    def _parts(self, node: Node) -> Any:
        if node["type"] == "object":
            return {key: self.value(item) for key, item in node["state"].items()}
        if node["type"] == "dict":
            return [(self.value(key), self.value(item)) for key, item in node["items"]]
        return [self.value(item) for item in node["items"]]

    def _immutable(self, node: Node) -> Any:
        match node["type"]:
            case "same":
                return self._seen[node["as"]]
            case "float":
                return float(node["text"])
            case "tuple":
                return tuple(self._parts(node))
            case "frozenset":
                return frozenset(self._parts(node))
            case "range":
                return range(*self._parts(node))
            case "slice":
                return slice(*self._parts(node))
            case "bytes":
                return self.value(node["array"]).tobytes()
            case "duration":
                return timedelta(seconds=node["seconds"])
            case "path":
                return Path(node["text"])
            case "dtype":
                return _checked(np.dtype(node["text"]))
            case "scalar":
                dtype = _checked(np.dtype(node["dtype"]))
                return np.frombuffer(bytes.fromhex(node["hex"]), dtype)[0]
            case "record":
                cls = stored_class(node["class"])
                return cls.__new__(cls, *self._parts(node))
        raise KeyError(node["type"])

    def _mutable(self, node: Node) -> tuple[Any, Callable[[Any], Any] | None]:
        """Return a mutable value while it is still empty, and the function that fills it."""
        value: Any
        match node["type"]:
            case "list":
                return (value := []), value.extend
            case "set":
                return (value := set()), value.update
            case "deque":
                return (value := deque(maxlen=node["most"])), value.extend
            case "dict":
                return (value := {}), value.update
            case "array":
                flat = self._entries[node["entry"]]
                place = node["offset"], node["strides"]
                return np.ndarray(node["shape"], _checked(flat.dtype), flat, *place), None
            case "generator":
                state = self.value(node["state"])
                bits = GENERATORS[state["bit_generator"]]()
                bits.state = state
                return np.random.Generator(bits), None
            case "object":
                cls = stored_class(node["class"])
                value = cls.__new__(cls)
                return value, getattr(value, "__setstate__", vars(value).update)
        raise KeyError(node["type"])


def _entries(arrays: list[tuple[Array, Node]]) -> Iterator[tuple[str, Array]]:
    """Yield each block of array memory once, and record each array's place in its node.

    Arrays that share memory therefore still share it when they are loaded.
    """

    def bases_first(item: tuple[Array, Node]) -> tuple[int, int, int]:
        start, stop = byte_bounds(item[0])
        return start, -stop, -item[0].size

    name, flat = "", np.empty(0)
    for array, node in sorted(arrays, key=bases_first):
        if not _lies_in(array, flat):
            if not _is_dense(array):
                alone = np.array(array, order="K")
                yield (own := f"array_{node['id']}"), alone.ravel("K")
                node |= _place(alone, own, 0)
                continue
            name, flat = f"array_{node['id']}", np.asarray(array).ravel("K")
            yield name, flat
        node |= _place(array, name, array.ctypes.data - flat.ctypes.data)


def _place(array: Array, entry: str, offset: int) -> Node:
    return {"entry": entry, "offset": offset, "shape": array.shape, "strides": array.strides}


def _is_dense(array: Array) -> bool:
    """Return whether `array` is contiguous in memory, with its axes in any order."""
    in_memory_order = array.transpose(np.argsort(array.strides)[::-1])
    return array.size > 0 and in_memory_order.flags.c_contiguous


def _lies_in(array: Array, flat: Array) -> bool:
    (start, stop), (first, last) = byte_bounds(array), byte_bounds(flat)
    return flat.size > 0 and array.dtype == flat.dtype and first <= start and stop <= last


def _checked(dtype: np.dtype[Any]) -> np.dtype[Any]:
    if dtype.kind not in ARRAY_KINDS:
        raise ValueError(f"a saved model cannot hold values of dtype {dtype}")
    return dtype


def _column_name(name: Any) -> Any:
    """Return a column's name in a form that can be stored. A date, for example, becomes text."""
    if type(name) is tuple and all(_column_name(part) is part for part in name):
        return name
    return name if type(name) in (*PLAIN, float, bytes) else str(name)


def _class_name(value: Any) -> str:
    name = stored_name(type(value))
    if name is None:
        raise UnknownClassError(
            f"a model with a {type(value).__qualname__} in it cannot be saved; if that class is "
            "your own, put @rrpcp.stored above it"
        )
    return name

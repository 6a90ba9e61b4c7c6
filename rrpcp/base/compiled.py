"""Compiles the per-pixel loops with numba, and caches the results on disk."""

import hashlib
import inspect
import os
import shutil
from collections.abc import Callable
from contextlib import suppress
from numbers import Number
from pathlib import Path
from types import CodeType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import is_jitted

f32 = np.float32  # A bare Python float would promote a whole loop to float64.
BLOCK = 2048  # This many entries fit the processor's fastest cache.
# In a wheel, this holds a folder of compiled kernels for each module.
SHIPPED = Path(__file__).parents[1] / "kernels"
OPTIONS: dict[str, Any] = {"fastmath": True, "error_model": "numpy", "nogil": True}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` on first use, and cache the result on disk if a folder is writable."""
    compiled: Any = numba.njit(**OPTIONS)(function)
    if compiled is function:  # NUMBA_DISABLE_JIT is set.
        return compiled
    with suppress(RuntimeError, OSError):  # No folder is writable, so each process compiles.
        compiled._cache = _DependencyCache(function)
        _unpack(function, Path(compiled._cache.cache_path))
    return compiled


class _DependencyCache(FunctionCache):
    """A cache whose key covers all that a kernel is compiled from.

    numba's own key covers only the kernel's file. After an upgrade, a kernel that uses a constant
    or a kernel of another file would go on running the old code.
    """

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        digest = hashlib.sha256(repr((OPTIONS, _dependencies(self._py_func))).encode())
        return super()._index_key(signature, codegen), digest.hexdigest()


def _dependencies(function: Any) -> list[Any]:
    """Return the source of `function` and the constants it names, and the same for its callees."""
    names = sorted(_names(function.__code__))
    values = [function.__globals__.get(name) for name in names]
    for module in [value for value in values if inspect.ismodule(value)]:
        values += [vars(module).get(name) for name in names]
    found: list[Any] = [inspect.getsource(function), function.__defaults__]
    for value in values:
        if is_jitted(value) and value.py_func is not function:
            found.append(_dependencies(value.py_func))
        elif isinstance(value, np.ndarray):
            found.append((value.dtype, value.tolist()))
        elif isinstance(value, Number | str | tuple | type):
            found.append(value)
    return found


def _names(code: CodeType) -> set[str]:
    """Return the global and attribute names that `code` and its nested functions use."""
    inner = (_names(part) for part in code.co_consts if isinstance(part, CodeType))
    return set(code.co_names).union(*inner)


def _unpack(function: Callable[..., Any], cache: Path) -> None:
    """Copy the wheel's compiled files for `function` into numba's `cache`, unless it has newer.

    numba uses them only if the source, the processor and the versions all match.
    """
    found = (SHIPPED / function.__module__).glob(f"*.{function.__name__}-*")
    # The index file sorts last, so it never names a file that is not there yet.
    for shipped in sorted(found, key=lambda path: path.suffix):
        own = cache / shipped.name
        if not own.exists() or own.stat().st_mtime < shipped.stat().st_mtime:
            Path(shutil.copyfile(shipped, f"{own}.{os.getpid()}")).replace(own)

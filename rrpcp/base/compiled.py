"""How the per-pixel loops are compiled."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

f32 = np.float32  # a bare Python float would widen a whole loop to float64
BLOCK = 2048  # entries that stay in the fastest cache


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, and keep the result on disk if there is anywhere to write it.

    A kernel's cache is tied to its own file alone. After editing one that is called from another
    file, delete `__pycache__`.
    """
    options: dict[str, Any] = {"fastmath": True, "error_model": "numpy", "nogil": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)

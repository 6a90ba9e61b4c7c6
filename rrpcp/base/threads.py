"""Keeps BLAS from slowing small products down with threads.

NumPy and SciPy each bring their own pool, and a step that alternates between the two runs several
times slower while one pool's idle threads spin against the other's.
"""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
from threadpoolctl import ThreadpoolController

WORTH_THREADS = 10**6  # A frame with this many values is worth several threads.


def threads_for(size: int) -> AbstractContextManager[Any]:
    """Return a context that limits BLAS to one thread, unless a frame of `size` is large."""
    if size < WORTH_THREADS and any(pool.num_threads > 1 for pool in _pools().lib_controllers):
        return _pools().limit(limits=1)
    return nullcontext()


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")

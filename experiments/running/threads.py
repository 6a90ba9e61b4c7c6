"""Limits the number of threads of every numerical library."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits


@contextmanager
def limit_threads(count: int) -> Iterator[None]:
    """Limit the libraries that are already loaded, so enter this after building the method."""
    if opencv := sys.modules.get("cv2"):
        opencv.setNumThreads(count)
    with threadpool_limits(count):
        yield

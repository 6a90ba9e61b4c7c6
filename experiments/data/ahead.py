"""Prefetches the next frame in another thread while the current frame is being separated."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
WORTH_A_THREAD = 500_000  # Frames with at least this many values are prefetched.


def ahead(items: Iterator[Item]) -> Iterator[Item]:
    """Yield `items`, and fetch each next item in the background.

    No item may be None. An error in fetching an item is raised when that item's turn comes.
    """
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = reader.submit(next, items, None)
            yield item

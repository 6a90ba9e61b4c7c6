"""Reads a source into a short queue in a thread, so that a wait for it can be interrupted."""

import math
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing
from typing import Generic, TypeVar

from experiments.data.scene import Live

Item = TypeVar("Item")
POLL = 0.2  # A wait lasts at most this many seconds, because Ctrl-C cannot end it on Windows.


class Feed(Generic[Item]):
    """A queue of the items of a source, which a background thread fills.

    An error in reading is raised after the items that came before it have been taken.

    Attributes:
        room: The number of items that may wait in the queue.
        drops: Whether a full queue drops its oldest item. Otherwise the thread waits for room.
    """

    def __init__(self, items: Generator[Item], room: int, live: Live) -> None:
        self.room, self.drops = room, False
        self._waiting: deque[Item] = deque()
        self._changed, self._closed = threading.Condition(), live.closed
        self._ended = False
        self._error: Exception | None = None
        self._reader = threading.Thread(target=self._read, args=[items], daemon=True)
        self._reader.start()
        live.close = self.close

    def __iter__(self) -> Iterator[Item]:
        while (item := self.take()) is not None:
            yield item

    @property
    def exhausted(self) -> bool:
        """Whether the source ended without an error, and all of its items have been taken."""
        return self._ended and not self._waiting and self._error is None

    def take(self, patience: float = math.inf) -> Item | None:
        """Return the next item, or None at the end or if none comes within `patience` seconds.

        An error of the source is raised only by a call with unlimited patience.
        """
        deadline = time.monotonic() + patience
        with self._changed:
            while not (self._waiting or self._ended):
                if (left := deadline - time.monotonic()) <= 0:
                    return None
                self._changed.wait(min(left, POLL))
            self._changed.notify_all()
            if self._waiting:
                return self._waiting.popleft()
            if self._error is not None and patience == math.inf:
                raise self._error
            return None

    def close(self) -> None:
        """Tell the thread to end. If it is blocked on a silent source, it is left to end later."""
        self._closed.set()
        with self._changed:
            self._changed.notify_all()
        self._reader.join(POLL)

    def _read(self, items: Generator[Item]) -> None:
        try:
            with closing(items):
                for item in items:
                    self._put(item)
                    if self._closed.is_set():
                        break
        except Exception as error:
            self._error = error
        with self._changed:
            self._ended = True
            self._changed.notify_all()

    def _put(self, item: Item) -> None:
        with self._changed:
            while len(self._waiting) >= self.room and not self._closed.is_set():
                if self.drops:
                    self._waiting.popleft()
                else:
                    self._changed.wait(POLL)
            self._waiting.append(item)
            self._changed.notify_all()

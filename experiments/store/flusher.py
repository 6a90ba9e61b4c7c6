"""Calls a function every second, also while the run is waiting for a silent source."""

import threading
from collections.abc import Callable

SECONDS = 1.0


class Flusher:
    """Calls `flush` periodically in a background thread, until it is stopped or `flush` fails."""

    def __init__(self, flush: Callable[[], None]) -> None:
        self._flush, self._stopped = flush, threading.Event()
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._repeat, daemon=True)
        self._thread.start()

    def check(self) -> None:
        """Raise the error of a failed flush, if it has not been raised yet."""
        error, self._error = self._error, None
        if error is not None:
            raise error

    def stop(self) -> None:
        """Stop the thread, and wait for it to end."""
        self._stopped.set()
        self._thread.join()

    def _repeat(self) -> None:
        try:
            while not self._stopped.wait(SECONDS):
                self._flush()
        except Exception as error:
            self._error = error

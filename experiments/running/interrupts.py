"""Keeps Ctrl-C, SIGTERM and the closing of the terminal from interrupting a write."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from experiments.errors import outliving_the_terminal

# A signal within this many seconds of an interrupt is a duplicate. A worker is signalled by both
# the terminal and its sweep, and the second signal must not interrupt the storing of results.
ECHO = 1.0
# A process gets this signal when its terminal is closed. Windows has no SIGHUP.
HANG_UP: int = getattr(signal, "SIGHUP" if hasattr(signal, "SIGHUP") else "SIGBREAK")


@contextmanager
def hang_up_ignored() -> Iterator[None]:
    """Ignore the closing of the terminal during the block, if this is the main thread."""
    with ExitStack() as ending:
        if threading.current_thread() is threading.main_thread():
            ending.callback(signal.signal, HANG_UP, signal.signal(HANG_UP, signal.SIG_IGN))
        yield


class Interrupts:
    """A context in which SIGINT, SIGTERM and a hang-up raise `KeyboardInterrupt`.

    The exception is raised at once, or at the end of a `held` block. Only the first hang-up counts,
    since the shell and the kernel each send one. Under `nohup`, none counts.
    """

    def __init__(self) -> None:
        self._holding = self._pending = False
        self._raised_at = -math.inf

    def __enter__(self) -> "Interrupts":
        in_main = threading.current_thread() is threading.main_thread()
        signals: list[int] = [signal.SIGINT, signal.SIGTERM] if in_main else []
        if in_main and signal.getsignal(HANG_UP) != signal.SIG_IGN:
            signals.append(HANG_UP)
        self._ending = ExitStack()
        self._ending.enter_context(outliving_the_terminal())
        self._before = {number: signal.signal(number, self._receive) for number in signals}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            is_nested = isinstance(getattr(handler, "__self__", None), Interrupts)
            if not (is_nested and signal.getsignal(number) == signal.SIG_IGN):
                signal.signal(number, handler)
        self._ending.close()

    @property
    def received(self) -> bool:
        """Whether a signal has arrived."""
        return self._pending

    @contextmanager
    def held(self) -> Iterator[None]:
        """Postpone `KeyboardInterrupt` until the outermost `held` block ends."""
        was_holding, self._holding = self._holding, True
        try:
            yield
        finally:
            self._holding = was_holding
        if self._pending and not was_holding:
            self._raise()

    def _receive(self, number: int, _frame: object) -> None:
        if number == HANG_UP:
            signal.signal(HANG_UP, signal.SIG_IGN)
        # The signal is recorded even if it raises, as Python discards exceptions in finalisers.
        self._pending = True
        is_echo = time.monotonic() < self._raised_at + ECHO
        if not self._holding and not is_echo:
            self._raise()

    def _raise(self) -> None:
        self._raised_at = time.monotonic()
        raise KeyboardInterrupt

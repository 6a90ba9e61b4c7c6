"""Ctrl-C, SIGTERM and the loss of the terminal, kept from cutting a write in half."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from experiments.errors import outliving_the_terminal

# Seconds in which a second signal is the same request. A worker gets Ctrl-C from the terminal and
# from its sweep, and the second must not cut short the storing that the first began.
ECHO = 1.0
# What a process gets when its terminal is closed. Windows has no SIGHUP.
HANG_UP: int = getattr(signal, "SIGHUP" if hasattr(signal, "SIGHUP") else "SIGBREAK")


@contextmanager
def hang_up_ignored() -> Iterator[None]:
    with ExitStack() as ending:
        if threading.current_thread() is threading.main_thread():
            ending.callback(signal.signal, HANG_UP, signal.signal(HANG_UP, signal.SIG_IGN))
        yield


class Interrupts:
    """While entered, the signals raise `KeyboardInterrupt`: at once, or after a `held` block.

    Only the first hang-up counts, since the shell and the kernel each send one. Under `nohup`,
    none does.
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
        return self._pending

    @contextmanager
    def held(self) -> Iterator[None]:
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
        # Remembered even when raised, since an exception inside a finaliser is discarded.
        self._pending = True
        is_echo = time.monotonic() < self._raised_at + ECHO
        if not self._holding and not is_echo:
            self._raise()

    def _raise(self) -> None:
        self._raised_at = time.monotonic()
        raise KeyboardInterrupt

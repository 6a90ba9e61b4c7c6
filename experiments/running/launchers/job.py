"""A job, as those who run it in another process see it."""

import signal
from collections.abc import Callable
from dataclasses import dataclass

GRACE = 30  # seconds for a stopped job to store its frames, as Slurm gives by default
SWEEP_STOPPED = ("interrupted", "the sweep was stopped")


def has_posix_signals() -> bool:
    """False on Windows, where sending any signal to a process ends it at once."""
    return hasattr(signal, "SIGKILL")


@dataclass(frozen=True)
class Job:
    """
    Attributes:
        call: A pickled function without arguments.
        record_loss: Stores a status and a cause, for a call that never returned.
    """

    call: bytes
    record_loss: Callable[[str, str], None]

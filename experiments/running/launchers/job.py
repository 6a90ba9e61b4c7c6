"""What the launchers know about a job that runs in another process."""

import signal
from collections.abc import Callable
from dataclasses import dataclass

GRACE = 30  # A stopped job gets this many seconds to store its frames, as is Slurm's default.
SWEEP_STOPPED = ("interrupted", "the sweep was stopped")


def has_posix_signals() -> bool:
    """Return False on Windows, where sending any signal to a process ends it at once."""
    return hasattr(signal, "SIGKILL")


@dataclass(frozen=True)
class Job:
    """One job of a sweep.

    Attributes:
        call: A pickled function without arguments, which runs the job.
        record_loss: Stores a status and a cause, if the call never returns.
    """

    call: bytes
    record_loss: Callable[[str, str], None]

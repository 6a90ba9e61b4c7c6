"""Locks a folder for one command at a time, on any file system."""

import errno
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLease, Timeout

# Lustre and some NFS mounts give these errors.
NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
LEASE = 30.0  # A lease expires if it is not renewed for this many seconds.
FOREVER = -1
LOCK = ".lock"


class BusyError(ValueError):
    """Another command holds the folder."""


@contextmanager
def locked(folder: Path, wait: bool) -> Iterator[None]:
    """Create `folder` if necessary, and hold its lock for the duration of the block.

    Raises:
        BusyError: If another command holds the lock and `wait` is false.
        ValueError: If the folder is not writable.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = _flock(folder, wait) or _lease(folder, wait)
    except Timeout:
        raise BusyError(f"another command is writing to {folder}; choose another out") from None
    except OSError as error:
        raise ValueError(
            f"cannot write to {folder} ({error.strerror}); choose another out"
        ) from None
    try:
        yield
    finally:
        lock.release()


def _flock(folder: Path, wait: bool) -> BaseFileLock | None:
    """Acquire and return an operating-system lock, or None if the file system has none."""
    # filelock's own fallback is a marker that stays for good if its holder dies on another node.
    lock = FileLock(folder / LOCK, fallback_to_soft=False)
    try:
        lock.acquire(FOREVER if wait else 0)
    except OSError as error:
        if error.errno in NO_FLOCK:
            return None
        raise
    return lock


def _lease(folder: Path, wait: bool) -> BaseFileLock:
    """Acquire and return a lease, which is a lock file that its holder keeps renewing.

    The lease of a dead process on this host is taken over at once.
    """
    lease = SoftFileLease(folder / ".lease", lease_duration=LEASE, heartbeat_interval=LEASE / 6)
    with suppress(Timeout):
        # The timeout allows several tries, since the first only clears a dead lease.
        lease.acquire(LEASE / 100)
        return lease
    owner = lease.owner
    if owner and owner.hostname == socket.gethostname() and not wait:
        raise Timeout(lease.lock_file)
    print(f"Waiting to see whether another command still writes to {folder}", file=sys.stderr)
    lease.acquire(FOREVER if wait else 1.2 * LEASE)
    return lease

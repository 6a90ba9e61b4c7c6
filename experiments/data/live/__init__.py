"""Reads pipes, network streams and cameras, which can be read only once; see `docs/live.md`.

A thread reads each source into a `Feed`. The first frames are gathered into a clip, which is
treated like a file. The later frames follow in the clip's `stream`.
"""

import weakref

from experiments.addresses import is_address, is_pipe
from experiments.data.live.demand import Demand
from experiments.data.live.network import read_stream
from experiments.data.live.pipe import read_pipe
from experiments.data.readers.clip import Clip, Hints

__all__ = ["Demand", "is_live", "read"]


def is_live(address: str) -> bool:
    """Return whether `address` names a pipe, a network stream or a camera."""
    return is_address(address) or is_pipe(address)


def read(address: str, hints: Hints, demand: Demand) -> Clip:
    """Open a live source, and wait until the frames that `demand` asks for have arrived.

    Raises:
        ValueError: The source cannot be opened, or sends neither video nor a table.
    """
    reader = read_pipe if is_pipe(address) else read_stream
    clip = reader(address, hints, demand)
    assert clip.stream is not None
    # This ends the thread if the run fails before it starts.
    weakref.finalize(clip, clip.stream.live.closed.set)
    return clip

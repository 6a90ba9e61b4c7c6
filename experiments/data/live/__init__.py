"""Pipes, network streams and cameras: inputs that can be read only once; see `docs/live.md`.

Each is read by a thread into a `Feed`. Its first frames are gathered into a clip, which is treated
as a file is, and the others follow as the clip's `rest`.
"""

import weakref

from experiments.addresses import is_address, is_pipe
from experiments.data.live.demand import Demand
from experiments.data.live.network import read_stream
from experiments.data.live.pipe import read_pipe
from experiments.data.readers.clip import Clip, Hints

__all__ = ["Demand", "is_live", "read"]


def is_live(address: str) -> bool:
    return is_address(address) or is_pipe(address)


def read(address: str, hints: Hints, demand: Demand) -> Clip:
    reader = read_pipe if is_pipe(address) else read_stream
    clip = reader(address, hints, demand)
    assert clip.stream is not None
    # This ends the thread if the run fails before it starts.
    weakref.finalize(clip, clip.stream.live.closed.set)
    return clip

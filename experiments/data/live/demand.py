"""How much of a source to wait for before a run starts."""

import itertools
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from experiments.data.live.certificates import Verify
from experiments.data.live.feed import Feed, Item

SILENCE, LONGEST_WAIT = 1.0, 10.0  # seconds after which a pipe is not taken for a short file


class Demand(NamedTuple):
    """What a run wants of a source.

    Attributes:
        start: The number of the first frame to use.
        stop: That of the last, if any.
        train: From the number of values in a frame, how many frames train.
        halves: Fewer would train if the source had less than twice as many.
        timeout: The seconds after which a silent connection counts as broken.
        verify: Whether a server's certificate must pass, or the file of those to trust.
    """

    start: int
    stop: int | None
    train: Callable[[int], int]
    halves: bool
    timeout: float
    verify: Verify = False


def promptly(
    feed: Feed[Item], most: int, silence: float = SILENCE, longest: float = LONGEST_WAIT
) -> Iterator[Item]:
    """Up to `most` items, for as long as they keep coming."""
    deadline = time.monotonic() + longest
    for _ in itertools.repeat(None, most):
        left = deadline - time.monotonic()
        if left <= 0 or (item := feed.take(min(silence, left))) is None:
            return
        yield item

"""Describes how much of a live source must arrive before a run starts."""

import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from experiments.data.live.certificates import Verify
from experiments.data.live.feed import Feed, Item

# The look-ahead ends after this many seconds of silence, or this many seconds in all.
SILENCE, LONGEST_WAIT = 1.0, 10.0


class Demand(NamedTuple):
    """What a run needs from a live source.

    Attributes:
        start: The number of the first frame to use.
        stop: The number of the last frame to use, or None for no limit.
        train: A function from the number of values in a frame to the number of training frames.
        halves: Whether only half of a short source would train. The reader then looks ahead, to
            learn whether the source is short.
        timeout: The seconds after which a silent connection counts as broken.
        verify: Whether to verify the server's certificate, or a file of the certificates to trust.
        seconds: The duration of the training rows, if it was given in place of their number.
    """

    start: int
    stop: int | None
    train: Callable[[int], int]
    halves: bool
    timeout: float
    verify: Verify = False
    seconds: float | None = None


def promptly(
    feed: Feed[Item], most: int, silence: float = SILENCE, longest: float = LONGEST_WAIT
) -> Iterator[Item]:
    """Yield up to `most` items. Stop after `silence` seconds without one, or `longest` in all."""
    deadline = time.monotonic() + longest
    for _ in range(most):
        left = deadline - time.monotonic()
        if left <= 0 or (item := feed.take(min(silence, left))) is None:
            return
        yield item

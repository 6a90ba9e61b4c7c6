"""Runs and times an offline method, which reads a block of frames before it returns results."""

import time
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice

from experiments.data.scene import Sample
from rrpcp import Separation, Separator
from rrpcp.base.arrays import Array


def separate_offline(
    model: Separator, samples: Iterable[Sample]
) -> Iterator[tuple[Sample, Separation, float]]:
    """Yield each sample, its result, and an equal share of the seconds that its block took."""
    waiting: deque[Sample] = deque()
    reading = 0.0

    def clock() -> float:
        """Return the time in seconds, without the time spent on reading frames."""
        return time.perf_counter() - reading

    def frames() -> Iterator[Array]:
        nonlocal reading
        asked = time.perf_counter()
        for sample in samples:
            waiting.append(sample)
            reading += time.perf_counter() - asked
            yield sample.frame
            asked = time.perf_counter()

    start = clock()
    results = iter(model.separate(frames()))
    for first in results:
        block = deque([first, *islice(results, len(waiting) - 1)])
        seconds = (clock() - start) / len(block)
        while block:
            yield waiting.popleft(), block.popleft(), seconds
        start = clock()

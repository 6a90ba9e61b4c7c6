"""Keeps training frames in a temporary file when they are too large for memory."""

import mmap
import tempfile
from collections.abc import Iterable, Iterator

import numpy as np

from rrpcp.base.arrays import Array

IN_MEMORY, ON_DISK = 2**27, 2**33  # These are the largest training sets, in bytes.


class Spooled(np.memmap):
    """A memory-mapped array that releases the pages of each frame once a loop has passed it."""

    def __iter__(self) -> Iterator[Array]:
        for index in range(len(self)):
            yield np.array(self[index])
            if isinstance(self.base, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
                self.base.madvise(mmap.MADV_DONTNEED)


def stack(frames: Iterable[Array], like: Array, most: int) -> Array:
    """Stack up to `most` frames, each of the shape and type of `like`, into one array."""
    found = 0
    if most * like.nbytes <= IN_MEMORY:
        array = np.empty((most, *like.shape), like.dtype)
        for found, frame in enumerate(frames, 1):
            array[found - 1] = frame
        return array[:found]
    with tempfile.TemporaryFile() as file:  # The file is deleted when the array is released.
        for frame in frames:
            file.write(np.ascontiguousarray(frame, like.dtype).data)
            found += 1
        file.flush()
        return Spooled(file, like.dtype, "r", shape=(found, *like.shape))

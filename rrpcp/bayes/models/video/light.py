"""Light that changes over part of the scene, as a smooth gain on the background."""

import numpy as np

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.compiled import f32, kernel
from rrpcp.base.pickling import stored
from rrpcp.bayes.models.video.cells import enlarged
from rrpcp.bayes.models.video.detail import DARK

BLOCK = 8  # cells a side
RATE, FADE = 0.6, 0.005  # per frame: of the error that is corrected, and of the gain that is let go
LARGEST = f32(0.06)  # a relative error counts as no more than this, as it may be a shadow


@stored
class Light:
    """The gain follows only frames that have been judged, so it never explains a new object away.

    Attributes:
        gain: For each cell.
    """

    def __init__(self, grid: tuple[int, ...]) -> None:
        self._logarithm = np.zeros((grid[0] // BLOCK, grid[1] // BLOCK), f32)
        self.gain = np.ones(grid, f32)

    def follow(self, luma: Floats, background: Floats, clear: Mask) -> None:
        """Correct the gain where the frame is `clear`. Under objects, it follows what is round."""
        correction = _correction(luma, background, clear.view(np.uint8))
        logarithm = (1 - FADE) * self._logarithm + RATE * correction
        self._logarithm = np.minimum(np.maximum(logarithm, -2), 2)
        self.gain = enlarged(np.exp(self._logarithm), BLOCK)


@kernel
def _correction(luma: Floats, background: Floats, clear: Floats) -> Floats:
    """For each block, the mean relative error of the clear cells in it and round it."""
    width = luma.shape[1]
    errors, weights = np.zeros((2, len(luma) // BLOCK, width // BLOCK), f32)
    error, weight = np.empty(width, f32), np.empty(width, f32)
    for y in range(len(errors)):
        error[:], weight[:] = 0, 0
        for line in range(y * BLOCK, (y + 1) * BLOCK):
            seen, expected, counts = luma[line], background[line], clear[line]
            for x in range(width):
                ratio = f32(2) * (seen[x] - expected[x]) / (abs(seen[x]) + abs(expected[x]) + DARK)
                error[x] += f32(counts[x]) * min(max(ratio, -LARGEST), LARGEST)
                weight[x] += f32(counts[x])
        for x in range(width):
            errors[y, x // BLOCK] += error[x]
            weights[y, x // BLOCK] += weight[x]
    return _smooth(_smooth(errors)) / (_smooth(_smooth(weights)) + f32(0.02 * BLOCK**2))


@kernel
def _smooth(image: Floats) -> Floats:
    """Half each value, and half the mean of the nine round it."""
    out, (height, width) = np.empty_like(image), image.shape
    for y in range(height):
        for x in range(width):
            total = f32(0)
            for row in (max(y - 1, 0), y, min(y + 1, height - 1)):
                total += (
                    image[row, max(x - 1, 0)] + image[row, x] + image[row, min(x + 1, width - 1)]
                )
            out[y, x] = image[y, x] / 2 + total / 18
    return out

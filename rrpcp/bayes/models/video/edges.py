"""From a decision on cells to one on pixels, so that an object's edge is where the frame has it.

A pixel's log-odds are `base + by_share * share + by_noise * beyond`. The three weights belong to
its cell. `share` and `beyond` are its own, each from -1/2 to 1/2: how far it is from the
background, against the furthest pixel nearby and against the noise. `base` is blended between
cells, which would round off corners, so a pixel that plainly differs keeps at least its own cell's.
"""

import numpy as np

from rrpcp.base.arrays import Floats
from rrpcp.base.compiled import f32, kernel
from rrpcp.bayes.models.video.cells import enlarged, local_max, spread
from rrpcp.bayes.models.video.view import View

NOISE_MULTIPLE = f32(5)  # of a cell's deviation in luma: where `beyond` is zero
PLAIN = f32(0.6)  # of the furthest distance nearby


class Edges:
    """Measures each pixel of `view` against its background.

    Attributes:
        peaks: The distance of each cell's furthest pixel.
    """

    def __init__(self, view: View, variance: Floats) -> None:
        self._cell = len(view.planes[0]) // len(view.ratios)
        self._distances, self.peaks = _distances(view.planes, view.whole_background, self._cell)
        self._noise = NOISE_MULTIPLE * np.sqrt(variance)
        self._scales = 1 / (local_max(self.peaks) + f32(0.5) * self._noise)

    def log_odds(self, weights: Floats) -> Floats:
        """For each pixel, from the three `weights` of each cell."""
        out = enlarged(weights[0], self._cell)
        _add_own(out, self._distances, self._scales, self._noise, weights, self._cell)
        return out


@kernel
def _distances(planes: Floats, background: Floats, cell: int) -> tuple[Floats, Floats]:
    _, height, width = planes.shape
    out, peaks = np.empty((height, width), f32), np.zeros((height // cell, width // cell), f32)
    largest = np.empty(width, f32)
    for y in range(len(peaks)):
        largest[:] = 0
        for line in range(y * cell, (y + 1) * cell):
            a0, a1, a2, row = planes[0, line], planes[1, line], planes[2, line], out[line]
            b0, b1, b2 = background[0, line], background[1, line], background[2, line]
            for x in range(width):
                chroma = (a1[x] - b1[x]) ** 2 + (a2[x] - b2[x]) ** 2
                row[x] = np.sqrt((a0[x] - b0[x]) ** 2 + f32(2) * chroma)
            for x in range(width):
                largest[x] = max(largest[x], row[x])
        peak = peaks[y]
        if cell == 2:  # a constant stride vectorises
            for x in range(len(peak)):
                peak[x] = max(largest[2 * x], largest[2 * x + 1])
        else:
            for x in range(width):
                peak[x // cell] = max(peak[x // cell], largest[x])
    return out, peaks


@kernel
def _add_own(
    out: Floats, distances: Floats, scales: Floats, noises: Floats, weights: Floats, cell: int
) -> None:
    wide, half = np.empty((5, out.shape[1]), f32), f32(0.5)
    scale, noise, base, by_share, by_noise = wide[0], wide[1], wide[2], wide[3], wide[4]
    for y in range(len(scales)):
        spread(scales[y], cell, scale)
        spread(noises[y], cell, noise)
        spread(weights[0, y], cell, base)
        spread(weights[1, y], cell, by_share)
        spread(weights[2, y], cell, by_noise)
        for line in range(y * cell, (y + 1) * cell):
            row, away = out[line], distances[line]
            for x in range(len(row)):
                share, beyond = away[x] * scale[x], away[x] ** 2 / (away[x] ** 2 + noise[x] ** 2)
                blended = max(row[x], base[x]) if share > PLAIN else row[x]
                row[x] = blended + by_share[x] * (share - half) + by_noise[x] * (beyond - half)

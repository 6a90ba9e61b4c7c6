"""The evidence that the network is shown for each cell. Any change here needs `make train`."""

import numpy as np

from rrpcp.base.arrays import Array, Floats, Mask
from rrpcp.base.compiled import f32, kernel
from rrpcp.base.pickling import stored
from rrpcp.bayes.models.video.background import KNOWN, CellBackground
from rrpcp.bayes.models.video.cells import distance, local_max
from rrpcp.bayes.models.video.detail import DARK
from rrpcp.bayes.models.video.stillness import Stillness
from rrpcp.bayes.models.video.view import Box, View
from rrpcp.bayes.models.video.warp import warped

COUNT = 24
PERIODS = (5, 11, 17, 29, 47, 79, 127, 191)  # frames for which each stored sample is kept
HABIT = f32(0.04)  # per frame: the rate at which flicker and unrest are learned
LONGEST = 40  # frames of stillness that are told apart: the training clips are short


@stored
class Features:
    """Keeps the memory that only the network needs, and puts it beside the model's evidence.

    Args:
        cells: Planes from the training frames, to start the stored samples.
        remembers: False withholds the last decision, for the ablation with no prediction.
    """

    def __init__(self, cells: Floats, remembers: bool) -> None:
        chosen = np.linspace(0, len(cells) - 1, len(PERIODS)).astype(int)
        self._samples = _as_samples(cells[chosen])
        self._last = cells[-1].copy()
        self._belief, self._flicker, self._unrest = np.zeros((3, *cells.shape[2:]), f32)
        self._remembers, self._frames = remembers, 0

    def describe(
        self, view: View, model: CellBackground, stillness: Stillness, peaks: Floats, box: Box
    ) -> Floats:
        """The features within `box`, as (COUNT, rows, columns), each squashed into -1..1."""
        rows, columns = (slice(max(side.start - 1, 0), side.stop + 1) for side in box)  # gradients

        def cut(planes: Array) -> Array:
            return np.ascontiguousarray(planes[..., rows, columns])

        cells, background, variance = map(cut, (view.cells, view.background, model.variance))
        luma, known = cells[0], background[0]
        brightening, tint, saturation, deviations = _compare(cells, background, variance)
        edges = _edges(luma, known, cut(model.detail.energies(view.planes[0], view.cells[0], rows)))
        outside = np.maximum(luma - local_max(known), -luma - local_max(-known))
        # Each with the value at which it is squashed to a half.
        evidence = (
            (luma - known, 25),
            (brightening, 0.25),
            (tint, 6),
            (_colour_edges(cells) - _colour_edges(background), 0.04),
            (deviations, 4),
            (view.ratios, 8),
            (peaks, 20),
            (luma - f32(110), 100),
            (saturation, 20),
            (distance(cells, cut(model.mean)), 25),  # before the subspace and the light
            (np.sqrt(variance[0]), 5),
            (edges[0], 0.1),
            (edges[1], 0.1),
            (edges[2], 0.1),
            (outside, 10),  # the range of the background nearby, which sway and shake stay within
            (_nearest(cells, self._samples, rows.start, columns.start), 10),
            (distance(cells, cut(self._last)), 10),
            (stillness.change, 10),
            (np.minimum(stillness.frames, LONGEST), 10),
            (self._unrest, 6),
            (self._flicker, 0.1),
            (KNOWN - model.experience, 100),
            (view.predicted, 1),
            (self._belief * self._remembers, 1),
        )
        corner = box[0].start, box[1].start
        corners = {peaks.shape: corner, luma.shape: (min(corner[0], 1), min(corner[1], 1))}
        out = np.empty((COUNT, *peaks[box].shape), f32)
        for feature, (values, half) in zip(out, evidence, strict=True):
            _squash(values, f32(half), *corners[values.shape], feature)
        return out

    def remember(self, view: View, log_odds: Floats, clear: Mask) -> None:
        """Take in the decision on each cell of a frame."""
        now = log_odds, clear.view(np.uint8), distance(view.cells, self._last)
        _remember(*(part.ravel() for part in (*now, self._belief, self._flicker, self._unrest)))
        self._last = view.cells
        self._frames += 1
        for sample, period in zip(self._samples, PERIODS, strict=True):
            if self._frames % period == 0:
                np.copyto(sample, _as_samples(view.cells), where=clear)

    def move(self, motion: Floats, new: Mask, mean: Floats) -> None:
        """Take the view in which p shows what `motion @ p` did. Its `new` cells have no past."""
        self._samples = _as_samples(np.where(new, mean, warped(self._samples, motion)))
        self._last = np.where(new, mean, warped(self._last, motion))
        memory = np.array([self._belief, self._flicker, self._unrest])
        self._belief, self._flicker, self._unrest = warped(memory, motion) * ~new


def _as_samples(cells: Floats) -> Array:
    return np.rint(cells).clip(-(2**14), 2**14).astype(np.int16)


@kernel
def _squash(values: Floats, half: float, top: int, left: int, out: Floats) -> None:
    for y in range(len(out)):
        source, row = values[top + y, left:], out[y]
        for x in range(len(row)):
            row[x] = source[x] / (abs(source[x]) + half)


@kernel
def _remember(
    log_odds: Floats, clear: Array, step: Floats, belief: Floats, flicker: Floats, unrest: Floats
) -> None:
    for i in range(len(belief)):
        flipped = (log_odds[i] > 0) != (belief[i] > f32(0.5))
        flicker[i] += HABIT * (f32(flipped) - flicker[i])
        belief[i] = min(max(f32(0.5) + log_odds[i] / f32(8), f32(0)), f32(1))
    for i in range(len(belief)):
        unrest[i] += HABIT * f32(clear[i]) * (step[i] - unrest[i])


@kernel
def _compare(cells: Floats, background: Floats, variance: Floats) -> Floats:
    """The relative change of luma, the change of chroma that no gain explains, the frame's chroma,
    and the z-score. None depends on the order of the colour channels."""
    out = np.zeros((4, cells[0].size), f32)
    brightening, tint, saturation, squares = out[0], out[1], out[2], out[3]
    luma, known, gain = cells[0].ravel(), background[0].ravel(), np.empty_like(tint)
    for i in range(len(luma)):
        brightening[i] = (luma[i] - known[i]) / (abs(luma[i]) + abs(known[i]) + DARK)
        gain[i] = min((abs(luma[i]) + f32(4)) / (abs(known[i]) + f32(4)), f32(3))
    for c in range(3):
        seen, expected, noise = cells[c].ravel(), background[c].ravel(), variance[c].ravel()
        for i in range(len(luma)):
            squares[i] += (seen[i] - expected[i]) ** 2 / noise[i]
        if c:
            for i in range(len(luma)):
                tint[i] += (seen[i] - gain[i] * expected[i]) ** 2
                saturation[i] += seen[i] ** 2
    roots = out[1:].ravel()
    for i in range(len(roots)):
        roots[i] = np.sqrt(roots[i])
    return out.reshape(4, cells.shape[1], cells.shape[2])


@kernel
def _edges(luma: Floats, known: Floats, within: Floats) -> Floats:
    """The relative gradient of the frame, of the background, and of the one against the other.

    A shadow leaves the last small, and a ghost has its outline in the second and not the first.
    `within` has the three's energy inside the cells, and is overwritten.
    """
    width, size = luma.shape[1], luma.size
    slopes = np.zeros((4, size), f32)
    for k in range(4):
        image, stride = (luma if k < 2 else known).ravel(), width if k % 2 else 1
        before, after, slope = image[: size - 2 * stride], image[2 * stride :], slopes[k, stride:]
        for i in range(len(after)):
            slope[i] = (after[i] - before[i]) / (abs(after[i]) + abs(before[i]) + f32(2) * DARK)
        if stride == 1:  # these wrapped round to another row
            slopes[k, ::width], slopes[k, width - 1 :: width] = 0, 0
    across, down, known_across, known_down = slopes[0], slopes[1], slopes[2], slopes[3]
    seen, expected, between = within[0].ravel(), within[1].ravel(), within[2].ravel()
    for i in range(size):
        seen[i] = np.sqrt(f32(2) * seen[i] + across[i] ** 2 + down[i] ** 2)
    for i in range(size):
        expected[i] = np.sqrt(f32(2) * expected[i] + known_across[i] ** 2 + known_down[i] ** 2)
    for i in range(size):
        apart = (across[i] - known_across[i]) ** 2 + (down[i] - known_down[i]) ** 2
        between[i] = np.sqrt(f32(2) * between[i] + apart)
    return within


@kernel
def _colour_edges(cells: Floats) -> Floats:
    """The gradient of chroma over luma. An object's outline has it, and a shadow's has not."""
    luma, width = cells[0].ravel(), cells.shape[2]
    hue, squares = np.empty_like(luma), np.zeros_like(luma)
    for c in (1, 2):
        chroma = cells[c].ravel()
        for i in range(len(hue)):
            hue[i] = chroma[i] / (abs(luma[i]) + DARK)
        above, below, left, right = hue, hue[2 * width :], hue[width - 1 :], hue[width + 1 :]
        inner = squares[width:]
        for i in range(len(below)):
            inner[i] += (below[i] - above[i]) ** 2 + (right[i] - left[i]) ** 2
    out = np.sqrt(squares).reshape(cells.shape[1:])
    out[:, 0], out[:, -1] = 0, 0  # these wrapped round to another row
    return out


@kernel
def _nearest(cells: Floats, samples: Array, top: int, left: int) -> Floats:
    """The distance to the nearest stored sample, of `cells` that were cut at `top` and `left`."""
    out, squares = np.full(cells.shape[1:], f32(1e6)), np.empty(cells.shape[2], f32)
    for y, least in enumerate(out):
        luma, first, second = cells[0, y], cells[1, y], cells[2, y]
        for k in range(len(samples)):
            own = samples[k, 0, top + y, left:]
            one, two = samples[k, 1, top + y, left:], samples[k, 2, top + y, left:]
            for x in range(len(least)):
                chroma = (first[x] - f32(one[x])) ** 2 + (second[x] - f32(two[x])) ** 2
                squares[x] = (luma[x] - f32(own[x])) ** 2 + f32(4) * chroma
            for x in range(len(least)):
                least[x] = least[x] if least[x] < squares[x] else squares[x]
        for x in range(len(least)):
            least[x] = np.sqrt(least[x])
    return out

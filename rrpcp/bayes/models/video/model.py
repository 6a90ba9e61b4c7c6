"""The model of a camera's pictures: steady the frame, explain it, decide, and learn."""

import numpy as np

from rrpcp.background.subspace import Subspace
from rrpcp.base.arrays import Array, Floats, Indices, Mask
from rrpcp.base.checks import format_shape
from rrpcp.base.compiled import f32
from rrpcp.base.inputs import has_holes
from rrpcp.base.later import Later
from rrpcp.base.pickling import stored
from rrpcp.bayes.core import evidence
from rrpcp.bayes.core.ghosts import LOOK_EVERY
from rrpcp.bayes.core.neighbours import grown
from rrpcp.bayes.models.base import Model, Observation, Settings, TrainingFrames
from rrpcp.bayes.models.video.anchor import Anchor
from rrpcp.bayes.models.video.attention import evidence_box, unattended
from rrpcp.bayes.models.video.background import CellBackground
from rrpcp.bayes.models.video.cells import FINEST, cell_size, pooled, shares
from rrpcp.bayes.models.video.cuts import CutWatch
from rrpcp.bayes.models.video.edges import Edges
from rrpcp.bayes.models.video.features import Features
from rrpcp.bayes.models.video.holes import fill_training, filled
from rrpcp.bayes.models.video.levels import PictureLevels
from rrpcp.bayes.models.video.network import STRIDE, Network
from rrpcp.bayes.models.video.stillness import Stillness
from rrpcp.bayes.models.video.training_frames import MOST_FRAMES, line_up
from rrpcp.bayes.models.video.view import Box, View
from rrpcp.bayes.models.video.warp import in_cells, is_still, warped

REPLAYED = 200  # At most this many training frames are stepped through after training.
DETAILED = 24  # At most this many training frames give the detail within the cells.
SETTLED, SURE = 6, -2.0  # frames of stillness, and log-odds, at which a cell is learned quickly
LEAST_GHOST = 16  # cells, of one that is not marked
# With no network: the limit on a cell's log-odds, and the weight of each of its pixels.
MOST_ODDS, BY_NOISE = 7.0, 12.0


@stored
class VideoModel(Model):
    """Models the background of a camera's pictures on cells, which are squares of pixels.

    Attributes:
        network: Turns the evidence into log-odds. With None, a pixel's neighbours do.
        replay: The training frames to step through. That starts the tracks and the memories, and
            mends a background that was learned with something standing in it.
    """

    uses, fills_unobserved = (*Model.uses, "refine", "weights", "downscale"), True

    def __init__(self, training: TrainingFrames, settings: Settings) -> None:
        super().__init__(training, settings)
        train, layout, rank = training.rows, self.layout, settings.rank
        if len(layout.grid) != 2 or layout.channels not in (1, 3):
            raise ValueError(
                "video has two spatial axes and one or three channels, and these frames have "
                f"shape {format_shape(layout.shape)}; declare colour with channel_axis"
            )
        self.network = Network(settings.weights) if settings.refine else None
        self._grid = layout.grid
        self._cell = cell_size(layout.grid) if settings.downscale is None else FINEST
        self._adaptive, self._remembers = settings.subspace, settings.prediction != "none"
        multiple = STRIDE * self._cell
        # The network needs whole strides, and the camera's pyramid needs at least two of them.
        shape = tuple(max(-(-side // multiple), 2) * multiple for side in layout.grid)
        if has_holes(train):
            fill_training(train, layout)
        self._levels = PictureLevels(train[:: len(train) // 32 + 1], layout, shape)
        self._frames = 0

        def luma(time: int) -> Floats:
            return pooled(self._levels.planes(train[time])[0], self._cell)

        def planes(index: int) -> Floats:
            motion = in_cells(motions[index], 1 / self._cell)
            return warped(self._levels.planes(train[times[index]]), motion)

        times, motions = line_up(luma, len(train), max(MOST_FRAMES, 4 * (rank or 0)))
        cells = np.array([pooled(planes(index), self._cell) for index in range(len(times))])
        self._start(cells, times, rank)
        self.background.learn_detail(map(planes, range(0, len(times), len(times) // DETAILED + 1)))
        self.replay = range(max(times[0], len(train) - REPLAYED), len(train))
        self._anchor.camera.motion = motions[np.searchsorted(times, self.replay.start)]

    @property
    def subspace(self) -> Subspace:
        return self.background.subspace

    @property
    def expected(self) -> Later[Floats]:
        return Later(self._levels.values, self._background_as_filmed)

    def vector(self, frame: Array) -> Floats:
        return pooled(self._levels.planes(frame), self._cell).ravel()

    def fill(self, frame: Array, missing: Mask) -> Floats:
        whole = self.background.detail.compose(self._last_background)
        background = _as_filmed(whole, self._anchor.camera.motion, self._cell)
        return filled(frame, self._levels.values(background), missing)

    def score(self, observation: Observation, predicted: Mask) -> Floats:
        frame, missing = observation.frame, observation.missing
        view = self._explain(self._levels.planes(frame), predicted, missing)
        self._last_background, motion = view.background, self._anchor.camera.motion.copy()
        self._stillness.observe(view.cells, self.background.variance[0])
        edges = Edges(view, self.background.variance[0])
        log_odds = edges.log_odds(self._decide(view, edges))
        self._judged = view, pooled(log_odds, self._cell)
        self._background_as_filmed = Later(_as_filmed, view.whole_background, motion, self._cell)
        return _as_filmed(log_odds, motion, self._cell)[: self._grid[0], : self._grid[1]]

    def sparse(self, frame: Array, mask: Mask) -> Later[Floats]:
        return Later(self._levels.sparse, frame, self._background_as_filmed, mask)

    def learn(self, targets: object) -> None:
        (view, log_odds), (planes, cells) = self._judged, self._filmed
        del self._judged, self._filmed, self._background_as_filmed
        if self._cuts.has_cut(view, self.background.variance, cells):
            self._start(np.array(self._cuts.strange), np.arange(len(self._cuts.strange)), None)
            self.background.learn_detail([planes])
        elif not self._cuts.strange:
            self._follow(view, log_odds)
            if self._anchor.has_drifted():
                self._move(view, planes, log_odds)

    def _start(self, cells: Floats, times: Indices, rank: int | None) -> None:
        """Learn a scene from its `cells`, which are overwritten."""
        background = CellBackground(cells, times, self._cell, rank, self._adaptive)
        self.background, self._cuts = background, CutWatch()
        extent = self._grid[0] / self._cell, self._grid[1] / self._cell
        self._anchor = Anchor(background.mean[0], background.variance[0], extent)
        self._stillness, self._last_background = Stillness(background.mean), background.mean.copy()
        if self.network is not None:  # learning left the cells centred, and without their objects
            self._features = Features(cells + background.mean, self._remembers)

    def _explain(self, planes: Floats, predicted: Mask, missing: Mask | None) -> View:
        cell, background = self._cell, self.background
        cells = pooled(planes, cell)
        self._filmed = planes, cells
        expected = shares(predicted.view(np.uint8), cell, cells.shape[1:])
        motion, covered = self._anchor.follow(cells[0], expected)
        if missing is not None:  # beyond a pixel from any value, nothing has been seen
            unseen = shares((~grown(~missing, 1)).view(np.uint8), cell, covered.shape)
            covered = covered & (warped(unseen, motion) < 0.5)
        if not is_still(motion):
            planes = warped(planes, in_cells(motion, 1 / cell))
            cells, expected = pooled(planes, cell), warped(expected, motion) * covered
        fitted, ratios = background.explain(cells, (expected > 0) | ~covered)
        whole = background.detail.compose(fitted)
        if not covered.all():
            np.copyto(planes, whole, where=~covered.repeat(cell, 0).repeat(cell, 1))
            cells, ratios = np.where(covered, cells, fitted), np.where(covered, ratios, f32(-5))
        return View(planes, whole, cells, fitted, ratios, expected, covered)

    def _decide(self, view: View, edges: Edges) -> Floats:
        """The three weights of each cell that `edges` takes."""
        if self.network is not None:
            weights = unattended(view)
            if box := evidence_box(view):
                weights[:, *box] = self.network(self._describe(view, edges, box))
            return weights
        weights = np.empty_like(view.cells)
        odds = evidence.log_odds(view.ratios, view.predicted >= 0.5, 1)
        np.clip(2 * odds, f32(-MOST_ODDS), f32(MOST_ODDS), out=weights[0])
        weights[1], weights[2] = 0, BY_NOISE
        return weights

    def _describe(self, view: View, edges: Edges, box: Box) -> Floats:
        return self._features.describe(view, self.background, self._stillness, edges.peaks, box)

    def _follow(self, view: View, log_odds: Floats) -> None:
        self._frames += 1
        objects = log_odds > 0
        clear = ~grown(objects, 1) & view.covered
        settled = ~grown(log_odds > SURE, 2) & clear & (self._stillness.frames >= SETTLED)
        self.background.learn(view.planes, view.cells, view.background, clear, settled)
        if self.network is not None:
            self._features.remember(view, log_odds, clear)
        if self._frames % LOOK_EVERY == 0:
            # What the network doubts but does not mark is not learned quickly, and would linger.
            unmarked = self._stillness.ghosts(view, view.ratios > 0, LEAST_GHOST) & ~objects
            if (ghosts := self._stillness.ghosts(view, objects) | unmarked).any():
                self.background.absorb(view.planes, view.cells, view.background, ghosts.astype(f32))
        self._anchor.remember(view.background[0], self.background.variance[0])

    def _move(self, view: View, planes: Floats, log_odds: Floats) -> None:
        """Anchor the model in the view of the frame that has `planes`."""
        motion, new = self._anchor.move()
        objects = grown(warped(log_odds, motion) > SURE, 2)
        self.background.move(motion, view.whole_background, planes, new, objects)
        self._stillness.move(motion)
        self._last_background = self.background.mean.copy()
        if self.network is not None:
            self._features.move(motion, new, self.background.mean)
        self._anchor.remember(self.background.mean[0], self.background.variance[0])


def _as_filmed(images: Floats, motion: Floats, cell: int) -> Floats:
    if is_still(motion):
        return images
    return warped(images, in_cells(np.linalg.inv(motion), 1 / cell))

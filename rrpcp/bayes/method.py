"""Bayesian support prediction. `docs/bayes.md` explains the model."""

import copy
from dataclasses import dataclass

import numpy as np

from rrpcp.background.subspace import Subspace
from rrpcp.background.training import choose_times
from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.checks import check_choice, check_flags, check_number
from rrpcp.base.compiled import f32
from rrpcp.base.pickling import stored
from rrpcp.bayes import evidence
from rrpcp.bayes.background import Background
from rrpcp.bayes.colour import ColourSpace
from rrpcp.bayes.ghosts import GhostWatch
from rrpcp.bayes.neighbours import grown
from rrpcp.bayes.pictures import regions
from rrpcp.bayes.pictures.shake import Shift, Steadier, blank_margin, shifted
from rrpcp.separator import OnlineSeparator, Separation
from rrpcp.tracking import PREDICTIONS, AutomaticTracks

LEAST_IMAGE = 40  # pixels a side; anything smaller is not taken for a camera's picture
PIXELS_PER_RADIUS = 140  # of the frame's side, for each pixel of a neighbourhood's radius


@stored
@dataclass(kw_only=True, eq=False)
class BayesianSuppPred(OnlineSeparator):
    """Tests each pixel against what the others predict for it, with tracks as a prior.

    It is told nothing about the objects, and takes every scale from the training frames.

    Args:
        rank: The initial rank of the background. Default: from the training data.
        subspace: False, for an ablation, leaves a mean and a variance per pixel and no more.
        prediction: "kalman", or for an ablation "previous" (the last mask) or "none".
    """

    rank: int | None = None
    subspace: bool = True
    prediction: str = "kalman"

    _train_dtype = _frame_dtype = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("rank", self.rank, whole=True, optional=True)
        check_flags(subspace=self.subspace)
        check_choice("prediction", self.prediction, PREDICTIONS)

    @property
    def subspace_(self) -> Subspace:
        """In the units of `colour_space_`."""
        return self.background_.subspace

    def _step(self, frame: Floats) -> Separation:
        predicted = self._predict()
        planes, shift = self._steady(self.colour_space_.planes(frame), predicted)
        background, ratios = self._explain(planes, predicted, shift)
        changed = self._changed = evidence.decide(ratios, predicted, self._radius)
        tracks = self.tracker_.update(changed)
        mask, solid = self._sift(changed, predicted, ratios, planes, background)
        self._learn(planes, background, mask, solid, shift)

        grid, back = self.layout_.grid, (-shift[0], -shift[1])
        mask = shifted(mask, grid, back)
        return self._split(
            frame,
            self.colour_space_.sparse(frame, shifted(background, grid, back), mask),
            mask,
            predicted=None if self.prediction == "none" else shifted(predicted, grid, back),
            tracks=tuple(track.moved(shift) for track in tracks) if any(shift) else tracks,
            rank=self.subspace_.rank,
        )

    def _predict(self) -> Mask:
        predicted = self.tracker_.predict()
        if self.prediction == "kalman":
            return predicted
        return self._changed & (self.prediction == "previous")

    def _steady(self, planes: Floats, predicted: Mask) -> tuple[Floats, Shift]:
        """The planes where the model has them, and how far the camera had moved them."""
        if self.steadier_ is None:
            return planes, (0, 0)
        grid = self.layout_.grid
        shift = self.steadier_.shift(planes[0], self.background_.mean[0], predicted)
        return shifted(planes, grid, shift), shift

    def _explain(self, planes: Floats, predicted: Mask, shift: Shift) -> tuple[Floats, Floats]:
        """The background, and each pixel's log-likelihood ratio for being an object."""
        background, ratios = self.background_.fit.explain(planes, predicted)
        ratios = ratios.reshape(predicted.shape)
        blank_margin(ratios, shift, 0)
        return background, ratios

    def _sift(
        self, changed: Mask, predicted: Mask, ratios: Floats, planes: Floats, background: Floats
    ) -> tuple[Mask, Mask]:
        """The objects among the `changed` pixels, and the pixels not to learn from."""
        if not self._optical:
            return changed.copy(), changed
        parts = planes, background, self.background_.noise.variance
        images = tuple(part.reshape(-1, *changed.shape) for part in parts)
        return regions.sift(changed, self.tracker_.blobs, predicted, ratios, images, self._radius)

    def _learn(
        self, planes: Floats, background: Floats, mask: Mask, solid: Mask, shift: Shift
    ) -> None:
        clear = ~grown(solid, self._radius)
        blank_margin(clear, shift, False)
        self.background_.learn(planes, background, clear.ravel())
        frame, mean = (part.reshape(-1, *clear.shape) for part in (planes, self.background_.mean))
        for target in self.ghosts_.stale(self.tracker_.targets, mask, frame, mean):
            ghost = grown(target.blob.painted(clear.shape), self._radius)
            self.background_.absorb(planes, background, ghost.ravel())

    def _fit(self, train: Floats) -> None:
        layout, grid = self.layout_, self.layout_.grid
        times = choose_times(train, self.rank, f32)
        self.colour_space_ = ColourSpace(train[times], layout)
        planes = np.empty((len(times), layout.channels, layout.size // layout.channels), f32)
        for index, time in enumerate(times):
            planes[index] = self.colour_space_.planes(train[time])
        image = len(grid) == 2 and min(grid) >= LEAST_IMAGE
        self.steadier_ = Steadier.fitted(planes, grid) if image else None
        self.background_ = Background(
            planes, times, layout, self.rank, self.colour_space_.stepped, self.subspace
        )
        self.tracker_, self.ghosts_ = AutomaticTracks(grid), GhostWatch()
        self._optical = image and layout.channels in (1, 3) and not self.background_.high_rank
        self._radius = max(round(np.prod(grid) ** (1 / max(len(grid), 2)) / PIXELS_PER_RADIUS), 1)
        self._changed = np.zeros(grid, bool)
        self._rehearse(train[-1])

    def _rehearse(self, frame: Floats) -> None:
        """Step a copy through a frame with an object, so that no real step has to compile."""
        covered = frame.copy()
        covered[: len(frame) // 3] = 0 if frame.mean() > 64 else 127
        copy.deepcopy(self)._step(covered)
        if self.steadier_ is not None:
            for dtype in (bool, f32):
                shifted(np.zeros((2, 2), dtype), (2, 2), (1, 1))

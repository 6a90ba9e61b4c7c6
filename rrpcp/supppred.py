"""SuppPred-ModCS-RRPCP: Algorithms 1 and 2 of Qiu and Vaswani.

`docs/paper.md` maps each equation to its code, and lists the values that are not the paper's.
"""

from dataclasses import dataclass, field
from typing import cast

import numpy as np

from rrpcp.background.relearning import Relearning
from rrpcp.background.subspace import Subspace
from rrpcp.background.training import UNLEARNED, Training, learn_background, resolution
from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.checks import check_choice, check_flags, check_number
from rrpcp.base.pickling import stored
from rrpcp.bayes.core.low_rank import ROOM
from rrpcp.bayes.scout import Scout
from rrpcp.recovery import FastSolver, Solver, check_solver
from rrpcp.recovery.add_ls_del import Thresholds, add_ls_del, residual_norm, threshold
from rrpcp.separation import Separation
from rrpcp.separator import OnlineSeparator
from rrpcp.tracking import (
    LOCATORS,
    PREDICTIONS,
    AutomaticTracks,
    KnownObjects,
    NoSupport,
    Predictor,
    PreviousSupport,
)
from rrpcp.tracking.objects import Objects, object_table

MOSTLY = 0.5  # with this share of a frame missing, its background is a guess, and is not learned
LOST = 0.75  # a support that takes up this share of the measurements has not been recovered
SETTLED = 200  # recovered frames, after which a run that was told the objects may be rescued too


@stored
@dataclass(kw_only=True, eq=False)
class ProjectedCS(OnlineSeparator):
    """What the paper's method shares with RRPCP: all but the prediction of the support.

    Args:
        solver: Solves Modified-CS; see `rrpcp.recovery`.
        rank: The initial rank of the background. Default: from the training data.
        f: The background's AR parameter. Default: from the training data.
        alpha_add: The threshold for adding to the support. Default: half of `alpha_del`.
        alpha_del: The threshold for deleting from it. Default: from the training data.
        update_every: The number of frames between subspace updates, or None for no updates.
        cancel_noise: False leaves out the cancellation of the last background.
        add_ls_del: False puts one threshold on the solver's answer in place of Add-LS-Del.
    """

    solver: Solver = field(default_factory=FastSolver)
    rank: int | None = None
    f: float | None = None
    alpha_add: float | None = None
    alpha_del: float | None = None
    update_every: int | None = 20
    cancel_noise: bool = True
    add_ls_del: bool = True

    _train_dtype, takes_missing = None, True
    _relearning = cast(Relearning | None, None)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_solver(self.solver)
        check_number("rank", self.rank, whole=True, optional=True)
        check_number("f", self.f, 0, 1, optional=True)
        check_number("alpha_add", self.alpha_add, optional=True)
        check_number("alpha_del", self.alpha_del, positive=True, optional=True)
        check_number("update_every", self.update_every, 2, whole=True, optional=True)
        check_flags(cancel_noise=self.cancel_noise, add_ls_del=self.add_ls_del)

    def _step(self, frame: Floats) -> Separation:
        phi, mean, layout = self.subspace_.phi, self.subspace_.mean, self.layout_
        expected = mean + self.f_ * (self._background - mean)
        # A missing pixel is one more part of the support, and one that is known exactly.
        whole, missing = np.where(np.isnan(frame), expected, frame), layout.missing(frame)
        predicted = self.tracker_.predict()
        y = phi.project(whole - expected)
        sparse, support, converged = self._recover(y, predicted, missing)
        if (found := self._second_guess(whole, support, missing)) is not None:
            sparse, support, converged = self._recover(y, found, missing)
        seen = support if missing is None else np.where(missing, predicted, support)
        tracks = self.tracker_.update(seen, layout.brightness(frame))
        self._background: Floats = whole - sparse
        if missing is None or missing.mean() < MOSTLY:
            self.subspace_.observe(self._background, self._share(support))
            self._watch_for_change(
                frame, y, support if missing is None else support & ~missing, predicted
            )
        return self._split(
            whole,
            sparse,
            support,
            predicted=None if isinstance(self.tracker_, NoSupport) else predicted,
            tracks=tracks,
            rank=self.subspace_.rank,
            converged=converged,
            given=frame,
        )

    def _recover(
        self, y: Floats, predicted: Mask, missing: Mask | None
    ) -> tuple[Floats, Mask, bool]:
        """Modified-CS, then Add-LS-Del: S, its support, and whether the solver converged."""
        phi, alpha, layout = self.subspace_.phi, self.thresholds_, self.layout_
        kept = np.zeros_like(predicted) if missing is None else missing
        known = layout.entries(predicted | kept)
        estimate, converged = self.solver(phi, y, known, self._epsilon(y, known))
        if self.add_ls_del:
            sparse, support = add_ls_del(phi, y, estimate, predicted, alpha, layout, kept)
            self._last_noise = residual_norm(y, sparse)
        else:
            sparse, support = threshold(estimate, alpha.delete, layout, kept)
            self._last_noise = float(np.linalg.norm(phi.project(y - sparse)))
        return sparse, support, converged

    def _epsilon(self, y: Floats, known: Mask) -> float:
        """The bound on the noise in y, from the last frame's: |Phi (L_prev - f L_prevprev)|."""
        epsilon = max(np.sqrt(2) * self._last_noise, self._least_epsilon)
        # In a large noisy frame, that much slack could hide a whole new object.
        level = self.thresholds_.delete / 2
        without_objects = float(np.linalg.norm((y * ~known).clip(-level, level)))
        return min(epsilon, max(without_objects, level))

    def _second_guess(self, frame: Floats, support: Mask, missing: Mask | None) -> Mask | None:
        """A better prediction than the one that led to `support`, if that has failed."""
        return None

    def _share(self, support: Mask) -> float:
        """Of the measurements, that `support` takes up."""
        return np.count_nonzero(support) * self.layout_.channels / self.subspace_.phi.dimension

    def _fit(self, train: Floats) -> None:
        training = learn_background(train, self.layout_, self.rank, self.f)
        f = self.f_ = self._cancellation(training) if self.cancel_noise else 0.0
        noise = training.noise * float(np.sqrt(max(1 + f**2 - 2 * f * training.noise_f, 1)))
        smallest = resolution(training.spread, noise)
        delete = smallest if self.alpha_del is None else self.alpha_del
        add = delete / 2 if self.alpha_add is None else self.alpha_add
        self.thresholds_ = Thresholds(add, delete)
        self.subspace_: Subspace = Subspace(training, self.update_every, smallest)
        self.tracker_: Predictor = self._make_tracker()
        if self.update_every is not None:
            self._relearning = Relearning(self.layout_, delete, self.update_every)
        self._prepare(training)
        self._background = training.mean + training.backgrounds[-1]
        self._last_noise = 0.0
        # Below these, Modified-CS would spend itself on noise, or on entries too small to keep.
        self._least_epsilon = max(noise * np.sqrt(self.subspace_.phi.dimension), 2 * delete)

    def _watch_for_change(self, frame: Floats, y: Floats, support: Mask, predicted: Mask) -> None:
        """Not in the paper: take a new background, if that explains what this one cannot."""
        if self._relearning is None:
            return
        surprises = support & ~predicted if isinstance(self.tracker_, KnownObjects) else support
        if found := self._relearning.better(self.subspace_, frame, y, self._share(surprises)):
            self.subspace_, self._background = found
            self._last_noise = 0.0

    def _cancellation(self, training: Training) -> float:
        """The AR parameter of what reaches y: new background, as in the paper, and any noise."""
        if self.f is not None:
            return self.f
        weights = (UNLEARNED * training.spread) ** 2, training.noise**2
        return float(np.average([training.f, training.noise_f], weights=weights))

    def _make_tracker(self) -> Predictor:
        return NoSupport(self.layout_.grid)

    def _prepare(self, training: Training) -> None:
        """Whatever else a subclass learns."""


@stored
@dataclass(kw_only=True, eq=False)
class SuppPredModCS(ProjectedCS):
    """Support-Predicted Modified-CS for recursive robust PCA. Also takes `ProjectedCS`'s arguments.

    Args:
        objects: The objects at t=0, one step before the first frame: `MovingObject` records, or
            rows of centre per axis, velocity per axis, size per axis and intensity. Default: the
            objects are found and followed unaided, and the next three arguments are not used.
        q: The variance of an object's acceleration.
        r: The variance of an observed position: the paper's R.
        locator: What is observed of an object's pixels: their "centroid" or "median".
        prediction: "kalman", or for an ablation "previous" (the last support) or "none".
    """

    objects: Objects | None = None
    q: float = 1e-4
    r: float = 1e-3
    locator: str = "centroid"
    prediction: str = "kalman"

    _scout = cast(Scout | None, None)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("q", self.q)
        check_number("r", self.r, positive=True)
        check_choice("locator", self.locator, LOCATORS)
        check_choice("prediction", self.prediction, PREDICTIONS)

    def _make_tracker(self) -> Predictor:
        grid = self.layout_.grid
        if self.prediction == "none":
            return NoSupport(grid)
        if self.objects is None:
            if self.prediction == "previous":
                return PreviousSupport(np.zeros(grid, bool))
            return AutomaticTracks(grid)
        table = object_table(self.objects, grid)
        known = KnownObjects(table, grid, self.q, self.r, self.locator, self.thresholds_.delete)
        return known if self.prediction == "kalman" else PreviousSupport(known.support())

    def _prepare(self, training: Training) -> None:
        high_rank = self.layout_.size <= ROOM * training.basis.shape[1]
        wanted = high_rank and self.prediction != "none"
        self._scout = Scout(training, self.layout_) if wanted else None
        self._lost, self._until_scouting = False, 0 if self.objects is None else SETTLED

    def _second_guess(self, frame: Floats, support: Mask, missing: Mask | None) -> Mask | None:
        if self._scout is None:
            return None
        was_lost, self._lost = self._lost, self._share(support) > LOST
        if not self._lost:
            self._until_scouting = max(self._until_scouting - 1, 0)
        if not self._lost or self._until_scouting:
            return None
        before = None if was_lost else self._background
        return self._scout.find(frame, missing, self.subspace_, before)

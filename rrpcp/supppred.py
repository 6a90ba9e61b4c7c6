"""Support-Predicted Modified-CS for recursive robust PCA: Algorithms 1 and 2 of Qiu and Vaswani.

The notation is the paper's. A frame is M = L + S. The background L lies near a subspace with basis
P, and the sparse part S has the support T. Phi = I - P P' stands in for the paper's measurement
matrix. `docs/paper.md` maps each equation to its code, and lists the values that are not the
paper's.
"""

from dataclasses import dataclass, field
from typing import cast

import numpy as np

from rrpcp.background.relearning import Relearning
from rrpcp.background.subspace import Subspace
from rrpcp.background.training import UNLEARNED, Training, learn_background, resolution
from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.checks import check_choice, check_flags, check_number
from rrpcp.base.later import Later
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

# A frame that lacks this fraction of its pixels is not learned from, because its background is
# mostly a guess.
MOSTLY = 0.5
LOST = 0.75  # Recovery has failed if the support exceeds this fraction of the n - r measurements.
# A run that was given the objects must recover this many frames before a lost support is searched
# for, so that the paper's experiment gets no such help.
SETTLED = 200


@stored
@dataclass(kw_only=True, eq=False)
class ProjectedCS(OnlineSeparator):
    """The steps that the paper's method shares with RRPCP: all but the prediction of the support.

    Args:
        solver: The solver of the l1 problem: `FastSolver()`, the default, or `CvxpySolver()`.
        rank: The initial rank of the background. The default comes from the training frames.
        f: The background's autoregressive parameter, from 0 to 1. The default comes from the
            training frames.
        alpha_add: The threshold for adding a pixel to the support. The default is half of
            `alpha_del`.
        alpha_del: The threshold for deleting a pixel from the support. The default comes from the
            training frames.
        update_every: The number of frames between subspace updates, or None for no updates.
        cancel_noise: False, for an ablation, does not subtract the previous background.
        add_ls_del: False, for an ablation, replaces Add-LS-Del by a single threshold.
        channel_axis: The axis of a frame that holds colour, or None if there is no such axis.
        cleanup: Pass each mask through a 5x5 median filter and a morphological closing.

    Attributes:
        subspace_: The background's subspace, with its `mean`, `basis` and `rank`.
        f_: The factor by which the previous background is cancelled.
        thresholds_: The values of `alpha_add` and `alpha_del` in use, as `add` and `delete`.
        tracker_: The predictor of the support.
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
        """Run Algorithm 2 on the frame M_t."""
        phi, mean, layout = self.subspace_.phi, self.subspace_.mean, self.layout_
        # Cancel the background: y_t = Phi (M_t - f L_{t-1}), about the mean.
        forecast = mean + self.f_ * (self._background - mean)
        whole, missing = np.where(np.isnan(frame), forecast, frame), layout.missing(frame)
        y = phi.project(whole - forecast)

        # Algorithm 1: predict the support, recover S_t, and update the Kalman filters.
        predicted = self.tracker_.predict()
        sparse, support, converged = self._recover(y, predicted, missing)
        if (found := self._second_guess(whole, support, missing)) is not None:
            sparse, support, converged = self._recover(y, found, missing)
        seen = support if missing is None else np.where(missing, predicted, support)
        tracks = self.tracker_.update(seen, layout.brightness(frame))

        # Feed back L_t = M_t - S_t, and update P.
        self._background: Floats = whole - sparse
        fitted = Later(phi.nearest, self._background, mean)  # This is L_t without its noise.
        if missing is None or missing.mean() < MOSTLY:
            self.subspace_.observe(self._background, self._share(support))
            outliers = support if missing is None else support & ~missing
            self._watch_for_change(frame, y, outliers, predicted)
        return self._split(
            whole,
            sparse,
            support,
            predicted=None if isinstance(self.tracker_, NoSupport) else predicted,
            tracks=tracks,
            rank=self.subspace_.rank,
            converged=converged,
            expected=fitted,
            given=frame,
        )

    def _recover(
        self, y: Floats, predicted: Mask, missing: Mask | None
    ) -> tuple[Floats, Mask, bool]:
        """Run Modified-CS and Add-LS-Del, and return S, its support and whether it converged."""
        phi, alpha, layout = self.subspace_.phi, self.thresholds_, self.layout_
        # A missing pixel is a part of the support that is known exactly.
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
        """Return the bound on the noise in y: sqrt(2) |Phi (L_{t-1} - f L_{t-2})|, clipped."""
        epsilon = max(np.sqrt(2) * self._last_noise, self._least_epsilon)
        # In a large noisy frame, so loose a bound could hide a whole new object.
        level = self.thresholds_.delete / 2
        without_objects = float(np.linalg.norm((y * ~known).clip(-level, level)))
        return min(epsilon, max(without_objects, level))

    def _second_guess(self, frame: Floats, support: Mask, missing: Mask | None) -> Mask | None:
        """Return a new prediction if the recovery of `support` has failed, or else None."""
        return None

    def _share(self, support: Mask) -> float:
        """Return the size of `support` as a fraction of the n - r measurements."""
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
        # With a smaller bound, Modified-CS would fit noise, or entries too small to keep.
        self._least_epsilon = max(noise * np.sqrt(self.subspace_.phi.dimension), 2 * delete)

    def _watch_for_change(self, frame: Floats, y: Floats, support: Mask, predicted: Mask) -> None:
        """Replace the subspace after an abrupt change of background. This is not in the paper."""
        if self._relearning is None:
            return
        surprises = support & ~predicted if isinstance(self.tracker_, KnownObjects) else support
        if found := self._relearning.better(self.subspace_, frame, y, self._share(surprises)):
            self.subspace_, self._background = found
            self._last_noise = 0.0

    def _cancellation(self, training: Training) -> float:
        """Return the f to cancel with, a weighted mean of the background's and the noise's.

        The weights are the variances with which each is expected to reach y.
        """
        if self.f is not None:
            return self.f
        weights = (UNLEARNED * training.spread) ** 2, training.noise**2
        return float(np.average([training.f, training.noise_f], weights=weights))

    def _make_tracker(self) -> Predictor:
        return NoSupport(self.layout_.grid)

    def _prepare(self, training: Training) -> None:
        """Let a subclass learn more from the training frames."""


@stored
@dataclass(kw_only=True, eq=False)
class SuppPredModCS(ProjectedCS):
    """Support-Predicted Modified-CS, the paper's method. It takes missing values.

    The method is from Qiu and Vaswani, "Support-Predicted Modified-CS for Recursive Robust
    Principal Components' Pursuit". With Phi = I - P P' for the basis P of the background, each
    frame M goes through these steps:

    1. Cancel the background: `y = Phi (M - f L_prev)`.
    2. Predict the support T with a Kalman filter for each object.
    3. Solve Modified-CS: minimise `|s off T|_1` subject to `|y - Phi s|_2 <= epsilon`.
    4. Refine the support and S by Add-LS-Del.
    5. Update the filters from the support, and the subspace from `L = M - S`.

    Args:
        objects: The objects at t=0, one step before the first frame. Each is a `MovingObject`, or a
            row of the centre, the velocity and the size along each axis, and then the intensity. By
            default, the objects are found and tracked automatically, and `q`, `r` and `locator` are
            not used.
        q: The variance of an object's acceleration, with lengths in pixels and time in frames.
        r: The variance of an observed position, which is the paper's R.
        locator: The position that a filter observes: the "centroid" or the "median" of the object's
            pixels.
        prediction: "kalman", or for an ablation "previous" (the last support) or "none".
        solver: The solver of the l1 problem: `FastSolver()`, the default, or `CvxpySolver()`.
        rank: The initial rank of the background. The default comes from the training frames.
        f: The background's autoregressive parameter, from 0 to 1. The default comes from the
            training frames.
        alpha_add: The threshold for adding a pixel to the support. The default is half of
            `alpha_del`.
        alpha_del: The threshold for deleting a pixel from the support. The default comes from the
            training frames.
        update_every: The number of frames between subspace updates, or None for no updates.
        cancel_noise: False, for an ablation, does not subtract the previous background.
        add_ls_del: False, for an ablation, replaces Add-LS-Del by a single threshold.
        channel_axis: The axis of a frame that holds colour, or None if there is no such axis.
        cleanup: Pass each mask through a 5x5 median filter and a morphological closing.

    Attributes:
        subspace_: The background's subspace, with its `mean`, `basis` and `rank`.
        f_: The factor by which the previous background is cancelled.
        thresholds_: The values of `alpha_add` and `alpha_del` in use, as `add` and `delete`.
        tracker_: The predictor of the support.

    Raises:
        ValueError: A setting is out of range, or `fit` finds that `objects` do not suit the frames.

    Examples:
        A block of three pixels moves along a line, over a background of rank 2:

        >>> import numpy as np
        >>> from rrpcp import MovingObject, SuppPredModCS
        >>> rng = np.random.default_rng(0)
        >>> frames = rng.normal(size=(101, 2)) @ rng.normal(size=(2, 40))
        >>> frames[100, 10:13] = 50
        >>> block = MovingObject(centre=[10], velocity=[1], size=[3], intensity=50)
        >>> result = SuppPredModCS(objects=[block]).fit(frames[:100]).step(frames[100])
        >>> np.flatnonzero(result.predicted), np.flatnonzero(result.mask), result.rank
        (array([10, 11, 12]), array([10, 11, 12]), 2)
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
        """Find a lost support with the Bayesian test. This is not in the paper."""
        if self._scout is None:
            return None
        was_lost, self._lost = self._lost, self._share(support) > LOST
        if not self._lost:
            self._until_scouting = max(self._until_scouting - 1, 0)
        if not self._lost or self._until_scouting:
            return None
        before = None if was_lost else self._background
        return self._scout.find(frame, missing, self.subspace_, before)

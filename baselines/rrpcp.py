"""RRPCP: the online method that the paper improves on."""

from dataclasses import dataclass

from rrpcp.base.pickling import stored
from rrpcp.supppred import ProjectedCS


@stored
@dataclass(kw_only=True, eq=False)
class RRPCP(ProjectedCS):
    """Recursive robust PCA by plain l1 minimisation. It takes missing values.

    The method is from Qiu and Vaswani, "Real-time Robust Principal Components' Pursuit" (2010).
    With Phi = I - P P' for the current basis P, it solves for each frame

        minimise |s|_1 subject to |Phi (M - f L_prev - s)|_2 <= epsilon.

    This is `SuppPredModCS` without the predicted support. The solver, the noise cancellation, the
    subspace update and the least squares on the thresholded support are the same.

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

    Raises:
        ValueError: A setting is out of range.

    Examples:
        One value jumps out of a background of rank 1:

        >>> import numpy as np
        >>> from baselines import RRPCP
        >>> rng = np.random.default_rng(0)
        >>> frames = np.outer(rng.normal(size=120), rng.normal(size=30))
        >>> frames += rng.normal(0, 0.01, frames.shape)
        >>> frames[110, 7] += 10
        >>> results = RRPCP(alpha_del=1).fit(frames[:80]).separate(frames[80:])
        >>> np.argwhere([result.mask for result in results]).tolist()
        [[30, 7]]
    """

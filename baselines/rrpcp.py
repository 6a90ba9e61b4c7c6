"""RRPCP: the online method that the paper improves on."""

from dataclasses import dataclass

from rrpcp.base.pickling import stored
from rrpcp.supppred import ProjectedCS


@stored
@dataclass(kw_only=True, eq=False)
class RRPCP(ProjectedCS):
    """Plain l1 on each projected frame (Qiu and Vaswani, "Real-time Robust Principal Components'
    Pursuit", 2010).

    It is given all of `SuppPredModCS` but the predicted support: the same solver, cancellation,
    subspace update and least squares on the thresholded support. The arguments are those of
    `rrpcp.supppred.ProjectedCS`.
    """

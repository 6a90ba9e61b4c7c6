"""Recursive robust PCA, which splits each frame into a low-rank background and sparse objects."""

from rrpcp import legacy  # noqa: F401  (importing it redirects the old names)
from rrpcp.base.pickling import _restore, stored  # noqa: F401  (pickles find _restore here)
from rrpcp.base.times import Time
from rrpcp.bayes.method import BayesianSuppPred
from rrpcp.recovery import CvxpySolver, FastSolver
from rrpcp.separation import Separation
from rrpcp.separator import OfflineSeparator, OnlineSeparator, Separator, load
from rrpcp.supppred import SuppPredModCS
from rrpcp.tracking.objects import MovingObject, Track
from rrpcp.whole import decompose

__all__ = [
    "BayesianSuppPred",
    "CvxpySolver",
    "FastSolver",
    "MovingObject",
    "OfflineSeparator",
    "OnlineSeparator",
    "Separation",
    "Separator",
    "SuppPredModCS",
    "Time",
    "Track",
    "decompose",
    "load",
    "stored",
]

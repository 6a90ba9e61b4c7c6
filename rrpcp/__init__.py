"""Recursive robust PCA: split each frame into a low-rank background and sparse objects."""

from rrpcp.bayes import BayesianSuppPred
from rrpcp.objects import MovingObject, Track
from rrpcp.separator import OfflineSeparator, OnlineSeparator, Separation, Separator
from rrpcp.solvers import CvxpySolver, FastSolver
from rrpcp.supppred import SuppPredModCS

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
    "Track",
]

"""Recursive robust PCA, which splits each frame into a low-rank background and sparse objects."""

from typing import TYPE_CHECKING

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

if TYPE_CHECKING:
    from rrpcp.estimator import RobustPCA
else:
    _old_module = globals()["__getattr__"]  # `legacy` has installed this.

    def __getattr__(name: str) -> object:
        """Import `RobustPCA` when it is first used, because scikit-learn is slow to import."""
        if name != "RobustPCA":
            return _old_module(name)
        from rrpcp.estimator import RobustPCA

        return RobustPCA

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "BayesianSuppPred",
    "CvxpySolver",
    "FastSolver",
    "MovingObject",
    "OfflineSeparator",
    "OnlineSeparator",
    "RobustPCA",
    "Separation",
    "Separator",
    "SuppPredModCS",
    "Time",
    "Track",
    "decompose",
    "load",
    "stored",
]

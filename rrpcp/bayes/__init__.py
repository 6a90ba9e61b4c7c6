"""The Bayesian method. `method.py` is its outline, and `docs/bayes.md` explains its model.

Its parts work on planes: float32 arrays of (channels, pixels).
"""

from rrpcp.bayes.method import BayesianSuppPred

__all__ = ["BayesianSuppPred"]

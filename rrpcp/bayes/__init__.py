"""The Bayesian method.

`method.py` is its outline, `detect.py` recognises the kind of data, `models/` has a model for each
kind, and `core/` has the parts that those share. `docs/bayes.md` explains the mathematics.
"""

from rrpcp.bayes.method import BayesianSuppPred

__all__ = ["BayesianSuppPred"]

"""Other methods, on the interface of `rrpcp.Separator`."""

from baselines.opencv import GSOC, KNN, MOG2
from baselines.pcp import PCP
from baselines.rrpcp import RRPCP

__all__ = ["GSOC", "KNN", "MOG2", "PCP", "RRPCP"]

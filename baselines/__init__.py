"""Other methods, on the interface of `rrpcp.Separator`."""

from baselines.altproj import AltProj
from baselines.grasta import GRASTA
from baselines.norst import NORST
from baselines.opencv import GSOC, KNN, MOG2
from baselines.orpca import ORPCA
from baselines.pcp import PCP
from baselines.reprocs import ReProCS
from baselines.rrpcp import RRPCP

__all__ = ["GRASTA", "GSOC", "KNN", "MOG2", "NORST", "ORPCA", "PCP", "RRPCP", "AltProj", "ReProCS"]

"""Published methods to compare with, all with the interface of `rrpcp.Separator`."""

from baselines import legacy  # noqa: F401  (it registers the upgrades of old pickles)
from baselines.altproj import AltProj
from baselines.grasta import GRASTA
from baselines.iforest import IsolationForest
from baselines.norst import NORST
from baselines.opencv import GSOC, KNN, MOG2
from baselines.orpca import ORPCA
from baselines.pca import PCA
from baselines.pcp import PCP
from baselines.profile import Profile
from baselines.reprocs import ReProCS
from baselines.rrpcp import RRPCP
from baselines.zscore import ZScore

__all__ = [
    "GRASTA",
    "GSOC",
    "KNN",
    "MOG2",
    "NORST",
    "ORPCA",
    "PCA",
    "PCP",
    "RRPCP",
    "AltProj",
    "IsolationForest",
    "Profile",
    "ReProCS",
    "ZScore",
]

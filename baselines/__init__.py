"""Other methods, on the interface of `rrpcp.Separator`."""

from baselines.pcp import PCP
from baselines.rrpcp import RRPCP

__all__ = ["PCP", "RRPCP"]

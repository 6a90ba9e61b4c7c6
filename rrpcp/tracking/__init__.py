"""The predicted support: Kalman filters on objects that are given, or that are found."""

from rrpcp.tracking.found import AutomaticTracks
from rrpcp.tracking.given import LOCATORS, KnownObjects
from rrpcp.tracking.objects import make_track
from rrpcp.tracking.predictor import PREDICTIONS, NoSupport, Predictor, PreviousSupport

__all__ = [
    "LOCATORS",
    "PREDICTIONS",
    "AutomaticTracks",
    "KnownObjects",
    "NoSupport",
    "Predictor",
    "PreviousSupport",
    "make_track",
]

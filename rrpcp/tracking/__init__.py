"""Predicts the support with Kalman filters, for objects that are either given or detected."""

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

"""A model of the background for each kind of data. `base.py` has their interface."""

from rrpcp.bayes.models.base import Model
from rrpcp.bayes.models.grid import GridModel
from rrpcp.bayes.models.scan.model import ScanModel
from rrpcp.bayes.models.sensors.model import SensorModel
from rrpcp.bayes.models.video.model import VideoModel

MODELS: dict[str, type[Model]] = {
    "video": VideoModel,
    "sensors": SensorModel,
    "scan": ScanModel,
    "grid": GridModel,
}

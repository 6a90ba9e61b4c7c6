"""Images from a camera, in which objects are found and tracked."""

from experiments.kinds import grid
from experiments.kinds.base import Kind

KIND = Kind(name="video", axes=(2,), recorders=grid.KIND.recorders, figures=grid.KIND.figures)

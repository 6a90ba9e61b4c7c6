"""Which voxels of a scan are in the head."""

import numpy as np
from scipy import ndimage

from rrpcp.base.arrays import Array, Floats, Mask
from rrpcp.base.pickling import stored

BRIGHT, AIR = 98, 0.15  # air is darker than this share of that percentile of the mean image
BASELINE = 5.0  # deviations: with a lower mean, a scan's own has been taken out


@stored
class Head:
    """Filters on vectors that have an entry for each voxel of the head.

    Args:
        mean, deviation: Of each voxel in training, as volumes. Zero where it was never seen.

    Attributes:
        brightness: The head's usual value, or None if the scan has no baseline.
    """

    def __init__(self, mean: Floats, deviation: Floats) -> None:
        bright = np.percentile(mean[mean > 0], BRIGHT) if (mean > 0).any() else np.inf
        inside, self.brightness = mean > AIR * bright, None
        if inside.any() and np.median(mean[inside] - BASELINE * deviation[inside]) > 0:
            self.brightness = float(np.median(mean[inside]))
        else:
            inside = (deviation > 0) | (not deviation.any())
        self.inside: Mask = inside
        self._spatial = np.array(inside.shape) > 1  # a single slice has no neighbours across it

    def volume(self, values: Array) -> Array:
        volume = np.zeros(self.inside.shape, np.float32)
        volume[self.inside] = values
        return volume

    def smoothed(self, values: Array, width: float) -> Floats:
        widths, volume = width * self._spatial, self.volume(values)
        return ndimage.gaussian_filter(volume, widths, mode="constant", truncate=2.5)[self.inside]

    def neighbourhood(self, values: Array) -> Floats:
        """The mean over each voxel and those that touch it, with zero for air."""
        sizes = 1 + 2 * self._spatial
        return ndimage.uniform_filter(self.volume(values), sizes, mode="constant")[self.inside]

    def grown(self, mask: Mask) -> Mask:
        return self.neighbourhood(mask) > 0.01

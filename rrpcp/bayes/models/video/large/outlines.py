"""Decides the outlines of objects at full size, in a band around those of the reduced mask."""

import numpy as np

from rrpcp.base.arrays import Array, Floats, Indices
from rrpcp.base.compiled import f32
from rrpcp.bayes.core.neighbours import grown
from rrpcp.bayes.models.video.cells import local_max
from rrpcp.bayes.models.video.large.plate import Plate, distances
from rrpcp.bayes.models.video.large.resolution import pixels_under, sampled, values_at

MOST_ODDS = 3.0  # In the band, the reduced log-odds are clipped to this size.
# The log-odds rise by this much from a pixel that equals the background to one that has the
# object's full contrast.
WEIGHT = 14.0
# That weight is halved for an object whose contrast is this multiple of the noise.
NOISE_MULTIPLE = 5.0


def edge_odds(
    image: Array, small: Array, background: Floats, score: Floats, plate: Plate
) -> tuple[Indices, Floats]:
    """Return the flat indices of the full-size pixels in the band, and their log-odds.

    A pixel's log-odds are the interpolated `score`, plus a term that grows with its own distance
    from the background, relative to the contrast of the object beside it.

    Args:
        image: The frame at full size.
        small: The reduced frame.
        background: The reduced background.
        score: The log-odds on the reduced grid.
        plate: The clean plate.
    """
    mask, grid = score > 0, image.shape[:2]
    pixels = pixels_under(grown(mask, 1) & grown(~mask, 1), plate.factor, grid)
    if not len(pixels):
        return pixels, np.empty(0, f32)
    objects, contrasts = np.flatnonzero(mask), np.zeros(mask.shape, f32)
    apart = distances(values_at(small, objects), values_at(background, objects))
    contrasts.ravel()[objects] = apart / plate.span
    contrasts = local_max(contrasts)
    coarse = np.stack([score.clip(-MOST_ODDS, MOST_ODDS).astype(f32), contrasts], axis=-1)
    odds, contrast = sampled(coarse, plate.factor, pixels, grid[1])
    own = distances(values_at(image, pixels), plate.background_at(background, pixels)) / plate.span
    contrast = contrast + f32(1e-6)
    clarity = contrast**2 / (contrast**2 + (NOISE_MULTIPLE * plate.noise / plate.span) ** 2)
    return pixels, odds + WEIGHT * clarity * (np.minimum(own / contrast, 1) - 0.5)

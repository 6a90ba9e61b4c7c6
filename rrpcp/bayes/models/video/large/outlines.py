"""Decides the edges of objects at full size, in a band round those of the reduced mask."""

import numpy as np

from rrpcp.base.arrays import Array, Floats, Indices
from rrpcp.base.compiled import f32
from rrpcp.bayes.core.neighbours import grown
from rrpcp.bayes.models.video.cells import local_max
from rrpcp.bayes.models.video.large.plate import Plate, distances
from rrpcp.bayes.models.video.large.resolution import pixels_under, sampled, values_at

MOST_ODDS = 3.0  # that the reduced decision counts for in the band
WEIGHT = 14.0  # log-odds, from a pixel that is the background to one as far from it as the object
NOISE_MULTIPLE = 5.0  # an object so many times the noise from the background gives half of that


def edge_odds(
    image: Array, small: Array, background: Floats, score: Floats, plate: Plate
) -> tuple[Indices, Floats]:
    """The band's flat pixels and their log-odds. All but `image` and `plate` are reduced."""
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

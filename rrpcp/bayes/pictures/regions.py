"""Judges each changed region of a camera's picture as a whole."""

import numpy as np

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.compiled import f32, kernel
from rrpcp.bayes.evidence import GROSS
from rrpcp.bayes.pictures.fringe import trim
from rrpcp.tracking.blobs import Blob

# Summed log-likelihood ratios, per squared neighbourhood radius. A region with less is taken for
# leaves or waves: it is not reported, and the noise learns from it.
LEAST_EVIDENCE = 200.0
FORESEEN = 3.0  # a predicted region has its past as well, and counts as this many frames


def sift(
    changed: Mask,
    blobs: list[Blob],
    predicted: Mask,
    ratios: Floats,
    images: tuple[Floats, ...],
    radius: int,
) -> tuple[Mask, Mask]:
    """The objects among the `changed` pixels, and the pixels not to learn from.

    `blobs` are the larger components of `changed`, largest first. `images` are the frame, its
    background and its noise variance, as (channels, rows, columns).
    """
    mask = changed & (ratios > GROSS)
    solid, caster = mask.copy(), 0.0
    for blob in blobs:
        level = _judge(
            blob.shape, *blob.start, predicted, ratios, *images, radius, caster, mask, solid
        )
        caster = caster or level
    return mask, solid


@kernel
def _judge(
    shape: Mask,
    top: int,
    left: int,
    predicted: Mask,
    ratios: Floats,
    frame: Floats,
    background: Floats,
    variance: Floats,
    radius: int,
    caster: float,
    mask: Mask,
    solid: Mask,
) -> float:
    """Enter one region in `mask` and `solid`, and return its mean energy if it is an object."""
    height, width = shape.shape
    weight, foreseen = f32(0), 0
    for y in range(height):
        row, evidence, expected = shape[y], ratios[top + y, left:], predicted[top + y, left:]
        for x in range(width):
            weight += row[x] * min(evidence[x], f32(GROSS))
            foreseen += row[x] * (2 * expected[x] - 1)
    weight *= (FORESEEN if foreseen > 0 else 1) / radius**2
    if weight <= LEAST_EVIDENCE:
        return 0.0
    up, back = min(top, radius), min(left, radius)
    top, left = top - up, left - back
    rows, columns = (
        min(up + height + radius, len(mask) - top),
        min(back + width + radius, mask.shape[1] - left),
    )
    padded = np.zeros((rows, columns), np.bool_)
    for y in range(height):
        inner, row = padded[up + y, back:], shape[y]
        for x in range(width):
            inner[x] = row[x]
    body, level = trim(padded, top, left, frame, background, variance, radius, caster)
    for y in range(rows):
        row, kept, shown, trusted = padded[y], body[y], mask[top + y, left:], solid[top + y, left:]
        for x in range(columns):
            shown[x] = (shown[x] & ~row[x]) | kept[x]
            trusted[x] |= row[x]
    return level

"""An object disturbs the pixels round it by blur, shadow and reflection. This trims them off."""

import numpy as np

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.compiled import f32, kernel
from rrpcp.bayes.neighbours import grown, image_mean

# A pixel's energy is its squared distance from the background.
CHROMA_WEIGHT = 16.0  # chroma spans about a quarter of the range of luma
FAINT = 0.15  # of the object's mean energy: below this, a pixel may be scattered light
SHADED = 0.5  # the same, for a pixel that looks like the background in shade
DARKEST_SHADE = 0.5  # the share of the light that is left in it
SHADE_TINT = 0.05  # how far shade may change the chroma, as a share of its change in luma
SHARP = 0.15  # squared slope over energy: an edge this steep is a thing's, however faint
BLUR = 0.8  # of the energy nearby: below this, a pixel is on the outer slope of an edge
NEARBY, ENCLOSED = 3, 3  # in neighbourhood radii


@kernel
def trim(
    shape: Mask,
    top: int,
    left: int,
    frame: Floats,
    background: Floats,
    variance: Floats,
    radius: int,
    caster: float,
) -> tuple[Mask, float]:
    """The part of `shape` that is the object: its strong pixels, and what they enclose.

    `shape` lies at (`top`, `left`) in the other arrays, which are (channels, rows, columns). A
    shadow can come apart from its object, so `caster` is the mean energy of the frame's largest
    object, or 0. This one's is returned.
    """
    luma, energy, shaded, level = _measure(shape, top, left, frame, background, variance)
    nearby = image_mean(energy, NEARBY * radius)
    votes = _votes(
        shape, luma, variance[0, top:, left:], energy, nearby, shaded, level, max(level, caster)
    )
    # np.intp: a literal radius would have the filter compiled a second time.
    strong = image_mean(votes, np.intp(1)) > f32(0.05)
    body = ~grown(~grown(strong, ENCLOSED * radius), ENCLOSED * radius)
    _fill(body, shape)
    return body, level


@kernel
def _fill(body: Mask, shape: Mask) -> None:
    """Make `body` those pixels of `shape` that have it on all four sides: it has no holes."""
    height, width = body.shape
    tops, bottoms = np.full(width, height, np.int32), np.full(width, -1, np.int32)
    for y in range(height):
        row = body[y]
        for x in range(width):
            tops[x] = min(tops[x], y if row[x] else height)
            bottoms[x] = y if row[x] else bottoms[x]
    for y in range(height):
        row, allowed, first, last = body[y], shape[y], 0, width - 1
        while first < width and not row[first]:
            first += 1
        while last > first and not row[last]:
            last -= 1
        for x in range(width):
            row[x] = allowed[x] & (first <= x) & (x <= last) & (tops[x] <= y) & (y <= bottoms[x])


@kernel
def _measure(
    shape: Mask, top: int, left: int, frame: Floats, background: Floats, variance: Floats
) -> tuple[Floats, Floats, Mask, float]:
    """The change in luma, the energy, which pixels look like shade, and the mean energy."""
    luma, energy, shaded = (
        np.empty(shape.shape, f32),
        np.empty(shape.shape, f32),
        np.empty_like(shape),
    )
    change, tint = np.empty(shape.shape[1], f32), np.empty(shape.shape[1], f32)
    total, area = 0.0, 0
    for y in range(len(shape)):
        step, power = luma[y], energy[y]
        seen, expected = frame[0, top + y, left:], background[0, top + y, left:]
        for x in range(len(step)):
            step[x] = seen[x] - expected[x]
            power[x], change[x], tint[x] = step[x] ** 2, step[x] / max(expected[x], f32(1)), 0
        for c in range(1, len(frame)):
            seen, expected = frame[c, top + y, left:], background[c, top + y, left:]
            noise = variance[c, top + y, left:]
            for x in range(len(step)):
                power[x] += f32(CHROMA_WEIGHT) * (seen[x] - expected[x]) ** 2
                # Shade scales every channel alike; `tint` is how far this pixel is from that.
                miss = seen[x] - (f32(1) + change[x]) * expected[x]
                tint[x] += miss**2 / (noise[x] + (f32(SHADE_TINT) * step[x]) ** 2)
        for x in range(len(step)):
            shaded[y, x] = (change[x] > DARKEST_SHADE - 1) & (change[x] < 0) & (tint[x] < 6)
            total += power[x] * shape[y, x]
            area += shape[y, x]
    return luma, energy, shaded, total / area


@kernel
def _votes(
    shape: Mask,
    luma: Floats,
    noise: Floats,
    energy: Floats,
    nearby: Floats,
    shaded: Mask,
    level: float,
    caster: float,
) -> Floats:
    """1 for a strong pixel of `shape`, -1 for its others, and 0 outside it."""
    votes, bottom, right = np.zeros_like(luma), len(shape) - 1, shape.shape[1] - 1
    for y in range(bottom + 1):
        for x in range(right + 1):
            if not shape[y, x]:
                continue
            own = energy[y, x]
            strong = own > BLUR * min(nearby[y, x], level)
            if strong and own <= (SHADED * caster if shaded[y, x] else FAINT * level):
                down = luma[min(y + 1, bottom), x] - luma[max(y - 1, 0), x]
                across = luma[y, min(x + 1, right)] - luma[y, max(x - 1, 0)]
                peak = max(own, energy[max(y - 2, 0), x], energy[min(y + 2, bottom), x])
                peak = max(peak, energy[y, max(x - 2, 0)], energy[y, min(x + 2, right)])
                strong = (down**2 + across**2) / 4 > SHARP * (peak + 4 * noise[y, x])
            votes[y, x] = 1 if strong else -1
    return votes

"""Which training frames show the camera's present view, and how each must be moved to line up."""

from collections.abc import Callable

import numpy as np

from rrpcp.background.training import spread_times
from rrpcp.base.arrays import Floats, Indices
from rrpcp.bayes.models.video.camera import Camera
from rrpcp.bayes.models.video.warp import STILL, corner_shifts, is_still, warped

MOST_FRAMES = 200
REACH = 0.12  # of the longer side: a camera that was further away than this showed another view


def line_up(luma: Callable[[int], Floats], count: int, most: int) -> tuple[Indices, list[Floats]]:
    """The times of up to `most` of `count` frames, and the motion from one common view to each."""
    times = spread_times(0, count, most)
    motions = _follow(luma(count - 1), luma, times)
    if len(motions) < len(times):
        times = spread_times(times[-len(motions)], count, most)
        motions = _follow(luma(count - 1), luma, times)
        times = times[-len(motions) :]
    if all(map(is_still, motions)):
        return times, motions
    # The last frame may be blurred, or far to one side, so line up again on the typical one.
    centring = np.linalg.inv(np.median(motions, axis=0))
    some = range(0, len(times), len(times) // 16 + 1)
    reference = np.median([warped(luma(times[k]), motions[k] @ centring) for k in some], axis=0)
    motions = _follow(reference, luma, times, motions[-1] @ centring)
    return times[-len(motions) :], motions


def _follow(
    reference: Floats, luma: Callable[[int], Floats], times: Indices, start: Floats = STILL
) -> list[Floats]:
    """The motions of the last of `times`, going back for as long as the view is within reach."""
    camera, nothing = Camera(reference, np.ones_like(reference)), np.zeros(reference.shape, bool)
    camera.motion = start
    motions: list[Floats] = []
    for time in times[::-1]:
        motion = camera.follow(luma(time), reference, nothing)
        shift = np.abs(corner_shifts(motion, reference.shape)).max()
        if motions and shift > REACH * max(reference.shape):
            break
        motions.append(motion)
    return motions[::-1]

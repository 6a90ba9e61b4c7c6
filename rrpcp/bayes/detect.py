"""Which kind of data some training frames are, judged from the frames alone."""

from itertools import islice
from typing import Any

import numpy as np

from rrpcp.background.completion import without_mean
from rrpcp.background.rank import PRECISION, SMOOTH_RANK, choose_rank, spectrum
from rrpcp.base.arrays import Array
from rrpcp.base.frames import first_layout
from rrpcp.base.layout import Layout
from rrpcp.bayes.models.video.large.resolution import usual_factor
from rrpcp.bayes.models.video.large.training import ReducedTraining

LEAST_SIDE = 40  # The network has seen no image with a side of fewer pixels.
SAMPLED_FRAMES, SAMPLED_PIXELS, SAMPLED_VOXELS = 100, 2000, 20_000
STANDS_OUT = 3.0  # A principal component is real if it has this many times the energy of noise.
VIDEO_CORRELATION = 0.2  # Neighbouring pixels of a video's first component correlate this well.
SCAN_CORRELATION = 0.08  # Neighbouring voxels of a scan correlate at least this well over time.


def detect_kind(frames: Any, channel_axis: int | None = None) -> str:
    """Return "video", "scan" or "grid" for a sequence of frames with time as its first axis.

    Images and volumes whose background varies independently in each pixel, as the paper's does,
    are grids. The answer is never "sensors", because only a table or the user can say that the
    order of a frame's values means nothing.
    """
    layout, frames = first_layout(frames, channel_axis, "training frame")
    axes = len(layout.grid)
    if axes == 2 and min(layout.grid) >= LEAST_SIDE and layout.channels in (1, 3):
        return "grid" if _varies_pixel_by_pixel(_sampled_images(frames, layout)) else "video"
    if axes == 3 and layout.channels == 1 and _is_scan(np.reshape(frames, (len(frames), -1))):
        return "scan"
    return "grid"


def _sampled_images(frames: Any, layout: Layout) -> Array:
    """The first channel of evenly spaced frames, at the resolution that video is modelled at."""
    chosen = islice(enumerate(frames, 1), 0, None, len(frames) // SAMPLED_FRAMES + 1)
    vectors = (layout.flatten(frame, f"training frame {number}", None) for number, frame in chosen)
    if (factor := usual_factor(layout)) > 1:
        return ReducedTraining(vectors, layout, factor).frames[..., 0]
    return np.array([vector[:: layout.channels].reshape(layout.grid) for vector in vectors])


def _varies_pixel_by_pixel(images: Array) -> bool:
    """Whether the strongest principal component has no correlation between neighbouring pixels."""
    corners = np.array(images.shape[1:]) - 1
    rows, columns = np.random.default_rng(0).integers(0, corners, (SAMPLED_PIXELS, 2)).T
    steps = ((0, 0), (1, 0), (0, 1))
    values = np.array([images[:, rows + down, columns + right] for down, right in steps], float)
    values = without_mean(values.swapaxes(0, 1)).swapaxes(0, 1)
    energies, vectors = np.linalg.eigh(values[0] @ values[0].T)
    if len(energies) < 4 or energies[-1] <= STANDS_OUT * max(energies[1], 1e-9 * energies[-1]):
        return False
    own, below, beside = vectors[:, -1] @ values
    return bool(max(abs(own @ below), abs(own @ beside)) < VIDEO_CORRELATION * (own @ own))


def _is_scan(rows: Array) -> bool:
    """Whether volumes, as `rows`, change in few directions or smoothly across space."""
    step = rows.shape[1] // SAMPLED_VOXELS + 1
    sample = rows[:, ::step].astype(float)
    centred = without_mean(sample)
    floor = len(rows) * (PRECISION * np.abs(np.nan_to_num(sample)).max()) ** 2
    if choose_rank(spectrum(centred)[0], len(rows), centred.shape[1], floor) <= 2 * SMOOTH_RANK:
        return True
    # A run that was filtered in time has an exact rank, which can be high.
    beside = without_mean(rows[:, 1::step].astype(float))
    shared = np.vdot(centred[:, : beside.shape[1]], beside)
    return bool(shared > SCAN_CORRELATION * np.vdot(beside, beside))

"""The view in which the model is kept. It stays put under shake, and follows a pan or a zoom."""

import numpy as np

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.pickling import stored
from rrpcp.bayes.models.video.camera import Camera
from rrpcp.bayes.models.video.warp import STILL, corner_shifts, is_still, warped, within

# Of the longer side: the camera has drifted once it is `FAR` from the anchored view, or has gone on
# past `NEAR` for `PATIENCE` frames. A frame in which it only stays there counts as `LINGERING`.
NEAR, FAR, PATIENCE, LINGERING = 0.015, 0.1, 8, 0.15
LANDMARK_LIFE = 50  # frames


@stored
class Anchor:
    """Starts from a background's `luma` and its `variance`.

    Args:
        extent: The rows and columns of cells that a frame fills; the rest are padding.
    """

    def __init__(self, luma: Floats, variance: Floats, extent: tuple[float, float]) -> None:
        self.camera, self._reference, self._extent = Camera(luma, variance), luma.copy(), extent
        self._inner = within(STILL, luma.shape, extent)
        self._shifts, self._away, self._age = np.zeros((2, 4)), 0.0, 1

    def follow(self, luma: Floats, predicted: Floats) -> tuple[Floats, Mask]:
        """The motion from the anchored view to a frame, and the cells that the frame covers."""
        hidden = warped(predicted, self.camera.motion) > 0
        motion = self.camera.follow(luma, self._reference, hidden)
        if is_still(motion):
            return motion, np.ones_like(hidden)
        return motion, within(motion, luma.shape, self._extent) & self._inner

    def remember(self, background: Floats, variance: Floats) -> None:
        """Compare the next frame with the luma of this `background`."""
        self._reference = background.copy()
        if self._age % LANDMARK_LIFE == 0:
            self.camera.choose_landmarks(background, variance)
        self._age += 1

    def has_drifted(self) -> bool:
        """To be asked once a frame."""
        if is_still(self.camera.motion):
            self._away = 0
            return False
        shape = self._reference.shape
        before, self._shifts = self._shifts, corner_shifts(self.camera.motion, shape) / max(shape)
        shift = np.abs(self._shifts).max()
        if shift < NEAR or np.vdot(before, self._shifts) <= 0:
            self._away = 0
        else:
            self._away += 1 if shift > np.abs(before).max() else LINGERING
        return bool(shift > FAR or self._away >= PATIENCE)

    def move(self) -> tuple[Floats, Mask]:
        """Take the last frame's view. Returns the motion to the old one, and the new cells."""
        motion, self.camera.motion = np.linalg.inv(self.camera.motion), STILL
        self._away = self._age = 0
        return motion, ~within(motion, self._reference.shape, self._extent)

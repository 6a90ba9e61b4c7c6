"""A camera: how it moves, and what its lens, sensor and codec do to a picture."""

import cv2
import numpy as np

from experiments.training.clips.actors import streak
from experiments.training.clips.textures import Dice, Size, blurred
from rrpcp.base.arrays import Array
from rrpcp.base.compiled import f32


class Mount:
    """Holds the camera still, or lets it tremble, shake, pan or zoom.

    Attributes:
        world: The size of the scene that it needs.
    """

    def __init__(self, dice: Dice, size: Size, count: int) -> None:
        self._size, self._poses = size, np.zeros((count, 4))  # x, y, turn, zoom
        kind = dice.among(
            *["fixed"] * 13, "trembles", "trembles", "shakes", "shakes", "shakes", "roams", "roams"
        )
        margin = {"fixed": 0, "trembles": 2, "shakes": 12, "roams": 50}[kind]
        self.world, t = (size[0] + 2 * margin, size[1] + 2 * margin), np.arange(count)[:, None]
        swings = sum(
            np.sin(t * dice.uniform(0.3, 2.5, 4) + dice.uniform(0, 7, 4)) for _ in range(3)
        )
        if kind == "trembles":
            self._poses[:] = dice.between(0.05, 0.4) * swings * np.array([1, 1, 0, 0])
        if kind == "shakes":
            bursts = (1 + np.sin(t / dice.between(5, 30) + dice.uniform(0, 7))) / 2
            self._poses[:] = dice.between(0.6, 5) * bursts * swings * (dice.random(), 1, 0.0015, 0)
        if kind == "roams":
            reach = dice.among((45, 15, 0, 0), (5, 5, 0, 0.35), (25, 10, 0.02, 0.2))
            sweep = np.sin(t / dice.between(15, 120) + dice.uniform(0, 7))
            self._poses[:] = (1.3 * sweep).clip(-1, 1) * reach
        self._exposure, self._bend = dice.among(0, 0.3, 0.7), dice.normal(0, 1e-5, 2)

    def view(self, image: Array, t: int) -> Array:
        if self.world == self._size:
            return image
        x, y, turn, zoom = self._poses[t]
        linear = np.exp(zoom) * np.array([[1, -turn], [turn, 1]])
        shift = np.array(self.world[::-1]) / 2 + (x, y) - linear @ self._size[::-1] / 2
        matrix = np.array(
            [[*linear[0], shift[0]], [*linear[1], shift[1]], [*(self._bend * (x, y) / 2), 1]]
        )
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpPerspective(image, matrix, self._size[::-1], None, flags, cv2.BORDER_REFLECT)

    def smear(self, picture: Array, t: int) -> Array:
        step = self._exposure * (self._poses[t, :2] - self._poses[max(t - 1, 0), :2])
        return cv2.filter2D(picture, -1, streak(step)) if np.hypot(*step) > 1 else picture


class Sensor:
    """A lens, a sensor and a codec.

    Args:
        ideal: It adds noise and nothing else, as in a simulation or under a microscope.
    """

    def __init__(self, dice: Dice, size: Size, ideal: bool) -> None:
        self._dice, self.grey = dice, dice.chance(0.3 if ideal else 0.12)
        self._blur = 0 if ideal else dice.between(0.25, 1.1)
        self._sharpen = 0 if ideal else dice.among(0, 0, 0.4, 1)
        self._quality = None if ideal or dice.chance(0.15) else int(dice.uniform(35, 98))
        self._gain, self._haze = dice.between(0.6, 1.45), dice.among(0, 0, dice.uniform(0, 40))
        self._keyframes, self._held = dice.among(1, 1, 1, 12), dice.among(0, 0, 0, 0.5)
        noise = dice.standard_normal((2 * size[0], 2 * size[1], 3), f32)
        if not ideal:
            colour = blurred(noise, dice.between(0.3, 2))
            noise = (noise[..., :1] + dice.uniform(0, 1) * colour).astype(f32)
            noise = blurred(noise, dice.between(0.2, 0.9))
        deviation = dice.between(0.5, 4) if dice.chance(0.85) else dice.between(4, 12)
        self._noise = noise * f32(deviation / noise.std())
        self._grain, self._border = f32(0), 0 if ideal else dice.among(0, 0, 0, 1, 3)

    def record(self, picture: Array, exposure: Array, t: int) -> Array:
        """An 8-bit frame."""
        picture = cv2.transform(
            picture, np.hstack([np.diag(self._gain * exposure), [[self._haze]] * 3])
        )
        if self._border:
            picture[-self._border :] = picture[:, -self._border :] = 10
        picture = blurred(picture, self._blur)
        if self._sharpen:
            picture = cv2.addWeighted(
                picture, 1 + self._sharpen, blurred(picture, 1.3), -self._sharpen, 0
            )
        rows, columns = picture.shape[:2]
        top, left = self._dice.integers(0, (rows, columns))
        self._grain = (
            self._held * self._grain + self._noise[top : top + rows, left : left + columns]
        )
        frame = cv2.add(picture, self._grain, dtype=cv2.CV_8U)
        if self.grey:
            frame = cv2.cvtColor(frame, cv2.COLOR_RGB2GRAY)
        if self._quality is None:
            return frame
        quality = self._quality - t % self._keyframes
        content = cv2.imencode(".jpg", frame, [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
        return np.asarray(cv2.imdecode(content, cv2.IMREAD_UNCHANGED))

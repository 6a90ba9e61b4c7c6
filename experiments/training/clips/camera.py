"""A simulated camera: its motion, and the effects of its lens, sensor and codec."""

import cv2
import numpy as np

from experiments.training.clips.actors import streak
from experiments.training.clips.textures import Random, Size, blurred
from rrpcp.base.arrays import Array
from rrpcp.base.compiled import f32


class Mount:
    """The camera's motion over `count` frames: none, a tremble, a shake, or a pan and zoom.

    Attributes:
        world: The size of the scene, which is the frame's `size` plus a margin for the motion.
    """

    def __init__(self, rng: Random, size: Size, count: int) -> None:
        # A pose is (x, y, rotation in radians, logarithm of the zoom).
        self._size, self._poses = size, np.zeros((count, 4))
        kind = rng.pick(
            *["fixed"] * 13, "trembles", "trembles", "shakes", "shakes", "shakes", "roams", "roams"
        )
        margin = {"fixed": 0, "trembles": 2, "shakes": 12, "roams": 50}[kind]
        self.world, t = (size[0] + 2 * margin, size[1] + 2 * margin), np.arange(count)[:, None]
        waves = (np.sin(t * rng.uniform(0.3, 2.5, 4) + rng.uniform(0, 7, 4)) for _ in range(3))
        swings = sum(waves)
        if kind == "trembles":
            self._poses[:] = rng.log_uniform(0.05, 0.4) * swings * np.array([1, 1, 0, 0])
        if kind == "shakes":
            bursts = (1 + np.sin(t / rng.log_uniform(5, 30) + rng.uniform(0, 7))) / 2
            self._poses[:] = (
                rng.log_uniform(0.6, 5) * bursts * swings * (rng.random(), 1, 0.0015, 0)
            )
        if kind == "roams":
            reach = rng.pick((45, 15, 0, 0), (5, 5, 0, 0.35), (25, 10, 0.02, 0.2))
            sweep = np.sin(t / rng.log_uniform(15, 120) + rng.uniform(0, 7))
            self._poses[:] = (1.3 * sweep).clip(-1, 1) * reach
        self._exposure, self._bend = rng.pick(0, 0.3, 0.7), rng.normal(0, 1e-5, 2)

    def view(self, image: Array, t: int) -> Array:
        """Return the part of the scene `image` that the camera sees in frame `t`."""
        if self.world == self._size:
            return image
        x, y, turn, zoom = self._poses[t]
        linear = np.exp(zoom) * np.array([[1, -turn], [turn, 1]])
        shift = np.array(self.world[::-1]) / 2 + (x, y) - linear @ self._size[::-1] / 2
        perspective = [*(self._bend * (x, y) / 2), 1]
        matrix = np.vstack([np.c_[linear, shift], perspective])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpPerspective(image, matrix, self._size[::-1], None, flags, cv2.BORDER_REFLECT)

    def smear(self, picture: Array, t: int) -> Array:
        """Return `picture` with the motion blur that the camera's movement causes in frame `t`."""
        step = self._exposure * (self._poses[t, :2] - self._poses[max(t - 1, 0), :2])
        return cv2.filter2D(picture, -1, streak(step)) if np.hypot(*step) > 1 else picture


class Sensor:
    """The blur, sharpening, noise and JPEG compression of a randomly chosen camera.

    Args:
        rng: The random number generator.
        size: The size of a frame.
        ideal: Whether to leave out blur, sharpening and compression and to use white noise, as in a
            simulation or under a microscope.
    """

    def __init__(self, rng: Random, size: Size, ideal: bool) -> None:
        self._dice, self.grey = rng, rng.chance(0.3 if ideal else 0.12)
        self._blur = 0 if ideal else rng.log_uniform(0.25, 1.1)
        self._sharpen = 0 if ideal else rng.pick(0, 0, 0.4, 1)
        self._quality = None if ideal or rng.chance(0.15) else int(rng.uniform(35, 98))
        self._gain, self._haze = rng.log_uniform(0.6, 1.45), rng.pick(0, 0, rng.uniform(0, 40))
        self._keyframes, self._held = rng.pick(1, 1, 1, 12), rng.pick(0, 0, 0, 0.5)
        noise = rng.standard_normal((2 * size[0], 2 * size[1], 3), f32)
        if not ideal:
            colour = blurred(noise, rng.log_uniform(0.3, 2))
            noise = (noise[..., :1] + rng.uniform(0, 1) * colour).astype(f32)
            noise = blurred(noise, rng.log_uniform(0.2, 0.9))
        deviation = rng.log_uniform(0.5, 4) if rng.chance(0.85) else rng.log_uniform(4, 12)
        self._noise = noise * f32(deviation / noise.std())
        self._grain, self._border = f32(0), 0 if ideal else rng.pick(0, 0, 0, 1, 3)

    def record(self, picture: Array, exposure: Array, t: int) -> Array:
        """Return `picture` as the 8-bit frame `t`, with `exposure` as the gain of each channel."""
        levels = np.hstack([np.diag(self._gain * exposure), [[self._haze]] * 3])
        picture = cv2.transform(picture, levels)
        if self._border:
            picture[-self._border :] = picture[:, -self._border :] = 10
        picture = blurred(picture, self._blur)
        if self._sharpen:
            smooth = blurred(picture, 1.3)
            picture = cv2.addWeighted(picture, 1 + self._sharpen, smooth, -self._sharpen, 0)
        rows, columns = picture.shape[:2]
        top, left = self._dice.integers(0, (rows, columns))
        noise = self._noise[top : top + rows, left : left + columns]
        self._grain = self._held * self._grain + noise
        frame = cv2.add(picture, self._grain, dtype=cv2.CV_8U)
        if self.grey:
            frame = cv2.cvtColor(frame, cv2.COLOR_RGB2GRAY)
        if self._quality is None:
            return frame
        quality = self._quality - t % self._keyframes
        content = cv2.imencode(".jpg", frame, [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
        return np.asarray(cv2.imdecode(content, cv2.IMREAD_UNCHANGED))

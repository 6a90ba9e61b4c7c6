"""The constant-velocity Kalman filter."""

from collections.abc import Iterable

import numpy as np

from rrpcp.base.arrays import Floats
from rrpcp.base.pickling import stored


@stored
class ConstantVelocity:
    """Estimates the state g = (position, velocity) along each axis from observed positions.

    F = [[1, 1], [0, 1]], H = [1, 0] and Q = diag(0, q). The matrix products are written out, which
    at this size is far faster than NumPy. The axes move independently under the same noise, so they
    share one covariance Sigma.

    Args:
        position: The initial position along each axis. Its variance is `r`.
        velocity: The initial velocity along each axis.
        q: The variance of the acceleration, which enters the velocity alone.
        r: The variance of an observed position.
        velocity_variance: The variance of the initial velocity.
    """

    def __init__(
        self,
        position: Iterable[float],
        velocity: Iterable[float],
        q: float,
        r: float,
        velocity_variance: float,
    ) -> None:
        self.position, self.velocity = list(map(float, position)), list(map(float, velocity))
        self._q, self._r = q, r
        self._pp, self._pv, self._vv = r, 0.0, velocity_variance

    @property
    def covariance(self) -> Floats:
        return np.array([[self._pp, self._pv], [self._pv, self._vv]])

    def predict(self) -> None:
        """Run the prediction step: g <- F g and Sigma <- F Sigma F' + Q."""
        self.position = [p + v for p, v in zip(self.position, self.velocity, strict=True)]
        self._pp += 2 * self._pv + self._vv
        self._pv += self._vv
        self._vv += self._q

    def update(self, observed: Iterable[float]) -> None:
        """Run the update step for the `observed` position p.

        K = Sigma H' / (H Sigma H' + R), g <- g + K (p - H g), and Sigma <- Sigma - K H Sigma.
        """
        gain_p, gain_v = self._pp / (self._pp + self._r), self._pv / (self._pp + self._r)
        for axis, seen in enumerate(observed):
            innovation = float(seen) - self.position[axis]
            self.position[axis] += gain_p * innovation
            self.velocity[axis] += gain_v * innovation
        self._vv -= gain_v * self._pv
        self._pp, self._pv = gain_p * self._r, gain_v * self._r

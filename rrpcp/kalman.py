"""The constant-velocity Kalman filter."""

import numpy as np
from numpy.typing import ArrayLike

from rrpcp.arrays import Floats

F = np.array([[1.0, 1.0], [0.0, 1.0]])


class ConstantVelocity:
    """Follows g = (position, velocity) along each axis, from observed positions.

    The axes move independently under the same noise, so they share one covariance.

    Args:
        position, velocity: The initial state, a value per axis.
        q: The variance of the acceleration, which enters the velocity alone.
        r: The variance of an observed position.
        velocity_variance: The uncertainty of the initial velocity; the position's is `r`.
    """

    def __init__(
        self, position: ArrayLike, velocity: ArrayLike, q: float, r: float, velocity_variance: float
    ) -> None:
        self.state: Floats = np.array([position, velocity], dtype=float)
        self.covariance: Floats = np.diag([r, velocity_variance]).astype(float)
        self._acceleration = np.diag([0.0, q])
        self._r = r

    @property
    def position(self) -> Floats:
        return self.state[0]

    @property
    def velocity(self) -> Floats:
        return self.state[1]

    def predict(self) -> None:
        """g <- F g, Sigma <- F Sigma F' + Q."""
        self.state = F @ self.state
        self.covariance = F @ self.covariance @ F.T + self._acceleration

    def update(self, observed: Floats) -> None:
        """K = Sigma H' / (H Sigma H' + R), g <- g + K (p - H g), Sigma <- Sigma - K H Sigma."""
        gain = self.covariance[:, :1] / (self.covariance[0, 0] + self._r)
        self.state = self.state + gain * (observed - self.position)
        self.covariance = self.covariance - gain * self.covariance[0]

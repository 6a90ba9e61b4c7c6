"""A Kalman filter on the background's coefficients x, which observes only background pixels."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from rrpcp.background.training import Training
from rrpcp.base.arrays import Floats
from rrpcp.base.complement import invert_lower
from rrpcp.base.pickling import stored

JITTER = 1e-9


class Fit(NamedTuple):
    """The Gaussian posterior of x. `root` is the inverse of its precision's Cholesky factor."""

    x: Floats
    root: Floats

    def variances(self, rows: Floats) -> Floats:
        """Return the posterior variance of each entry of `rows @ x`."""
        whitened = blas.dtrmm(1.0, self.root, rows.T, lower=True) if len(self.x) else rows.T
        return np.einsum("ij,ij->j", whitened, whitened)


@stored
class Coefficients:
    """The filter for x <- f x + innovation, with the innovations' covariance from training."""

    def __init__(self, training: Training) -> None:
        x, steps = (np.asarray(a, float) for a in (training.coefficients, training.innovations))
        steps = steps if len(steps) > 1 else x
        rank, covariance = x.shape[1], steps.T @ steps / len(steps)
        # With few frames, the covariance is shrunk towards its diagonal.
        trust = len(steps) / (len(steps) + rank)
        self._innovation = trust * covariance + (1 - trust) * np.diag(np.diag(covariance))
        self._f, self._x, self._covariance = training.f, x[-1], np.zeros((rank, rank))
        self._typical = float(np.diag(covariance).mean()) if rank else training.resolution**2

    def predict(self) -> Floats:
        """Run the Kalman prediction step, and return the predicted x."""
        self._x = self._f * self._x
        self._covariance = self._f**2 * self._covariance + self._innovation
        root = _inverse_root(self._covariance.copy())
        self._precision = root.T @ root
        return self._x

    def prior_variances(self, rows: Floats) -> Floats:
        """Return the variance of each entry of `rows @ x` before the frame is observed."""
        return np.einsum("ij,ij->i", rows @ self._covariance, rows)

    def fit(self, rows: Floats, values: Floats, weights: Floats) -> Fit:
        """Return the posterior for `values = rows @ x + noise`, without changing the filter.

        The noise has the variances 1 / `weights`.
        """
        weighted = rows * np.sqrt(weights)[:, None]
        root = _inverse_root(self._precision + weighted.T @ weighted)
        pull = (weights * (values - rows @ self._x)) @ rows
        return Fit(self._x + root.T @ (root @ pull), root)

    def accept(self, fit: Fit) -> None:
        """Make the posterior `fit` the filter's state."""
        self._x, self._covariance = fit.x, fit.root.T @ fit.root

    def restart(self, x: Floats) -> None:
        """Set the state to an x that is known exactly."""
        self._x, self._covariance = x, np.zeros_like(self._covariance)

    def rebase(self, change: Floats) -> None:
        """Move the state to a new basis, where `change` is P_new' P_old.

        Directions that the old basis lacked get the mean innovation variance.
        """
        # The margin keeps this positive definite, though the bases are only float32.
        unknown = (1 + 1e-5) * np.eye(len(change)) - change @ change.T
        self._x = change @ self._x
        self._covariance = change @ self._covariance @ change.T
        self._innovation = change @ self._innovation @ change.T + self._typical * unknown


def _inverse_root(matrix: Floats) -> Floats:
    """Return the inverse of the Cholesky factor of `matrix`, which is overwritten."""
    if not len(matrix):
        return matrix
    diagonal = matrix.ravel()[:: len(matrix) + 1]
    diagonal += JITTER * (1 + diagonal)
    return invert_lower(lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)[0])

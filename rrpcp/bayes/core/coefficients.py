"""A Kalman filter on the background's coefficients, which sees only the background's pixels."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from rrpcp.background.training import Training
from rrpcp.base.arrays import Floats
from rrpcp.base.complement import invert_lower
from rrpcp.base.pickling import stored

JITTER = 1e-9


class Fit(NamedTuple):
    """The posterior of x. `root` is the inverse of its precision's Cholesky factor."""

    x: Floats
    root: Floats

    def variances(self, rows: Floats) -> Floats:
        """The variance of each entry of `rows @ x`."""
        whitened = blas.dtrmm(1.0, self.root, rows.T, lower=True) if len(self.x) else rows.T
        return np.einsum("ij,ij->j", whitened, whitened)


@stored
class Coefficients:
    """x <- f x + innovation, with the innovations' covariance from training."""

    def __init__(self, training: Training) -> None:
        x, steps = (np.asarray(a, float) for a in (training.coefficients, training.innovations))
        steps = steps if len(steps) > 1 else x
        rank, covariance = x.shape[1], steps.T @ steps / len(steps)
        trust = len(steps) / (len(steps) + rank)  # few frames give only the diagonal
        self._innovation = trust * covariance + (1 - trust) * np.diag(np.diag(covariance))
        self._f, self._x, self._covariance = training.f, x[-1], np.zeros((rank, rank))
        self._typical = float(np.diag(covariance).mean()) if rank else training.resolution**2

    def predict(self) -> Floats:
        """Advance by a frame and return the expected x."""
        self._x = self._f * self._x
        self._covariance = self._f**2 * self._covariance + self._innovation
        root = _inverse_root(self._covariance.copy())
        self._precision = root.T @ root
        return self._x

    def prior_variances(self, rows: Floats) -> Floats:
        """The variance of each entry of `rows @ x`, before the frame is seen."""
        return np.einsum("ij,ij->i", rows @ self._covariance, rows)

    def fit(self, rows: Floats, values: Floats, weights: Floats) -> Fit:
        """The posterior given `values = rows @ x + noise`, of variances 1 / `weights`."""
        weighted = rows * np.sqrt(weights)[:, None]
        root = _inverse_root(self._precision + weighted.T @ weighted)
        pull = (weights * (values - rows @ self._x)) @ rows
        return Fit(self._x + root.T @ (root @ pull), root)

    def accept(self, fit: Fit) -> None:
        self._x, self._covariance = fit.x, fit.root.T @ fit.root

    def restart(self, x: Floats) -> None:
        """From an x that is known exactly."""
        self._x, self._covariance = x, np.zeros_like(self._covariance)

    def rebase(self, change: Floats) -> None:
        """Move to a new basis; `change` is new' old. What is new in it starts out unknown."""
        # The margin keeps this positive definite, though the bases are only float32.
        unknown = (1 + 1e-5) * np.eye(len(change)) - change @ change.T
        self._x = change @ self._x
        self._covariance = change @ self._covariance @ change.T
        self._innovation = change @ self._innovation @ change.T + self._typical * unknown


def _inverse_root(matrix: Floats) -> Floats:
    if not len(matrix):
        return matrix
    diagonal = matrix.ravel()[:: len(matrix) + 1]
    diagonal += JITTER * (1 + diagonal)
    return invert_lower(lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)[0])

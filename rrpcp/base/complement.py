"""The projector Phi = I - P P' on the complement of a subspace, and least squares with it.

The paper measures with A, a basis of the complement of P. Phi = A'A gives the same norms and the
same least-squares solutions, and no n by n matrix is ever formed.

At high rank, the factorisation for one support, which is called the anchor, is reused for similar
supports by Woodbury's identity.
"""

import numpy as np
from scipy.linalg import blas, lapack

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.pickling import stored

RIDGE = 1e-10  # With this ridge, an ill-posed support gets nearly the least-norm solution.
WELL_CONDITIONED = 1e-6  # An anchor needs at least this reciprocal condition number.
# An anchor serves supports that differ from it in up to this many entries per direction.
REACH = 0.3
THIN = 24  # Up to this rank, the basis is stored in column-major order.
HIGH_RANK = 20  # Anchors save time once the squared rank is this many times the length of a vector.


def invert_lower(lower: Floats) -> Floats:
    """Return the inverse of a lower triangular matrix. Recursion is twice as fast as OpenBLAS."""
    half = len(lower) // 2
    if half < 32:
        return lapack.dtrtri(lower, lower=True)[0]
    inverse = np.zeros(lower.shape, order="F")
    top = inverse[:half, :half] = invert_lower(lower[:half, :half])
    bottom = inverse[half:, half:] = invert_lower(lower[half:, half:])
    right = blas.dtrmm(-1.0, top, lower[half:, :half], side=1, lower=True)
    inverse[half:, :half] = blas.dtrmm(1.0, bottom, right, lower=True, overwrite_b=True)
    return inverse


@stored
class Regression:
    """The map P H^-1 P', where H = I - P_T' P_T for a support T.

    Given a vector that is zero on T, it returns the P x that fits it best off T.
    """

    def __init__(self, support: Mask, columns: Floats) -> None:
        self.support, self.columns = support.copy(), columns

    def __call__(self, vector: Floats) -> Floats:
        return self.columns @ self._solve(vector @ self.columns)

    def _solve(self, x: Floats) -> Floats:
        """Return H^-1 x. In this base class the `columns` are whitened, so H is the identity."""
        return x


@stored
class _Cholesky(Regression):
    """A regression that factorises H afresh."""

    def __init__(self, support: Mask, basis: Floats) -> None:
        super().__init__(support, basis)
        rows = basis[support]
        normal = (1 + RIDGE) * np.eye(basis.shape[1]) - rows.T @ rows
        self._lower = lapack.dpotrf(normal.T, lower=True, overwrite_a=True)[0]

    def _solve(self, x: Floats) -> Floats:
        return lapack.dpotrs(self._lower, x, lower=True)[0]

    def well_conditioned(self) -> bool:
        return bool(lapack.dpocon(self._lower, 1.0, "L")[0] > WELL_CONDITIONED)

    def whitened(self) -> Regression:
        """Return the same regression, in coordinates in which H is the identity."""
        inverse = invert_lower(self._lower)
        return Regression(self.support, blas.dtrmm(1, inverse, self.columns.T, lower=True).T)


@stored
class _Woodbury(Regression):
    """A regression that is a low-rank update of a whitened anchor.

    H loses p p' for each row p of the basis that joined T, and regains it for each row that left.
    """

    def __init__(self, support: Mask, anchor: Regression) -> None:
        super().__init__(support, anchor.columns)
        changed = (support != anchor.support).nonzero()[0]
        self._rows = anchor.columns[changed]
        capacitance = self._rows @ self._rows.T
        capacitance.flat[:: len(changed) + 1] -= np.where(support[changed], 1 + RIDGE, -1)
        self._lu, self._pivots, _ = lapack.dgetrf(capacitance.T, overwrite_a=True)

    def _solve(self, x: Floats) -> Floats:
        return x - lapack.dgetrs(self._lu, self._pivots, self._rows @ x)[0] @ self._rows


@stored
class Complement:
    """Phi = I - P P', for a `basis` P with orthonormal columns."""

    def __init__(self, basis: Floats) -> None:
        # BLAS is slow on short rows, but at high rank, contiguous rows are faster to select.
        self.basis: Floats = np.asarray(basis, order="F" if basis.shape[1] <= THIN else "C")
        self._empty = self._anchor = self._last = Regression(np.zeros(len(basis), bool), self.basis)

    @property
    def dimension(self) -> int:
        """The number of measurements, n - r."""
        return self.basis.shape[0] - self.basis.shape[1]

    def project(self, vectors: Floats) -> Floats:
        """Return Phi times a vector, or times each row of a matrix."""
        return vectors - (vectors @ self.basis) @ self.basis.T

    def nearest(self, vector: Floats, origin: Floats) -> Floats:
        """Return the point nearest to `vector` in the subspace that passes through `origin`."""
        return origin + self.basis @ ((vector - origin) @ self.basis)

    def least_squares(self, y: Floats, support: Mask) -> Floats:
        """Return the s that is zero off `support` and minimises |Phi (y - s)|.

        It equals the residual of y on the support, after P x is fitted to the entries off the
        support.
        """
        return (y - self.regression(support)(y * ~support)) * support

    def regression(self, support: Mask) -> Regression:
        """Return the `Regression` for `support`, reusing an earlier factorisation if possible."""
        size, rank = self.basis.shape
        if rank == 0 or not support.any():
            return self._empty
        if (support == self._last.support).all():
            return self._last
        changed = np.count_nonzero(support != self._anchor.support)
        if changed <= REACH * rank:
            self._last = _Woodbury(support, self._anchor) if changed else self._anchor
            return self._last
        self._last = fresh = _Cholesky(support, self.basis)
        if rank**2 > HIGH_RANK * size and fresh.well_conditioned():
            self._last = self._anchor = fresh.whitened()
        return self._last

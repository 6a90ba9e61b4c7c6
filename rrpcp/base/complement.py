"""The projector Phi = I - P P' away from a subspace, and least squares on its columns.

The paper measures with A, a basis of the complement of P. Phi = A'A gives the same norms and the
same least-squares solutions, and nothing of size pixels by pixels is ever formed.
"""

import numpy as np
from scipy.linalg import blas, lapack

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.pickling import stored

RIDGE = 1e-10  # an ill-posed support gets (nearly) the least-norm solution
WELL_CONDITIONED = 1e-6  # the least reciprocal condition number of an anchor
REACH = 0.3  # an anchor serves supports that differ from its own in this share of the rank
THIN = 24  # up to this rank, the basis is stored by columns
HIGH_RANK = 20  # anchors pay once the squared rank is this many times the length of a vector


def invert_lower(lower: Floats) -> Floats:
    """The inverse of a lower triangle. By halves, as OpenBLAS's own is twice as slow."""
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
        """H^-1 x, in the coordinates of `columns`. Here they are whitened, so H is I."""
        return x


@stored
class _Cholesky(Regression):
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
        inverse = invert_lower(self._lower)
        return Regression(self.support, blas.dtrmm(1, inverse, self.columns.T, lower=True).T)


@stored
class _Woodbury(Regression):
    """From a whitened anchor: H loses p p' for each row that joined T, and regains the others."""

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
        # BLAS is slow on short rows, while a high rank wants its rows whole, to pick supports.
        self.basis: Floats = np.asarray(basis, order="F" if basis.shape[1] <= THIN else "C")
        self._empty = self._anchor = self._last = Regression(np.zeros(len(basis), bool), self.basis)

    @property
    def dimension(self) -> int:
        """n - r: the number of measurements."""
        return self.basis.shape[0] - self.basis.shape[1]

    def project(self, vectors: Floats) -> Floats:
        """Phi times a vector, or times each row of a matrix."""
        return vectors - (vectors @ self.basis) @ self.basis.T

    def least_squares(self, y: Floats, support: Mask) -> Floats:
        """The s that is zero off `support` and minimises |Phi (y - s)|.

        That is what is left of y on the support once P x is fitted to the entries off it.
        """
        return (y - self.regression(support)(y * ~support)) * support

    def regression(self, support: Mask) -> Regression:
        """Successive supports differ little, so at high rank one factorisation serves many."""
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

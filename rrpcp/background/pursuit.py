"""Principal Component Pursuit, by the inexact augmented Lagrangian method of Lin, Chen and Ma."""

from collections.abc import Callable

import numpy as np

from rrpcp.base.arrays import Floats, Mask

GROWTH = 1.5  # The penalty mu grows by this factor per iteration.
MOST_GROWTH = 1e7

Spectra = Callable[[Floats], "Spectrum"]


def pursue(
    matrix: Floats,
    holes: Mask | None,
    goal: float,
    iterations: int,
    given: float | None = None,
    spectra: Spectra | None = None,
) -> tuple[Floats, int, bool]:
    """Minimise |L|_* + weight |S|_1 subject to L + S = M.

    Args:
        matrix: The matrix M, with no NaN.
        holes: The missing entries, where S has no penalty, or None.
        goal: The norm of M - L - S at which to stop.
        iterations: The limit on iterations.
        given: The weight, or None for the default.
        spectra: The SVD. The default is `Spectrum`.

    Returns:
        S, the rank of L, and whether the iteration converged.
    """
    weight = given or _default_weight(matrix.shape, holes)
    spectra = spectra or Spectrum
    largest = float(spectra(matrix).values[0])  # NumPy's own float64 would promote float32 arrays.
    mu = 1.25 / largest
    # The multiplier is kept divided by mu, and the four matrices are reused, to spare memory.
    dual = matrix / (mu * max(largest, float(np.abs(matrix).max() / np.min(weight))))
    sparse, work = np.zeros_like(matrix), np.empty_like(matrix)
    nuclear = np.inf
    for _ in range(iterations):
        np.subtract(matrix, sparse, out=work)
        work += dual
        spectrum = spectra(work)
        kept = spectrum.values[spectrum.values > 1 / mu]
        low_rank = spectrum.rebuild(1 - 1 / (mu * kept), out=sparse)

        np.subtract(matrix, low_rank, out=sparse)
        sparse += dual
        np.clip(sparse, -weight / mu, weight / mu, out=work)
        if holes is not None:
            work[holes] = 0
        sparse -= work  # This is soft thresholding, and what it removes is the new multiplier.

        dual -= work
        # This difference is M - L - S. On exact data it can vanish while L is still moving.
        before, nuclear = nuclear, (kept - 1 / mu).sum()
        if np.linalg.norm(dual) <= goal and abs(nuclear - before) <= 100 * goal:
            return sparse, len(kept), True
        growth = min(GROWTH, MOST_GROWTH * 1.25 / (largest * mu))
        np.divide(work, growth, out=dual)
        mu *= growth
    return sparse, len(kept), False


def _default_weight(shape: tuple[int, ...], holes: Mask | None) -> Floats | float:
    """Return the weight of |S|_1.

    With holes, each entry gets its own weight, or else a row or column that is seldom observed
    would go wholly into S.
    """
    if holes is None:
        return max(shape) ** -0.5
    in_frame, of_entry = (~holes).sum(axis=1), (~holes).sum(axis=0)
    longer = max(np.count_nonzero(in_frame), np.count_nonzero(of_entry))
    chance_seen = np.outer(in_frame.clip(1), of_entry.clip(1)) / in_frame.sum()
    return (longer * chance_seen) ** -0.5


class Spectrum:
    """A matrix's SVD, computed from its smaller Gram matrix, which is several times faster.

    Singular values below 1e-8 of the largest are lost to rounding. No tolerance in use is that
    fine.
    """

    def __init__(self, matrix: Floats) -> None:
        self._matrix, self._wide = matrix, len(matrix) <= matrix.shape[1]
        energies, vectors = np.linalg.eigh(matrix @ matrix.T if self._wide else matrix.T @ matrix)
        self.values: Floats = np.sqrt(energies[::-1].clip(0))
        self._vectors = vectors[:, ::-1]

    def rebuild(self, gains: Floats, out: Floats) -> Floats:
        """Return the matrix with its leading singular values times `gains`, and the rest zero."""
        vectors = np.ascontiguousarray(self._vectors[:, : len(gains)])
        # One square product is cheaper than two thin ones once half the values are kept.
        thin = 2 * len(gains) < len(vectors)
        if self._wide:
            left = vectors * gains if thin else (vectors * gains) @ vectors.T
            return np.matmul(left, vectors.T @ self._matrix if thin else self._matrix, out=out)
        right = (vectors * gains).T if thin else (vectors * gains) @ vectors.T
        return np.matmul(self._matrix @ vectors if thin else self._matrix, right, out=out)

"""What the other sensors say that each one should read."""

import numpy as np

from rrpcp.background.rank import principal_axes
from rrpcp.background.subspace import FixedSubspace
from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.pickling import stored

MOST_RANK = 64
SHRINKAGE = (0.02, 0.6)  # the least and the most; between them, it is (sensors / rows) ** 2
FOLDS = 5


@stored
class Relations:
    """Standardised sensors as mean + P x + noise, with their covariance shrunk to its diagonal.

    Args:
        rows: The training rows, with no holes.
        rank: The most directions to keep.
    """

    def __init__(self, rows: Floats, rank: int | None) -> None:
        shrinkage = float(np.clip((rows.shape[1] / len(rows)) ** 2, *SHRINKAGE))
        mean = rows.mean(axis=0)
        variances, basis = principal_axes(rows - mean, MOST_RANK if rank is None else rank)
        self.subspace = FixedSubspace(mean, basis)
        self._loadings = basis * np.sqrt((1 - shrinkage) * variances)
        left_over = (1 - shrinkage) * rows.var(axis=0) - (self._loadings**2).sum(axis=1)
        self._noise = shrinkage + left_over.clip(0)
        self._least_variances = self._condition(np.ones(rows.shape[1], bool))

    def residuals(self, rows: Floats, trusted: Mask) -> tuple[Floats, Floats]:
        """Each reading less what the `trusted` among the others predict for it.

        Also the variance that each residual gains, because not all of the others are trusted.
        """
        if trusted.tobytes() != self._trusted:
            self._extra = (self._condition(trusted) - self._least_variances).clip(0)
        centred = rows - self.subspace.mean
        return (centred - centred @ self._gain @ self._loadings.T) / self._unswayed, self._extra

    def offsets(self, residuals: Floats) -> Floats:
        """The shift of each sensor that gives these `residuals` when all are trusted."""
        pulls = residuals / self._least_variances
        return self._noise * pulls + self._loadings @ (pulls @ self._loadings)

    def _condition(self, trusted: Mask) -> Floats:
        """Prepare the fit of x to the `trusted`, and return the variances of the residuals."""
        loadings, weights = self._loadings, trusted / self._noise
        precision = np.eye(loadings.shape[1]) + (loadings.T * weights) @ loadings
        spread = np.linalg.solve(precision, loadings.T).T
        doubt = np.einsum("ij,ij->i", spread, loadings)
        self._gain, self._unswayed = spread * weights[:, None], 1 - weights * doubt
        self._trusted, self._extra = trusted.tobytes(), np.zeros(len(trusted))
        return self._noise + doubt / self._unswayed


def held_out_residuals(rows: Floats, rank: int | None) -> Floats:
    """Of each run of `rows`, under the relations in the other runs."""
    residuals, everyone = np.zeros_like(rows), np.ones(rows.shape[1], bool)
    for fold in np.array_split(np.arange(len(rows)), FOLDS):
        if 0 < len(fold) < len(rows):
            others = Relations(np.delete(rows, fold, axis=0), rank)
            residuals[fold] = others.residuals(rows[fold], everyone)[0]
    return residuals

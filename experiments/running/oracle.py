"""The lower bound on the error in the ablation study. It sees the truth, so it is not a method."""

from dataclasses import dataclass

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.pickling import stored
from rrpcp.supppred import ProjectedCS


@stored
@dataclass(kw_only=True, eq=False)
class TrueSupportOracle(ProjectedCS):
    """Least squares on the true support, with the paper's cancellation and subspace update."""

    def reveal(self, support: Mask | None) -> None:
        """Set the true support of the next frame, or raise a `ValueError` if it is None."""
        if support is None:
            raise ValueError("the oracle needs the true mask of every frame, and this has none")
        self._support = support

    def _recover(
        self, y: Floats, predicted: Mask, missing: Mask | None
    ) -> tuple[Floats, Mask, bool]:
        entries = self.layout_.entries(
            self._support if missing is None else self._support | missing
        )
        return self.subspace_.phi.least_squares(y, entries), self._support, True

"""A benchmark of our principal component pursuit (PCP) against the `pyrpca` package."""

from collections.abc import Iterator

import numpy as np

from baselines import PCP
from experiments.benchmark.timing import Row, race
from rrpcp.base.arrays import Floats

# Each problem is given as (frames, pixels, rank).
SHAPES = ((500, 500, 25), (100, 19200, 5))


def planted(
    frames: int, pixels: int, rank: int, share: float, seed: int = 0
) -> tuple[Floats, Floats]:
    """Return L and S as in Table 1 of Candes, Li, Ma and Wright.

    L is a product of Gaussian factors. A fraction `share` of the entries of S are +1 or -1.
    """
    rng = np.random.default_rng(seed)
    left, right = (rng.normal(0, side**-0.5, (side, rank)) for side in (frames, pixels))
    signs = rng.choice([-1.0, 1.0], (frames, pixels))
    return left @ right.T, signs * (rng.random((frames, pixels)) < share)


def by_pyrpca(matrix: Floats) -> Floats:
    """Return the low-rank part of `matrix` that `pyrpca` finds."""
    from pyrpca import rpca_pcp_ialm

    return rpca_pcp_ialm(matrix, max(matrix.shape) ** -0.5, verbose=False)[0]


def by_rrpcp(matrix: Floats) -> Floats:
    """Return the low-rank part of `matrix` that `baselines.PCP` finds."""
    return np.array([result.low_rank for result in PCP().separate(matrix)])


def against_pyrpca() -> Iterator[Row]:
    """Time PCP on planted problems with 5% outliers. Both solvers stop at a residual of 1e-7."""
    for frames, pixels, rank in SHAPES:
        low_rank, sparse = planted(frames, pixels, rank, 0.05)
        ms, found = race({"ours": by_rrpcp, "pyrpca": by_pyrpca}, [low_rank + sparse] * 2, turn=1)
        row = {"matrix": f"{frames}x{pixels}", "ours ms": ms["ours"], "pyrpca ms": ms["pyrpca"]}
        row["ratio"] = ms["pyrpca"] / ms["ours"]
        for name, estimates in found.items():
            error = np.linalg.norm(estimates[0] - low_rank)
            row[f"error of L, {name}"] = error / np.linalg.norm(low_rank)
        yield row

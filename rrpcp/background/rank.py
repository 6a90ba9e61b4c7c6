"""Computes the eigenvalues of a set of frames, and estimates how many are not noise."""

import numpy as np

from rrpcp.base.arrays import Floats

# Anything below this fraction of the data's magnitude is taken for rounding error.
PRECISION = 1e-6
GAP = 4.0  # This ratio of successive eigenvalues marks the end of a subspace.
SMOOTH_RANK = 10  # This rank is used for a spectrum that decays with no gap, as real video's does.


def choose_rank(energies: Floats, frames: int, size: int, floor: float) -> int:
    """Return how many of the descending squared singular values `energies` are not noise.

    White noise reaches up to the Marchenko-Pastur edge. With fewer frames than entries, uneven
    noise passes for signal, so a high rank is accepted only if the spectrum ends in a gap. Nearly
    repeated frames make a late gap too, so a late gap must fall to the `floor` of rounding error.
    """
    most = int(0.9 * min(frames - 1, size))
    rank = 0
    while rank < most and _stands_out(energies, rank, frames, size, floor):
        rank += 1
    following = energies[1 : most + 1]
    gaps = energies[:most] > GAP * np.maximum(following, floor)
    if frames < size:
        rank = min(rank, SMOOTH_RANK, frames // 4)
        gaps &= (np.arange(most) < frames // 3) | (following <= floor)
    return max(rank, int(np.flatnonzero(gaps).max(initial=-1)) + 1)


def highest_rank(energies: Floats, rank: int, frames: int, size: int, floor: float) -> int:
    """Return the rank up to which subspace updates may add directions."""
    if frames >= size:
        return size - 1
    most = max(rank, SMOOTH_RANK)
    # A spectrum that never falls to the noise would fill any extra room, so it gets none.
    if not _stands_out(energies, rank, frames, size, floor):
        most *= 2
    return min(most, size - 1)


def _stands_out(energies: Floats, index: int, frames: int, size: int, floor: float) -> bool:
    """Return whether eigenvalue number `index` is above the Marchenko-Pastur edge and `floor`."""
    edge = 1.1 * (np.sqrt(frames) + np.sqrt(size)) ** 2
    noise = max(floor, edge * noise_variance(energies, index, frames, size))
    return index < len(energies) and bool(energies[index] > noise)


def spectrum(centred: Floats) -> tuple[Floats, Floats]:
    """Return the descending eigenvalues and the eigenvectors of the smaller Gram matrix."""
    tall = centred if len(centred) >= centred.shape[1] else centred.T
    energies, vectors = np.linalg.eigh((tall.T @ tall).astype(np.float64))
    return energies[::-1].clip(0), vectors[:, ::-1]


def principal_axes(centred: Floats, most: int) -> tuple[Floats, Floats]:
    """Return up to `most` principal variances of the rows, and their directions as columns."""
    energies, vectors = spectrum(centred)
    rank = min(most, int((energies > 1e-10 * energies[0]).sum()))
    leading = vectors[:, :rank].astype(centred.dtype)
    if len(centred) < centred.shape[1]:
        leading = centred.T @ (leading / np.sqrt(energies[:rank]).astype(centred.dtype))
    return energies[:rank] / len(centred), leading


def noise_variance(energies: Floats, rank: int, frames: int, size: int) -> float:
    """Return the variance per entry that the first `rank` components leave unexplained."""
    return float(energies[rank:].sum()) / max((frames - 1 - rank) * (size - rank), 1)

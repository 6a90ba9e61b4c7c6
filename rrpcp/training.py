"""What the training frames say about the background: its mean, subspace, dynamics and noise."""

from dataclasses import dataclass

import numpy as np

from rrpcp.arrays import Floats

PRECISION = 1e-6  # of the data's magnitude; anything smaller is taken for rounding error
GAP = 4.0  # a ratio of successive eigenvalues that marks the end of a subspace
SPREAD_SHARE = 0.07  # an outlier is at least this share of the background's deviation,
NOISE_MULTIPLE = 4.0  # and this multiple of the deviation of the noise
MAD_TO_DEVIATION = 1.4826
SMOOTH_RANK = 20  # the rank kept of a spectrum that has no end, as real video's has not


@dataclass(frozen=True, eq=False)
class Training:
    """The background model L = mean + basis x + noise, with x <- f x + innovation.

    Attributes:
        coefficients: x in each training frame, a row each.
        last: The background of the last training frame.
        noise: The standard deviation of an entry about the subspace; never zero.
        spread: The standard deviation of an entry about the mean.
        max_rank: How far the rank may grow.
    """

    mean: Floats
    basis: Floats
    coefficients: Floats
    last: Floats
    f: float
    noise: float
    spread: float
    max_rank: int


def learn_background(train: Floats, rank: int | None = None, f: float | None = None) -> Training:
    """PCA of `train`, a vector per row, which is overwritten. The data give `rank` and `f`."""
    frames, size = train.shape
    if rank is not None and rank >= size:
        raise ValueError(f"rank ({rank}) must be below the number of values in a frame ({size})")
    if rank is not None and rank > frames:
        raise ValueError(f"rank ({rank}) is above the number of training frames ({frames})")
    precision = PRECISION * (max(train.max(), -train.min()) or 1.0)
    mean = train.mean(axis=0)
    train -= mean
    energies, vectors = _spectrum(train)
    max_rank = size - 1
    if rank is None:
        rank = choose_rank(energies, frames, size, precision)
    if frames < size:
        max_rank = min(max_rank, max(SMOOTH_RANK, 2 * rank))
    rank = min(rank, int((energies > frames * precision**2).sum()))
    basis = vectors[:, :rank] if frames >= size else np.linalg.qr(train.T @ vectors[:, :rank])[0]
    total = energies.sum()
    if f is None:
        f = float(np.clip(np.vdot(train[1:], train[:-1]) / total, 0, 1)) if rank else 0.0
    return Training(
        mean=mean,
        basis=np.ascontiguousarray(basis),
        coefficients=train @ basis,
        last=train[-1] + mean,
        f=f,
        noise=max(float(np.sqrt(_noise_variance(energies, rank, frames, size))), precision),
        spread=float(np.sqrt(total / train.size)),
        max_rank=max_rank,
    )


def resolution(spread: float, noise: float) -> float:
    """The smallest outlier worth looking for: the default of every method's threshold."""
    return max(SPREAD_SHARE * spread, NOISE_MULTIPLE * noise)


def choose_rank(energies: Floats, frames: int, size: int, precision: float) -> int:
    """How many of the descending squared singular values `energies` are not noise.

    White noise reaches up to the Marchenko-Pastur edge. With fewer frames than entries, uneven
    noise passes for signal, so a high rank is believed only if the spectrum ends in a gap.
    """
    floor = frames * precision**2
    most = int(0.9 * min(frames - 1, size))
    edge = 1.1 * (np.sqrt(frames) + np.sqrt(size)) ** 2
    rank = 0
    while rank < most and energies[rank] > max(
        floor, edge * _noise_variance(energies, rank, frames, size)
    ):
        rank += 1
    gaps = np.flatnonzero(energies[:most] > GAP * np.maximum(energies[1 : most + 1], floor))
    if frames < size:
        rank = min(rank, SMOOTH_RANK, frames // 4)
    return max(rank, int(gaps[-1]) + 1 if len(gaps) else 0)


def _spectrum(centred: Floats) -> tuple[Floats, Floats]:
    """Descending eigenvalues and eigenvectors of the smaller of the two Gram matrices."""
    tall = centred if len(centred) >= centred.shape[1] else centred.T
    energies, vectors = np.linalg.eigh(tall.T @ tall)
    return energies[::-1].clip(0), vectors[:, ::-1]


def _noise_variance(energies: Floats, rank: int, frames: int, size: int) -> float:
    return float(energies[rank:].sum()) / max((frames - 1 - rank) * (size - rank), 1)

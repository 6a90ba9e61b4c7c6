"""Estimates the background's mean, subspace, dynamics and noise from the training frames."""

import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from rrpcp.background.completion import complete
from rrpcp.background.outliers import remove_objects
from rrpcp.background.rank import PRECISION, choose_rank, highest_rank, noise_variance, spectrum
from rrpcp.base.arrays import Array, Floats, Indices, Mask
from rrpcp.base.layout import Layout

SPREAD_SHARE = 0.07  # An outlier is at least this fraction of the background's standard deviation.
NOISE_MULTIPLE = 4.0  # An outlier is also at least this many standard deviations of the noise.
# This fraction of the background's standard deviation is expected outside the subspace.
UNLEARNED = 0.01
# Training uses at most this many bytes of frames, but is allowed at least this many frames.
BUDGET, LEAST_FRAMES = 2 * 10**8, 24


@dataclass(frozen=True, eq=False)
class Training:
    """The background model L = mean + basis x + noise, with x <- f x + innovation.

    Attributes:
        mean: The mean background, as a vector.
        basis: The orthonormal basis, with a direction in each column.
        backgrounds: The training frames that were used, without their objects and their mean.
        objects: The mask of the objects, with a row of pixels for each of those frames.
        coefficients: The vector x of each of those frames.
        innovations: x - f x_prev, for each of those frames that directly follows another.
        f: The autoregressive parameter of x.
        noise: The standard deviation of an entry about the subspace. It is never zero.
        noise_f: The autoregressive parameter of that noise.
        spread: The standard deviation of an entry about the mean.
        max_rank: The rank up to which updates may add directions.
    """

    mean: Floats
    basis: Floats
    backgrounds: Floats
    objects: Mask
    coefficients: Floats
    innovations: Floats
    f: float
    noise: float
    noise_f: float
    spread: float
    max_rank: int

    @property
    def resolution(self) -> float:
        return resolution(self.spread, self.noise)

    def new_energy(self, frames: int, deviation: float) -> float:
        """Return the energy over `frames` frames that a new direction must exceed.

        The direction then has a standard deviation above `deviation`, and is clear of the noise.
        """
        noise_edge = self.noise * (np.sqrt(len(self.mean)) + np.sqrt(frames))
        return float(max(frames * deviation**2, 2 * noise_edge**2))


def learn_background(
    train: Array, layout: Layout, rank: int | None = None, f: float | None = None
) -> Training:
    """Run robust PCA on the rows of `train`. By default, `rank` and `f` are estimated."""
    times = choose_times(train, rank, np.float64)
    return learn_from(complete(train[times].astype(np.float64, copy=False)), times, layout, rank, f)


def choose_times(train: Array, rank: int | None, dtype: DTypeLike) -> Indices:
    """Check `rank`, and return the indices of the training frames that fit the memory budget."""
    check_rank(train, rank)
    frames, size = train.shape
    most = max(BUDGET // (size * np.dtype(dtype).itemsize), LEAST_FRAMES, 4 * (rank or 0))
    return spread_times(0, frames, most)


def check_rank(train: Array, rank: int | None) -> None:
    """Raise a `ValueError` if `rank` is too high for the number or the size of the frames."""
    frames, size = train.shape
    if rank is not None and rank >= size:
        raise ValueError(f"rank ({rank}) must be below the number of values in a frame ({size})")
    if rank is not None and rank > frames:
        raise ValueError(f"rank ({rank}) is above the number of training frames ({frames})")


def spread_times(first: int, stop: int, most: int) -> Indices:
    """Return the indices from `first` to `stop`, or evenly spaced pairs if there are over `most`.

    Pairs of consecutive frames are needed to estimate the autoregressive parameter.
    """
    if stop - first <= most:
        return np.arange(first, stop)
    firsts = np.linspace(first, stop - 2, most // 2).round().astype(np.intp)
    return np.union1d(firsts, firsts + 1)


def learn_from(
    train: Floats,
    times: Indices,
    layout: Layout,
    rank: int | None,
    f: float | None,
    least: float = 0,
    planar: bool = False,
) -> Training:
    """Run `learn_background` on complete frames that were taken at `times`. They are overwritten.

    `least` and `planar` are as in `remove_objects`.
    """
    frames, size = train.shape
    magnitude = float(max(train.max(), -train.min())) or 1.0
    precision = max(PRECISION * magnitude, least)
    objects = remove_objects(train, layout, precision, planar)
    distinct = len({zlib.crc32(frame.data) for frame in train})
    mean = train.mean(axis=0)
    train -= mean
    energies, vectors = spectrum(train)
    floor = frames * precision**2
    if rank is None:
        rank = choose_rank(energies, distinct, size, floor)
    max_rank = highest_rank(energies, rank, frames, size, floor)
    rank = min(rank, int((energies > floor).sum()))
    leading = np.ascontiguousarray(vectors[:, :rank], train.dtype)
    basis = leading if frames >= size else np.linalg.qr((leading.T @ train).T)[0]
    x = train @ basis
    later = np.flatnonzero(np.diff(times) == 1) + 1
    lagged = sum(float(train[t] @ train[t - 1]) for t in later) / max(len(later), 1)
    lagged_x = float(np.vdot(x[later], x[later - 1])) / max(len(later), 1)
    if f is None:
        f = _correlation(lagged_x, energies[:rank].sum() / frames)
    return Training(
        mean=mean,
        basis=np.ascontiguousarray(basis),
        backgrounds=train,
        objects=objects,
        coefficients=x,
        innovations=x[later] - f * x[later - 1],
        f=f,
        noise=max(float(np.sqrt(noise_variance(energies, rank, frames, size))), precision),
        noise_f=_correlation(lagged - lagged_x, energies[rank:].sum() / frames),
        spread=float(np.sqrt(energies.sum() / train.size)),
        max_rank=max_rank,
    )


def resolution(spread: float, noise: float) -> float:
    """Return the smallest outlier worth detecting, from which the default thresholds come."""
    return max(SPREAD_SHARE * spread, NOISE_MULTIPLE * noise)


def _correlation(covariance: float, variance: float) -> float:
    return float(np.clip(covariance / variance, 0, 1)) if variance > 0 else 0.0

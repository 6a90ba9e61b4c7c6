"""Fills in the missing values of training frames, by low-rank matrix completion."""

import numpy as np

from rrpcp.background.rank import PRECISION, choose_rank, noise_variance, principal_axes, spectrum
from rrpcp.base.arrays import Floats, Mask

ROUNDS = 15
FRAMES_PER_ENTRY = 3  # With this many frames per entry, the sample covariance is reliable.
UNEVEN = 4.0  # The eigenvalues of the filling error reach this multiple of those of white noise.
# The rounds end when the filled values move by less than this fraction of the noise.
TOLERANCE = 0.02


def complete(train: Floats) -> Floats:
    """Fill in the NaN of `train` in place, and return it. Each row is a frame.

    With many frames per entry, this is EM for a Gaussian. With fewer, it is iterated PCA.
    """
    holes = np.isnan(train)
    if not holes.any():
        return train
    with_means(train)
    if len(train) < 4 or holes.all():
        return train
    frames, size = train.shape
    least = PRECISION * (float(np.abs(train).max()) or 1.0)
    counts = holes.sum(axis=0)
    usual = np.percentile(counts, 25)
    # These entries are missing more often than chance explains.
    bridge_gaps(train, holes, counts > usual + 5 * np.sqrt(usual + 1))
    moved = float(train.var(axis=0).mean()) ** 0.5
    conditional: Floats | float = 0.0
    for _ in range(ROUNDS):
        centred = train - train.mean(axis=0)
        energies = spectrum(centred)[0]
        rank = choose_rank(energies, frames, size, frames * least**2)
        error = max(holes.mean() * moved**2, least**2)  # This is the variance that filling adds.
        if frames >= FRAMES_PER_ENTRY * size:
            change, conditional = _em_step(centred, holes, conditional + error * np.eye(size))
        else:
            # A component that consists of filling error would reproduce that error forever.
            real = energies[:rank] > UNEVEN * error * (frames**0.5 + size**0.5) ** 2
            basis = principal_axes(centred, max(int(real.sum()), min(rank, 1)))[1]
            change = (centred @ basis @ basis.T - centred)[holes]
        train[holes] += change
        moved = float(np.sqrt(np.mean(change**2)))
        if moved <= max(TOLERANCE * np.sqrt(energies[rank:].sum() / train.size), least):
            break
    return train


def with_means(train: Floats) -> Floats:
    """Replace each NaN in place by its column's mean, or else the overall mean. Return `train`."""
    holes = np.isnan(train)
    counts = (~holes).sum(axis=0)
    train[holes] = 0
    overall = train.sum(dtype=float) / max(counts.sum(), 1)
    means = np.where(counts, train.sum(axis=0) / np.maximum(counts, 1), overall)
    np.copyto(train, means, where=holes, casting="same_kind")
    return train


def without_mean(frames: Floats) -> Floats:
    """Return `frames` minus each entry's mean over time, with zero for each missing value."""
    counts = np.maximum((~np.isnan(frames)).sum(axis=0), 1)
    return np.nan_to_num(frames - np.nansum(frames, axis=0) / counts)


def bridge_gaps(train: Floats, holes: Mask, gappy: Mask) -> None:
    """Fill the `holes` of the `gappy` entries in place, by regression on the other entries.

    A long gap that is filled with the mean forms a principal component of its own, which iterated
    PCA would never remove.
    """
    if not gappy.any():
        return
    rest = complete(np.where(holes, np.nan, train)[:, ~gappy])
    least = PRECISION * (float(np.abs(rest).max()) or 1.0)
    rest -= rest.mean(axis=0)
    (frames, size), energies = rest.shape, spectrum(rest)[0]
    rank = choose_rank(energies, frames, size, frames * least**2)
    regressors = np.column_stack([np.ones(frames), rest @ principal_axes(rest, rank)[1]])
    # An entry's loading on a direction has the prior variance 1 / size. Its mean has no prior.
    ridge = size * max(noise_variance(energies, rank, frames, size), least**2)
    prior = ridge * np.diag(np.arange(regressors.shape[1]) > 0)
    for entry in np.flatnonzero(gappy & ~holes.all(axis=0)):
        gap, seen = holes[:, entry], regressors[~holes[:, entry]]
        loadings = np.linalg.solve(seen.T @ seen + prior, seen.T @ train[~gap, entry])
        train[gap, entry] = regressors[gap] @ loadings


def _em_step(centred: Floats, holes: Mask, extra_covariance: Floats) -> tuple[Floats, Floats]:
    """Run one step of EM, and return each hole's change and the mean conditional covariance.

    The change takes a hole to its conditional mean. `extra_covariance` is added to the sample
    covariance. Without it, filled values would count as exact, and noise would look like high rank.
    """
    centred = centred.astype(float, copy=False)
    precision = np.linalg.inv(centred.T @ centred / len(centred) + extra_covariance)
    pulls, changes, left = centred @ precision, [], np.zeros_like(precision)
    for pull, own in zip(pulls, holes, strict=True):
        if len(at := np.flatnonzero(own)):
            covariance = np.linalg.inv(precision[at[:, None], at])
            changes.append(-covariance @ pull[at])
            left[at[:, None], at] += covariance
    return np.concatenate(changes), left / len(centred)

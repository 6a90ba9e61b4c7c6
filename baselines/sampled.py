"""Decomposes a very wide matrix at the cost of a narrow one.

In PCP and AltProj, the pixels interact only through the singular values and the singular vectors
over time, and a sample of the pixels estimates those well. So the sample is decomposed first. All
pixels then take the same steps with the sample's SVDs, in strips that fit the processor's cache.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from rrpcp.background.pursuit import Spectra, Spectrum
from rrpcp.base.arrays import Floats, Indices

SAMPLE = 2**13  # This many values of a frame are sampled.
WIDE = 2**16  # A frame with more values than this is worth sampling.
STRIP = 2**18  # A strip has about this many values.


def sampled_entries(size: int) -> Indices:
    """Return the indices of a random sample, which is the same for all frames of one `size`."""
    return np.sort(np.random.default_rng(0).choice(size, SAMPLE, replace=False))


class Recording:
    """The SVDs that one run of a method computed, in order. They are replayed in `dtype`."""

    def __init__(self, dtype: DTypeLike) -> None:
        self.spectra: list[_Reused] = []
        self._dtype = dtype

    def take(self, matrix: Floats) -> Spectrum:
        """Compute and record the SVD of `matrix`."""
        spectrum = Spectrum(matrix)
        self.spectra.append(_Reused(spectrum))
        return spectrum

    def replay(self, matrix: Floats, split: Callable[[Floats, Spectra], Floats]) -> Floats:
        """Apply `split` to each strip of `matrix` with the recorded SVDs, and join the results."""
        sparse, width = np.empty_like(matrix), STRIP // len(matrix) + 1
        for start in range(0, matrix.shape[1], width):
            strip = np.s_[:, start : start + width]
            sparse[strip] = split(matrix[strip].astype(self._dtype), self._from_the_start())
        return sparse

    def _from_the_start(self) -> Spectra:
        remaining = iter(self.spectra)
        return lambda strip: next(remaining).of(strip)


class _Reused(Spectrum):
    """The sample's SVD, applied to one strip after another. The gains must be the same for all."""

    def __init__(self, spectrum: Spectrum) -> None:
        self.values, self._vectors = spectrum.values, spectrum._vectors
        self._factors: list[Floats] = []

    def of(self, strip: Floats) -> Spectrum:
        self._matrix = strip
        return self

    def rebuild(self, gains: Floats, out: Floats) -> Floats:
        if not self._factors:
            vectors = self._vectors[:, : len(gains)]
            thin = 2 * len(gains) < len(vectors)
            factors = [vectors * gains, vectors.T] if thin else [(vectors * gains) @ vectors.T]
            self._factors = [np.ascontiguousarray(factor, out.dtype) for factor in factors]
        left, *inner = self._factors
        right = inner[0] @ self._matrix if inner else self._matrix
        return np.dot(left, right, out=out)  # At rank 1, `matmul` is far slower.

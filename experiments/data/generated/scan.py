"""A generated fMRI run: a phantom head with drift, pulsation, noise and planted activation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import nibabel
import numpy as np
from scipy import ndimage

from experiments.data.planted import QUIET, planted
from experiments.data.scene import Scene, check_shape
from experiments.data.source import Source
from rrpcp.base.arrays import Floats
from rrpcp.base.checks import check_number

# The intensities of grey matter, white matter and cerebrospinal fluid.
GREY, WHITE, FLUID = 1000.0, 780.0, 1350.0
VOXEL = 3.0  # The side of a voxel, in mm.


@dataclass(kw_only=True)
class Scan(Source):
    """The source `data=scan`. `conf/data/scan.yaml` explains each of its arguments.

    Raises:
        ValueError: An argument is out of range.
    """

    shape: Sequence[int]
    frames: int
    train: int
    share: float
    noise: float
    drift: float

    def __post_init__(self) -> None:
        check_shape(self.shape, self.frames, self.train)
        if len(self.shape) != 3:
            raise ValueError(f"data.shape must be [x,y,z]; got {self.shape}")
        check_number("data.frames", self.frames, QUIET + 2)
        check_number("data.noise", self.noise)
        check_number("data.drift", self.drift)

    def _scene(self, seed: int) -> Scene:
        rng, count = np.random.default_rng(seed), self.train + self.frames
        head, t = self._head(rng), np.arange(count)
        courses = [self.drift * t / count, *(0.004 * np.sin(t * pace) for pace in (0.23, 0.71))]
        gains = 1 + np.tensordot(np.transpose(courses), [self._field(rng, 5) for _ in courses], 1)
        noise = self.noise * GREY * rng.standard_normal(gains.shape)
        clean = head * gains
        volumes = np.abs(clean + noise).astype(np.float32)
        scene = planted(volumes, self.train, self.share, rng)
        samples = (
            replace(sample, truth=replace(sample.truth, low_rank=low_rank))
            for sample, low_rank in zip(scene.samples, clean[self.train :], strict=True)
        )
        affine = np.diag([VOXEL, VOXEL, VOXEL, 1])
        header = nibabel.Nifti1Image(scene.train[0], affine).header
        return replace(scene, samples=samples, name=f"Generated scan, {scene.name}", header=header)

    def _head(self, rng: np.random.Generator) -> Floats:
        """Return an ellipsoid of grey matter around white matter and two ventricles."""
        x, y, z = (
            (axis - (length - 1) / 2) / (0.45 * length)
            for axis, length in zip(np.indices(self.shape), self.shape, strict=True)
        )
        radius = np.sqrt(x**2 + y**2 + 0.7 * z**2)
        ventricles = np.sqrt(((np.abs(x) - 0.17) / 0.1) ** 2 + (y / 0.33) ** 2 + (z / 0.4) ** 2) < 1
        white = radius + 0.11 * self._field(rng, 1.2) < 0.68
        tissues = np.select([ventricles, white, radius < 1], [FLUID, WHITE, GREY], 0.0)
        return ndimage.gaussian_filter(tissues, 0.5)

    def _field(self, rng: np.random.Generator, width: float) -> Floats:
        """Return white noise smoothed by a Gaussian of `width` voxels and scaled to an RMS of 1."""
        field = ndimage.gaussian_filter(rng.standard_normal(self.shape), width)
        return field / np.sqrt(np.mean(field**2))

"""Adds activation of a known position and size to a scan that has no labels of its own."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from experiments.data.file import File
from experiments.data.readers.nifti import is_nifti
from experiments.data.scene import Sample, Scene, Truth
from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.checks import check_number

RADIUS, DRIFT = 2.5, 3.0  # The ball's radius and the length of its path are in voxels.
QUIET = 3  # This many volumes after the training have no activation.
BRAIN = 0.35  # The brain is brighter than this share of the mean image's 98th percentile.


@dataclass(kw_only=True)
class Planted(File):
    """A user's scan, with a ball of activation added after the training volumes.

    By default the first half of the volumes train.

    Args:
        share: The amplitude of the activation, as a fraction of each voxel's mean.
    """

    share: float = 0.05

    def _scene(self, seed: int) -> Scene:
        whole = File._scene(replace(self, train=1), seed)
        if whole.train.ndim != 4 or whole.channel_axis is not None:
            raise ValueError(f"{whole.name}: activation is planted only in a run of volumes")
        volumes = np.array([whole.train[0], *(sample.frame for sample in whole.samples)])
        if self._train_seconds:
            raise ValueError("data.train must be a number of volumes, and not a duration")
        train = self._train_count or len(volumes) // 2
        if len(volumes) < train + QUIET + 2:
            raise ValueError(f"{whole.name}: too few volumes are left to plant activation in")
        scene = planted(volumes, train, self.share, np.random.default_rng(seed))
        return replace(scene, name=f"{whole.name}, {scene.name}", header=whole.header)


def planted(volumes: Floats, train: int, share: float, rng: np.random.Generator) -> Scene:
    """Return a scene in which a ball of activation drifts along a random line inside the brain.

    Args:
        volumes: The scan, with time on the first axis.
        train: The number of leading volumes that train.
        share: The amplitude of the activation, as a fraction of each voxel's mean.
        rng: The generator that chooses the position and the direction of the line.
    """
    check_number("data.share", share, -1)
    mean = np.nan_to_num(volumes.mean(axis=0))
    brain, spatial = mean > BRAIN * np.percentile(mean, 98), np.array(mean.shape) > 1
    depth = ndimage.distance_transform_edt(np.pad(brain.squeeze(), 1))
    depth = depth[(slice(1, -1),) * depth.ndim].reshape(mean.shape)
    middle = rng.choice(np.argwhere(depth >= min(RADIUS + DRIFT / 2, depth.max())))
    heading = rng.standard_normal(3) * spatial
    offsets = np.linspace(-DRIFT / 2, DRIFT / 2, len(volumes) - train - QUIET)
    centres = middle + np.outer(offsets, heading / np.linalg.norm(heading))
    voxels = np.moveaxis(np.indices(mean.shape), 0, -1)

    def samples() -> Iterator[Sample]:
        for index, volume in enumerate(volumes[train:]):
            mask: Mask = np.zeros(mean.shape, bool)
            if index >= QUIET:
                mask = brain & (np.linalg.norm(voxels - centres[index - QUIET], axis=-1) <= RADIUS)
            yield Sample(train + index + 1, volume + share * mean * mask, Truth(mask=mask))

    name = f"with {100 * share:g}% planted"
    return Scene(volumes[:train], samples(), len(volumes) - train, name=name)


def find_scans(root: Path) -> list[str]:
    """Return the NIfTI scans under `root` as relative paths, or `["."]` if `root` is a file.

    Raises:
        ValueError: The folder holds no scans.
    """
    if root.is_file():
        return ["."]
    paths = sorted(path for path in root.glob("**/*.nii*") if not path.name.startswith("."))
    if not (paths := list(filter(is_nifti, paths))):
        raise ValueError(f"{root} holds no NIfTI scans; data.path must be one, or their folder")
    return [path.relative_to(root).as_posix() for path in paths]

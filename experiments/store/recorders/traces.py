"""Records the measured and expected time series of each sensor, or of a scan's regions."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

from experiments.data.scene import Sample, Scene
from experiments.store import files
from experiments.store.recorders.events import sensor_names
from experiments.store.recorders.recorder import Recorder, Row
from rrpcp import Separation

# The most values to keep of each statistic, and the limits on the number of bins.
BUDGET, BINS = 2**23, (16, 2048)
MOST_REGIONS = 12


class _Binned(Recorder):
    """Pools frames into time bins, and merges those in pairs whenever there are too many.

    A bin holds each element's minimum and maximum, and the sums of its expected values and alarms.
    """

    def __init__(self, folder: Path, scene: Scene) -> None:
        super().__init__(folder, scene)
        self._most = int(np.clip(BUDGET // scene.train[0].size, *BINS)) // 2 * 2
        self._bins: list[Any] = []
        self._firsts: list[tuple[int, str]] = []
        self._width, self._frames = 1, 0

    def append(self, sample: Sample, result: Separation, row: Row) -> None:
        expected = result.low_rank if result.expected is None else result.expected
        parts = np.array([sample.frame, sample.frame, expected, result.mask], np.float32)
        if self._frames % self._width:
            _join(self._bins[-1], parts)
        else:
            if len(self._bins) == self._most:
                self._bins = list(map(_join, self._bins[::2], self._bins[1::2]))
                self._firsts, self._width = self._firsts[::2], 2 * self._width
            self._bins.append(parts)
            self._firsts.append((sample.number, sample.time or ""))
        self._frames += 1

    def _pooled(self) -> dict[str, Any]:
        """Return the bins as arrays with time as the last axis, and means in place of sums."""
        low, high, expected, alarms = np.stack(self._bins, axis=-1)
        sizes = np.diff(np.r_[0 : self._frames : self._width, self._frames]).astype(np.float32)
        numbers, times = map(np.array, zip(*self._firsts, strict=True))
        means = {"expected": expected / sizes, "alarms": alarms / sizes}
        return {"low": low, "high": high, "numbers": numbers, "times": times, **means}


class Traces(_Binned):
    """Writes each sensor's binned time series to `traces.npz`."""

    def _finish(self) -> None:
        if self._bins:
            names = sensor_names(self._scene)
            np.savez_compressed(self._folder / files.TRACES, sensors=names, **self._pooled())


class Regions(_Binned):
    """Writes the connected regions of voxels that were ever in a mask, most active first."""

    def _finish(self) -> None:
        if not self._bins:
            return
        pooled, train, header = self._pooled(), self._scene.train, self._scene.header
        measured, alarms = (pooled["low"] + pooled["high"]) / 2, pooled["alarms"]
        share = alarms.mean(axis=-1)
        near = ndimage.binary_dilation(share > 0)  # Dilation joins specks to nearby regions.
        labels, count = ndimage.label(near)
        order = np.argsort(-np.bincount(labels.ravel(), share.ravel())[1:])[:MOST_REGIONS] + 1
        regions: dict[str, Any] = {"measured": [], "expected": [], "active": [], "centres": []}
        for label in order:
            inside = (labels == label) & (share > 0)
            for name, values in (("measured", measured), ("expected", pooled["expected"])):
                known = np.ma.masked_invalid(values[inside])
                regions[name].append(np.ma.filled(np.ma.average(known, 0, share[inside]), np.nan))
            regions["active"].append(alarms[inside].sum(axis=0))
            regions["centres"].append(np.average(np.argwhere(inside), 0, share[inside]))
        some = train[:: len(train) // 32 + 1].astype(np.float32)
        arrays: dict[str, Any] = {
            "mean": np.ma.masked_invalid(some).mean(axis=0).filled(0),
            "share": share,
            "affine": np.eye(4) if header is None else header.get_best_affine(),
            "numbers": pooled["numbers"],
            "count": count,
        }
        np.savez_compressed(self._folder / files.REGIONS, **arrays, **regions)


def _join(first: Any, second: Any) -> Any:
    """Merge the bin `second` into `first`, in place, and return `first`."""
    np.fmin(first[0], second[0], out=first[0])
    np.fmax(first[1], second[1], out=first[1])
    first[2:] += second[2:]
    return first

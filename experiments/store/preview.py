"""Keeps a bounded number of small 8-bit frames of a run, from which its pictures are drawn."""

import math
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

SIDE = 200
MOST_IMAGES, MOST_LINES = 128, 1024
PAPER_TIMES = (0, 4)  # The paper shows t=1, t=5 and the last frame.


class Levels(NamedTuple):
    """The values that are shown as black and as white."""

    black: float
    white: float

    @classmethod
    def of(cls, train: np.ndarray, frame: np.ndarray) -> "Levels":
        """Return the full range for an 8-bit frame that is not dark, or else the data's range."""
        if frame.dtype == np.uint8 and frame.max() > 64:
            return cls(0.0, 255.0)
        some = np.array([frame, *train[:: len(train) // 8 + 1]])
        low, high = (float(end.reduce(some, axis=None)) for end in (np.fmin, np.fmax))
        return cls(low, high) if high > low else cls(np.nan_to_num(low), np.nan_to_num(low) + 1)

    def picture(self, values: np.ndarray, signed: bool = False) -> np.ndarray:
        """Return `values`, whose channels are last, as an 8-bit image of one or three channels.

        If `signed` is true, zero and missing values are mid-grey.
        """
        gain = 255 / (self.white - self.black)
        zero = 128 if signed else -self.black * gain
        values = values if values.shape[-1] == 3 else values.mean(axis=-1, keepdims=True)
        levels = values * np.float32(gain) + np.float32(zero + 0.5)
        levels = np.where(np.isnan(levels), np.float32(128 * signed), levels.clip(0, 255))
        return levels.astype(np.uint8)


@dataclass(frozen=True, eq=False)
class Glimpse:
    """A downsampled frame with its background, sparse part and mask.

    A volume is projected along its shortest axis, by taking the voxel with the largest sparse part.
    Pictures have a last axis of one or three channels. The sparse parts hold 128 for zero. `truth`
    holds 0 for background, 1 for foreground and 2 for a pixel that is not scored. Each row of
    `boxes` is a track's identity, a start per axis and a stop per axis.
    """

    number: int
    frame: np.ndarray
    low_rank: np.ndarray
    sparse: np.ndarray
    mask: np.ndarray
    boxes: np.ndarray
    truth: np.ndarray | None = None
    true_low_rank: np.ndarray | None = None
    true_sparse: np.ndarray | None = None

    @classmethod
    def of(
        cls, sample: Any, result: Any, channel_axis: int | None, levels: Levels, side: int
    ) -> "Glimpse":
        """Return the glimpse of a sample and its separation.

        An image has at most `side` pixels on each axis, and a 1-D frame at most four times as many.
        """
        truth, grid = sample.truth, result.mask.shape
        through = int(np.argmin(grid)) if len(grid) == 3 else None
        shown = [axis for axis in range(len(grid)) if axis != through]
        axes = len(shown)
        step = math.ceil(max(grid[axis] for axis in shown) / (side if axes == 2 else 4 * side))

        def channels_last(array: np.ndarray) -> np.ndarray:
            if channel_axis is None:
                return array[..., None]
            return np.moveaxis(array, channel_axis, -1)

        depth = None
        if through is not None:
            strength = np.nansum(np.abs(channels_last(result.sparse)), axis=-1, keepdims=True)
            middle = np.full_like(strength.take([0], through), grid[through] // 2, int)
            found = strength.any(axis=through, keepdims=True)
            depth = np.where(found, strength.argmax(through, keepdims=True), middle)

        def reduced(array: np.ndarray) -> np.ndarray:
            if depth is not None:
                array = np.take_along_axis(array, depth, through).squeeze(through)
            return array[(slice(None, None, step),) * axes]

        def picture(array: np.ndarray, signed: bool = False) -> np.ndarray:
            return levels.picture(reduced(channels_last(array)), signed)

        known = {}
        if truth.mask is not None:
            scored = True if truth.scored is None else truth.scored
            labels = np.where(scored, truth.mask, np.uint8(2))
            known["truth"] = reduced(labels[..., None])[..., 0].copy()
        if truth.sparse is not None:
            known["true_low_rank"] = picture(sample.frame - truth.sparse)
            known["true_sparse"] = picture(truth.sparse, True)
        scale = np.r_[1, np.full(2 * axes, step)]
        boxes = [
            [t.identity, *(end[axis] for end in (t.start, t.stop) for axis in shown)]
            for t in result.tracks
        ]
        return cls(
            number=sample.number,
            frame=picture(sample.frame),
            low_rank=picture(result.low_rank),
            sparse=picture(result.sparse, True),
            mask=reduced(result.mask[..., None])[..., 0].copy(),
            boxes=np.reshape(boxes, (-1, len(scale))) / scale,
            **known,
        )


class PreviewRecorder:
    """Keeps evenly spaced glimpses, halving their number whenever there are too many."""

    def __init__(self, most_lines: int = MOST_LINES) -> None:
        self._kept: dict[int, Glimpse] = {}
        self._seen, self._stride, self._most_lines = 0, 1, most_lines
        self._last: Callable[[int], Glimpse] | None = None

    def offer(self, glimpse: Callable[[int], Glimpse]) -> None:
        """Take the next frame, as a function that returns its glimpse at a given size."""
        if self._wanted(self._seen):
            self._kept[self._seen] = glimpse(SIDE)
            most = self._most_lines if self._kept[0].mask.ndim == 1 else MOST_IMAGES
            if len(self._kept) > most:
                self._stride *= 2
                self._kept = {at: kept for at, kept in self._kept.items() if self._wanted(at)}
        self._last = glimpse
        self._seen += 1

    def save(self, path: Path) -> None:
        """Write the kept glimpses and that of the last frame to `path`, if there was any frame."""
        if self._last is not None:
            save_glimpses(path, list((self._kept | {self._seen - 1: self._last(SIDE)}).values()))

    def _wanted(self, index: int) -> bool:
        return index % self._stride == 0 or index in PAPER_TIMES


def save_glimpses(path: Path, glimpses: list[Glimpse]) -> None:
    """Write an `.npz` file with an entry `<index>/<field>` for each array of each glimpse."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for index, glimpse in enumerate(glimpses):
            for field in fields(glimpse):
                if (value := getattr(glimpse, field.name)) is not None:
                    with archive.open(f"{index}/{field.name}.npy", "w") as entry:
                        np.save(entry, value)


def load_glimpses(path: Path) -> list[Glimpse]:
    """Return the glimpses that `save_glimpses` wrote. A damaged file raises a `ValueError`."""
    found: dict[str, dict[str, Any]] = {}
    for key, array in load_arrays(path).items():
        index, _, name = key.partition("/")
        found.setdefault(index, {})[name] = array[()]
    try:
        return [Glimpse(**parts) for parts in found.values()]
    except TypeError:
        raise ValueError(f"{path} is damaged") from None


def load_arrays(path: Path) -> dict[str, Any]:
    """Return the arrays of an `.npz` file, if it exists. A damaged file raises a `ValueError`."""
    if not path.exists():
        return {}
    try:
        with np.load(path, allow_pickle=False) as archive:
            return dict(archive)
    except (ValueError, TypeError, EOFError, zipfile.BadZipFile):
        raise ValueError(f"{path} is damaged") from None


def highlights(glimpses: list[Glimpse]) -> list[Glimpse]:
    """Return up to three glimpses to show in a figure.

    If the true sparse part is known, they are at the paper's times. Otherwise each has the most
    foreground in its third of the run.
    """
    if len(glimpses) <= 3:
        return glimpses
    if glimpses[0].true_sparse is not None:
        times = [glimpses[0].number + offset for offset in PAPER_TIMES]
        return [glimpse for glimpse in glimpses[:-1] if glimpse.number in times] + glimpses[-1:]
    pool = [glimpse for glimpse in glimpses if glimpse.truth is not None] or glimpses
    thirds = (pool[len(pool) * k // 3 : len(pool) * (k + 1) // 3] for k in range(3))
    return [
        max(third, key=lambda g: (g.mask if g.truth is None else g.truth == 1).sum())
        for third in thirds
        if third
    ]

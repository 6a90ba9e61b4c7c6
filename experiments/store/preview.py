"""A bounded number of small 8-bit frames of a run: all that its pictures are drawn from."""

import math
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

SIDE = 200
PAPER_TIMES = (0, 4)  # the paper shows t=1, t=5 and the last frame
MOST_IMAGES, MOST_LINES = 128, 1024


class Levels(NamedTuple):
    """The values that are shown as black and as white."""

    black: float
    white: float

    @classmethod
    def of(cls, train: np.ndarray, frame: np.ndarray) -> "Levels":
        if frame.dtype == np.uint8 and frame.max() > 64:
            return cls(0.0, 255.0)
        ends = [
            float(end)
            for x in (frame, *train[:: len(train) // 8 + 1])
            for end in (x.min(), x.max())
        ]
        return cls(min(ends), max(ends) if max(ends) > min(ends) else min(ends) + 1)


@dataclass(frozen=True, eq=False)
class Glimpse:
    """One frame and its parts, reduced. A volume is shown by its strongest voxel along axis 0.

    Pictures have a last axis of one or three channels. The sparse parts hold 128 for zero. `truth`
    holds 0 for background, 1 for foreground and 2 for a pixel that is not scored. Each row of
    `boxes` is an identity, a start per axis and a stop per axis.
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
        truth, grid = sample.truth, result.mask.shape
        axes = min(len(grid), 2)
        step = math.ceil(max(grid[-axes:]) / (side if axes == 2 else 4 * side))
        gain = 255 / (levels.white - levels.black)

        def channels_last(array: np.ndarray) -> np.ndarray:
            return (
                array[..., None] if channel_axis is None else np.moveaxis(array, channel_axis, -1)
            )

        depth = None
        if len(grid) == 3:
            depth = np.abs(channels_last(result.sparse)).sum(axis=-1, keepdims=True).argmax(0)[None]

        def reduced(array: np.ndarray) -> np.ndarray:
            array = array if depth is None else np.take_along_axis(array, depth, axis=0)[0]
            return array[(slice(None, None, step),) * axes]

        def picture(array: np.ndarray, zero: float = -levels.black * gain) -> np.ndarray:
            array = reduced(channels_last(array))
            array = array if array.shape[-1] == 3 else array.mean(axis=-1, keepdims=True)
            return (array * np.float32(gain) + np.float32(zero + 0.5)).clip(0, 255).astype(np.uint8)

        known = {}
        if truth.mask is not None:
            labels = np.where(
                True if truth.scored is None else truth.scored, truth.mask, np.uint8(2)
            )
            known["truth"] = reduced(labels[..., None])[..., 0].copy()
        if truth.sparse is not None:
            known["true_low_rank"] = picture(sample.frame - truth.sparse)
            known["true_sparse"] = picture(truth.sparse, 128)
        scale = np.r_[1, np.full(2 * axes, step)]
        boxes = [[t.identity, *t.start[-axes:], *t.stop[-axes:]] for t in result.tracks]
        return cls(
            number=sample.number,
            frame=picture(sample.frame),
            low_rank=picture(result.low_rank),
            sparse=picture(result.sparse, 128),
            mask=reduced(result.mask[..., None])[..., 0].copy(),
            boxes=np.reshape(boxes, (-1, len(scale))) / scale,
            **known,
        )


class PreviewRecorder:
    """Keeps evenly spaced glimpses, halving their number whenever there are too many."""

    def __init__(self) -> None:
        self._kept: dict[int, Glimpse] = {}
        self._seen, self._stride = 0, 1
        self._last: Callable[[int], Glimpse] | None = None

    def offer(self, glimpse: Callable[[int], Glimpse]) -> None:
        """Take the next frame, as a function from a size to its glimpse."""
        if self._wanted(self._seen):
            self._kept[self._seen] = glimpse(SIDE)
            if len(self._kept) > (MOST_LINES if self._kept[0].mask.ndim == 1 else MOST_IMAGES):
                self._stride *= 2
                self._kept = {at: kept for at, kept in self._kept.items() if self._wanted(at)}
        self._last = glimpse
        self._seen += 1

    def save(self, path: Path) -> None:
        if self._last is not None:
            save_glimpses(path, list((self._kept | {self._seen - 1: self._last(SIDE)}).values()))

    def _wanted(self, index: int) -> bool:
        return index % self._stride == 0 or index in PAPER_TIMES


def save_glimpses(path: Path, glimpses: list[Glimpse]) -> None:
    """An `.npz` file with an entry `<index>/<field>` for each array."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for index, glimpse in enumerate(glimpses):
            for field in fields(glimpse):
                if (value := getattr(glimpse, field.name)) is not None:
                    with archive.open(f"{index}/{field.name}.npy", "w") as entry:
                        np.save(entry, value)


def load_glimpses(path: Path) -> list[Glimpse]:
    if not path.exists():
        return []
    found: dict[str, dict[str, Any]] = {}
    try:
        with np.load(path, allow_pickle=False) as archive:
            for key in archive:
                index, name = key.split("/")
                found.setdefault(index, {})[name] = archive[key][()]
        return [Glimpse(**parts) for parts in found.values()]
    except (ValueError, TypeError, EOFError, zipfile.BadZipFile):
        raise ValueError(f"{path} is damaged") from None


def highlights(glimpses: list[Glimpse]) -> list[Glimpse]:
    """Three to show: the paper's times where S is known, else the fullest of each third."""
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

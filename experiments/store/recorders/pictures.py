"""Records a run's pictures: preview frames, a thumbnail of each object, and the video."""

from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from experiments.data.scene import Sample, Scene, Truth
from experiments.store import files
from experiments.store.preview import MOST_IMAGES, MOST_LINES, Glimpse, Levels, PreviewRecorder
from experiments.store.recorders.recorder import Recorder, Row
from experiments.store.video import VideoWriter, panels
from rrpcp import Separation

VIDEO_SIDE = 640
THUMBNAIL_SIDE, MOST_THUMBNAILS = 96, 200
GROWTH = 1.2  # A thumbnail is retaken when the area of its box grows by this factor.


class _Pictures(Recorder):
    _levels: Levels | None = None

    def _levels_for(self, sample: Sample) -> Levels:
        self._levels = self._levels or Levels.of(self._scene.train, sample.frame)
        return self._levels

    def _glimpse(self, sample: Sample, result: Separation, side: int) -> Glimpse:
        axis, levels = self._scene.channel_axis, self._levels_for(sample)
        if result.reduced is None or sample.truth.sparse is not None:
            return Glimpse.of(sample, result, axis, levels, side)
        return Glimpse.of(_downsampled(result.reduced, sample), result.reduced, -1, levels, side)


def _downsampled(small: Separation, sample: Sample) -> Sample:
    """Return `sample` at the working resolution of `small`, which is far quicker to draw."""

    def thinned(mask: Any) -> Any:
        sides = zip(mask.shape, small.mask.shape, strict=True)
        return mask[np.ix_(*((2 * np.arange(n) + 1) * full // (2 * n) for full, n in sides))]

    known = {name: getattr(sample.truth, name) for name in ("mask", "scored")}
    truth = Truth(**{name: thinned(mask) for name, mask in known.items() if mask is not None})
    return Sample(sample.number, small.low_rank + small.sparse, truth)


class Previews(_Pictures):
    """Writes evenly spaced glimpses of the run to `preview.npz`."""

    _most_lines = MOST_LINES

    def __init__(self, folder: Path, scene: Scene) -> None:
        super().__init__(folder, scene)
        self._kept = PreviewRecorder(self._most_lines)

    def append(self, sample: Sample, result: Separation, row: Row) -> None:
        self._kept.offer(partial(self._glimpse, sample, result))

    def _finish(self) -> None:
        self._kept.save(self._folder / files.PREVIEW)


class FewPreviews(Previews):
    """Keeps fewer glimpses of 1-D frames, for a run whose traces already show every frame."""

    _most_lines = MOST_IMAGES


@dataclass
class _Thumbnail:
    picture: Any = None
    area: int = 0
    frames: int = 0


class Thumbnails(_Pictures):
    """Writes a thumbnail of each of the longest tracks, taken when its box was about largest."""

    axes = (2,)

    def __init__(self, folder: Path, scene: Scene) -> None:
        super().__init__(folder, scene)
        self._kept: dict[int, _Thumbnail] = {}

    def append(self, sample: Sample, result: Separation, row: Row) -> None:
        for track in result.tracks:
            kept = self._kept.setdefault(track.identity, _Thumbnail())
            kept.frames += 1
            start, stop = (np.clip(end, 0, result.mask.shape) for end in (track.start, track.stop))
            if (area := int((stop - start).prod())) > GROWTH * kept.area:
                kept.area, kept.picture = area, self._cut(sample, start, stop)
        if len(self._kept) > 2 * MOST_THUMBNAILS:
            lasting = sorted(self._kept, key=lambda identity: -self._kept[identity].frames)
            wanted = {*lasting[:MOST_THUMBNAILS], *(track.identity for track in result.tracks)}
            self._kept = {identity: self._kept[identity] for identity in wanted}

    def _finish(self) -> None:
        if pictures := {str(at): kept.picture for at, kept in self._kept.items() if kept.area}:
            np.savez_compressed(self._folder / files.THUMBNAILS, **pictures)

    def _cut(self, sample: Sample, start: Any, stop: Any) -> Any:
        axis, margin = self._scene.channel_axis, max(stop - start) // 8 + 1
        frame = sample.frame[..., None] if axis is None else np.moveaxis(sample.frame, axis, -1)
        (top, left), (bottom, right) = (start - margin).clip(0), stop + margin
        step = -(-max(bottom - top, right - left) // THUMBNAIL_SIDE)
        return self._levels_for(sample).picture(frame[top:bottom:step, left:right:step])


class Video(_Pictures):
    """Writes the frame, the background and the foreground side by side to `video.mp4`."""

    axes = (2, 3)

    def append(self, sample: Sample, result: Separation, row: Row) -> None:
        self._writer.write(panels(self._glimpse(sample, result, VIDEO_SIDE)))

    @cached_property
    def _writer(self) -> VideoWriter:
        stream = self._open.enter_context((self._folder / files.VIDEO).open("xb"))
        self._streams.append(stream)
        return self._open.enter_context(VideoWriter(stream, fragmented=self._scene.is_live))

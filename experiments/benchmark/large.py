"""Benchmarks on large videos: the cost of the whole command, and the smallest object found."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import av
import numpy as np
from PIL import Image

from experiments.benchmark.timing import Row, configured, sources
from experiments.benchmark.video import bare_mog2
from experiments.data.readers import read
from experiments.data.readers.clip import Hints
from experiments.data.scene import Truth
from experiments.running.metrics import cdnet_measures, confusion
from rrpcp import BayesianSuppPred
from rrpcp.base.arrays import Array

FULL_HD, ULTRA_HD = (1920, 1080), (3840, 2160)
FRAMES = {FULL_HD: 900, ULTRA_HD: 150}
TURNS = 3  # The fastest repetition counts, because a busy machine can nearly double a time.
SIDES = (4, 6, 8, 12, 16, 24, 32)  # The sides of the small squares, in pixels.
COMMAND = "from experiments.cli import main; main()"
# On Linux a process inherits its parent's peak memory, so a small parent process measures it.
METER = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)"""


def whole_command() -> Iterator[Row]:
    """Compare the CPU time from an H.264 file to stored masks with decoding, MOG2 and clean-up."""
    with tempfile.TemporaryDirectory() as folder:
        # The first run may compile kernels, so it is not measured.
        _cost(_encoded(Path(folder, "warm.mp4"), (1280, 720), 20), "figures=false")
        for size, frames in FRAMES.items():
            clip = _encoded(Path(folder, f"{size[1]}.mp4"), size, frames)
            rival = np.inf
            costs: dict[str, list[tuple[float, float]]] = {"false": [], "true": []}
            for _ in range(TURNS):
                rival = min(rival, _mog2_seconds(clip))
                for figures, turns in costs.items():
                    turns.append(_cost(clip, f"figures={figures}"))
            for figures, turns in costs.items():
                times, peaks = zip(*turns, strict=True)
                seconds, megabytes = min(times), max(peaks)
                yield {
                    "frame": "{}x{}".format(*size),
                    "frames": frames,
                    "figures": figures,
                    "ms": 1000 * seconds / frames,
                    "mog2 ms": 1000 * rival / frames,
                    "speed-up": rival / seconds,
                    "peak MB": megabytes,
                }


def least_size() -> Iterator[Row]:
    """Measure the F-measure of small squares that cross a photograph, by their side in pixels."""
    for size, downscale in ((FULL_HD, None), (FULL_HD, 2), (ULTRA_HD, None)):
        scores = _squares(size, BayesianSuppPred(channel_axis=-1, downscale=downscale))
        yield {"frame": "{}x{}".format(*size), "downscale": str(downscale or "default"), **scores}


def enlarged_clips(clips: Iterable[Path] = ()) -> Iterator[Row]:
    """Measure the F-measure on labelled clips that are enlarged to 1080p."""
    import cv2

    def large(mask: Any) -> Any:
        if mask is None:
            return None
        return cv2.resize(mask.view(np.uint8), FULL_HD, interpolation=cv2.INTER_NEAREST_EXACT) > 0

    for name, overrides in sources(clips, "data=photo").items():
        (scene, model), counts = configured("method=bayes", *overrides), np.zeros(4)
        model.fit(cv2.resize(frame, FULL_HD) for frame in scene.train)
        for sample in scene.samples:
            mask, truth = model.step(cv2.resize(sample.frame, FULL_HD)).mask, sample.truth
            if truth.mask is not None:
                counts += confusion(mask, Truth(mask=large(truth.mask), scored=large(truth.scored)))
        yield {"input": name, "F": cdnet_measures(*counts)["f_measure"]}


def _squares(size: tuple[int, int], model: BayesianSuppPred) -> dict[str, float]:
    """Return the F-measure of `model` on moving squares of each side in `SIDES`.

    The squares of one side share a horizontal lane, which holds eight of them in random colours.
    """
    scene, _ = configured("data=photo", "data.objects=0", "data.train=1", "data.noise=0")
    photo = np.asarray(Image.fromarray(scene.train[0]).resize(size, Image.Resampling.BICUBIC))
    rng = np.random.default_rng(0)

    def noisy() -> Array:
        noise = rng.integers(-3, 4, photo.shape, np.int16)
        return (photo + noise).clip(0, 255).astype(np.uint8)

    model.fit([noisy() for _ in range(12)])
    lane, column = size[1] // len(SIDES), size[0] // 9
    colours, counts = rng.integers(0, 256, (len(SIDES), 8, 3)), np.zeros((2, len(SIDES)))
    for step in range(20):
        frame, truth = noisy(), np.zeros(photo.shape[:2], bool)
        for at, place in np.ndindex(colours.shape[:2]):
            top, left = at * lane + lane // 3 + place, place * column + 7 * step + 50
            square = np.s_[top : top + SIDES[at], left : left + SIDES[at]]
            frame[square], truth[square] = colours[at, place], True
        mask = model.step(frame).mask
        for row, pixels in enumerate((2 * (mask & truth), 1 * mask + truth)):
            counts[row] += pixels[: lane * len(SIDES)].reshape(len(SIDES), -1).sum(axis=1)
    return dict(zip(map(str, SIDES), counts[0] / counts[1], strict=True))


def _encoded(path: Path, size: tuple[int, int], frames: int) -> Path:
    """Write the `photo` scene to `path` as H.264 of `size` (width, height), and return `path`."""
    scene, _ = configured("data=photo", "data.shape=[270,480]", f"data.frames={frames}")
    with av.open(str(path), "w") as container:
        stream = container.add_stream("h264", 25, {"preset": "superfast"})
        stream.codec_context.width, stream.codec_context.height = size
        for sample in scene.samples:  # The encoder scales each frame to the stream's size.
            container.mux(stream.encode(av.VideoFrame.from_ndarray(sample.frame, "rgb24")))
        container.mux(stream.encode())
    return path


def _mog2_seconds(clip: Path) -> float:
    """Return the CPU seconds that decoding `clip` and running MOG2 on it take."""
    frames, step = read(clip, Hints()).frames(), bare_mog2(np.empty(0))
    start = time.process_time()
    for frame in frames:
        step(frame)
    return time.process_time() - start


def _cost(clip: Path, setting: str) -> tuple[float, float]:
    """Return the command's CPU seconds and peak megabytes, including start-up and training."""
    arguments = [clip.name, setting, "out=out", "overwrite=true"]
    command = [sys.executable, "-c", METER, sys.executable, "-c", COMMAND, *arguments]
    meter = subprocess.run(command, cwd=clip.parent, capture_output=True, check=False)
    if meter.returncode:
        raise ValueError(f"rrpcp {' '.join(arguments)} failed")
    seconds, kilobytes = map(float, meter.stdout.split())
    return seconds, kilobytes / 1000

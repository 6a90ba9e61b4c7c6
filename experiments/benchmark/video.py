"""Our methods against OpenCV's MOG2."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from baselines.opencv import SHADOW
from experiments.benchmark.timing import Row, configured, race, stepper
from experiments.running.config import quoted
from experiments.running.threads import limit_threads
from rrpcp import SuppPredModCS
from rrpcp.base.arrays import Array
from rrpcp.base.cleanup import MEDIAN, disc

FRAMES, SLOW_FRAMES = 480, 40  # each a whole number of subspace updates
GENERATED = ("data=photo", "data.shape=[240,320]", f"data.frames={FRAMES}")


def against_mog2(clips: Iterable[Path] = ()) -> Iterator[Row]:
    """a whole step on colour uint8 frames, against OpenCV's own calls for MOG2 and its clean-up"""
    sources = {clip.name: ("data=file", f"data.path={quoted(str(clip))}") for clip in clips}
    for name, overrides in ({"photo, 320x240": GENERATED} | sources).items():
        scene, bayes = configured("method=bayes", *overrides)
        frames = [sample.frame for sample in itertools.islice(scene.samples, FRAMES)]
        supppred = SuppPredModCS(channel_axis=scene.channel_axis).fit(scene.train)
        mog2 = _bare_mog2(scene.train)
        with limit_threads(1):
            ms = race({"bayes": stepper(bayes.fit(scene.train)), "mog2": mog2}, frames, turn=24)[0]
            slow = race(
                {"supppred": stepper(supppred), "mog2": mog2}, frames[:SLOW_FRAMES], turn=20
            )[0]
        yield {
            "input": name,
            "mog2 ms": ms["mog2"],
            "bayes ms": ms["bayes"],
            "bayes speed / mog2's": ms["mog2"] / ms["bayes"],
            "supppred ms": slow["supppred"],
            "supppred speed / mog2's": slow["mog2"] / slow["supppred"],
        }


def _bare_mog2(train: Array) -> Callable[[Array], None]:
    """Without the checks and the arrays L and S that our interface adds."""
    import cv2

    subtractor, kernel = cv2.createBackgroundSubtractorMOG2(), disc(2).view(np.uint8)
    for frame in train:
        subtractor.apply(frame)

    def step(frame: Array) -> None:
        mask = cv2.threshold(subtractor.apply(frame), SHADOW, 255, cv2.THRESH_BINARY)[1]
        cv2.morphologyEx(cv2.medianBlur(mask, MEDIAN), cv2.MORPH_CLOSE, kernel)

    return step

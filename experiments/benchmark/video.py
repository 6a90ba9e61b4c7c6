"""A benchmark of our methods against OpenCV's MOG2 background subtractor."""

import itertools
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from baselines.opencv import SHADOW
from experiments.benchmark.timing import Row, configured, race, sources, stepper
from experiments.running.threads import limit_threads
from rrpcp import BayesianSuppPred, SuppPredModCS
from rrpcp.base.arrays import Array
from rrpcp.base.cleanup import MEDIAN, disc

# Each count covers a whole number of subspace updates.
FRAMES, SLOW_FRAMES = 1200, 40
TURN = 100  # The methods alternate after this many frames.
GENERATED = ("data=photo", "data.shape=[240,320]", f"data.frames={FRAMES}")


def against_mog2(clips: Iterable[Path] = ()) -> Iterator[Row]:
    """Measure each method's frame rate as a multiple of that of MOG2 with clean-up, in CPU time."""
    for name, overrides in sources(clips, *GENERATED).items():
        scene, bayes = configured("method=bayes", *overrides)
        frames = [sample.frame for sample in itertools.islice(scene.samples, FRAMES)]
        plain = BayesianSuppPred(channel_axis=scene.channel_axis, refine=False)
        supppred = SuppPredModCS(channel_axis=scene.channel_axis).fit(scene.train)
        mog2 = bare_mog2(scene.train)
        with limit_threads(1):
            ours = {"bayes": bayes.fit(scene.train), "refine=False": plain.fit(scene.train)}
            contestants = {name: stepper(model) for name, model in ours.items()} | {"mog2": mog2}
            ms = race(contestants, frames, TURN, time.process_time)[0]
            contestants = {"supppred": stepper(supppred), "mog2": mog2}
            slow = race(contestants, frames[:SLOW_FRAMES], 20, time.process_time)[0]
        yield {
            "input": name,
            "mog2 ms": ms["mog2"],
            **{name: ms["mog2"] / ms[name] for name in ours},
            "supppred": slow["mog2"] / slow["supppred"],
        }


def bare_mog2(train: Array) -> Callable[[Array], None]:
    """Return a function that runs MOG2, trained on `train`, and the mask clean-up on one frame.

    It skips the input checks and the arrays L and S that our wrapper of MOG2 adds.
    """
    import cv2

    subtractor, kernel = cv2.createBackgroundSubtractorMOG2(), disc(2).view(np.uint8)
    for frame in train:
        subtractor.apply(frame)

    def step(frame: Array) -> None:
        mask = cv2.threshold(subtractor.apply(frame), SHADOW, 255, cv2.THRESH_BINARY)[1]
        cv2.morphologyEx(cv2.medianBlur(mask, MEDIAN), cv2.MORPH_CLOSE, kernel)

    return step

"""Feeds the frames of a scene to a method, with their times and with nothing of their truth."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from experiments import kinds
from experiments.data.scene import Sample, Scene
from experiments.running.offline import separate_offline
from experiments.running.oracle import TrueSupportOracle
from rrpcp import OnlineSeparator, Separation, Separator
from rrpcp.base.checks import accepts
from rrpcp.base.inputs import has_holes


def separate(
    model: Separator, scene: Scene, on_trained: Callable[[float], None] = lambda seconds: None
) -> Iterator[tuple[Sample, Separation, float]]:
    """Train the method, and yield each sample, its result and the seconds that the result took.

    Times are passed only to a `fit` or a `step` that has a parameter for them. Only the oracle is
    shown any truth. `on_trained` is given the seconds that the training took, if there is any.
    """
    samples = scene.samples if model.takes_missing else _without_holes(scene, type(model).__name__)
    if not scene.trained:
        has_times = scene.train_times is not None and accepts(model.fit, "times")
        start = time.perf_counter()
        model.fit(scene.train, **({"times": scene.train_times} if has_times else {}))
        on_trained(time.perf_counter() - start)
    if not isinstance(model, OnlineSeparator):
        yield from separate_offline(model, samples)
        return
    takes_time = accepts(model.step, "time")
    for sample in samples:
        if isinstance(model, TrueSupportOracle):
            model.reveal(sample.truth.mask)
        when = {"time": sample.timestamp} if takes_time else {}
        start = time.perf_counter()
        result = model.step(sample.frame, **when)
        yield sample, result, time.perf_counter() - start


def _without_holes(scene: Scene, method: str) -> Iterator[Sample]:
    """Yield the samples, and refuse one with NaN by its number and the name of its sensor."""
    for sample in scene.samples:
        if has_holes(sample.frame):
            which = ""
            if scene.sensors:
                which = f" for {scene.sensors[int(np.isnan(sample.frame).argmax())]!r}"
            raise ValueError(
                f"{kinds.named(scene.kind).frame} {sample.number} holds NaN{which}, a missing "
                f"value, which {method} cannot take; method=bayes can"
            )
        yield sample

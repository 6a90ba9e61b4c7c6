"""Helpers that the benchmarks share: building a configured run, and timing methods fairly."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf

from experiments.cli.command import CONF
from experiments.data.scene import Scene
from experiments.running.config import build, quoted
from experiments.running.runner import build_method

Row = dict[str, Any]


def configured(*overrides: str) -> tuple[Scene, Any]:
    """Return the scene and the unfitted method that these command-line `overrides` select."""
    with initialize_config_dir(str(CONF), version_base="1.3"):
        cfg = compose("config", list(overrides))
    data: Any = OmegaConf.to_container(cfg.data, resolve=True)
    method: Any = OmegaConf.to_container(cfg.method, resolve=True)
    scene = build(data).load(cfg.seed)
    return scene, build_method(method, scene)


def sources(clips: Iterable[Path], *generated: str) -> dict[str, tuple[str, ...]]:
    """Return the overrides of the `generated` scene and of each of `clips`, by name."""
    files = {clip.name: ("data=file", f"data.path={quoted(str(clip))}") for clip in clips}
    return {"photo": generated, **files}


def race(
    contestants: Mapping[str, Callable[..., Any]],
    inputs: Sequence[Any],
    turn: int,
    clock: Callable[[], float] = time.perf_counter,
) -> tuple[dict[str, float], dict[str, list[Any]]]:
    """Time several functions on the same inputs.

    The functions alternate, so that a busy moment of the machine slows them all alike.

    Args:
        contestants: The functions, by name. Each is called on every input.
        inputs: The argument of each call.
        turn: The number of inputs that one function handles before the next takes over.
        clock: A function that returns the time in seconds.

    Returns:
        The mean milliseconds per input, and the list of outputs, both by name.
    """
    seconds = dict.fromkeys(contestants, 0.0)
    outputs: dict[str, list[Any]] = {name: [] for name in contestants}
    for first in range(0, len(inputs), turn):
        for name, contestant in contestants.items():
            start = clock()
            outputs[name] += [contestant(item) for item in inputs[first : first + turn]]
            seconds[name] += clock() - start
    return {name: 1000 * total / len(inputs) for name, total in seconds.items()}, outputs


def stepper(model: Any) -> Callable[[np.ndarray], None]:
    """Return a function that runs `model.step` and drops the result, so none accumulate."""

    def step(frame: np.ndarray) -> None:
        model.step(frame)

    return step

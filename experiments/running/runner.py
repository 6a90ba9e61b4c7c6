"""One run: source -> method -> metrics -> store."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from tqdm import tqdm

from experiments.data.scene import Sample, Scene
from experiments.errors import warn
from experiments.running import hindsight
from experiments.running.alarms import Row
from experiments.running.config import Config, build
from experiments.running.interrupts import Interrupts
from experiments.running.metrics import Totals, measure
from experiments.running.models import ModelKeeper, carried_on
from experiments.running.offline import separate_offline
from experiments.running.oracle import TrueSupportOracle
from experiments.running.threads import limit_threads
from experiments.store.claim import outputs
from experiments.store.record import InTheWayError
from experiments.store.writer import RunWriter
from rrpcp import OnlineSeparator, Separation, Separator
from rrpcp.base.checks import check_flags, check_number
from rrpcp.base.inputs import has_holes


def run(config: Config, folder: Path, verbose: bool) -> bool:
    """Store the run of `config` in `folder`. A failure is stored too, and then raised.

    Ctrl-C is the normal end of a live run. Returns whether it ended so.
    """
    totals = Totals()
    with Interrupts() as interrupts, RunWriter(folder, config) as writer:
        writer.check(outputs(folder, config))
        try:
            _run(config, writer, totals, interrupts, verbose)
            writer.catch_up()
        except KeyboardInterrupt:
            if not writer.is_live:
                with interrupts.held():
                    if writer.publish("interrupted", totals.summary()):
                        print(f"{folder} holds the {totals.frames} frames done", file=sys.stderr)
                raise
        except Exception as error:
            if totals.frames or not isinstance(error, InTheWayError):  # a refusal stores nothing
                writer.publish_failure(error, totals.summary())
            raise
        expected = [KeyboardInterrupt] if writer.is_live else []
        with suppress(*expected), interrupts.held():
            writer.publish("done", totals.summary())
    if totals.unconverged:
        warn(
            f"the solver ran out of iterations on {totals.unconverged} of {totals.frames} frames "
            f"in {folder}"
        )
    return interrupts.received


def _run(
    config: Config, writer: RunWriter, totals: Totals, interrupts: Interrupts, verbose: bool
) -> None:
    check_number("seed", config["seed"], whole=True)
    check_number("threads", config["threads"], 1, whole=True)
    check_flags(figures=config["figures"], training_masks=config.get("training_masks", False))
    with limit_threads(config["threads"]):
        model, scene = carried_on(config) if config.get("model") else _untrained(config)
    if looks_back := config.get("training_masks") and not scene.trained:
        scene = hindsight.announced(scene)
    if scene.live and scene.live.drops and not _can_follow(model, scene):
        raise ValueError("this method needs all frames at once; set data.stop, or use method=bayes")
    if verbose:
        print(scene.describe(), flush=True)
    if getattr(model, "adjacent", None) is False and scene.train.ndim == 2:
        scene = replace(scene, table=True)
    writer.open(scene)
    progress = tqdm(
        total=scene.length and scene.length + (len(scene.train) if looks_back else 0),
        unit=" frames",
        disable=not verbose,
        leave=False,
        delay=1,
        mininterval=(interval := _seconds_between_updates(scene)),
        maxinterval=5 * interval,
    )
    with limit_threads(config["threads"]), progress, ExitStack() as ending:
        if scene.live:
            ending.callback(scene.live.close)
        if "model" in config["save"]:
            keeper = ending.enter_context(ModelKeeper(model, scene, writer.model_path, interrupts))
            scene = replace(scene, samples=keeper.guarding(scene.samples))
            ending.callback(scene.samples.close)  # type: ignore[attr-defined]
        for sample, result, row in _rows(model, scene, bool(looks_back)):
            with interrupts.held():
                writer.append(sample, result, row)
                totals.add(row)
            if scene.live and scene.live.dropped:
                progress.set_postfix(dropped=scene.live.dropped, refresh=False)
            progress.update()


def _rows(
    model: Separator, scene: Scene, looks_back: bool
) -> Iterator[tuple[Sample, Separation, Row]]:
    marks: Row = {"causal": 1} if looks_back else {}
    if looks_back:
        yield from hindsight.training_rows(model, scene)
    for sample, result, seconds in separate(model, scene):
        yield sample, result, measure(sample, result, model) | {"seconds": seconds} | marks


def _can_follow(model: Separator, scene: Scene) -> bool:
    return isinstance(model, OnlineSeparator) or scene.length is not None


def _seconds_between_updates(scene: Scene) -> float:
    if sys.stderr.isatty():
        return 0.2
    return 60 if scene.is_live else 2  # each one stays in a log


def _untrained(config: Config) -> tuple[Separator, Scene]:
    scene = build(config["data"]).load(config["seed"])
    return build_method(config["method"], scene), scene


def build_method(settings: Config, scene: Scene) -> Separator:
    """The method, told the kind of the frames, and the objects if it has `objects: scene`."""
    told: Config = {}
    if scene.channel_axis is not None:
        told["channel_axis"] = scene.channel_axis
    if settings.get("objects") == "scene":
        told["objects"] = None if scene.objects is None else scene.objects.tolist()
    model = build(settings, **told)
    if scene.table and getattr(model, "adjacent", False) is None:
        model.adjacent = False
    return model


def separate(model: Separator, scene: Scene) -> Iterator[tuple[Sample, Separation, float]]:
    """Each sample, its result and the seconds that took. Only the oracle is shown any truth."""
    if not model.takes_missing:
        scene = replace(scene, samples=_without_holes(scene, type(model).__name__))
    if not scene.trained:
        model.fit(scene.train)
    if isinstance(model, OnlineSeparator):
        for sample in scene.samples:
            if isinstance(model, TrueSupportOracle):
                model.reveal(sample.truth.mask)
            start = time.perf_counter()
            result = model.step(sample.frame)
            yield sample, result, time.perf_counter() - start
        return
    yield from separate_offline(model, scene.samples)


def _without_holes(scene: Scene, method: str) -> Iterator[Sample]:
    """The samples. A method's own refusal would know no frame's number, and no sensor's name."""
    for sample in scene.samples:
        if has_holes(sample.frame):
            which = (
                f" for {scene.sensors[int(np.isnan(sample.frame).argmax())]!r}"
                if scene.sensors
                else ""
            )
            raise ValueError(
                f"{'row' if scene.table else 'frame'} {sample.number} holds NaN{which}, a missing "
                f"value, which {method} cannot take; method=bayes can"
            )
        yield sample

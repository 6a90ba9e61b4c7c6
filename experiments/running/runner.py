"""One run, from the source through the method and the metrics to the store."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from tqdm import tqdm

from experiments import kinds
from experiments.data.scene import Sample, Scene
from experiments.errors import one_line_warnings, warn
from experiments.kinds.base import Kind
from experiments.running import hindsight
from experiments.running.config import Config, build
from experiments.running.fingerprint import fingerprint
from experiments.running.interrupts import Interrupts
from experiments.running.kind import announcement, choose_kind, tell_method
from experiments.running.metrics import measure, scored_truth
from experiments.running.models import ModelKeeper, carried_on
from experiments.running.oracle import TrueSupportOracle
from experiments.running.own_metrics import Metric, build_metrics, measure_own
from experiments.running.stepping import separate
from experiments.running.threads import limit_threads
from experiments.running.watching import LogWatcher
from experiments.store.alarms import Row
from experiments.store.claim import outputs
from experiments.store.record import InTheWayError
from experiments.store.totals import Totals
from experiments.store.writer import RunWriter
from rrpcp import OnlineSeparator, Separation, Separator
from rrpcp.base.checks import check_flags, check_number


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keys of the config that say what is run. A stored config may lack those with defaults."""

    data: Config
    method: Config
    seed: int
    threads: int
    kind: str = "auto"
    model: str | None = None
    training_masks: bool = False
    metrics: dict[str, Metric]

    @classmethod
    def of(cls, config: Config) -> "Settings":
        """Return the settings of a run's config, or raise a `ValueError` for a bad one."""
        given = {key: config[key] for key in cls.__dataclass_fields__ if key in config}
        given["metrics"] = build_metrics(config)
        settings = cls(**given)
        check_number("seed", settings.seed, whole=True)
        check_number("threads", settings.threads, 1, whole=True)
        check_flags(training_masks=settings.training_masks)
        return settings


def run(config: Config, folder: Path, verbose: bool) -> bool:
    """Run `config`, and store the result in `folder`. A failure is stored too, and then raised.

    Returns:
        Whether the run was ended by Ctrl-C, which is the normal end of a live run.
    """
    totals = Totals()
    with Interrupts() as interrupts, RunWriter(folder, config) as writer, one_line_warnings():
        writer.check(outputs(folder, config))
        try:
            settings = Settings.of(config)
            writer.describe(fingerprint=fingerprint(config, as_imported=True))
            model, scene, shown_as = _prepare(settings, verbose)
            totals = Totals(shown_as.metrics)
            with limit_threads(settings.threads):
                writer.open(scene, shown_as, _only_cleaned(model, scene, settings))
            is_log = shown_as.has_events
            watcher = LogWatcher(model, scene, writer.describe, verbose) if is_log else None
            _store_frames(model, scene, settings, totals, writer, watcher, interrupts, verbose)
        except KeyboardInterrupt:
            if not writer.is_live:
                with interrupts.held():
                    if writer.publish("interrupted", totals.summary()):
                        print(f"{folder} holds the {totals.frames} frames done", file=sys.stderr)
                raise
        except Exception as error:
            if totals.frames or not isinstance(error, InTheWayError):  # A refusal stores nothing.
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


def build_method(settings: Config, scene: Scene) -> Separator:
    """Return the method that a run with `kind=auto` would build from `settings` for `scene`."""
    model = _new_method(settings, scene)
    tell_method(model, choose_kind("auto", model, scene))
    return model


def _prepare(settings: Settings, verbose: bool) -> tuple[Separator, Scene, Kind]:
    """Return the method, the scene with its kind decided, and the kind that it is shown as."""
    with limit_threads(settings.threads):
        source = build(settings.data)
        if settings.model:
            model, scene = carried_on(Path(settings.model), settings.method, source, settings.seed)
        else:
            scene = source.load(settings.seed)
            model = _new_method(settings.method, scene)
        kind = choose_kind(settings.kind, model, scene)
    shown_as = kinds.shown_as(kind.name, scene)
    scene = replace(scene, kind=kind.name)
    if not scene.trained:
        tell_method(model, kind)
        if settings.training_masks:
            scene = hindsight.announced(scene)
    is_endless = scene.live and scene.live.drops and scene.length is None
    if is_endless and not isinstance(model, OnlineSeparator):
        raise ValueError("this method needs all frames at once; set data.stop, or use method=bayes")
    if verbose:
        print(f"{scene.describe()}; {announcement(kind)}", flush=True)
    return model, scene, shown_as


def _new_method(settings: Config, scene: Scene) -> Separator:
    """Build the method with the scene's channel axis, and its objects if it asks for them."""
    told: Config = {}
    if scene.channel_axis is not None:
        told["channel_axis"] = scene.channel_axis
    if settings.get("objects") == "scene":
        told["objects"] = None if scene.objects is None else scene.objects.tolist()
    return build(settings, **told)


def _only_cleaned(
    model: Separator, scene: Scene, settings: Settings
) -> Iterator[tuple[Sample, Separation, Row]]:
    """Yield the training rows for `low_rank.csv`, unless the run itself separates them."""
    if not (settings.training_masks or scene.trained or isinstance(model, TrueSupportOracle)):
        yield from hindsight.training_rows(model, scene)


def _store_frames(
    model: Separator,
    scene: Scene,
    settings: Settings,
    totals: Totals,
    writer: RunWriter,
    watcher: LogWatcher | None,
    interrupts: Interrupts,
    verbose: bool,
) -> None:
    with_training = settings.training_masks and not scene.trained
    progress = _progress_bar(scene, len(scene.train) if with_training else 0, verbose)
    with limit_threads(settings.threads), progress, ExitStack() as ending:
        if scene.live:
            ending.callback(scene.live.close)
        if writer.outputs.model:
            keeper = ending.enter_context(ModelKeeper(model, scene, writer.model_path, interrupts))
            scene = replace(scene, samples=keeper.guarding(scene.samples))
            ending.callback(scene.samples.close)  # type: ignore[attr-defined]
        for sample, result, row in _measured(model, scene, settings, with_training, writer):
            with interrupts.held():
                watched = watcher.update(sample, result, row) if watcher else {}
                writer.append(sample, result, row | watched)
                totals.add(row)
            if scene.live and scene.live.dropped:
                progress.set_postfix(dropped=scene.live.dropped, refresh=False)
            progress.update()
    writer.catch_up()


def _measured(
    model: Separator, scene: Scene, settings: Settings, with_training: bool, writer: RunWriter
) -> Iterator[tuple[Sample, Separation, Row]]:
    """Yield each sample, its result and its metrics, optionally from the training frames on."""
    marks: Row = {"causal": 1} if with_training else {}
    if with_training:
        yield from hindsight.training_rows(model, scene)
    results = separate(model, scene, lambda seconds: writer.describe(training_seconds=seconds))
    for sample, result, seconds in results:
        row = measure(sample, result, model) | {"seconds": seconds} | marks
        if settings.metrics:
            row |= measure_own(settings.metrics, sample.number, result, scored_truth(sample, model))
        yield sample, result, row


def _progress_bar(scene: Scene, training_frames: int, verbose: bool) -> tqdm:
    seconds = 0.2
    if not sys.stderr.isatty():  # Every update then stays in a log, so they must be rare.
        seconds = 60 if scene.is_live else 2
    return tqdm(
        total=scene.length and scene.length + training_frames,
        unit=" frames",
        disable=not verbose,
        leave=False,
        delay=1,
        mininterval=seconds,
        maxinterval=5 * seconds,
    )

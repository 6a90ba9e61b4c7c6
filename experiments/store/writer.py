"""Writes a run's files to a staging folder, and publishes them when the run ends.

A live run has no end to wait for, so its tables, arrays and video grow in the run's own folder.
"""

import threading
from collections.abc import Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from experiments import kinds
from experiments.data.ahead import WORTH_A_THREAD
from experiments.data.scene import Sample, Scene
from experiments.errors import explain
from experiments.kinds.base import Kind
from experiments.store import files
from experiments.store.claim import outputs
from experiments.store.flusher import Flusher
from experiments.store.inputs import Inputs
from experiments.store.provenance import provenance
from experiments.store.record import InTheWayError, Record
from experiments.store.recorders import Maker, Outputs, recorders_for
from experiments.store.recorders.arrays import saved
from experiments.store.recorders.cleaned import Separated
from experiments.store.recorders.recorder import Recorder
from rrpcp import Separation
from rrpcp.base.layout import Layout

# From worst to best. A run never replaces one with a better status.
WORTH = (None, "failed", "interrupted", "done")


class RunWriter:
    """A context manager that stores a run of `config` in `folder`, which the caller has locked.

    Call `open`, then `append` for each frame, and then `publish` or `publish_failure`.

    Attributes:
        model_path: Where the caller saves the model, for it to be published with the run.
    """

    def __init__(self, folder: Path, config: dict[str, Any]) -> None:
        self._folder, self._staging, self._config = folder, folder / files.STAGING, config
        self.model_path = self._staging / files.MODEL
        self._inputs = Inputs(config)
        self._live_record = Record(folder)  # It is first read when a live run starts.
        self._keeps_staging = False
        self._makers: dict[str, Maker] = {}
        self._open = ExitStack()
        self._writing = False
        self._thread = ThreadPoolExecutor(1)  # The thread starts with the first large frame.
        self._behind: Future[None] | None = None
        self._recorders: list[Recorder] = []
        self._about: dict[str, Any] = {"seed": config["seed"]}
        self._scene: Scene | None = None
        self._flusher: Flusher | None = None
        self._recording = threading.Lock()
        self._unflushed = False

    @property
    def is_live(self) -> bool:
        """Whether the folder now holds frames of a live run."""
        return self._flusher is not None

    def __enter__(self) -> "RunWriter":
        self._inputs.refuse(self._staging, files.staged(self._staging))
        # A missing record is inferred partly from the staged files, so start it before they are
        # cleared.
        Record(self._folder).start()
        self._clear()
        return self

    def __exit__(self, *_: object) -> None:
        self._thread.shutdown()
        self._close_quietly()
        if not self._keeps_staging:
            files.clear_staging(self._folder)

    def check(self, names: list[str]) -> None:
        """Raise an `InTheWayError` if writing `names` would replace an input or a user's file."""
        # A run may carry on from the folder's model, and replace it with the model's next state.
        self._inputs.refuse(self._folder, set(names) - {files.MODEL})
        Record(self._folder).check(names)

    @cached_property
    def outputs(self) -> Outputs:
        """The optional files that the config asks for."""
        return Outputs.of(self._config)

    def open(
        self, scene: Scene, shown_as: Kind | None = None, training: Iterable[Separated] = ()
    ) -> None:
        """Prepare to write the files of the kind `shown_as`, which by default suits the scene.

        `training` gives the first rows of `low_rank.csv`, and is read only if that is written.
        """
        grid = Layout(scene.train.shape[1:], scene.channel_axis).grid
        shown_as = shown_as or kinds.shown_as(scene.kind, scene)
        self._about |= {"input": scene.describe(), "shape": grid}
        self._about |= {"kind": scene.kind, "shown_as": shown_as.name}
        if scene.sensors is not None:
            self._about["sensors"] = list(scene.sensors)
        self._scene, self._makers = scene, recorders_for(scene, shown_as, self.outputs, training)
        names = [name for name in self._makers if name != files.MASKS]
        self.check([*outputs(self._folder, self._config), *names, *[files.LIVE] * scene.is_live])
        self.describe()
        if not scene.is_live:
            self._write_config()
            self._open_recorders(scene)

    def describe(self, **entries: Any) -> None:
        """Add `entries` to the summary, and stage them so that a killed run keeps them too."""
        self._about |= entries
        files.write_json(self._staging / files.ABOUT, self._about | provenance())

    def append(self, sample: Sample, result: Separation, row: Mapping[str, Any]) -> None:
        """Write a frame's results. A large frame is written while the next is separated."""
        self.catch_up()
        if self._scene and self._scene.is_live and not self.is_live:
            self._go_live(self._scene, result)
        if sample.frame.size < WORTH_A_THREAD:
            self._record(sample, result, row)
        else:
            self._behind = self._thread.submit(self._record, sample, result, row)

    def catch_up(self) -> None:
        """Wait until every appended frame is written, and raise any error from writing."""
        behind, self._behind = self._behind, None
        if behind is not None:
            behind.result()
        if self._flusher:
            self._flusher.check()

    def publish(self, status: str, summary: Mapping[str, Any]) -> bool:
        """Move the staged files into the run's folder, with `summary.json` last.

        Returns:
            False if the folder keeps a stored run with a better status, and True otherwise.
        """
        self.catch_up()
        self._open.close()
        if not self.is_live:
            if WORTH.index(status) < WORTH.index(files.status_of(self._folder)):
                return False
            self._write_config()
        for recorder in self._recorders if summary else ():
            summary = {**summary, **recorder.summary()}
        content = {"status": status, **summary, **self._losses(), **self._about, **provenance()}
        files.write_json(self._staging / files.SUMMARY, content)
        try:
            self.check(names := files.staged(self._staging))
        except InTheWayError as error:  # The user's file appeared during the run.
            self._keeps_staging = True
            raise InTheWayError(f"{error}. The run's files are in {self._staging}") from None
        if not self.is_live:
            self._remove_the_old_run()
        record = Record(self._folder)
        record.seal(files.GROWING if self.is_live else ())
        for name in names:
            record.put(name, self._staging / name)
        return True

    def publish_failure(self, error: Exception, summary: Mapping[str, Any]) -> None:
        """Publish a failed run with its frames, or with only the error if writing them failed."""
        cause = {"error": explain(error)}
        with suppress(Exception):  # On a full disk this fails too, and must not hide the cause.
            with suppress(Exception):
                self.catch_up()
            if self._writing or not summary["frames"]:
                self._close_quietly()
                summary = {}
                self._clear()
            self.publish("failed", {**cause, **summary})

    def _open_recorders(self, scene: Scene) -> None:
        for name, make in self._makers.items():
            in_place = scene.is_live and name in files.GROWING
            recorder = make(self._folder if in_place else self._staging, scene)
            self._recorders.append(recorder)
            self._open.callback(recorder.close)

    def _go_live(self, scene: Scene, first: Separation) -> None:
        """Replace the folder's old run, and start to write the live run's files in place."""
        for name in self.outputs.arrays:
            saved(first, name)  # A missing array must raise before the old run is removed.
        self._remove_the_old_run()
        self._write_config()
        record = self._live_record
        record.put(files.CONFIG, self._staging / files.CONFIG)
        record.put(files.LIVE, self._staging / files.ABOUT)
        record.expect([name for name in self._makers if name in files.GROWING])
        self._open_recorders(scene)
        self._flusher = Flusher(self._flush)
        self._open.callback(self._flusher.stop)

    def _flush(self) -> None:
        """Flush a live run's files, and publish its latest saved model."""
        with self._recording:
            if self._unflushed:
                for recorder in self._recorders:
                    recorder.flush()
            self._unflushed = False
            with suppress(FileNotFoundError):  # No newer model may have been saved.
                # Renamed first, since the next one may be saved while this one's checksum is taken.
                taken = self.model_path.replace(self._staging / f".{files.MODEL}")
                self._live_record.put(files.MODEL, taken)

    def _losses(self) -> dict[str, int]:
        if self._scene is None or (live := self._scene.live) is None:
            return {}
        return {"dropped_frames": live.dropped, "reconnections": live.reconnections}

    def _write_config(self) -> None:
        config = yaml.safe_dump(files.escaped(self._config), sort_keys=False, allow_unicode=True)
        files.write_text(self._staging / files.CONFIG, config)

    def _remove_the_old_run(self) -> None:
        record = Record(self._folder)
        names = set(record.names()) - self._inputs.among(self._folder, record.names())
        record.remove(sorted(names, key=lambda name: name != files.SUMMARY))

    def _record(self, sample: Sample, result: Separation, row: Mapping[str, Any]) -> None:
        with self._recording:
            self._writing = self._unflushed = True
            for recorder in self._recorders:
                recorder.append(sample, result, row)
            if self.is_live and files.MASKS in self._makers:
                name = files.mask_name(sample.number)
                Record(self._folder).put(name, self._staging / name)
            self._writing = False

    def _clear(self) -> None:
        files.clear_staging(self._folder)
        self._staging.mkdir(exist_ok=True)

    def _close_quietly(self) -> None:
        with suppress(Exception):
            self._open.close()

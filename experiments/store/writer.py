"""Writes a run as it goes, out of sight, and publishes its files when it ends."""

import csv
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import yaml
from PIL import Image

from experiments.data.scene import Sample, Scene
from experiments.errors import explain
from experiments.store import files
from experiments.store.claim import status_of
from experiments.store.preview import Glimpse, Levels, PreviewRecorder
from experiments.store.provenance import provenance
from experiments.store.video import VideoWriter, panels
from rrpcp import Separation
from rrpcp.base.checks import check_choice, check_flags

COLUMNS = (
    *("frame", "sparse_error", "low_rank_error", "predicted_extras", "predicted_misses"),
    *("extras", "misses", "rank", "seconds", "true_rank", "subspace_error", "centroid_error"),
    *("residual", "support", "hits", "rejections", "unconverged", "anomaly"),
)
ARRAYS = ("mask", "predicted", "sparse", "low_rank", "score")
WORTH = (None, "failed", "interrupted", "done")  # a result never replaces a better one
VIDEO_SIDE = 640


class RunWriter:
    def __init__(self, folder: Path, config: dict[str, Any]) -> None:
        self._folder, self._staging, self._config = folder, folder / files.STAGING, config
        self._open = ExitStack()
        self._writing = False
        self._tables: dict[str, Any] = {}
        self._preview = PreviewRecorder()
        self._video: VideoWriter | None = None
        self._about: dict[str, Any] = {"seed": config["seed"]}

    def __enter__(self) -> "RunWriter":
        self._clear()
        return self

    def __exit__(self, *_: object) -> None:
        self._close_quietly()
        files.remove(self._staging)

    def open(self, scene: Scene) -> None:
        if not isinstance(self._config["save"], list):
            raise ValueError(f"save must be a list, such as [mask]; got {self._config['save']!r}")
        for name in self._config["save"]:
            check_choice("each of save", name, ARRAYS)
        check_flags(png_masks=self._config["png_masks"])
        self._about["input"] = scene.describe()
        if scene.sensors is not None:
            self._about["sensors"] = list(scene.sensors)
        self._scene = scene
        self._levels: Levels | None = None
        # Through a Python file, a full disk is an ordinary OSError and not a crash inside HDF5.
        stream = self._open.enter_context((self._staging / files.FRAMES).open("w+b"))
        self._arrays = self._open.enter_context(h5py.File(stream, "w", rdcc_nbytes=0))

    def append(self, sample: Sample, result: Separation, row: Mapping[str, Any]) -> None:
        self._writing = True
        self._append_metrics(sample, row)
        self._append_tracks(sample.number, result)
        for name in dict.fromkeys(self._config["save"]):
            array = getattr(result, name)
            if name == "score" and array is None:
                raise ValueError("this method gives no score; leave score out of save")
            self._append_array(name, np.zeros_like(result.mask) if array is None else array)
        if self._config["png_masks"]:
            (self._staging / files.MASKS).mkdir(exist_ok=True)
            picture = Image.fromarray(result.mask.reshape(-1, result.mask.shape[-1])).convert("L")
            picture.save(self._staging / files.MASKS / f"bin{sample.number:06d}.png")
        self._append_pictures(sample, result)
        self._writing = False

    def publish(self, status: str, summary: Mapping[str, Any]) -> bool:
        """Move the files into the run's folder, `summary.json` last. False if it has better."""
        self._open.close()
        if WORTH.index(status) < WORTH.index(status_of(self._folder)):
            return False
        self._preview.save(self._staging / files.PREVIEW)
        config = yaml.safe_dump(files.escaped(self._config), sort_keys=False, allow_unicode=True)
        files.write_text(self._staging / files.CONFIG, config)
        content = {"status": status, **summary, **self._about, **provenance()}
        files.write_json(self._staging / files.SUMMARY, content)
        for name in files.RUN_FILES:
            files.remove(self._folder / name)
        for name in reversed(files.RUN_FILES):
            if (self._staging / name).exists():
                (self._staging / name).rename(self._folder / name)
        return True

    def publish_failure(self, error: Exception, summary: Mapping[str, Any]) -> None:
        """Publish the frames done; or if it was writing them that failed, the cause alone."""
        cause = {"error": explain(error)}
        with suppress(Exception):  # on a full disk this fails too, which must not hide the cause
            if self._writing or not summary["frames"]:
                self._close_quietly()
                self._preview, summary = PreviewRecorder(), {}
                self._clear()
            self.publish("failed", {**cause, **summary})

    def _clear(self) -> None:
        self._staging.mkdir(exist_ok=True)  # never removed here: it marks a half-published run
        for path in self._staging.iterdir():
            files.remove(path)

    def _close_quietly(self) -> None:
        with suppress(Exception):
            self._open.close()

    def _table(self, name: str, header: tuple[str, ...]) -> Any:
        if name not in self._tables:
            path = self._staging / name
            stream = self._open.enter_context(path.open("w", newline="", encoding="utf-8"))
            self._tables[name] = csv.writer(stream, lineterminator="\n")
            self._tables[name].writerow(header)
        return self._tables[name]

    def _append_metrics(self, sample: Sample, row: Mapping[str, Any]) -> None:
        cells = {name: row.get(name) for name in COLUMNS}
        if sample.time is not None:
            cells["time"] = files.spreadsheet_text(sample.time)
        self._table(files.METRICS, tuple(cells)).writerow(cells.values())

    def _append_tracks(self, number: int, result: Separation) -> None:
        if result.tracks or result.predicted is not None:
            parts, axes = ("centre", "velocity", "start", "stop"), range(result.mask.ndim)
            header = ("frame", "identity", *(f"{part}_{axis}" for part in parts for axis in axes))
            self._table(files.TRACKS, header).writerows(
                [number, t.identity, *np.round([*t.centre, *t.velocity], 4), *t.start, *t.stop]
                for t in result.tracks
            )

    def _append_array(self, name: str, array: np.ndarray) -> None:
        if name not in self._arrays:
            self._arrays.create_dataset(
                name,
                shape=(0, *array.shape),
                maxshape=(None, *array.shape),
                chunks=(1, *array.shape),
                dtype=array.dtype,
                compression=None if name in ("low_rank", "score") else 1,
            )
        dataset = self._arrays[name]
        dataset.resize(len(dataset) + 1, axis=0)
        dataset[-1] = array

    def _append_pictures(self, sample: Sample, result: Separation) -> None:
        levels = self._levels = self._levels or Levels.of(self._scene.train, sample.frame)

        def glimpse(side: int) -> Glimpse:
            return Glimpse.of(sample, result, self._scene.channel_axis, levels, side)

        self._preview.offer(glimpse)
        if self._config["figures"] and result.mask.ndim > 1:
            if self._video is None:
                stream = self._open.enter_context((self._staging / files.VIDEO).open("wb"))
                self._video = self._open.enter_context(VideoWriter(stream))
            self._video.write(panels(glimpse(VIDEO_SIDE)))

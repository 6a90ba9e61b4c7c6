"""Reads a folder of labelled sensor logs for `study=sensors`."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from experiments.data.file import File
from experiments.data.readers.tables import is_table
from experiments.data.readers.tables.files import lacks_labels
from experiments.data.scene import Scene
from rrpcp.background.completion import with_means

NOT_LOGS = ("_train.", "_culprits.")


@dataclass(kw_only=True)
class Log(File):
    """One log of the folder, with each sensor standardised by its training rows.

    Most methods need sensors on one scale. Unless `train_path` is set, a log called `X_test`
    trains on `X_train`, and any other log on a table called `normal` in its folder. If there is no
    such table, the log trains on its own first rows.
    """

    def inputs(self) -> dict[str, tuple[str, Path, list[Path]]]:
        return File.inputs(self._with_training_table())

    def _with_training_table(self) -> File:
        apart = self.train_path or _training_table(Path(self.path, self.sequence or ""))
        return replace(self, train=None, train_path=apart) if apart else self

    def _scene(self, seed: int) -> Scene:
        scene = File._scene(self._with_training_table(), seed)
        filled = with_means(scene.train.astype(float))
        mean, scale = filled.mean(axis=0), np.where(np.ptp(filled, axis=0), filled.std(axis=0), 1)
        samples = (replace(sample, frame=(sample.frame - mean) / scale) for sample in scene.samples)
        return replace(scene, train=(scene.train - mean) / scale, samples=samples)


def find_logs(root: Path) -> list[str]:
    """Return the logs to score in `root` and its immediate subfolders, as paths relative to `root`.

    A table with no column of labels is left out, unless that is true of all of them.

    Raises:
        ValueError: There are no such logs.
    """
    paths = sorted(path for depth in ("*", "*/*") for path in root.glob(depth) if _is_log(path))
    if not paths:
        raise ValueError(f"{root} holds no tables; data.path must be the folder above the logs")
    labelled = [path for path in paths if not lacks_labels(path)]
    return [path.relative_to(root).as_posix() for path in labelled or paths]


def _is_log(path: Path) -> bool:
    name = path.name.lower()
    aside = name.startswith((".", "normal.", "readme", "licen")) or any(w in name for w in NOT_LOGS)
    return path.is_file() and not aside and is_table(path)


def _training_table(log: Path) -> Path | None:
    own = [log.with_name(log.name.replace("_test.", "_train."))] if "_test." in log.name else []
    return next(filter(Path.is_file, [*own, *sorted(log.parent.glob("normal.*"))]), None)

"""Resumes a run from a saved model (`model=`), and saves a run's model (`save=[model]`)."""

import dataclasses
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import Any

import hydra
import numpy as np

import rrpcp
from experiments.data.file import File
from experiments.data.scene import Sample, Scene
from experiments.data.trained import Trained
from experiments.running.interrupts import Interrupts
from experiments.store import files
from rrpcp import OnlineSeparator, Separator
from rrpcp.base.pickling import OWN_PACKAGES

Config = dict[str, Any]

METHODS = Path(__file__).parents[2] / "conf/method"
SAVE_SECONDS = 60.0  # A live run saves its model at this interval.
# No learned state depends on these settings.
ADJUSTABLE = ("sensitivity", "cleanup", "accept_after")


def with_saved_method(config: Config, typed: Collection[str]) -> Config:
    """Return `config` with the method and the settings of the saved model that it names.

    Args:
        config: A job's config, whose `model` is a model file or a run folder.
        typed: The keys that the user gave on the command line.

    Raises:
        ValueError: The model is absent or not fitted, or a typed key contradicts it.
    """
    path = Path(str(config["model"])).expanduser().absolute()
    path = path / files.MODEL if path.is_dir() else path
    model, asked = _load(path, config["method"]), config["method"]
    name, settings = _name(model), _settings(model)
    del settings["channel_axis"]  # The data determines the channel axis.
    if "method" in typed and hydra.utils.get_class(asked["_target_"]) is not type(model):
        raise ValueError(f"{path} holds a model of method={name}; leave out method=")
    is_repeat = "model" not in typed and asked["_target_"] == settings["_target_"]
    for key, value in asked.items():
        is_typed = any(_setting(given) == key for given in typed)
        if key in ADJUSTABLE and key in settings and (is_typed or is_repeat):
            settings[key] = value
        elif is_typed and (key not in settings or settings[key] != value):
            held = f"{key}={settings[key]}" if key in settings else f"no {key}"
            raise ValueError(f"{path} holds a model of method={name} with {held}; leave that out")
    names = config["names"] | {"method": name}
    solver = settings.get("solver", config.get("solver"))
    return config | {"model": str(path), "method": settings, "solver": solver, "names": names}


def carried_on(path: Path, method: Config, source: Any, seed: int) -> tuple[Separator, Scene]:
    """Return the model saved at `path`, and the scene of `source` with no frames set aside."""
    model = _load(path, method)
    for key in ADJUSTABLE:
        if key in method:
            type(model)(**{key: method[key]})  # The constructor checks the value.
            setattr(model, key, method[key])
    is_online = isinstance(model, OnlineSeparator)
    trained = Trained(model.layout_ if is_online else None, model.sensors_)
    if isinstance(source, File):
        source.trained = trained
    scene = trained.carry_on(source.load(seed))
    if not is_online:
        model.channel_axis = scene.channel_axis
    return model, scene


class ModelKeeper:
    """A context that saves `model` to `path` as it ends, and periodically in a live run.

    A model is saved only between two frames, when its state is consistent.
    """

    def __init__(self, model: Separator, scene: Scene, path: Path, interrupts: Interrupts) -> None:
        self._model, self._path, self._interrupts = model, path, interrupts
        self._sensors = scene.sensors if scene.train.ndim == 2 else None
        self._between_frames, self._is_live = False, scene.is_live
        self._saved_at = 0.0

    def __enter__(self) -> "ModelKeeper":
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        if not self._between_frames:
            self._path.unlink(missing_ok=True)  # The saved model lags behind the stored frames.
            return
        try:
            self.save()
        except OSError:
            self._path.unlink(missing_ok=True)
            if not isinstance(error, Exception):  # A failed save must not hide the run's own error.
                raise

    def guarding(self, samples: Iterable[Sample]) -> Iterator[Sample]:
        """Yield `samples`, and postpone Ctrl-C while the caller processes each one."""
        if self._sensors and not self._model.sensors_:
            self._model.sensors_ = tuple(self._sensors)
        self.save()  # A model that cannot be saved fails here, not after the last frame.
        self._between_frames = True
        for sample in samples:
            with self._interrupts.held():
                self._between_frames = False
                yield sample
                self._between_frames = True
            if self._is_live and time.monotonic() - self._saved_at >= SAVE_SECONDS:
                self.save()

    def save(self) -> None:
        with self._interrupts.held():
            self._model.save(self._path)
        self._saved_at = time.monotonic()


def _load(path: Path, method: Config) -> Separator:
    if not path.exists():
        raise ValueError(f"there is no model at {path}; a run with save=[model] writes one")
    with suppress(ImportError):  # A user's own class must be imported before it can be loaded.
        hydra.utils.get_class(method["_target_"])
    model = rrpcp.load(path)
    if isinstance(model, OnlineSeparator) and getattr(model, "frames_seen_", None) is None:
        raise ValueError(f"the model in {path} is not fitted, and with model= nothing trains")
    return model


def _setting(key: str) -> str | None:
    """Return the method's setting that a command-line key changes, or None."""
    group, _, rest = key.partition(".")
    if group == "method":
        return rest.partition(".")[0]
    return group if group == "solver" else None


def _name(model: Separator) -> str:
    """Return the model's name for `method=`, or its class name if it has no config file."""
    for path in METHODS.glob("*.yaml"):
        if files.read_yaml(path)["_target_"] == _target(model):
            return path.stem
    return type(model).__name__


def _target(value: object) -> str:
    """Return the `_target_` that names the class of `value`."""
    module, name = type(value).__module__, type(value).__name__
    package = module.partition(".")[0]
    return f"{package if package in OWN_PACKAGES else module}.{name}"


def _settings(value: Any) -> Any:
    """Return the config that would build `value`."""
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if field.init]
        return {"_target_": _target(value)} | {n: _settings(getattr(value, n)) for n in names}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, timedelta):
        return f"{value.total_seconds():f}s"
    if isinstance(value, list | tuple):
        return [_settings(item) for item in value]
    return value if isinstance(value, int | float | str | None) else str(value)

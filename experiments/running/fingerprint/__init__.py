"""Takes the fingerprint of a job: a digest of each piece of code and each file that it uses."""

import importlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from experiments.addresses import is_address, is_pipe
from experiments.data.file import File
from experiments.legacy import upgraded
from experiments.running.config import Config, build
from experiments.running.fingerprint.code import Reach
from experiments.running.fingerprint.contents import digest_of_files, files_under
from experiments.running.fingerprint.modules import is_built_in
from experiments.store.fingerprints import CODE_ROLES, INPUT

BUILT_IN_METRICS = (
    "experiments.running.metrics.measure",
    "experiments.store.totals.MaskScores",
    "experiments.store.alarms.Alarms",
)
FILE_KEYS = ("path", "sequence", "train_path", "culprits")  # `File` says what it reads of these.


def fingerprint(config: Config, as_imported: bool) -> dict[str, str]:
    """Return the digest of each part of the job `config`, by the part's name.

    A part that cannot be found is left out. The job itself reports that as an error.

    Args:
        config: The job's resolved config.
        as_imported: Whether to describe the code that this process has imported, which is the code
            that it would run. Otherwise the code on the disk is described.
    """
    config, parts = upgraded(config), {}
    for role in CODE_ROLES:
        reach = Reach(as_imported)
        for name in BUILT_IN_METRICS if role == "metrics" else ():
            reach.follow(name)
        for key, text, target in _texts(config.get(role), role):
            if key.endswith("._target_"):
                _import(text)
                reach.follow(text)
            elif not is_built_in(target):  # A user's setting may name a function.
                reach.follow(text.replace(":", "."))
        parts |= {f"{role}: {name}": digest for name, digest in sorted(reach.digests().items())}
    for name, (root, paths) in _inputs(config).items():
        with suppress(OSError):
            parts[name] = digest_of_files(root, paths)
    return parts


def _import(target: str) -> None:
    """Import the module of a user's `target`, since it may add its helpers' folder to the path."""
    if not is_built_in(target):
        with suppress(Exception):
            importlib.import_module(target.rpartition(".")[0])


def _texts(value: Any, key: str, target: str = "") -> Iterator[tuple[str, str, str]]:
    """Yield each text among the settings `value`, after its key and before its `_target_`."""
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _texts(item, f"{key}.{name}", str(value.get("_target_", target)))
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from _texts(item, f"{key}.{index}", target)
    elif isinstance(value, str) and value:
        yield key, value, target


def _inputs(config: Config) -> dict[str, tuple[Path, list[Path]]]:
    """Return each input's file or folder, and the files that are read of it, by the part's name."""
    inputs, known = {}, []
    with suppress(Exception):  # The job itself reports a source that cannot be built or read.
        if isinstance(source := build(config["data"]), File):
            known = [f"data.{key}" for key in FILE_KEYS]
            for key, (name, root, paths) in source.inputs().items():
                inputs[f"{INPUT if key == 'path' else f'data.{key}'}: {name}"] = root, paths
    for role in (*CODE_ROLES, "model"):
        for key, text, target in _texts(config.get(role), role):
            may_be_file = key == "method.weights" or not is_built_in(target)
            if not may_be_file or key in known or key.endswith(("._target_", ".label", ".better")):
                continue
            if is_address(text) or is_pipe(text):
                continue
            with suppress(OSError, ValueError, RuntimeError):  # Most text is no path at all.
                root, paths = files_under(text)
                if paths:
                    name = Path(text).name or "."
                    inputs[f"{INPUT if key == 'data.path' else key}: {name}"] = root, paths
    return inputs

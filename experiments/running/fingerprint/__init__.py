"""Takes the fingerprint of a job: a digest of each piece of code and each file that it uses."""

import importlib
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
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
# A user's setting whose key has one of these words names a place to write to, or else a folder.
OUTPUT_WORDS = {"out", "output", "outdir", "save", "cache", "tmp", "debug", "logfile", "logdir"}
FOLDER_WORDS = {"path", "root", "folder", "dir", "directory"}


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
        names = list(BUILT_IN_METRICS if role == "metrics" else ())
        for key, text, target in _texts(config.get(role), role):
            if key.endswith("._target_"):
                _import(text)
                names.append(text)
            elif not is_built_in(target):  # A user's setting may name a function.
                names.append(text.replace(":", "."))
        # This process keeps rrpcp's own code as it imported it, so that is read only once.
        read = _cached_code if as_imported and all(map(is_built_in, names)) else _code
        for name, digest in sorted(read(tuple(names), as_imported).items()):
            parts[f"{role}: {name}"] = digest
    for name, (root, paths) in _inputs(config).items():
        with suppress(OSError):
            parts[name] = digest_of_files(root, paths)
    return parts


def _code(names: tuple[str, ...], as_imported: bool) -> dict[str, str]:
    reach = Reach(as_imported)
    for name in names:
        reach.follow(name)
    return reach.digests()


_cached_code = cache(_code)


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
            if key in known or not _may_be_input(key, text, target):
                continue
            with suppress(OSError, ValueError, RuntimeError):  # Most text is no path at all.
                root, paths = files_under(text)
                if paths:
                    name = Path(text).name or "."
                    inputs[f"{INPUT if key == 'data.path' else key}: {name}"] = root, paths
    return inputs


def _may_be_input(key: str, text: str, target: str) -> bool:
    """Return whether the setting `key` of the class `target` may name something that is read."""
    words = set(re.split(r"[._]", key.lower()))
    if is_built_in(target) and key != "method.weights":
        return False
    if key.endswith(("._target_", ".label", ".better")) or is_address(text) or is_pipe(text):
        return False
    # A data source may read a log, whereas a method would write one.
    if words & OUTPUT_WORDS or ("log" in words and not key.startswith("data.")):
        return False
    return bool(re.search(r"\w", text) or words & FOLDER_WORDS)  # A lone / or . may be a separator.

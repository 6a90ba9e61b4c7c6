"""From what a user types to what Hydra's grammar wants."""

import secrets
import time
from pathlib import Path

from experiments.running.config import quoted

PATH_KEYS = ("out", "data.path", "data.train_path")
FOLDER_FLAGS = ("--config-path", "-cp", "--config-dir", "-cd")
VALUE_FLAGS = (*FOLDER_FLAGS, "--config-name", "-cn", "--cfg", "-c", "--package", "-p", "--info")

# Given here and not in config.yaml, so that they also hold when a stored config is repeated.
HYDRA_SETTINGS = (
    "hydra.run.dir=.",
    "hydra.sweep.dir=${out}/.hydra",
    "hydra.sweep.subdir=.",
    "hydra.output_subdir=null",
    "hydra.job.chdir=false",
    "hydra/job_logging=none",
    "hydra/hydra_logging=none",
    "++hydra.callbacks.sweep._target_=experiments.running.sweep.OpenSweep",
)


def for_hydra(arguments: list[str]) -> list[str]:
    """`arguments` with paths quoted, a default `out`, and flags allowed among the overrides."""
    flags: list[str] = []
    overrides: dict[str, str] = {}
    for argument in arguments:
        key, equals, value = argument.partition("=")
        if flags and flags[-1] in VALUE_FLAGS and not argument.startswith("-"):
            flags.append(_absolute(argument) if flags[-1] in FOLDER_FLAGS else argument)
        elif argument.startswith("-"):
            flags += [key, _absolute(value)] if equals and key in FOLDER_FLAGS else [argument]
        elif key.lstrip("+") in PATH_KEYS and value != "null":
            overrides[key.lstrip("+")] = f"{key}={_paths(key, value)}"
        elif equals or argument.startswith("~"):
            overrides[key.lstrip("+")] = argument
        else:
            raise ValueError(f"expected key=value, such as data.path={argument}; got {argument!r}")
    if "out" not in overrides:
        name = f"{time.strftime('%Y-%m-%d_%H-%M-%S')}_{secrets.token_hex(2)}"
        overrides["out"] = f"out={quoted(f'results/runs/{name}')}"
    repeated = {"--config-path", "-cp"} & set(flags)
    if "data.path" in overrides and not repeated and not {"data", "study"} & set(overrides):
        overrides = {"data": "data=file", **overrides}
    if overrides.get("study", "study=null") != "study=null" and not {"--cfg", "-c"} & set(flags):
        flags.append("--multirun")  # without it, Hydra refuses a further swept key
    for key in ("out", "overwrite"):  # a stored config has neither
        if key in overrides:
            overrides[key] = "++" + overrides[key].lstrip("+")
    return [*HYDRA_SETTINGS, *overrides.values(), *flags]


def _paths(key: str, value: str) -> str:
    """One path, or a sweep over several where the commas are not part of a name."""
    if not value:
        raise ValueError(f"{key} needs a path after the equals sign")
    parts = [_unquoted(part) for part in value.split(",")]
    several = key != "out" and not _exists(value) and all(map(_exists, parts))
    paths = parts if several else [_unquoted(value)]
    return ",".join(quoted(str(Path(path).expanduser())) for path in paths)


def _unquoted(text: str) -> str:
    enclosed = len(text) > 1 and text[0] == text[-1] and text[0] in "'\""
    return text[1:-1] if enclosed and not _exists(text) else text


def _exists(path: str) -> bool:
    return Path(path).expanduser().exists()


def _absolute(path: str) -> str:
    return str(Path(path).expanduser().absolute())

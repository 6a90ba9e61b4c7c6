"""Translates the user's command line into Hydra's override grammar."""

import itertools
import os
import re
import secrets
import time
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

from experiments.addresses import SCHEME, STDIN, concealed, is_address, is_url, masked
from experiments.running.config import quoted
from experiments.running.repeating import Repeated
from experiments.store.files import PLAN

Overrides = dict[str, str]

KEYS = ("data", "method", "solver", "study", "seed", "variant", "threads", "save", "figures", "out")
PATH_KEYS = ("out", "data.path", "data.train_path", "data.culprits", "method.weights", "model")
NAME_KEYS = ("data.labels", "data.pattern", "data.sequence", "data.series", "data.variable")
LIST_KEYS = ("data.columns", "tune.sequences", "tune.files")
# A stored config may lack these keys, so Hydra must be allowed to add them.
MAY_BE_ABSENT = ("out", "overwrite", "kind", "model", "training_masks", "metrics", "score", "tune")
FOLDER_FLAGS = ("--config-path", "-cp", "--config-dir", "-cd")
VALUE_FLAGS = (*FOLDER_FLAGS, "--config-name", "-cn", "--cfg", "-c", "--package", "-p", "--info")

# These are not in config.yaml, because they must also hold when a stored config is repeated.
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
    """Return the command line that Hydra should see for the user's `arguments`.

    Paths and names are quoted, implied overrides are added, and flags are moved to the end.
    """
    flags, overrides, inputs = _split_arguments(arguments)
    if inputs:
        overrides = _for_inputs(inputs, flags, overrides) | overrides
    if "out" not in overrides:
        name = f"{time.strftime('%Y-%m-%d_%H-%M-%S')}_{secrets.token_hex(2)}"
        overrides["out"] = f"out={quoted(f'results/runs/{name}')}"
    if "data.path" in overrides and not _is_chosen("data", flags, overrides):
        overrides = {"data": "data=file", **overrides}
    is_study = overrides.get("study", "study=null") != "study=null"
    is_tuned = overrides.get("tune.trials", "=0").partition("=")[2] != "0"
    if (is_study or is_tuned) and not {"--cfg", "-c"} & set(flags):
        flags.append("--multirun")  # Without it, Hydra refuses to sweep a further key.
    for key in overrides:
        is_of_saved_method = _has_model(overrides) and key.startswith("method.")
        if key.partition(".")[0] in MAY_BE_ABSENT or is_of_saved_method:
            overrides[key] = "++" + overrides[key].lstrip("+")
    return [*HYDRA_SETTINGS, *_with_stored_sweep(flags, overrides)]


def _with_stored_sweep(flags: list[str], overrides: Overrides) -> list[str]:
    """Return the overrides and the flags, made to repeat the sweep that `--config-path` names."""
    folders = {
        flag: Path(value) for flag, value in itertools.pairwise(flags) if flag in FOLDER_FLAGS
    }
    flag = next((flag for flag in ("--config-path", "-cp") if flag in folders), None)
    if flag is None or not (folders[flag] / PLAN).exists():
        return [*overrides.values(), *flags]
    stored = Repeated(folders.pop(flag), [key.lstrip("~") for key in overrides])
    at = flags.index(flag)
    flags = [*flags[:at], *flags[at + 2 :]]
    if not {"--cfg", "-c"} & set(flags):
        flags.append("--multirun")
    return [*stored.overrides(list(folders.values())).values(), *overrides.values(), *flags]


def _split_arguments(arguments: list[str]) -> tuple[list[str], Overrides, list[str]]:
    """Return Hydra's flags with their values, the overrides by key, and the bare inputs."""
    flags: list[str] = []
    overrides: Overrides = {}
    inputs = []
    for argument in arguments:
        key, equals, value = argument.partition("=")
        if argument.startswith("-") and argument != STDIN:
            flags += [key, _absolute(value)] if equals and key in FOLDER_FLAGS else [argument]
        elif flags and flags[-1] in VALUE_FLAGS:
            flags.append(_absolute(argument) if flags[-1] in FOLDER_FLAGS else argument)
        elif _is_input(argument):
            inputs.append(argument)
        elif equals and ":" not in key:
            overrides[key.lstrip("+")] = f"{key}={_value(key.lstrip('+'), value)}"
        elif re.fullmatch(r"~[\w.@/]+", argument) and not argument.startswith("~/"):
            overrides[key] = argument  # This is Hydra's syntax for deleting a key.
        else:
            raise ValueError(
                f"{masked(argument)}: there is no such file or folder; a setting is key=value"
            )
    return flags, overrides, inputs


def _is_input(argument: str) -> bool:
    """Return whether `argument` is an address or an existing path, and not an override."""
    key, equals, _ = argument.partition("=")
    if is_address(argument):
        return True
    if equals and key.partition(".")[0] in (*KEYS, *MAY_BE_ABSENT):
        return False  # It may exist, since a sweep's job folders have names such as seed=0.
    return _exists(argument)


def _for_inputs(inputs: list[str], flags: list[str], overrides: Overrides) -> Overrides:
    """Return the overrides that `rrpcp FILE` is short for."""
    if "data.path" in overrides:
        raise ValueError(f"both {concealed(inputs[0])} and data.path name the input; give only one")
    if len(inputs) > 1 and not {"--multirun", "-m"} & set(flags):
        raise ValueError(
            f"there are {len(inputs)} inputs; add -m for a run on each, or name their folder to "
            "read them as one recording"
        )
    implied = {"data.path": f"data.path={','.join(map(_path, inputs))}"}
    if not _is_chosen("method", flags, overrides) and not _has_model(overrides):
        implied["method"] = "method=bayes"
    return implied


def _has_model(overrides: Overrides) -> bool:
    """Return whether the overrides name a saved model, which then determines the method."""
    return not overrides.get("model", "=null").endswith("=null")


def _is_chosen(group: str, flags: list[str], overrides: Overrides) -> bool:
    """Return whether an override, a study or a stored config chooses the config group."""
    return bool({group, "study"} & set(overrides) or {"--config-path", "-cp"} & set(flags))


def _value(key: str, value: str) -> str:
    """Return `value` in Hydra's grammar, which would refuse or split many paths and names."""
    if value == "null":
        return value
    if key in PATH_KEYS:
        return _paths(key, value)
    value = concealed(value)  # The error for a mistyped key would show the password.
    if key in LIST_KEYS:
        return _name_list(value)
    if key in NAME_KEYS and not _parses(value):
        return quoted(value)
    return value


def _name_list(value: str) -> str:
    """Return names as a Hydra list. Quoted names and sweeps over lists stay as typed."""
    if re.search(r"""(^|[\[,])\s*['"]|\],\[""", value):
        return value
    inner = value[1:-1] if value.startswith("[") and value.endswith("]") else value
    names = [name.strip() for name in inner.split(",") if name.strip()]
    return f"[{','.join(name if name.isdecimal() else quoted(name) for name in names)}]"


def _parses(value: str) -> bool:
    try:
        OverridesParser.create().parse_override(f"key={value}")
    except HydraException:
        return False
    return True


def _paths(key: str, value: str) -> str:
    """Return one quoted path, or a sweep over several if the commas separate inputs."""
    if not value:
        raise ValueError(f"{key} needs a path after the equals sign")
    if is_url(value.lstrip("'\"")):
        urls = re.split(rf""",(?=['"]?{SCHEME})""", value)
        return ",".join(_path(_unquoted(url)) for url in urls)
    parts = [_unquoted(part) for part in value.split(",")]
    all_inputs = all(is_address(part) or _exists(part) for part in parts)
    several = key != "out" and not _exists(value) and all_inputs
    return ",".join(map(_path, parts)) if several else _path(_unquoted(value))


def _path(path: str) -> str:
    """Return a path or an address as a quoted value, with any password masked."""
    if is_address(path):
        return quoted(concealed(path))
    is_mistyped_url = re.match(r"\w\w+:", path) and masked(path) != path
    if is_mistyped_url and not _exists(path):
        raise ValueError(f"{masked(path)}: there is no such file; a URL starts as rtsp:// does")
    if path.startswith("~"):
        return quoted(_absolute(path))
    tidy = str(Path(path))
    return quoted(_absolute(path) if is_address(tidy) else tidy)


def _unquoted(text: str) -> str:
    """Return `text` without enclosing quotes, unless they are part of an existing file's name."""
    enclosed = len(text) > 1 and text[0] == text[-1] and text[0] in "'\""
    return text[1:-1] if enclosed and not _exists(text) else text


def _exists(path: str) -> bool:
    return os.path.exists(_absolute(path))  # noqa: PTH110  (pathlib raises on a name that is too long)


def _absolute(path: str) -> str:
    return str(Path(os.path.expanduser(path)).absolute())  # noqa: PTH111  (~ need not name a user)

"""Prepares a process, which may be a command, a local worker or a job on a cluster.

`experiments` and `baselines` are common names, so this must run before either is imported.
"""

import io
import pickle
import sys
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

PACKAGES = ("rrpcp", "baselines", "experiments")


def call_pickled(function: bytes) -> Any:
    prepare_process()
    return pickle.loads(function)()


def prepare_process() -> None:
    """What a command or a worker does before its work."""
    _prefer_own_packages()
    # Redirected output has the locale's encoding, such as cp1252, which lacks most letters. They
    # are escaped, as Python escapes them on standard error.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def namesake(package: str) -> str | None:
    """The file of someone else's module that one of our packages hides."""
    found = (_namesake_in(folder, package) for folder in sys.path)
    return next(filter(None, found), None) if package in PACKAGES else None


def _prefer_own_packages() -> None:
    """Search last the folders that hold a namesake. Local workers inherit the order."""
    sys.path.sort(key=lambda folder: any(_namesake_in(folder, name) for name in PACKAGES))


def _namesake_in(folder: str, package: str) -> str | None:
    spec = PathFinder.find_spec(package, [folder])
    is_ours = Path(folder, f"{__name__}.py").exists()
    return spec.origin if spec and not is_ours else None

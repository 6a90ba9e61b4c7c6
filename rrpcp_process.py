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
    """Prepare this process, and return the result of calling a pickled function."""
    prepare_process()
    return pickle.loads(function)()


def prepare_process() -> None:
    """Give our packages priority on the import path, and make any text safe to print."""
    _prefer_own_packages()
    # Redirected output has the locale's encoding, such as cp1252, which lacks most letters.
    # Such letters are escaped, as Python escapes them on standard error.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def namesake(package: str) -> str | None:
    """Return the file of another module that our package of the same name hides, or None."""
    found = (_namesake_in(folder, package) for folder in sys.path)
    return next(filter(None, found), None) if package in PACKAGES else None


def _prefer_own_packages() -> None:
    """Move folders that hold a namesake to the end of `sys.path`, which local workers inherit."""
    sys.path.sort(key=lambda folder: any(_namesake_in(folder, name) for name in PACKAGES))


def _namesake_in(folder: str, package: str) -> str | None:
    spec = PathFinder.find_spec(package, [folder])
    is_ours = Path(folder, f"{__name__}.py").exists()
    return spec.origin if spec and not is_ours else None

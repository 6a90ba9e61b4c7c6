"""Describes the software and the hardware that computed a result."""

import json
import platform
import subprocess
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

PACKAGES = (
    "rrpcp",
    "numpy",
    "scipy",
    "numba",
    "onnxruntime",
    "cvxpy",
    "hydra-core",
    "av",
    "pillow",
    "scikit-image",
    "opencv-contrib-python-headless",
    "scikit-learn",
    "optuna",
    "torch",
)


@cache
def provenance() -> dict[str, Any]:
    """Return the package versions, the commit of this code and the processor."""
    versions = {"python": platform.python_version()}
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return {"versions": versions, "commit": _commit(), "processor": processor()}


def processor() -> str:
    """Return the processor's model name, or its architecture if the name is unknown."""
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text("utf-8", "replace").splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def _commit() -> str | None:
    """Return the commit of this checkout, or of the git URL that the code was installed from."""
    root = Path(__file__).parents[2]
    with suppress(OSError, subprocess.CalledProcessError):
        if (root / ".git").exists():
            command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
            described = subprocess.check_output(command, cwd=root, stderr=subprocess.PIPE)
            return described.decode().strip()
    with suppress(metadata.PackageNotFoundError):
        origin = json.loads(metadata.distribution("rrpcp").read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id")
    return None

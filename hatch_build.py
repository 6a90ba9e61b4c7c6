"""Compiles the per-pixel loops while the package is installed. HATCH_BUILD_NO_HOOKS=1 skips it."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Precompile(BuildHookInterface):
    """A build hook that fills Numba's cache, and adds the cached kernels to a wheel."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        root, scratch = Path(self.root), Path(self._scratch.name)
        if version == "editable":
            self._compile(root)
            return
        shutil.copytree(root / "rrpcp", scratch / "rrpcp", ignore=shutil.ignore_patterns("__pyc*"))
        self._compile(scratch)
        for path in scratch.glob("**/__pycache__/*.nb[ic]"):
            package = ".".join(path.parents[1].relative_to(scratch).parts)
            module = f"{package}.{path.name.partition('.')[0]}"
            build_data["force_include"][str(path)] = f"rrpcp/kernels/{module}/{path.name}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()

    def _compile(self, root: Path) -> None:
        settings = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
        command = [sys.executable, "-m", "rrpcp.precompile"]
        if subprocess.run(command, cwd=root, env=settings).returncode:
            self.app.display_warning("rrpcp could not be compiled now, and will be on first use")

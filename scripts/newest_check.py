"""`make test-newest`: install the wheel as a user would today, and test what was installed.

No version is constrained, and the Python is the newest for which every dependency has a wheel.
NEWEST_PYTHON names an interpreter to use instead. Everything happens in a temporary folder.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
OLDEST = int(PROJECT["project"]["requires-python"].rpartition(".")[2])  # The N of Python 3.N.
REQUIREMENTS = (
    *PROJECT["project"]["dependencies"],
    *PROJECT["build-system"]["requires"],
    *("hypothesis", "pytest", "pytest-xdist"),
)
# Hydra needs a version of ANTLR that was published only as source. It is pure Python.
WHEELS_ONLY = ("--only-binary", ":all:", "--no-binary", "antlr4-python3-runtime")
TESTS = ("tests/installed_wheel.py", "tests/experiments/data", "tests/experiments/live")
UNWANTED_VARIABLES = ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "HATCH_BUILD_NO_HOOKS")


def main() -> None:
    """Build, install and test the wheel, and exit with pytest's status."""
    for name in UNWANTED_VARIABLES:
        os.environ.pop(name, None)
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        python = environment(scratch)
        version = subprocess.check_output([python, "--version"], encoding="utf-8").strip()
        print(f"Testing the wheel on {version}, with:", flush=True)
        pip = [python, "-m", "pip", "--disable-pip-version-check"]
        print(*subprocess.check_output([*pip, "freeze"], encoding="utf-8").split(), flush=True)

        # The build compiles the kernels, so the tests find them in the wheel.
        build = [*pip, "wheel", "--quiet", "--no-deps", "--no-build-isolation", str(ROOT)]
        subprocess.run(build, cwd=scratch, check=True)
        [wheel] = scratch.glob("*.whl")
        subprocess.run([*pip, "install", "--quiet", str(wheel)], cwd=scratch, check=True)

        # The tests are copied so that no package of the checkout can be imported.
        shutil.copytree(ROOT / "tests", scratch / "tests", ignore=shutil.ignore_patterns("__pyc*"))
        for name in ("pyproject.toml", "run.py"):
            shutil.copy(ROOT / name, scratch)
        pytest = [python, "-m", "pytest", "--quiet", "--disable-warnings", "--numprocesses", "2"]
        status = subprocess.run([*pytest, *TESTS], cwd=scratch).returncode
    print(f"The wheel {'failed' if status else 'passed'} on {version}.")
    sys.exit(status)


def environment(scratch: Path) -> str:
    """Create a virtual environment with the wheel's dependencies, and return its interpreter."""
    for base in interpreters(scratch):
        python = str(scratch / "venv" / ("Scripts" if os.name == "nt" else "bin") / "python")
        install = [python, "-m", "pip", "install", "--no-compile", *WHEELS_ONLY, *REQUIREMENTS]
        fault = failure([base, "-m", "venv", "--clear", str(scratch / "venv")]) or failure(install)
        if not fault:
            return python
        print(f"Passing over Python 3.{minor_version(base)}: {fault}", flush=True)
    sys.exit("The dependencies could not be installed on any Python that was found.")


def interpreters(scratch: Path) -> Iterator[str]:
    """Yield the interpreters to try, newest first. Each is downloaded only when it is needed."""
    if chosen := os.environ.get("NEWEST_PYTHON"):
        if not minor_version(chosen):
            sys.exit(f"NEWEST_PYTHON must name a Python 3 interpreter; got {chosen}")
        yield chosen
        return
    local = {minor_version(python): python for python in local_interpreters()}
    yield from fetched_interpreters(scratch, newer_than=max(local))
    yield from (local[minor] for minor in sorted(local, reverse=True) if minor >= OLDEST)


def local_interpreters() -> list[str]:
    """Return each python3.N on PATH and in pyenv, and the interpreter that runs this script."""
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    folders = [*map(Path, os.get_exec_path()), *sorted(pyenv.glob("versions/*/bin"))]
    found = (path for folder in folders for path in folder.glob("python3.*"))
    named = [str(path) for path in found if re.fullmatch(r"python3\.\d+", path.name)]
    return [*named, sys.executable]


def fetched_interpreters(scratch: Path, newer_than: int) -> Iterator[str]:
    """Yield conda-forge's Pythons after 3.`newer_than`, newest first, if micromamba is there."""
    if not shutil.which("micromamba"):
        return
    prefix, ceiling = scratch / "conda", "4"
    while True:
        shutil.rmtree(prefix, ignore_errors=True)
        create = ["micromamba", "create", "--yes", "--quiet", "--prefix", str(prefix)]
        channel = ["--override-channels", "--channel", "conda-forge"]
        if fault := failure([*create, *channel, f"python<{ceiling}"]):
            print(f"micromamba could not fetch Python: {fault}", flush=True)
            return
        python = str(prefix / ("python" if os.name == "nt" else "bin/python"))
        if (minor := minor_version(python)) <= newer_than:
            return
        yield python
        ceiling = f"3.{minor}.0a0"  # This bound also excludes the pre-releases of that version.


def minor_version(python: str) -> int:
    """Return the N of Python 3.N, or 0 if `python` does not run, like an inactive pyenv shim."""
    try:
        answer = subprocess.run([python, "--version"], capture_output=True).stdout
    except OSError:
        return 0
    version = re.match(rb"Python 3\.(\d+)", answer)
    return int(version[1]) if version else 0


def failure(command: list[str]) -> str | None:
    """Run `command`, and return the last line of its output if it fails."""
    done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")
    if not done.returncode:
        return None
    output = done.stderr.strip() or done.stdout.strip() or f"status {done.returncode}"
    return output.splitlines()[-1]


if __name__ == "__main__":
    main()

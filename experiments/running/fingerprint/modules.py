"""Finds the source of rrpcp's modules and of the user's, as it is now or as it was imported."""

import csv
import importlib.util
import sys
import sysconfig
from contextlib import suppress
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import Any, NamedTuple

from rrpcp_process import PACKAGES

LIBRARY_FOLDERS = ("site-packages", "dist-packages")
STANDARD_LIBRARY = sysconfig.get_path("stdlib")

_imported: dict[str, bytes] = {}  # This has the content of each file at the time of its import.


class Location(NamedTuple):
    """Where a module is.

    Attributes:
        file: Its source or compiled extension, or None for a package with no `__init__.py`.
        folders: The folders of its submodules, which are none unless it is a package.
    """

    file: Path | None
    folders: list[Path]


def is_built_in(name: str) -> bool:
    """Return whether the dotted `name` is inside one of rrpcp's own packages."""
    return name.partition(".")[0] in PACKAGES


def locate(name: str, package: Location | None) -> Location | None:
    """Find a module without importing it, and return None if it is absent or a third party's.

    Args:
        name: The module's full name.
        package: The location of the package that holds it, or None for a top-level module.
    """
    last = name.rpartition(".")[2]
    if not last.isidentifier():
        return None
    if package is None:
        return _top_level(name)
    folders = package.folders
    for folder in folders:
        if (folder / last / "__init__.py").is_file():
            return Location(folder / last / "__init__.py", [folder / last])
        for suffix in (*EXTENSION_SUFFIXES, ".py"):
            if (folder / f"{last}{suffix}").is_file():
                return Location(folder / f"{last}{suffix}", [])
    portions = [folder / last for folder in folders if (folder / last).is_dir()]
    return Location(None, portions) if portions else None


def source_of(name: str, file: Path, as_imported: bool) -> bytes:
    """Return the content of a module's file, or the content that this process imported."""
    if as_imported and name in sys.modules and str(file) in _imported:
        return _imported[str(file)]
    return file.read_bytes()


def _top_level(name: str) -> Location | None:
    if name in sys.stdlib_module_names:
        return None
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return None
    if spec is None:
        return None
    file = Path(spec.origin) if spec.has_location and spec.origin else None
    folders = [Path(folder) for folder in spec.submodule_search_locations or ()]
    places = folders or ([file] if file else [])
    if any(_is_tracked(str(place)) for place in places):
        return Location(file, folders)
    return None


def _is_tracked(path: str) -> bool:
    """Return whether `path` belongs to rrpcp or to the user, and not to a third party."""
    for library in LIBRARY_FOLDERS:
        before, found, inside = path.rpartition(library)
        if found:
            package = Path(inside[1:]).parts[0]
            return package in PACKAGES or package in _installed_by_the_user(before + found)
    return not path.startswith((STANDARD_LIBRARY, "<"))


@cache
def _installed_by_the_user(library: str) -> set[str]:
    """Return the names in `library` that were installed from a folder or a URL, not an index."""
    names: set[str] = set()
    for origin in Path(library).glob("*.dist-info/direct_url.json"):
        with suppress(OSError, ValueError):
            # Conda builds every package from a folder.
            if origin.with_name("INSTALLER").read_text("utf-8").strip() != "conda":
                rows = csv.reader(origin.with_name("RECORD").read_text("utf-8").splitlines())
                names |= {row[0].partition("/")[0] for row in rows if row}
    return names


def _remember(file: object) -> None:
    if isinstance(file, str) and file.endswith(".py") and _is_tracked(file):
        with suppress(OSError):
            _imported[file] = Path(file).read_bytes()


def _on_audit_event(event: str, arguments: tuple[Any, ...]) -> None:
    """Remember each module's source as it is executed, since a worker outlives an edit."""
    if event == "exec":
        _remember(getattr(arguments[0], "co_filename", None))


for _module in list(sys.modules.values()):
    _remember(getattr(_module, "__dict__", {}).get("__file__"))
sys.addaudithook(_on_audit_event)

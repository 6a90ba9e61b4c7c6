"""Follows names through the source code, to find all the code that a job can run."""

import pkgutil
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from experiments.running.fingerprint.contents import digest_of_files, digest_of_text
from experiments.running.fingerprint.modules import Location, is_built_in, locate, source_of
from experiments.running.fingerprint.outline import Outline, Statement, outline_of

# Code that uses one of these can reach any name of its module.
REFLECTION = {"globals", "eval", "exec", "modules", "__subclasses__", "__init_subclass__"}
TOP_LEVEL = "top level"  # This names the statements of a module that define nothing.


@dataclass
class _Module:
    """A module's outline, and the parts of it that have been reached."""

    name: str
    file: Path | None
    label: str
    outline: Outline
    reached: dict[str, list[Statement]] = field(default_factory=dict)


class Reach:
    """The code that can be reached from some names, without that of third parties.

    Each definition of the user's has a digest of its own, so that a method and a metric may share
    a file. A file of rrpcp's has one digest as a whole, which keeps a fingerprint short.

    Args:
        as_imported: Whether to read a module as this process imported it, if it has.
    """

    def __init__(self, as_imported: bool) -> None:
        self._as_imported = as_imported
        self._locations: dict[str, Location | None] = {}
        self._modules: dict[str, _Module] = {}
        self._followed: set[str] = set()
        self._waiting: list[str] = []
        self._files: dict[str, str] = {}

    def follow(self, name: str) -> None:
        """Add the object or the whole module with the dotted `name`, and all that it uses."""
        self._waiting.append(name)
        while self._waiting:
            name = self._waiting.pop()
            if name not in self._followed:
                self._followed.add(name)
                self._add(name)

    def digests(self) -> dict[str, str]:
        """Return a digest of each part that was reached, by the name of its file."""
        digests = dict(self._files)
        for module in self._modules.values():
            if not is_built_in(module.name):
                for name, statements in module.reached.items():
                    digests[f"{module.label} ({name})"] = _digest(module, name, statements)
            elif any(module.reached.values()):
                digests[module.label] = module.outline.digest
        return digests

    def _locate(self, name: str) -> Location | None:
        if name not in self._locations:
            parent = name.rpartition(".")[0]
            self._locations[name] = locate(name, self._locations[parent] if parent else None)
        return self._locations[name]

    def _add(self, full_name: str) -> None:
        module, rest = self._enter(full_name)
        if module is None:
            return
        outline = module.outline
        if not rest:
            self._use_all(module)
        elif rest[0] in outline.definitions or rest[0] in outline.imports:
            module.reached.setdefault(rest[0], outline.definitions.get(rest[0], []))
            self._use(module, ".".join(rest))
        elif "__getattr__" in outline.definitions:
            self._use_all(module)
        elif is_built_in(full_name):  # It may be a module's name in an earlier release.
            with suppress(Exception):
                found = pkgutil.resolve_name(full_name)
                self._waiting.append(f"{found.__module__}.{found.__qualname__}")
        else:
            self._use(module, ".".join(rest))

    def _enter(self, full_name: str) -> tuple[_Module | None, list[str]]:
        """Load the modules along `full_name`, and return the last with the rest of the name."""
        module, parts = None, full_name.split(".")
        for count, part in enumerate(parts):
            name = ".".join(parts[: count + 1])
            if self._locate(name) is None:
                return module, parts[count:]
            if module and part in module.outline.imports:  # The package may hide its submodule.
                self._use(module, ".".join(parts[count:]), but=name)
            module = self._modules.get(name) or self._load(name)
        return module, []

    def _load(self, name: str) -> _Module:
        """Read a module, and add the statements that take effect when it is imported."""
        file, folders = self._locate(name) or (None, [])
        label = name.replace(".", "/") + ("/__init__.py" if folders else ".py")
        module = self._modules[name] = _Module(name, file, label, Outline())
        if file is None:
            return module
        package = name if folders else name.rpartition(".")[0]
        try:
            module.outline = outline_of(source_of(name, file, self._as_imported), package)
        except (SyntaxError, ValueError):  # It is a compiled extension, or has a mistake.
            self._files[label.removesuffix(".py") + file.suffix] = digest_of_files(file, [file])
        except OSError:  # The file was removed after its import.
            return module
        outline = module.outline
        if outline.others:
            self._reach(module, TOP_LEVEL, outline.others)
        if not is_built_in(name):
            for imported in outline.loaded:
                self._enter(imported)
            for defined, statements in list(outline.definitions.items()):
                decorators = set().union(*(statement.decorators for statement in statements))
                if any(self._is_users(module, decorator) for decorator in decorators):
                    self._use(module, defined)  # The decorator may enter it in a registry.
        return module

    def _is_users(self, module: _Module, name: str) -> bool:
        """Return whether `name` in `module` stands for something that the user wrote."""
        packages = (full.partition(".")[0] for full in module.outline.imports.get(name, ()))
        is_imported = any(self._locate(top) and not is_built_in(top) for top in packages)
        return is_imported or name in module.outline.definitions

    def _use(self, module: _Module, dotted: str, but: str = "") -> None:
        """Add what the `dotted` name stands for in `module`, unless that is the module `but`."""
        name, dot, attributes = dotted.partition(".")
        outline = module.outline
        if name in outline.definitions:
            self._reach(module, name, outline.definitions[name])
        for full in outline.imports.get(name, ()):
            if full != but:
                self._waiting.append(f"{full}{dot}{attributes}")
        for star in outline.imports.get("*", ()):
            self._waiting.append(f"{star}.{dotted}")

    def _use_all(self, module: _Module) -> None:
        for name in [*module.outline.definitions, *module.outline.imports]:
            self._waiting.append(f"{module.name}.{name}")
        self._waiting += module.outline.imports.get("*", ())

    def _reach(self, module: _Module, name: str, statements: list[Statement]) -> None:
        """Add the `statements` that define `name`, and the names and data files that they use."""
        if (visit := f"{module.name}:{name}") in self._followed:
            return
        self._followed.add(visit)
        module.reached[name], is_users = statements, not is_built_in(module.name)
        for statement in statements:
            for text in statement.folders if name != TOP_LEVEL else ():
                _extend_path(module, text)
            for dotted in statement.names:
                for bound, full in statement.imports:
                    if bound == dotted.partition(".")[0]:
                        self._waiting.append(full + dotted.removeprefix(bound))
                self._use(module, dotted)
                if is_users and REFLECTION.intersection(dotted.split(".")):
                    self._use_all(module)
            for text in statement.files - module.outline.written:
                self._add_file(module, text)

    def _add_file(self, module: _Module, text: str) -> None:
        """Add a data file that the code names, if it is beside the code or in this folder."""
        assert module.file is not None
        places = [module.file.parent] if is_built_in(module.name) else [module.file.parent, Path()]
        for path in (place / text for place in places):
            with suppress(OSError, ValueError):
                if path.is_file():
                    self._files[f"{module.label} ({text})"] = digest_of_files(path, [path])
                    return


def _extend_path(module: _Module, text: str) -> None:
    """Put a folder on the import path, as a function of `module` will once it is called.

    Otherwise the modules in that folder would be found only after a job has run in this process.
    """
    assert module.file is not None
    for folder in (module.file.parent / text, Path(text).absolute()):
        if folder.is_dir() and str(folder) not in sys.path:
            sys.path.append(str(folder))


def _digest(module: _Module, name: str, statements: list[Statement]) -> str:
    """Return a digest of the `statements` that define `name`, and of the imports that they use."""
    used = {dotted.partition(".")[0] for statement in statements for dotted in statement.names}
    imports = module.outline.imports
    bindings = [f"{key}={imports[key]}" for key in sorted({name, "*", *used}) if key in imports]
    return digest_of_text(" ".join([*(statement.digest for statement in statements), *bindings]))

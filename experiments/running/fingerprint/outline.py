"""Reads what a module defines and imports, and which names each of its statements uses."""

import ast
import importlib.util
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from experiments.running.fingerprint.contents import digest_of_text

DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
IMPORTERS = ("import_module", "__import__")
WRITERS = ("save", "dump", "write", "to_", "export")  # A call with such a name writes its file.
READERS = ("load", "read")
OPENERS, WRITING_MODES = ("open", "File"), {"w", "a", "wb", "ab"}
DATA_SUFFIXES = (".onnx", ".pt", ".pth", ".safetensors", ".pkl", ".npy", ".npz", ".mat", ".h5")


@dataclass(eq=False)
class Statement:
    """A top-level statement of a module.

    Attributes:
        digest: A digest of its syntax, without comments, docstrings and layout.
        names: The names that it uses, each with the attributes that follow it, such as `np.abs`.
        imports: The full name of what each import inside it binds, as pairs of name and full name.
        files: The names of the data files that it mentions.
        folders: The texts in its calls that extend `sys.path`.
        decorators: The first name of each of its decorators.
    """

    digest: str = ""
    names: set[str] = field(default_factory=set)
    imports: list[tuple[str, str]] = field(default_factory=list)
    files: set[str] = field(default_factory=set)
    folders: set[str] = field(default_factory=set)
    decorators: set[str] = field(default_factory=set)


@dataclass
class Outline:
    """The top-level statements of a module.

    Attributes:
        digest: A digest of all the statements.
        definitions: The functions, classes and assignments, by the name that they bind.
        imports: The full names of what the imports bind, by name. Those under `*` are modules.
        loaded: The full name of everything that is imported.
        others: The remaining statements, which may have any effect when the module is imported.
        written: The names of the files that the module writes, which are no inputs.
    """

    digest: str = ""
    written: set[str] = field(default_factory=set)
    definitions: dict[str, list[Statement]] = field(default_factory=lambda: defaultdict(list))
    imports: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    loaded: list[str] = field(default_factory=list)
    others: list[Statement] = field(default_factory=list)


@lru_cache(1024)
def outline_of(source: bytes, package: str) -> Outline:
    """Return the outline of a module of `package`, or raise a `SyntaxError`."""
    outline, reader, digests = Outline(), _Reader(package), []
    for node in ast.parse(source).body:
        if _is_docstring(node) or _is_main_block(node):
            continue
        statement = reader.read(node)
        digests.append(statement.digest)
        if isinstance(node, ast.Import | ast.ImportFrom):
            outline.loaded += [alias.name for alias in node.names if isinstance(node, ast.Import)]
            outline.loaded += [full_name for _, full_name in statement.imports]
        elif names := _bound_by(node):
            for name in names:
                outline.definitions[name].append(statement)
            continue
        else:
            outline.others.append(statement)
        for name, full_name in statement.imports:
            outline.imports[name].append(full_name)
    outline.written = reader.written()
    outline.digest = digest_of_text(" ".join(digests))
    return outline


class _Reader:
    """Writes out each statement of a module in a form that every version of Python agrees on.

    The output of `ast.dump` and of `ast.unparse` changes from version to version.
    """

    def __init__(self, package: str) -> None:
        self._package, self._statement = package, Statement()
        self._words: list[str] = []
        self._writes: list[ast.AST] = []
        self._assignments: list[ast.Assign] = []

    def written(self) -> set[str]:
        """Return the texts that were passed to a call that writes, directly or in a variable."""
        names = {_dotted(part) for call in self._writes for part in _parts(call)} - {None}
        assigned = [node for node in self._assignments if _dotted(node.targets[0]) in names]
        return {text for node in (*self._writes, *assigned) for text in _texts_in(node)}

    def read(self, node: ast.stmt) -> Statement:
        """Return the next statement."""
        statement = self._statement = Statement()
        self._words = []
        self._visit(node)
        statement.digest = digest_of_text(" ".join(self._words))
        for decorator in getattr(node, "decorator_list", ()):
            name = _dotted(decorator.func if isinstance(decorator, ast.Call) else decorator)
            statement.decorators.add((name or "").partition(".")[0])
        return statement

    def _visit(self, node: Any) -> None:
        if not isinstance(node, ast.AST):
            self._words.append(ascii(node))
        elif isinstance(node, ast.Constant):
            self._words.append(ascii(node.value))
            if isinstance(node.value, str) and node.value.endswith(DATA_SUFFIXES):
                self._statement.files.add(node.value)
        elif name := _dotted(node):
            self._words.append(name)
            self._statement.names.add(name)
        elif not _is_docstring(node):
            self._note(node)
            self._words.append(f"{type(node).__name__}(")
            for key, value in ast.iter_fields(node):
                if isinstance(node, ast.JoinedStr):  # Some versions add empty pieces.
                    value = [piece for piece in value if getattr(piece, "value", None) != ""]
                if value is not None and value != []:  # Later versions add optional fields.
                    self._words.append(key)
                    for item in value if isinstance(value, list) else [value]:
                        self._visit(item)
            self._words.append(")")

    def _note(self, node: ast.AST) -> None:
        """Record what `node` imports, and the files that it writes."""
        imports = self._statement.imports
        if isinstance(node, ast.Import):
            for alias in node.names:
                first = alias.name.partition(".")[0]
                imports.append((alias.asname, alias.name) if alias.asname else (first, first))
        elif isinstance(node, ast.ImportFrom):
            module = "." * node.level + (node.module or "")
            if self._package.count(".") + bool(self._package) >= node.level:
                module = importlib.util.resolve_name(module, self._package)
            for alias in node.names:
                full_name = module if alias.name == "*" else f"{module}.{alias.name}"
                imports.append((alias.asname or alias.name, full_name))
        elif isinstance(node, ast.Call):
            function = _function(node)
            if function in IMPORTERS:
                imports += [("", text) for text in _texts_in(node)]
                self._statement.names.add("")  # An unnamed import is used in full.
            if _dotted(node.func) in ("sys.path.insert", "sys.path.append"):
                self._statement.folders.update(_texts_in(node))
            opens_to_write = function in OPENERS and WRITING_MODES.intersection(_texts_in(node))
            if opens_to_write or function.startswith(WRITERS):
                self._writes.append(node)
        elif isinstance(node, ast.Assign):
            self._assignments.append(node)


def _function(call: ast.Call) -> str:
    return getattr(call.func, "attr", None) or getattr(call.func, "id", "")


def _parts(node: ast.AST) -> Iterator[ast.AST]:
    """Yield `node` and all that it contains, except for calls that read a file."""
    if not (isinstance(node, ast.Call) and _function(node).startswith(READERS)):
        yield node
        for child in ast.iter_child_nodes(node):
            yield from _parts(child)


def _texts_in(node: ast.AST) -> list[str]:
    constants = (part.value for part in _parts(node) if isinstance(part, ast.Constant))
    return [value for value in constants if isinstance(value, str)]


def _dotted(node: ast.AST) -> str | None:
    """Return the text of a name and its attributes, or None for any other node."""
    if isinstance(node, ast.Attribute):
        start = _dotted(node.value)
        return start and f"{start}.{node.attr}"
    return node.id if isinstance(node, ast.Name) else None


def _bound_by(node: ast.stmt) -> list[str]:
    """Return the names that a definition or a plain assignment binds."""
    if isinstance(node, DEFINITIONS):
        return [node.name]
    if not isinstance(node, ast.Assign | ast.AnnAssign):
        return []
    targets = node.targets if isinstance(node, ast.Assign) else [node.target]
    parts = [part for target in targets for part in getattr(target, "elts", [target])]
    names = [part.id for part in parts if isinstance(part, ast.Name)]
    return names if len(names) == len(parts) else []


def _is_docstring(node: ast.AST) -> bool:
    return isinstance(node, ast.Expr) and isinstance(getattr(node.value, "value", None), str)


def _is_main_block(node: ast.stmt) -> bool:
    is_plain_if = isinstance(node, ast.If) and not node.orelse
    return is_plain_if and ast.unparse(node.test) == "__name__ == '__main__'"  # type: ignore[attr-defined]

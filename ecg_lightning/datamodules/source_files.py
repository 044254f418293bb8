"""Finding the source files that a class can run, by following import statements. Nothing is imported for it."""

import ast
import importlib.util
import inspect
import site
import sys
import sysconfig
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ecg_lightning.core.components import Component

_LIBRARY_FOLDERS = [
    Path(folder).resolve()
    for folder in (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
]
# PYTHONPATH or a .pth file can add another environment's libraries, as a cluster's modules do.
_LIBRARY_FOLDER_NAMES = {"site-packages", "dist-packages"}


class _Import(NamedTuple):
    """A module that a statement may import. `level` counts the leading dots of a relative import."""

    parts: tuple[str, ...]
    level: int = 0


def source_files(classes: Iterable[type]) -> set[Path]:
    """Find the files of these components' classes and bases, and all that those import, directly or not.

    Installed libraries such as torch are left out, unless one of the components comes from there.
    """
    bases = {base for cls in classes for base in cls.__mro__}
    packages = {_top_level_name(base) for base in bases if issubclass(base, Component)}

    def is_followed(package: str, path: Path) -> bool:
        return package in packages or not _is_installed(path)

    waiting = []
    for base in bases:
        path = file_of(base)
        if path is not None and is_followed(_top_level_name(base), path):
            waiting.append(path)
    found: set[Path] = set()
    while waiting:
        path = waiting.pop()
        if path in found:
            continue
        found.add(path)
        waiting += _files_imported_by(path, is_followed)
    return found


def file_of(cls: type) -> Path | None:
    """Return the file that defines a class, or None for one that is built in or typed in a notebook."""
    try:
        path = Path(inspect.getfile(cls))
    except (OSError, TypeError):
        return None
    return path.resolve() if path.is_file() else None


def _files_imported_by(path: Path, is_followed: Callable[[str, Path], bool]) -> Iterator[Path]:
    source = path.read_bytes()
    for parts, level in _imports_in(source):
        if level:
            yield from _module_files(path.parents[level - 1].joinpath(*parts))
            continue
        package, *submodules = parts
        for location in _locations_of(package):
            if is_followed(package, location):
                yield from _module_files(location.joinpath(*submodules))
    # A registry imports by computed names, which cannot be read here. So its whole package counts.
    is_in_package = path.with_name("__init__.py").is_file()
    if is_in_package and b"import_module" in source:
        yield from (neighbour.resolve() for neighbour in path.parent.rglob("*.py"))


def _top_level_name(cls: type) -> str:
    return cls.__module__.partition(".")[0]


@cache
def _is_installed(path: Path) -> bool:
    path = path.resolve()
    is_in_an_environment = not _LIBRARY_FOLDER_NAMES.isdisjoint(path.parts)
    return is_in_an_environment or any(path.is_relative_to(folder) for folder in _LIBRARY_FOLDERS)


def _locations_of(name: str) -> list[Path]:
    """The folders of a top-level package, or a top-level module's file without its suffix."""
    if name in sys.stdlib_module_names:
        return []
    try:
        spec = importlib.util.find_spec(name)
    except ValueError:  # it was made in memory
        return []
    if spec is None:  # an optional import that is not installed
        return []
    if spec.submodule_search_locations:
        return [Path(folder) for folder in spec.submodule_search_locations]
    return [Path(spec.origin).with_suffix("")] if spec.origin else []


def _module_files(stem: Path) -> list[Path]:
    """The file of the package or module at this path. There is none if an imported name is a function or a class."""
    candidates = [stem / "__init__.py", stem.with_name(f"{stem.name}.py")]
    return [path.resolve() for path in candidates if path.is_file()]


@cache
def _imports_in(source: bytes) -> set[_Import]:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # compiled, or half edited; it is hashed all the same
        return set()
    imports = set()
    for statement in _statements(tree):
        if isinstance(statement, ast.Import):
            imports |= {_Import(tuple(alias.name.split("."))) for alias in statement.names}
        elif isinstance(statement, ast.ImportFrom):
            module = tuple(statement.module.split(".")) if statement.module else ()
            imports.add(_Import(module, statement.level))
            # Each of the names may be a submodule.
            imports |= {_Import((*module, alias.name), statement.level) for alias in statement.names}
    return imports


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Every statement, also those inside functions. Expressions hold no import, and would take most of the time."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield child
            yield from _statements(child)

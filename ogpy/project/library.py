"""Which files make up a library."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import NamedTuple

from ogpy.model.scopes import public_twin
from ogpy.project.folders import walk

#: Ends the name of a stub-only package's folder.
STUBS = "-stubs"
INSTALLED = frozenset({"site-packages", "dist-packages"})
_SUFFIXES = (".pyi", ".py")


class Library(NamedTuple):
    """A top-level package or module, or the first regular package under a namespace."""

    #: The folder from which its modules are imported.
    base: str
    name: str

    def files(self) -> dict[str, str]:
        """The path of each module, with those of the private twin. A stub hides its source."""
        *outer, last = self.name.split(".")
        found: dict[str, str] = {}
        for top, *rest in ([*outer, last], [*outer, "_" + last]):
            for folder in (top, top + STUBS):
                path = os.path.join(self.base, folder, *rest)
                found.update(_modules(path, ".".join([top, *rest])))
        return found


def library_of(module: str, path: str) -> Library:
    parts = module.split(".")
    base = _base_of(module, path)

    def is_package(depth: int) -> bool:
        tops = parts[0], parts[0] + STUBS
        return any(init_of(os.path.join(base, top, *parts[1:depth])) for top in tops)

    depth = next(filter(is_package, range(1, len(parts) + 1)), 1)
    return Library(base, ".".join([*parts[: depth - 1], public_twin(parts[depth - 1])]))


def file_of(library: Library, module: str) -> str | None:
    """The file of one of a library's modules, found without listing the others."""
    top, *rest = module.split(".")
    stems = (os.path.join(library.base, folder, *rest) for folder in (top + STUBS, top))
    path = next(filter(None, (init_of(each) or _existing(each) for each in stems)), None)
    return path if path and library_of(module, path) == library else None


def stub_of(module: str, path: str) -> str | None:
    """The stub that stands for a source file: in a stub-only package, or else beside it."""
    top, *rest = module.split(".")
    package, stubs = os.path.join(_base_of(module, path), top + STUBS), [path + "i"]
    if not rest or os.access(package, os.F_OK):
        apart = os.path.join(package, *rest)
        stubs[:0] = os.path.join(apart, "__init__.pyi"), apart + ".pyi"
    there = (each for each in stubs if os.access(each, os.F_OK))  # That raises no exception.
    return next(filter(os.path.isfile, there), None) if path.endswith(".py") else None


def source_behind(module: str, path: str) -> str | None:
    """The source file that a stub stands for."""
    stem = os.path.join(_base_of(module, path), *module.split("."))
    sources = path[:-1], os.path.join(stem, "__init__.py"), stem + ".py"
    return next(filter(os.path.isfile, sources), None) if path.endswith(".pyi") else None


def _base_of(module: str, path: str) -> str:
    ups = 1 + module.count(".") + is_package_file(path)
    return os.path.abspath(path + f"{os.sep}.." * ups)


def is_package_file(path: str) -> bool:
    return os.path.basename(path) in ("__init__.py", "__init__.pyi")


def init_of(folder: str) -> str | None:
    return _existing(os.path.join(folder, "__init__"))


def _existing(stem: str) -> str | None:
    return next((stem + suffix for suffix in _SUFFIXES if os.path.isfile(stem + suffix)), None)


def _modules(top: str, name: str) -> Iterator[tuple[str, str]]:
    """Of two files for one module, the later counts: a stub, and above all a package."""
    if path := _existing(top):
        yield name, path
    for folder, files in walk(top, _is_no_package):
        package = name + folder[len(top) :].replace(os.sep, ".")
        for file in files:
            stem, dot, suffix = file.name.rpartition(".")
            if dot + suffix in _SUFFIXES and stem.isidentifier() and _is_file(file):
                module = package if stem == "__init__" else f"{package}.{stem}"
                yield module, file.path


def _is_no_package(parent: str, name: str) -> bool:
    return not name.isidentifier() or name == "__pycache__"


def _is_file(entry: os.DirEntry[str]) -> bool:
    return os.path.isfile(entry.path) if entry.is_symlink() else entry.is_file()

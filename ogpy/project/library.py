"""Which files make up a library."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import NamedTuple

from ogpy.model.scopes import public_twin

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
        for name in (last, "_" + last):
            found.update(_modules(os.path.join(self.base, *outer), name, ".".join([*outer, name])))
        return found


def library_of(module: str, path: str) -> Library:
    parts = module.split(".")
    base = os.path.dirname(os.path.abspath(path))
    for _ in range(len(parts) - (not is_package_file(path))):
        base = os.path.dirname(base)
    depth = next(
        (n for n in range(1, len(parts) + 1) if init_of(os.path.join(base, *parts[:n]))), 1
    )
    return Library(base, ".".join([*parts[: depth - 1], public_twin(parts[depth - 1])]))


def is_package_file(path: str) -> bool:
    return os.path.basename(path) in ("__init__.py", "__init__.pyi")


def init_of(folder: str) -> str | None:
    return _existing(os.path.join(folder, "__init__"))


def _existing(stem: str) -> str | None:
    return next((stem + suffix for suffix in _SUFFIXES if os.path.isfile(stem + suffix)), None)


def _modules(parent: str, name: str, module: str) -> Iterator[tuple[str, str]]:
    folder = os.path.join(parent, name)
    if path := init_of(folder) or _existing(folder):
        yield module, path
    if _is_loop(folder):
        return
    try:
        entries = {each.name: each for each in os.scandir(folder)}
    except OSError:  # What cannot be listed cannot be imported either.
        return
    stems = {entry.removesuffix(".pyi").removesuffix(".py") for entry in entries}
    for stem in filter(str.isidentifier, sorted(stems - {"__init__", "__pycache__"})):
        if stem in entries:
            yield from _modules(folder, stem, f"{module}.{stem}")
        else:
            files = (entries[stem + each] for each in _SUFFIXES if stem + each in entries)
            if file := next(filter(_is_file, files), None):
                yield f"{module}.{stem}", file.path


def _is_file(entry: os.DirEntry[str]) -> bool:
    return os.path.isfile(entry.path) if entry.is_symlink() else entry.is_file()


def _is_loop(folder: str) -> bool:
    if not os.path.islink(folder):
        return False
    above = os.path.realpath(os.path.dirname(folder)) + os.sep
    return above.startswith(os.path.realpath(folder) + os.sep)

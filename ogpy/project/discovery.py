"""From the paths that a user names to modules."""

from __future__ import annotations

import itertools
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ogpy import Module, confined
from ogpy.model.findings import CheckError
from ogpy.project import folders, imports, layout
from ogpy.project.config import Config, relative
from ogpy.project.ignoring import ignored_in
from ogpy.project.library import INSTALLED, STUBS, Library, init_of, stub_of
from ogpy.project.packaging import PROJECT_FILES

_SKIPPED = {"__pycache__", "node_modules", "site-packages"}
#: These hold copies and not sources, unless they are packages or lie in one.
_OUTPUT = {"build", "dist"}
#: How many files are read to tell a namespace from a plain folder.
_SAMPLE = 200


class Source(NamedTuple):
    path: str
    module: str
    #: The folder from which it is imported; none for an installed package.
    base: str | None


def find_sources(paths: Sequence[str], config: Config, roots: Sequence[str] = ()) -> list[Source]:
    return as_sources(find_files(paths, config), config, roots)


def find_files(
    paths: Sequence[str], config: Config, warn: Callable[[str], None] = lambda _: None
) -> list[str]:
    files: dict[str, None] = {}
    for path in paths:
        if os.path.isdir(path):
            top = os.path.abspath(path)
            is_ignored = ignored_in(top, str(config.root), warn)
            files.update(dict.fromkeys(_walk(top, config, is_ignored)))
        elif not os.path.exists(path):
            raise CheckError(f"{path}: no such file or folder")
        elif not path.endswith((".py", ".pyi")):
            raise CheckError(f"{path}: not a Python file")
        elif not config.matches(os.path.abspath(path), config.exclude):
            files[os.path.abspath(path)] = None
    return list(files)


def as_sources(files: Sequence[str], config: Config, roots: Sequence[str] = ()) -> list[Source]:
    """`roots` are folders that are known to be imported from."""
    found = map(_Bases({str(config.root), *roots}, config).source, files)
    return list(dict.fromkeys(e._replace(path=stub_of(e.module, e.path) or e.path) for e in found))


def source_in(base: str, path: str) -> Source:
    parts = os.path.splitext(relative(path, base))[0].split(os.sep)
    if parts[-1] == "__init__" and len(parts) > 1:
        parts.pop()
    parts[0] = parts[0].removesuffix(STUBS)
    return Source(path, ".".join(part.replace(".", "-") for part in parts), base)


def _walk(
    top: str, config: Config, is_ignored: Callable[[str, bool], bool] = lambda *_: False
) -> Iterator[str]:
    #: The folders that are entered only for a library further down.
    passages: set[str] = set()

    def is_left_out(path: str, is_folder: bool, is_output: bool = False) -> bool:
        is_in_passage = bool(passages) and os.path.dirname(path) in passages
        if not (is_output or is_in_passage or is_ignored(path, is_folder)):
            return False
        # The usual `.gitignore` has `lib/` and `build/`, which may well be a library's name.
        homes = layout.homes_in(path, str(config.root)) if is_folder or is_in_passage else []
        if homes and path not in homes:
            passages.add(path)
        return not homes

    def is_skipped(parent: str, name: str) -> bool:
        path = os.path.join(parent, name)
        if name.startswith(".") or name in _SKIPPED or config.matches(path, config.exclude):
            return True
        if any(os.path.exists(os.path.join(path, each)) for each in ("pyvenv.cfg", "conda-meta")):
            return True
        return is_left_out(
            path, True, name in _OUTPUT and not init_of(path) and not init_of(parent)
        )

    seen = set()
    for folder, files in folders.walk(top, is_skipped):
        names = (e for e in files if e.name.endswith((".py", ".pyi")) and e.name[0] != ".")
        paths = [each.path for each in names if not config.matches(each.path, config.exclude)]
        paths = [each for each in paths if not is_left_out(each, False)]
        if not paths:
            continue
        # A second name for a folder adds nothing, unless only one of the two is private.
        status = os.stat(folder)
        identity = status.st_dev, status.st_ino or folder, f"{os.sep}_" in folder[len(top) :]
        if identity not in seen:
            seen.add(identity)
            yield from paths


@confined(Module)
class _Bases:
    """Decides where each file is imported from: flat, `src/` or a namespace."""

    def __init__(self, roots: set[str], config: Config) -> None:
        self._roots = roots
        self._config = config
        self._bases: dict[str, str] = {}

    def source(self, path: str) -> Source:
        return source_in(self._base(os.path.dirname(path)), path)

    def _base(self, folder: str) -> str:
        if folder not in self._bases:
            parent, name = os.path.split(folder)
            if init_of(folder) and name.removesuffix(STUBS).isidentifier():
                found = self._base(parent)
            elif self._is_root(folder):
                found = folder
            elif not name.isidentifier():
                is_stubs = name.endswith(STUBS) and not os.path.isdir(os.path.join(folder, name))
                found = parent if is_stubs else folder
            else:
                above = self._base(parent)
                is_inside = init_of(parent) or self._is_namespace(folder, above)
                found = above if is_inside else folder
            self._bases[folder] = found
        return self._bases[folder]

    def _is_root(self, folder: str) -> bool:
        parent, name = os.path.split(folder)
        if folder in self._roots or name in INSTALLED:
            return True
        if not any(folders.is_within(folder, root) for root in self._roots):
            return True
        is_project = any(os.path.isfile(os.path.join(folder, each)) for each in PROJECT_FILES)
        return not init_of(parent) and (name == "src" or is_project)

    def _is_namespace(self, folder: str, base: str) -> bool:
        """A folder with no `__init__` is a namespace, unless its code imports its entries bare."""
        if self._config.is_friend(folder):  # Nothing in it is checked, under whatever name.
            return True
        long = ".".join(Path(os.path.relpath(folder, base)).parts) + "."
        entries = {name.partition(".")[0] for name in os.listdir(folder)} - sys.stdlib_module_names

        def has_long(names: Iterable[str]) -> bool:
            return any(f"{name}.".startswith(long) for name in names)

        def has_bare(names: Iterable[str]) -> bool:
            return any(name.partition(".")[0] in entries for name in names)

        is_bare = False
        for path in itertools.islice(_walk(folder, self._config), _SAMPLE):
            if os.path.isfile(path) and os.access(path, os.R_OK):
                possible = list(imports.possible(data := Path(path).read_bytes()))
                if has_long(possible) and has_long(imports.actual(data)):
                    return True
                is_bare = is_bare or (has_bare(possible) and has_bare(imports.actual(data)))
        return not is_bare


def find_package(name: str, search_path: Sequence[str]) -> list[Source]:
    """The modules of an installed package, with its private twin's. Nothing is imported."""
    name = name.removesuffix(STUBS)
    if not all(part.isidentifier() for part in name.split(".")):
        raise CheckError(f"`{name}` is not the name of a package; give its import name")
    found: dict[str, Source] = {}
    for base in map(os.path.abspath, search_path):
        files = Library(base, name).files()
        if any(module == name or module.startswith(name + ".") for module in files):
            is_installed = os.path.basename(base) in INSTALLED
            for module, path in files.items():
                found.setdefault(module, Source(path, module, None if is_installed else base))
            if name in files:  # Only a namespace spreads over several folders.
                break
    if not found:
        raise CheckError(f"no package `{name}` is installed; `--python` chooses the interpreter")
    return list(found.values())


def batches(sources: Sequence[Source]) -> list[list[Source]]:
    """Split sources so that no batch has two modules of one name, and a folder stays whole."""
    groups: dict[str | None, dict[str, Source]] = {}
    for each in sources:
        group = groups.setdefault(each.base, {})
        # A package hides a module of the same name.
        if each.module not in group or os.path.basename(each.path).startswith("__init__."):
            group[each.module] = each
    found: list[dict[str, Source]] = []
    for group in groups.values():
        home = next((batch for batch in found if not batch.keys() & group.keys()), None)
        if home is None:
            found.append(home := {})
        home.update(group)
    return [list(batch.values()) for batch in found]

"""Which file mypy takes for a module."""

from __future__ import annotations

import contextlib
import gc
import os
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any

from mypy import nodes
from mypy.fscache import FileSystemCache
from mypy.modulefinder import FindModuleCache, get_search_dirs
from mypy.util import correct_relative_import

from ogpy.plugin.seam import TYPESHED, moved
from ogpy.project.library import INSTALLED, is_package_file

_DEFINITIONS = (nodes.TypeInfo, nodes.TypeAlias, nodes.FuncBase, nodes.Decorator)


class Finder:
    """Asks as a build's manager does: first among the files that it was given, then its search."""

    def __init__(self, manager: Any) -> None:
        self._manager = manager

    def locate(self, module: str) -> str | None:
        given = self._manager.source_set.source_modules.get(module)
        return os.path.abspath(given) if given else self.search(module)

    def search(self, module: str) -> str | None:
        return _path(self._manager.find_module_cache, module)

    def search_afresh(self, modules: Iterable[str]) -> tuple[dict[str, str | None], set[str]]:
        """Each module's file as the disk is now, and the folders that were looked in."""
        old, files = self._manager.find_module_cache, FileSystemCache()
        finder = FindModuleCache(old.search_paths, files, old.options, old.stdlib_py_versions)
        found = {module: _path(finder, module) for module in modules}
        asked = map(os.path.dirname, files.stat_or_none_cache)
        return found, {*asked, *files.listdir_cache, *files.listdir_error_cache}


def _path(finder: FindModuleCache, module: str) -> str | None:
    found = finder.find_module(module, fast_path=True)
    if not isinstance(found, str):
        return None
    # Whether it finds an installed namespace depends on what it has been asked before.
    is_file = found.endswith((".py", ".pyi"))
    return os.path.abspath(found) if is_file or INSTALLED.isdisjoint(found.split(os.sep)) else None


def forget_file(path: str) -> None:
    """Have the daemon take a file for new, if it ever stands for its module again."""
    _watcher().remove_watched_paths([path])


@cache
def _watcher() -> Any:
    """The daemon has one, which belongs to its server and not to the build."""
    from mypy.fswatcher import FileSystemWatcher

    for each in gc.get_objects():
        if type(each) is FileSystemWatcher:
            return each
    raise moved("the daemon's list of files")


def looked_for(file: nodes.MypyFile, modules: Mapping[str, nodes.MypyFile]) -> list[str]:
    """The modules whose coming or moving changes what a file imports, unnoticed by mypy's cache.

    In `from a import b`, mypy asks only while it parses the file whether `a.b` is a module.
    """
    found = set()
    for node in file.imports:
        if not isinstance(node, nodes.ImportFrom) or node.is_unreachable:
            continue
        is_package = is_package_file(file.path)
        home, _ = correct_relative_import(file.fullname, node.relative, node.id, is_package)
        tree = modules.get(home)
        if not home or (tree and tree.path.startswith(TYPESHED)):
            continue
        found.add(home)
        if not tree or is_package_file(tree.path) or not tree.path.endswith((".py", ".pyi")):
            for name, _ in node.names:
                entry = tree.names.get(name) if tree else None
                if not (entry and isinstance(entry.node, _DEFINITIONS)):
                    found.add(f"{home}.{name}")
    return sorted(found)


def environment_files(python: str | None) -> Iterator[str]:
    """What an interpreter reads to make its search path, which mypy asks for in another process."""
    if python:
        yield python
        yield os.path.join(os.path.dirname(os.path.dirname(python)), "pyvenv.cfg")
    for site in get_search_dirs(python)[1]:
        yield site
        with contextlib.suppress(OSError):  # Then the interpreter has read no more either.
            for name in sorted(each for each in os.listdir(site) if each.endswith(".pth")):
                yield (path := os.path.join(site, name))
                yield from (os.path.join(site, each) for each in _folders_in(path))


def _folders_in(path: str) -> list[str]:
    """The interpreter leaves out one that is not there yet."""
    try:
        with open(path, encoding="utf-8-sig", errors="surrogateescape") as file:
            lines = [each.rstrip() for each in file if "\0" not in each]
    except OSError:
        return []
    return [each for each in lines if each and not each.startswith(("#", "import ", "import\t"))]

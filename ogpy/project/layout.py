"""Tells a project's libraries from what lies beside them: scripts, examples and build files.

A file counts as a library's unless something says otherwise, since a client gets fewer rules.
"""

from __future__ import annotations

import os
import posixpath
from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import cache

from ogpy.project import folders
from ogpy.project.library import INSTALLED, STUBS, init_of
from ogpy.project.packaging import PROJECT_FILES, shipped

#: A project in one of these folders is an illustration, and no library of the repository.
_SHOWN = {"bench", "benchmark", "benchmarks", "demo", "demos", "doc", "docs", "docs_src"}
_SHOWN |= {"documentation", "example", "examples", "sample", "samples", "tutorial", "tutorials"}
_BESIDE = _SHOWN | {"bin", "ci", "notebooks", "script", "scripts", "tasks", "tools"}
_BUILD_FILES = {"setup", "noxfile", "toxfile", "tasks", "duties", "fabfile", "dodo", "manage"}
_BUILD_FILES |= {"hatch_build", "pdm_build", "versioneer", "conanfile"}


def is_client(path: str, root: str, named: Sequence[str]) -> bool:
    """`named` are paths from the root that are a library's whatever the layout says."""
    if _has_no_clients(os.path.dirname(path), root):
        return False
    folder, name = os.path.split(path := folders.as_seen_from(root, path))
    if not folders.is_within(folder, root):
        return False
    project = _project(folder, root)
    for each in (os.path.normpath(os.path.join(root, each)) for each in named):
        if folders.is_within(path, each) and not folders.is_within(project.folder, each):
            return False
    return project.is_illustration or not project.has(folder, name)


@cache
def _has_no_clients(folder: str, root: str) -> bool:
    """Below the top of a project, a name matters only if it makes one file a library's."""
    if folder != os.path.abspath(folder) or not folders.is_within(folder, root):
        return False
    project = _project(folder, root)
    return bool(project.parts(folder)) and not project.is_illustration and project.has(folder, "")


def is_home(folder: str, root: str) -> bool:
    """Whether a project names this folder, or one in it, as a library."""
    homes = _project(folder, root).homes if folders.is_within(folder, root) else ()
    return any(folders.is_within(each, folder) for each in homes)


def project_of(path: str, root: str) -> str:
    """The folder of the project that a file is in: the root, or a member of its workspace."""
    folder = os.path.dirname(path)
    return _project(folder, root).folder if folders.is_within(folder, root) else root


def forget() -> None:
    """For a process that outlives a change to the project."""
    _project.cache_clear()
    _has_no_clients.cache_clear()


@cache
def _project(folder: str, root: str) -> _Project:
    if os.path.normpath(folder) == os.path.normpath(root):
        return _Project(root, False)
    parent = os.path.dirname(folder)
    outer = _project(parent, root)
    if init_of(parent) or not any(os.path.isfile(f"{folder}/{each}") for each in PROJECT_FILES):
        return outer
    parts = outer.parts(folder)
    if not INSTALLED.isdisjoint(parts) or (init_of(folder) and outer.has(folder, "__init__.py")):
        return outer  # Only a module that is called `setup`, or a template that a package ships.
    return _Project(folder, outer.is_illustration or not _SHOWN.isdisjoint(parts))


class _Project:
    def __init__(self, folder: str, is_illustration: bool) -> None:
        self.folder = folder
        self.is_illustration = is_illustration
        name, listed, bases, is_open = shipped(folder)
        entries = _entries(folder)
        self.homes = [path for each in listed for path in self._matches(each)]
        #: Whether the homes are all that there is. Otherwise other packages may be shipped too.
        self._is_closed = bool(self.homes) and not is_open
        self.homes += _called(name, folder) if not self._is_closed else ()
        # What is under `src` is there to be shipped, even if some other way than by a list.
        for base in filter(_has_code, (os.path.normpath(f"{folder}/{each}") for each in bases)):
            self.homes += (base, *_called(name, base))
            has_package = any(init_of(os.path.join(base, each)) for each in _entries(base))
            self._is_closed |= bool(name and (has_package or _called(name, base)))
        stems = {(os.path.dirname(each), _stem(os.path.basename(each))) for each in self.homes}
        for parent, stem in stems:
            twins = (e for e in _entries(parent) if _stem(e) in (stem, f"_{stem}"))
            self.homes += (os.path.join(parent, each) for each in twins)
        is_project = any(each in PROJECT_FILES or each == ".git" for each in entries)
        self._beside = {e for e in entries if _is_beside(os.path.join(folder, e), is_project)}
        others = (os.path.join(folder, each) for each in entries if each not in self._beside)
        if self._beside and not self.homes and not any(map(_has_code, others)):
            self._beside = {each for each in self._beside if each.endswith(".py")}

    def parts(self, folder: str) -> list[str]:
        return [each for each in folder[len(self.folder) :].split(os.sep) if each]

    def has(self, folder: str, name: str) -> bool:
        """Whether a file is a library's."""
        path, parts = os.path.join(folder, name), self.parts(folder)
        if not INSTALLED.isdisjoint(parts) or any(folders.is_within(path, e) for e in self.homes):
            return True
        if self._is_closed or [*parts, name][0] in self._beside:
            return False
        above = (os.path.join(self.folder, *parts[:n]) for n in range(len(parts) + 1))
        return not self.homes or any(map(init_of, above))

    def _matches(self, pattern: str) -> list[str]:
        """What a pattern names, each widened to the whole of its top-level package."""
        parts = posixpath.normpath(pattern.strip("/")).partition("/**")[0].split("/")
        found = [] if parts[0].startswith(("*", ".")) else [self.folder]
        for part in parts:
            names = ((each, name) for each in found for name in _entries(each))
            found = [os.path.join(each, name) for each, name in names if fnmatchcase(name, part)]
        return [self._top(each) for each in found if _has_code(each)]

    def _top(self, path: str) -> str:
        parent = os.path.dirname(path)
        return self._top(parent) if parent != self.folder and init_of(parent) else path


def _called(name: str, folder: str) -> list[str]:
    found = (os.path.join(folder, e) for e in _entries(folder) if _stem(e).lower() == name)
    return list(filter(_has_code, found))


def _is_beside(path: str, is_project: bool) -> bool:
    name = os.path.basename(path)
    if name.endswith(".py"):
        return name[:-3] in _BUILD_FILES and (is_project or name == "noxfile.py")
    # Outside any project, a package may be called anything.
    return name.lower() in _BESIDE and (is_project or not init_of(path))


def _stem(name: str) -> str:
    return name.removesuffix(".pyi").removesuffix(".py").removesuffix(STUBS)


def _entries(folder: str) -> list[str]:
    try:
        return sorted(each for each in os.listdir(folder) if each == ".git" or each[0] != ".")
    except OSError:
        return []


def _has_code(path: str) -> bool:
    if path.endswith((".py", ".pyi")):
        return True
    found = folders.walk(path, lambda _, name: "." in name)
    return any(each.name.endswith((".py", ".pyi")) for _, files in found for each in files)

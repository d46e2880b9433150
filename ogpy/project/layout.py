"""Tells a project's libraries from what lies beside them: scripts, examples and build files.

A client gets fewer rules, so it takes a positive sign to make one: the name of a build file, or of
a folder such as `docs`, at the top of a project. The build files can only overrule that sign.
"""

from __future__ import annotations

import os
import posixpath
from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import cache

from ogpy.project import folders
from ogpy.project.library import INSTALLED, init_of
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


def homes_in(path: str, root: str) -> list[str]:
    """What the build files name as a library, at a path or below it."""
    parent = os.path.dirname(path)
    homes = _project(parent, root).homes if folders.is_within(parent, root) else ()
    return [each for each in homes if folders.is_within(each, path)]


def private_names(folder: str, root: str) -> tuple[str, ...]:
    """The import names that the project around a folder calls private."""
    return _project(folder, root).private if folders.is_within(folder, root) else ()


def project_of(path: str, root: str) -> str:
    """The folder of the project that a file is in: the root, or a member of its workspace."""
    folder = os.path.dirname(path)
    return _project(folder, root).folder if folders.is_within(folder, root) else root


def forget() -> None:
    """For a process that outlives a change to the project."""
    _project.cache_clear()
    _entries.cache_clear()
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
    is_shown = not _SHOWN.isdisjoint(parts) and not outer.names(folder)
    return _Project(folder, outer.is_illustration or is_shown)


class _Project:
    def __init__(self, folder: str, is_illustration: bool) -> None:
        self.folder = folder
        self.is_illustration = is_illustration
        listed, bases, unsought, self.private = shipped(folder)
        forms = {form for each in listed for form in _forms(each.lower())}
        #: What the build files name.
        self.homes = {path for each in forms for path in self._matches(each)}
        for base in {path for each in set(bases) for path in self._matches(each.lower())}:
            inner = (os.path.join(base, each) for each in _entries(base) if each.lower() in forms)
            self.homes.update([base], inner)
        searches = [each for each in listed if each.startswith("*")] + ["*"] * bool(init_of(folder))

        def is_found(name: str) -> bool:
            forms = name, f"{name}/__init__.py"
            is_sought = any(fnmatchcase(form, each) for form in forms for each in searches)
            is_sought = is_sought and not any(fnmatchcase(name, each) for each in unsought)
            return is_sought and init_of(os.path.join(folder, name)) is not None

        entries = _entries(folder)
        is_project = any(each in PROJECT_FILES or each == ".git" for each in entries)
        beside = (each for each in entries if _is_beside(os.path.join(folder, each), is_project))
        self._beside = {each for each in beside if not is_found(each)}
        others = (os.path.join(folder, each) for each in entries if each not in self._beside)
        if self._beside and not self.homes and not any(map(_has_code, others)):
            self._beside = {each for each in self._beside if each.endswith(".py")}

    def parts(self, folder: str) -> list[str]:
        return [each for each in folder[len(self.folder) :].split(os.sep) if each]

    def names(self, path: str) -> bool:
        return any(folders.is_within(path, each) for each in self.homes)

    def has(self, folder: str, name: str) -> bool:
        """Whether a file is a library's."""
        parts = self.parts(folder)
        is_beside = [*parts, name][0] in self._beside and INSTALLED.isdisjoint(parts)
        return not is_beside or self.names(os.path.join(folder, name))

    def _matches(self, pattern: str) -> list[str]:
        """What a pattern in lower case names, each widened to its whole top-level package."""
        parts = posixpath.normpath(pattern.strip("/")).partition("/**")[0].split("/")
        found = [] if parts[0].startswith(("*", ".")) else [self.folder]
        for part in parts:
            # A pattern is slow to compile, and nearly all are plain names.
            fits = fnmatchcase if any(each in part for each in "*?[") else str.__eq__
            names = ((each, name) for each in found for name in _entries(each))
            found = [os.path.join(each, name) for each, name in names if fits(name.lower(), part)]
        return [self._top(each) for each in found if _has_code(each)]

    def _top(self, path: str) -> str:
        parent = os.path.dirname(path)
        return self._top(parent) if parent != self.folder and init_of(parent) else path


def _forms(written: str) -> set[str]:
    """It may be a path, an import name, or the name of a distribution."""
    if "/" in written or written.endswith((".py", ".pyi")) or written[:1] in ("", "*"):
        return {written}
    dotted = written.replace("-", ".")
    stems = {dotted.replace(".", "/"), dotted.replace(".", "_")}
    tops = {written.partition(".")[0] + "/__init__.py"}  # Of a module that is yet to be compiled.
    return {written, *stems, *tops, *(f"{each}.py" for each in stems)}


def _is_beside(path: str, is_project: bool) -> bool:
    name = os.path.basename(path)
    if name.endswith(".py"):
        return name[:-3] in _BUILD_FILES and (is_project or name == "noxfile.py")
    # Outside any project, a package may be called anything.
    return name.lower() in _BESIDE and (is_project or not init_of(path))


@cache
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

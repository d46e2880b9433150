"""When one build of mypy's can serve several members of a workspace.

Most of a small build goes on the standard library, so members share one wherever they can. Each
must still get the findings that it would get alone. What it imports is known only afterwards: so
they are built together first, and one that has then seen anything differently is built again.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence, Set
from functools import cache

from mypy.modulefinder import mypy_path
from mypy.options import Options

from ogpy.plugin import settings
from ogpy.plugin.graph import closure
from ogpy.plugin.seam.build import Built
from ogpy.plugin.task import Task
from ogpy.project.library import STUBS

#: Marked code of up to so many characters takes less time to check twice than one more build does.
_SMALL = 2**18


def attempts(tasks: Iterable[Task]) -> list[Callable[[Task], Hashable]]:
    """For each attempt, what the tasks of one build have in common. In the last, each is alone."""
    is_small = sum(each.size for each in tasks if each.is_marked) <= _SMALL

    def alike(task: Task) -> Hashable:
        return settings.telling(task.options), task.has_ogpy

    return [
        lambda task: (alike(task), task.is_marked and not is_small),
        lambda task: (alike(task), task.is_marked, _owners(task)),
        id,
    ]


def _owners(task: Task) -> Hashable:
    """These decide what `Package` and its kin mean in a type."""
    return task.config.boundary, task.config.markers


def options_for(tasks: Sequence[Task]) -> Options:
    changes: dict[str, object] = {"mypy_path": _search_path(tasks)}
    if all(each.is_marked for each in tasks):
        changes["follow_untyped_imports"] = True
    return tasks[0].options.apply_changes(changes)


def grouped(tasks: Iterable[Task], kind: Callable[[Task], Hashable]) -> list[list[Task]]:
    kinds: dict[Hashable, list[tuple[list[Task], set[str]]]] = {}
    for task in tasks:
        groups, names = kinds.setdefault(kind(task), []), {each.module for each in task.sources}
        home = next((each for each in groups if names.isdisjoint(each[1])), None)
        if home is None:
            groups.append(home := ([], set()))
        home[0].append(task)
        home[1].update(names)
    return [group for groups in kinds.values() for group, _ in groups]


def _search_path(tasks: Sequence[Task]) -> list[str]:
    return list(dict.fromkeys(each for task in tasks for each in task.options.mypy_path))


def _folders(tasks: Sequence[Task]) -> list[str]:
    """Where mypy looks before it turns to the interpreter's packages, in its order."""
    root = str(tasks[0].config.root)
    bases = dict.fromkeys(each.base for task in tasks for each in task.sources if each.base)
    variable = (os.path.normpath(os.path.join(root, each)) for each in mypy_path())
    return list(dict.fromkeys([*variable, *_search_path(tasks), *reversed(bases), root]))


class Views:
    """What each task of a finished build has seen of it."""

    def __init__(self, tasks: Sequence[Task], built: Built) -> None:
        self._tasks = tasks
        self._built = built
        self._follows = all(each.is_marked for each in tasks)
        self._homes = {each.module: task for task in tasks for each in task.sources}
        self._replaced = {path: task for task in tasks for path in task.texts()}
        self._order = _folders(tasks)
        self._all = sorted({*self._order, *(each for t in tasks for each in _folders([t]))})
        self._names = cache(_names)
        self._holding = cache(self._holders)
        self._marked = cache(self._importers)

    def reach(self, task: Task) -> Set[str]:
        """Its modules and all that they import, found or not."""
        return closure((each.module for each in task.sources), self._built.imports)

    def is_true(self, task: Task) -> bool:
        """Whether a task has seen just what it would in a build of its own."""
        if len(self._tasks) == 1:
            return True
        order = _folders([task])
        reach = self.reach(task)
        if task.is_marked and not self._follows and any(map(self._built.would_follow, reach)):
            return False
        others = (each for each in reach if self._homes.get(each) is not task)
        return all(
            self._is_read_alike(task, each) and self._is_found_alike(each, order)
            for each in others
            if each != "ogpy" or task.has_ogpy
        )

    def _is_read_alike(self, task: Task, module: str) -> bool:
        if self._built.paths.get(module) in self._replaced:
            return False
        home = self._homes.get(module, self._tasks[0])
        if _owners(home) == _owners(task):
            return True
        sources = {*home.config.marker_modules, *task.config.marker_modules}
        return not any(module in self._marked(each) for each in sources)

    def _importers(self, module: str) -> Set[str]:
        return closure([module], self._built.importers)

    def _is_found_alike(self, module: str, order: Sequence[str]) -> bool:
        if not (holders := self._holding(module)):
            return True
        alone, together = ([e for e in each if e in holders] for each in (order, self._order))
        if {*alone} != {*together}:
            return False
        path = self._built.paths.get(module)
        is_namespace = path is not None and os.path.isdir(path)
        # mypy takes a file that it is given, wherever it would have looked first.
        return len(alone) < 2 or is_namespace or (alone == together and module not in self._homes)

    def _holders(self, module: str) -> Mapping[str, Sequence[str]]:
        """The folders on any task's path that have something of this name, with what it is."""
        parent, _, name = module.rpartition(".")
        above = self._holding(parent) if parent else {each: [each] for each in self._all}
        found = {
            top: [path for each in paths for path in self._names(each).get(name, ())]
            for top, paths in above.items()
        }
        return {top: paths for top, paths in found.items() if paths}


def _names(folder: str) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    try:
        entries = os.listdir(folder)
    except OSError:  # Then nothing can be imported from it.
        return found
    for each in entries:
        name = each.removesuffix(".pyi").removesuffix(".py").removesuffix(STUBS)
        found.setdefault(name, []).append(os.path.join(folder, each))
    return found

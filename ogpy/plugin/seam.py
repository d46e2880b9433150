"""Everything that ogpy takes from mypy beyond its plugin interface, and what each relies on."""

from __future__ import annotations

import contextlib
import gc
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Set
from typing import Any

from mypy import build, nodes, types
from mypy.errorcodes import ErrorCode
from mypy.version import __version__

from ogpy.model.codes import CODES
from ogpy.model.findings import CheckError, Finding
from ogpy.model.places import Origin
from ogpy.project.config import Config, relative
from ogpy.project.library import library_of

#: Making a code registers it, so that `--disable-error-code` accepts it.
_CODES = {name: ErrorCode(name, c.title, "ogpy") for name, c in CODES.items() if name != "syntax"}
_WATCH = ErrorCode("ogpy-daemon", "ogpy cannot follow a change", "ogpy")
_NEEDED = ("all_types", "errors", "import_map", "search_paths", "options")


Types = dict[nodes.Expression, types.Type]


class _LastTypes(Types):
    """Stands in for `manager.all_types`, which would otherwise grow for the whole run.

    With `export_types` on, mypy calls `update` with a module's expression types just before it
    calls `get_additional_indirect_deps` for that module. The daemon also calls it, and no hook,
    after checking single functions again.
    """

    def __init__(self, keeps_all: bool) -> None:
        super().__init__()
        self.keeps_all = keeps_all
        self.last: Types | None = None
        self.listener: Callable[[Types], None] | None = None

    def update(self, *args: Any, **kwargs: Any) -> None:
        self.last = args[0]
        if self.keeps_all:
            super().update(*args, **kwargs)
        if self.listener:
            self.listener(args[0])


class Build:
    """A running build. mypy gives a plugin its modules, but not the manager that holds them."""

    def __init__(self, modules: dict[str, nodes.MypyFile], likely: Iterable[object] = ()) -> None:
        """The whole heap is searched only if the manager is none of the `likely` objects."""
        manager = _holder(modules, likely) or _holder(modules, gc.get_referrers(modules))
        if manager is None or not all(hasattr(manager, name) for name in _NEEDED):
            raise moved("its build manager")
        self.modules = modules
        #: The modules that were named on the command line, and may be installed ones.
        self.asked_for: Collection[str] = ()
        self._manager = manager
        self._types = _LastTypes(keeps_all=manager.options.export_types)
        self._origins: dict[str, Origin] = {}
        self._reached: dict[str, set[str]] = {}
        self._marked: set[str] | None = None
        if manager.options.fine_grained_incremental:
            # The daemon puts this option back after each command, on the object that it shares.
            manager.options = manager.options.apply_changes({})
            self._types.keeps_all = True
        manager.options.export_types = True
        manager.all_types = self._types

    def take_types(self) -> Types:
        found, self._types.last = self._types.last, None
        if found is None:
            raise moved("the types of expressions")
        return found

    def is_ignored(self, path: str) -> bool:
        """mypy reports nothing here: it is installed, only followed, or under `ignore_errors`."""
        return path in self._manager.errors.ignored_files

    def origin(self, module: str, seen_from: str) -> Origin:
        found = self._origin(module)
        if found is Origin.INSTALLED and self._origin(seen_from) is Origin.INSTALLED:
            # An installed library that is itself being checked.
            ours, theirs = (library_of(m, self.modules[m].path) for m in (seen_from, module))
            return Origin.PROJECT if ours == theirs else found
        return found

    def _origin(self, module: str) -> Origin:
        if module not in self._origins:
            tree, paths = self.modules.get(module), self._manager.search_paths
            if tree is None:
                return Origin.STANDARD
            path = os.path.abspath(tree.path)
            if _is_below(path, paths.typeshed_path):
                self._origins[module] = Origin.STANDARD
            elif {"site-packages", "dist-packages"} & set(path.split(os.sep)):
                self._origins[module] = Origin.INSTALLED
            else:
                self._origins[module] = Origin.PROJECT
        return self._origins[module]

    def imports(self, module: str) -> Set[str]:
        """`import_map` is filled for every module, in workers too, before any is analysed."""
        return self._manager.import_map.get(module, frozenset())

    def reaches(self, importer: str, module: str) -> bool:
        if importer not in self._reached:
            edges = self._manager.import_map
            # In an import cycle, all reach the same.
            last, known = next(iter(self._reached.items()), ("", set[str]()))
            found = _closure([importer], edges, until=last if importer in known else "")
            self._reached = {importer: known if importer in known and last in found else found}
        return module in self._reached[importer]

    def sees_the_same(self, first: str, module: str) -> bool:
        """Whether two modules import each other, and mypy has settled all that they declare."""
        cycle = getattr(self._manager, "scc_by_mod_id", {}).get(first)
        if cycle is None or cycle.id not in getattr(self._manager, "done_sccs", ()):
            return False
        if module not in cycle.mod_ids or not self.reaches(first, module):
            return False
        return first in _closure([module], self._manager.import_map, until=first)

    def sees_markers(self, module: str, config: Config) -> bool:
        is_ours = module in self.asked_for or self._origin(module) is Origin.PROJECT
        return (is_ours and bool(config.confined)) or self.imports_markers(module, config)

    def imports_markers(self, module: str, config: Config) -> bool:
        if self._origin(module) is Origin.STANDARD:
            return False
        if self._marked is None:
            importers: dict[str, set[str]] = {}
            for importer, imported in self._manager.import_map.items():
                for each in imported:
                    importers.setdefault(each, set()).add(importer)
            self._marked = _closure(config.marker_modules, importers)
        return module in self._marked

    def forget(self) -> None:
        """Drop what was worked out from the import graph, which the daemon changes."""
        self._origins, self._reached, self._marked = {}, {}, None

    def enter(self, file: nodes.MypyFile) -> None:
        """Leave the type checker's scope, which has no module once checking is over."""
        errors = self._manager.errors
        options = self._manager.options.clone_for_module(file.fullname)
        is_current = errors.file == file.path  # Then its options have its inline settings too.
        errors.set_file(file.path, file.fullname, errors.options if is_current else options)
        errors.ignored_lines.setdefault(file.path, file.ignored_lines)

    def report(self, finding: Finding) -> None:
        """Errors added before a module's are flushed honour `# type: ignore` and the cache."""
        errors = self._manager.errors
        parent = errors.report(
            finding.line,
            finding.column - 1,
            finding.message,
            _CODES[finding.code],
            origin_span=range(finding.line, finding.end_line + 1),
            end_line=finding.end_line,
            end_column=finding.end_column - 1,
        )
        notes = [f"{n.message}: {relative(n.path, os.getcwd())}:{n.line}" for n in finding.notes]
        for note in [*notes, f"help: {finding.help}"]:
            errors.report(
                finding.line,
                finding.column - 1,
                note,
                severity="note",
                origin_span=range(finding.line, finding.end_line + 1),
                end_line=finding.end_line,
                end_column=finding.end_column - 1,
                parent_error=parent,
            )

    def blockers(self) -> dict[str, tuple[int, int, str]]:
        """For each module at which mypy has stopped: the line, the column and the reason."""
        found = (info for infos in self._manager.errors.error_info_map.values() for info in infos)
        return {
            i.module: (max(i.line, 1), max(i.column, 0) + 1, i.message)
            for i in found
            if i.blocker and i.module
        }

    def listen(self, listener: Callable[[str, Types], None]) -> None:
        self._types.listener = lambda found: listener(self.current_module(), found)

    def error_round(self) -> object:
        """The daemon starts a new table of errors for each module that it updates."""
        return self._manager.errors.error_info_map

    def withdraw(self) -> None:
        ours = {*_CODES.values(), _WATCH}
        for infos in self._manager.errors.error_info_map.values():
            infos[:] = [each for each in infos if each.code not in ours]

    def keep_watch(self, trouble: str, is_first: bool) -> None:
        """The daemon ends each update by checking again wherever there were errors.

        A hidden one therefore gets the listener called, whatever was edited or deleted.
        """
        errors = self._manager.errors
        if trouble:
            errors.report(0, 0, trouble, _WATCH)
        elif is_first:
            errors.report(0, 0, "", _WATCH, severity="note").hidden = True

    def current_module(self) -> str:
        """Each of mypy's passes tells `errors` which module it is in."""
        return self._manager.errors.target_module or ""

    def skip_bodies(self) -> None:
        """mypy checks no function bodies in a file whose errors it ignores."""
        self._manager.errors.ignored_files.add(self._manager.errors.file)

    def fail(self, message: str) -> None:
        """A blocker cannot be ignored or disabled, so a failure never passes as clean."""
        self._manager.errors.report(1, 0, message, blocker=True)


def young_managers() -> list[object]:
    """A manager is among the youngest objects when mypy first looks at its cache."""
    return [each for each in gc.get_objects(0)[-2000:] if type(each) is build.BuildManager]


def _holder(modules: object, objects: Iterable[object]) -> build.BuildManager | None:
    managers = (each for each in objects if isinstance(each, build.BuildManager))
    return next((each for each in managers if getattr(each, "modules", None) is modules), None)


@contextlib.contextmanager
def own_garbage() -> Iterator[None]:
    """Collect what one module's check leaves, without a pass over mypy's millions of objects."""
    gc.freeze()
    try:
        yield
        gc.collect()
    finally:
        gc.unfreeze()


def moved(what: str) -> CheckError:
    return CheckError(f"ogpy cannot check with mypy {__version__}, which has moved {what}")


def _is_below(path: str, folders: Iterable[str]) -> bool:
    return any(path.startswith(os.path.abspath(folder) + os.sep) for folder in folders)


def _closure(start: Iterable[str], edges: dict[str, set[str]], until: str = "") -> set[str]:
    found, pending = set(start), list(start)
    while pending and until not in found:
        new = edges.get(pending.pop(), set()) - found
        found |= new
        pending += new
    return found

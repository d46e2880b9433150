"""A running build. mypy gives a plugin its modules, but not the manager that holds them."""

from __future__ import annotations

import gc
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from functools import cached_property
from itertools import chain
from typing import Any

from mypy import build, nodes
from mypy.freetree import free_tree
from mypy.modulefinder import FindModuleCache, SearchPaths
from mypy.options import Options

from ogpy.plugin.seam import HAS_HOOK, moved
from ogpy.plugin.seam.finding import Finder
from ogpy.plugin.seam.reporting import Reporter

_NEEDED = ("all_types", "ast_cache", "errors", "options", "search_paths", "source_set")
#: With any of these, mypy or somebody else uses a tree after it is checked.
_TREE_USERS = (
    "preserve_asts",
    "fine_grained_incremental",
    "cache_fine_grained",
    "report_dirs",
    "dump_inference_stats",
    "export_ref_info",
)


class _Types(dict[Any, Any]):
    """Stands in for `manager.all_types`, to which mypy adds each time that it has checked code."""

    def __init__(self, listener: Callable[[object], object], keeps_all: bool) -> None:
        super().__init__()
        self._listener = listener
        self._keeps_all = keeps_all

    def update(self, *args: Any, **kwargs: Any) -> None:
        if self._keeps_all:
            super().update(*args, **kwargs)
        self._listener(args[0])


class _Parsed(dict[str, Any]):
    """Stands in for `manager.ast_cache`, where mypy puts each tree before it analyses it."""

    listener: Callable[[nodes.MypyFile], None]

    def __setitem__(self, module: str, entry: Any) -> None:
        super().__setitem__(module, entry)
        self.listener(entry[0])


class _Imports(dict[str, Any]):
    """Stands in for `manager.import_map`, and keeps a copy of each set that is put there.

    mypy's analyser uses the sets themselves as its work lists, and so empties them.
    """

    def __init__(self, theirs: dict[str, set[str]]) -> None:
        super().__init__({module: frozenset(imported) for module, imported in theirs.items()})
        self._theirs = theirs

    def __setitem__(self, module: str, imported: Any) -> None:
        super().__setitem__(module, frozenset(imported))
        self._theirs[module] = imported


class Build:
    def __init__(self, modules: dict[str, nodes.MypyFile], likely: Iterable[object] = ()) -> None:
        """The whole heap is searched only if the manager is none of the `likely` objects."""
        manager = _holder(modules, likely) or _holder(modules, gc.get_referrers(modules))
        if manager is None or not all(hasattr(manager, name) for name in _NEEDED):
            raise moved("its build manager")
        self.modules = modules
        self.errors = Reporter(manager.errors)
        self.finder = Finder(manager)
        self._manager = manager
        if hasattr(manager, "import_map"):  # Since mypy 1.19.
            manager.import_map = _Imports(manager.import_map)
        self._finished: set[str] = set()
        self._awaited: set[str] = set()

    @property
    def search_paths(self) -> SearchPaths:
        return self._manager.search_paths

    @property
    def named(self) -> Mapping[str, str]:
        """The path of each module that mypy was asked to check."""
        return self._manager.source_set.source_modules

    def options_for(self, module: str) -> Options:
        return self._manager.options.clone_for_module(module)

    def home_of(self, alias: nodes.TypeAlias) -> str:
        """Before mypy 1.19, an alias does not know its module."""
        module = getattr(alias, "module", "") or alias.fullname.rpartition(".")[0]
        while module not in self.modules and "." in module:
            module = module.rpartition(".")[0]
        return module

    def text_path(self, module: str) -> str | None:
        """The file from which mypy reads a module, which may be an editor's copy."""
        state = self._states.get(module)
        real = os.path.abspath(state.path) if state and state.path else None
        shadows = self._manager.options.shadow_file or ()
        return next((copy for path, copy in shadows if os.path.abspath(path) == real), real)

    def imports(self) -> Mapping[str, Set[str]]:
        """What each module imports. It is known, in workers too, before any is analysed."""
        if hasattr(self._manager, "import_map"):
            return self._manager.import_map
        return {module: state.dependencies_set for module, state in self._states.items()}

    def skipped_imports(self, file: nodes.MypyFile) -> Iterator[tuple[int, str, str]]:
        """The line, name and path of each module that `follow_imports = skip` has left out."""
        manager = self._manager
        for _, module, line in manager.all_imported_modules_in_file(file) if self._skips else ():
            is_skipped = self.options_for(module).follow_imports == "skip"
            if is_skipped and module not in self.modules:
                path = manager.find_module_cache.find_module(module)
                if isinstance(path, str) and path.endswith((".py", ".pyi")):
                    yield line, module, path

    @cached_property
    def _skips(self) -> bool:
        options = self._manager.options
        settings = (each.get("follow_imports") for each in options.per_module_options.values())
        return "skip" in (options.follow_imports, *settings)

    @cached_property
    def _states(self) -> dict[str, build.State]:
        """The graph is a local variable of mypy's, but each of its nodes refers to the manager."""
        was_frozen = gc.get_freeze_count()  # As in a worker. The search leaves out what is frozen.
        gc.unfreeze()
        states = [e for e in gc.get_referrers(self._manager) if type(e) is build.State]
        if was_frozen:
            gc.freeze()
        # One for a module that was not found may not have been collected yet.
        found = {each.id: each for each in states if hasattr(each, "dependencies_set")}
        if "builtins" not in found:
            raise moved("its import graph")
        return found

    def interface_hash(self, module: str) -> str:
        """Names a module's declarations. In one phase, that is known only after its cycle."""
        return repr(self._states[module].interface_hash)

    def depend(self, module: str, others: Iterable[str]) -> None:
        """Have mypy check a module again when the declarations of others change."""
        state = self._states[module]
        for each in sorted({*others} - {*state.dependencies, *state.suppressed, module}):
            state.add_dependency(each)
            state.priorities[each] = build.PRI_INDIRECT

    def on_parsed(self, listener: Callable[[nodes.MypyFile], None]) -> None:
        """Tell of each tree before it is analysed, starting with those that are parsed by now."""
        parsed = self._manager.ast_cache = _Parsed(self._manager.ast_cache)
        parsed.listener = listener
        for entry in parsed.values():
            listener(entry[0])

    def on_finished(self, listener: Callable[[nodes.MypyFile], object]) -> None:
        """Before mypy 2.4, this stands in for the hook that runs after each module."""
        if not HAS_HOOK and not self._manager.options.fine_grained_incremental:
            self._on_types(lambda types: listener(self.modules[self._checked(types)]))

    def on_rechecked(self, listener: Callable[[str], None]) -> None:
        """The daemon checks single functions again, and calls no hook for that."""
        # It puts `export_types` back after each command, on the object that it shares.
        self._manager.options = self._manager.options.apply_changes({"export_types": True})
        self._on_types(lambda _: listener(self.errors.current_module()))

    def _on_types(self, listener: Callable[[object], object]) -> None:
        self._manager.all_types = _Types(listener, self._manager.options.export_types)
        self._manager.options.export_types = True

    def _checked(self, types: object) -> str:
        """The module that has these types. A pass that mypy skips does not say where it is."""
        current = self.errors.current_module()
        cycle = getattr(self._manager, "scc_by_mod_id", {}).get(current)
        for module in chain([current], cycle.mod_ids if cycle else (), self._states):
            state = self._states[module]
            if state._type_checker and state.type_map() is types:
                return module
        raise moved("the types of expressions")

    def has_interfaces_first(self, module: str) -> bool:
        """Whether mypy settled what a whole import cycle declares before it checked any body."""
        if getattr(self._manager, "parallel_worker", False):
            return hasattr(build, "process_stale_scc_interface")  # Since mypy 2.0.
        cycle = getattr(self._manager, "scc_by_mod_id", {}).get(module)
        return cycle is not None and cycle.id in self._manager.done_sccs

    def ends_cycle(self, module: str, imported: Iterable[str]) -> bool:
        """Note that a module is checked, and tell if all others of its import cycle are too."""
        self._finished.add(module)
        trees = ((each, self.modules.get(each)) for each in imported)
        self._awaited.update(e for e, tree in trees if tree and not tree.is_cache_skeleton)
        self._awaited = {each for each in self._awaited if each not in self._finished}
        return not self._awaited

    @cached_property
    def can_lend_trees(self) -> bool:
        """Another plugin may rewrite a tree, or want it after ogpy has taken it."""
        options = self._manager.options
        is_alone = all(each.startswith("ogpy.") for each in options.plugins)
        return is_alone and not any(getattr(options, each) for each in _TREE_USERS)


class Built:
    """The import graph of a finished build."""

    def __init__(self, result: build.BuildResult) -> None:
        self._graph = result.graph
        self._finder = result.manager.find_module_cache

    @cached_property
    def paths(self) -> Mapping[str, str]:
        return {module: state.abspath for module, state in self._graph.items() if state.abspath}

    @cached_property
    def imports(self) -> Mapping[str, Set[str]]:
        """With what was not found, and with the packages above each module."""
        return {
            module: {*_direct(s, s.dependencies), *_direct(s, s.suppressed), *(s.ancestors or ())}
            for module, s in self._graph.items()
        }

    @cached_property
    def importers(self) -> Mapping[str, Set[str]]:
        found: dict[str, set[str]] = {}
        for module, state in self._graph.items():
            for each in _direct(state, state.dependencies):
                found.setdefault(each, set()).add(module)
        return found

    def would_follow(self, module: str) -> bool:
        """Whether `follow_untyped_imports` would have brought in a module, or any inside it."""
        path = self.paths.get(module)
        if path is None:
            return isinstance(self._untyped.find_module(module, fast_path=True), str)
        return os.path.isdir(path) and path.startswith(self._finder.search_paths.package_path)

    @cached_property
    def _untyped(self) -> FindModuleCache:
        old = self._finder
        options = (old.options or Options()).apply_changes({"follow_untyped_imports": True})
        return FindModuleCache(old.search_paths, old.fscache, options, old.stdlib_py_versions)

    def unresolved(self, module: str) -> Iterator[str]:
        return _direct(self._graph[module], self._graph[module].suppressed)


def _direct(state: build.State, modules: Iterable[str]) -> Iterator[str]:
    return (each for each in modules if state.priorities.get(each) != build.PRI_INDIRECT)


def spare(tree: nodes.MypyFile) -> None:
    """mypy empties every block that it can reach from a module that it has checked."""
    tree.defs = []


def free(defs: list[nodes.Statement]) -> None:
    """Do what mypy was kept from doing."""
    free_tree(nodes.MypyFile(defs, []))


def manager_with(options: Options) -> build.BuildManager:
    """A manager is among the youngest objects when mypy first looks at its cache."""
    for is_young in (True, False):
        for each in gc.get_objects(0)[-2000:] if is_young else gc.get_referrers(options):
            if type(each) is build.BuildManager and each.options is options:
                return each
    raise moved("its build manager")


def close_cache(result: build.BuildResult) -> bool:
    """Tell whether all that was checked is in mypy's cache, which says nothing if a write fails."""
    manager = result.manager
    try:
        for module in manager.rechecked_modules if manager.cache_enabled else ():
            path = result.graph[module].xpath
            manager.metastore.getmtime(build.get_cache_names(module, path, manager.options)[0])
    except OSError:
        return False
    finally:
        if hasattr(manager.metastore, "close"):  # Since mypy 1.20.
            manager.metastore.close()
    return True


def _holder(modules: object, objects: Iterable[object]) -> build.BuildManager | None:
    managers = (each for each in objects if isinstance(each, build.BuildManager))
    return next((each for each in managers if getattr(each, "modules", None) is modules), None)

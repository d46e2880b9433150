"""What the import graph tells of a module: whose it is, what it reaches, and if markers are."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Set
from functools import cache, cached_property

from ogpy.model.places import Origin
from ogpy.model.scopes import QUALIFYING, public_twin
from ogpy.plugin.seam.build import Build
from ogpy.project.config import Config, relative
from ogpy.project.library import INSTALLED, Library, library_of


def is_in_site(path: str) -> bool:
    return not INSTALLED.isdisjoint(path.split(os.sep))


class Graph:
    def __init__(
        self,
        build: Build,
        config: Config,
        named: Mapping[str, str],
        qualifies: Callable[[str | None], bool],
    ) -> None:
        """`named` has the path of each module that was asked for, and may have installed ones."""
        self._build = build
        self._config = config
        self._named = named
        self._qualifies = qualifies
        self._origins: dict[str, Origin] = {}
        self._libraries: dict[str, set[Library]] = {}
        #: The modules of one import cycle that have been asked about, and what they reach.
        self._cycle: set[str] = set()
        self._reached: Set[str] = frozenset()

    @cached_property
    def _edges(self) -> Mapping[str, Set[str]]:
        return self._build.imports()

    def imports(self, module: str) -> Set[str]:
        return self._edges.get(module, frozenset())

    def reach(self, importer: str) -> Set[str]:
        """A module, and all that it imports, however indirectly."""
        if importer not in self._cycle:
            # In an import cycle, all reach the same.
            cycle = self._cycle if importer in self._reached else set()
            found = closure([importer], self._edges, until=cycle)
            if cycle.isdisjoint(found):
                self._cycle, self._reached = set(), found
            self._cycle.add(importer)
        return self._reached

    def has(self, module: str) -> bool:
        return module in self._edges

    def origin(self, module: str) -> Origin:
        if module not in self._origins:
            tree = self._build.modules.get(module)
            if tree is None:
                return Origin.STANDARD
            self._origins[module] = self.origin_of(module, tree.path)
        return self._origins[module]

    def origin_of(self, module: str, path: str) -> Origin:
        path = os.path.abspath(path)
        if path.startswith(self._typeshed):
            return Origin.STANDARD
        if self._is_installed(path) and library_of(module, path) not in self._asked_for(module):
            return Origin.INSTALLED
        return Origin.PROJECT

    def _is_installed(self, path: str) -> bool:
        """An editable dependency is found through the interpreter, outside the project."""
        if is_in_site(path):
            return True
        folders = relative(path, self._config.root).split(os.sep)[:-1]
        if not os.path.isabs(os.sep.join(folders)) and not any(e[0] == "." for e in folders):
            return False
        theirs, ours = (
            max((len(each) for each in search if path.startswith(each)), default=0)
            for search in self._search
        )
        return theirs > ours

    @cached_property
    def _typeshed(self) -> tuple[str, ...]:
        return _prefixes(self._build.search_paths.typeshed_path)

    @cached_property
    def _search(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        paths = self._build.search_paths
        return _prefixes(paths.package_path), _prefixes([*paths.python_path, *paths.mypy_path])

    def _asked_for(self, module: str) -> set[Library]:
        """The libraries under check that have a module's first name."""
        top = _top(module)
        if top not in self._libraries:
            named = self._tops.get(top, ())
            self._libraries[top] = {library_of(each, self._named[each]) for each in named}
        return self._libraries[top]

    @cached_property
    def _tops(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for module, path in self._named.items():
            if path:
                found.setdefault(_top(module), []).append(module)
        return found

    def sees_markers(self, module: str) -> bool:
        is_configured = bool(self._config.confined) and self.origin(module) is Origin.PROJECT
        return is_configured or self.imports_markers(module)

    def imports_markers(self, module: str) -> bool:
        return module in self._marked and self.origin(module) is not Origin.STANDARD

    @cached_property
    def _marked(self) -> set[str]:
        return closure(self._config.marker_modules, self._importers)

    @cached_property
    def _importers(self) -> dict[str, set[str]]:
        found: dict[str, set[str]] = {}
        for importer, imported in self._edges.items():
            for each in imported:
                found.setdefault(each, set()).add(importer)
        return found

    def sees_qualifiers(self, module: str) -> bool:
        return self.imports_markers(module) and module in self._qualified

    @cached_property
    def _qualified(self) -> set[str]:
        """A word that is not in a file's text is not in its tree."""
        sources = self._config.marker_modules
        folders = (self._config.root / each for each in self._config.stub_paths)
        if any(self._qualifies(str(path)) for each in folders for path in each.rglob("*.pyi")):
            return self._marked
        users = self._marked.difference(sources)
        paths = ((each, self._build.text_path(each)) for each in users)
        return closure((each for each, path in paths if self._qualifies(path)), self._importers)


def has_qualifiers(path: str | None) -> bool:
    try:
        with open(path or "", "rb") as file:
            data = file.read()
    except OSError:  # A namespace package has no text. Anything else may have the words.
        return not os.path.isdir(path or "")
    return any(each.encode() in data for each in QUALIFYING)


def _top(module: str) -> str:
    return public_twin(module.partition(".")[0])


def _prefixes(folders: Iterable[str]) -> tuple[str, ...]:
    here = os.getcwd()
    return tuple(_prefix(here, each) for each in folders)


@cache  # Each member of a workspace asks about the folders of all.
def _prefix(here: str, folder: str) -> str:
    return os.path.join(os.path.normpath(os.path.join(here, folder)), "")


def closure(
    start: Iterable[str], edges: Mapping[str, Set[str]], until: Set[str] = frozenset()
) -> set[str]:
    found = new = set(start)
    while new and new.isdisjoint(until):
        new = set[str]().union(*filter(None, map(edges.get, new))) - found
        found |= new
    return found

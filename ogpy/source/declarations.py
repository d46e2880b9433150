"""Feeds the rules from libcst."""

from __future__ import annotations

import os
from collections.abc import Collection, Sequence

from ogpy.checking.checker import check_module
from ogpy.checking.subject import Subject
from ogpy.declarations.annotations import Names
from ogpy.declarations.stubs import Stubs
from ogpy.model.findings import Finding
from ogpy.model.index import Index
from ogpy.project.config import Config
from ogpy.project.discovery import Source
from ogpy.project.library import library_of
from ogpy.project.text import Unreadable, read_text
from ogpy.source import prelude
from ogpy.source.lowering import lower
from ogpy.source.program import SourceProgram
from ogpy.source.project import Project
from ogpy.storage.cache import Cache, settings_key
from ogpy.surface.questions import Surface
from ogpy.surface.store import Surfaces
from ogpy.surface.view import View


class Reader:
    """A project's modules, parsed as they are needed."""

    def __init__(self, project: Project, config: Config, cited: Collection[str] = ()) -> None:
        """`cited` are the paths of the modules that need positions."""
        self.project = project
        self.config = config
        self.cited = frozenset(cited)
        self._indexes: dict[str, Index | None] = {
            "builtins": Index(lower("builtins", "builtins.pyi", prelude.BUILTINS, False))
        }
        self.program = SourceProgram(project, config, self.read)

    def names(self, path: str) -> Names:
        return Names(self.program, self.project.module(path))

    def read(self, module: str) -> Index | None:
        if module not in self._indexes:
            path = self.project.path(module)
            try:
                self._indexes[module] = self.parse(module, path) if path else None
            except Unreadable:  # It is reported if it is itself linted.
                self._indexes[module] = None
        return self._indexes[module]

    def parse(self, module: str, path: str) -> Index:
        is_cited = path in self.cited or self.project.sees_markers(module)
        return Index(lower(module, path, read_text(path), with_positions=is_cited))


class Linter:
    def __init__(
        self, project: Project, config: Config, sources: Sequence[Source], cache_dir: str | None
    ) -> None:
        self._project = project
        self._config = config
        self._reader = Reader(project, config, [each.path for each in sources])
        cache = Cache(cache_dir and os.path.join(cache_dir, "lint"), settings_key(config))
        self._surfaces = Surfaces(config, cache, lambda module, _: self._reader.read(module))
        self._stubs = Stubs([config.root / each for each in config.stub_paths])

    def check(self, source: Source, codes: Collection[str]) -> list[Finding]:
        reader = self._reader
        index = reader.read(source.module) or reader.parse(source.module, source.path)
        view = View(source.module, self._surface, ())
        subject = Subject(reader.program, index, view, self._stubs)
        found = check_module(subject, self._config, True, codes)
        # Only now is it known which other modules the notes point into.
        unplaced = {note.path for each in found for note in each.notes if not note.line}
        if unplaced <= reader.cited:
            return found
        self._reader = Reader(self._project, self._config, reader.cited | unplaced)
        return self.check(source, codes)

    def _surface(self, module: str) -> Surface | None:
        path = self._project.path(module)
        return self._surfaces.surface(library_of(module, path)) if path else None

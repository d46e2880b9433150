"""Feeds the rules from libcst."""

from __future__ import annotations

import os
from collections.abc import Collection, Sequence

from ogpy.cache import Cache, settings_key
from ogpy.checker import Subject, check_module
from ogpy.config import Config
from ogpy.discovery import Source
from ogpy.flow.stubs import Stubs
from ogpy.model.findings import Finding
from ogpy.model.index import Index
from ogpy.source import prelude
from ogpy.source.lowering import lower
from ogpy.source.program import SourceProgram
from ogpy.source.project import Project
from ogpy.surface.exports import Surface
from ogpy.surface.library import library_of
from ogpy.surface.store import Surfaces
from ogpy.surface.view import View
from ogpy.text import Unreadable, read_text


class Linter:
    def __init__(
        self, project: Project, config: Config, sources: Sequence[Source], cache_dir: str | None
    ) -> None:
        self._project = project
        self._config = config
        self._wanted = {each.module for each in sources}
        self._indexes: dict[str, Index | None] = {
            "builtins": Index(lower("builtins", "builtins.pyi", prelude.BUILTINS, False))
        }
        cache = Cache(cache_dir and os.path.join(cache_dir, "lint"), settings_key(config))
        self._surfaces = Surfaces(config, cache, lambda module, _: self._read(module))
        self._stubs = Stubs([config.root / each for each in config.stub_paths])
        self._program = SourceProgram(project, config, self._read)

    def check(self, source: Source, codes: Collection[str]) -> list[Finding]:
        index = self._read(source.module) or self._parse(source.module, source.path)
        view = View(source.module, self._surface, ())
        return check_module(
            Subject(self._program, index, view, self._stubs), self._config, True, codes
        )

    def _surface(self, module: str) -> Surface | None:
        path = self._project.path(module)
        return self._surfaces.surface(library_of(module, path)) if path else None

    def _read(self, module: str) -> Index | None:
        if module not in self._indexes:
            path = self._project.path(module)
            try:
                self._indexes[module] = self._parse(module, path) if path else None
            except Unreadable:  # It is reported if it is itself linted.
                self._indexes[module] = None
        return self._indexes[module]

    def _parse(self, module: str, path: str) -> Index:
        is_cited = module in self._wanted or self._project.sees_markers(module)
        return Index(lower(module, path, read_text(path), with_positions=is_cited))

"""Checks the modules of one build, with one program for them all."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Sequence

from ogpy.checking.checker import check_module
from ogpy.checking.subject import Subject
from ogpy.checking.unresolved import unresolved_markers
from ogpy.declarations.stubs import Stubs
from ogpy.model.findings import Finding
from ogpy.model.places import Origin
from ogpy.plugin.program import MypyProgram
from ogpy.plugin.records import Code
from ogpy.surface.questions import Surface
from ogpy.surface.store import Surfaces
from ogpy.surface.view import View


class Checks:
    def __init__(self, program: MypyProgram, surfaces: Surfaces, stubs: Stubs) -> None:
        self._program = program
        self._surfaces = surfaces
        self._stubs = stubs

    def visit(self, module: str, path: str, visitor: Callable[[Subject], None]) -> None:
        with self._program.capture():
            visitor(self._subject(module, path))
        self._program.trail.current.clear()

    def check(
        self, module: str, path: str, enabled: Sequence[str], type_ignores: bool
    ) -> tuple[list[Finding], Callable[[], set[Hashable]]]:
        """A module's findings, and a way to what they rest on. `enabled` rules run regardless."""
        program, config = self._program, self._program.config
        if enabled:
            codes = (*config.codes_for(os.path.abspath(path)), *enabled)
            config = config._replace(select=codes, ignore=(), per_file_ignores=())
        with program.capture() as grounds:
            subject = self._subject(module, path)
            sources = (*config.marker_modules, *[module] * self._stubs.is_among(path))
            unresolved = unresolved_markers(program, subject.index, sources)
            findings = check_module(subject, config, type_ignores, more=unresolved)
        program.trail.current.clear()
        return program.sources.with_true_columns(subject.index, findings), grounds.leaves

    def _subject(self, module: str, path: str) -> Subject:
        program = self._program
        program.look_from(module)
        program.trail.current.update([module, f"{module}:", Code(os.path.abspath(path))])
        index = program.sources.parse(module, os.path.abspath(path), is_checked=True)
        view = View(module, self._surface_of, program.config.mutable_types)
        return Subject(program, index, view, self._stubs)

    def _surface_of(self, module: str) -> Surface | None:
        program = self._program
        if program.origin(module) is not Origin.PROJECT:
            return None
        library = program.library_of(module)
        program.trail.current.add(library)
        return self._surfaces.surface(library)

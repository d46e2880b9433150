"""A module under check, and the facts about it."""

from __future__ import annotations

from dataclasses import dataclass

from ogpy.declarations import interface
from ogpy.declarations.stubs import Stubs
from ogpy.flow import records
from ogpy.flow.analysis import Analysis, Hints
from ogpy.flow.relevance import Relevance
from ogpy.model.index import Index
from ogpy.model.program import Program
from ogpy.surface.view import View


@dataclass(frozen=True)
class Subject:
    """A module, with all that a front end can tell about it."""

    program: Program
    index: Index
    view: View
    stubs: Stubs
    hints: Hints | None = None


def analyse(subject: Subject, follows_all: bool) -> Analysis:
    program, index, surface = subject.program, subject.index, subject.view.own
    follows_all |= program.sees_markers(index.module.name)

    relevance = None if follows_all else Relevance(program, index, subject.view)
    analysis = Analysis(program, subject.stubs, index, subject.hints, relevance, subject.view)
    facts = analysis.check()
    declared = interface.Declared(program, index, analysis.derived.field_type)
    facts.entries += interface.entries(declared, surface)
    facts.exports += interface.exports(declared, surface)
    if follows_all:
        facts.sharings += records.declared_sharing(analysis)
    return analysis

"""A module under check, and the facts about it."""

from __future__ import annotations

from dataclasses import dataclass

from ogpy.declarations import interface
from ogpy.declarations.stubs import Stubs
from ogpy.facts.engine import Engine
from ogpy.facts.gathering import gather
from ogpy.model.budget import Stop
from ogpy.model.facts import Facts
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

    @property
    def engine(self) -> Engine:
        return Engine.of(self.program, self.stubs)


def analyse(subject: Subject, with_state: bool, reads_all: bool = False) -> Facts:
    """The facts about state cost a reading of every body, and are gathered only on request."""
    engine, index, surface = subject.engine, subject.index, subject.view.own
    declared = interface.Declared(subject.program, index, engine.context.field_type)
    with subject.program.capture() as grounds:
        entries = list(interface.entries(declared, surface))
        facts = gather(engine, index, subject.view, entries, with_state, reads_all)
        facts.exports += interface.exports(declared, surface)
    if subject.program.has_stopped:
        facts.stops += sorted(e for e in grounds.leaves() if isinstance(e, Stop) and not e.is_safe)
    return facts

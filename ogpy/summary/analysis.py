"""Types and summaries, each of which may rest on the other."""

from __future__ import annotations

from collections.abc import Sequence

from ogpy.declarations.stubs import Stubs
from ogpy.flow.derivation import Derivation
from ogpy.flow.events import Instantiation, Lent, Move, Specialisation
from ogpy.model.confinement import Confinement
from ogpy.model.program import Program
from ogpy.model.types import Qualifier
from ogpy.summary.restrictions import Restrictions
from ogpy.summary.summaries import Summaries


class Analysis(Derivation):
    def __init__(self, program: Program, stubs: Stubs) -> None:
        super().__init__(program, stubs)
        self.summaries = Summaries(self)
        self.restrictions = Restrictions(self.summaries)

    def passes_on(self, event: Lent) -> Sequence[Qualifier]:
        return self.restrictions.passes_on(event)

    def given_back(self, event: Move | Instantiation | Specialisation) -> Sequence[Confinement]:
        return self.summaries.given_back(event)

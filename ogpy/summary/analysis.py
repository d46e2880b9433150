"""Types and summaries, each of which may rest on the other."""

from __future__ import annotations

from collections.abc import Sequence

from ogpy.declarations.stubs import Stubs
from ogpy.flow.derivation import Derivation
from ogpy.flow.events import Instantiation, Move, Specialisation
from ogpy.model.confinement import Confinement
from ogpy.model.program import Program
from ogpy.summary.summaries import Summaries


class Analysis(Derivation):
    def __init__(self, program: Program, stubs: Stubs) -> None:
        super().__init__(program, stubs)
        self.summaries = Summaries(self)

    def given_back(self, event: Move | Instantiation | Specialisation) -> Sequence[Confinement]:
        return self.summaries.given_back(event)

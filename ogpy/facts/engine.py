"""All that is learnt of one program, and kept while its modules are checked."""

from __future__ import annotations

from ogpy.declarations.stubs import Stubs
from ogpy.flow.derivation import Derivation
from ogpy.model.program import Program
from ogpy.summary.freshness import Freshness
from ogpy.summary.summaries import Summaries


class Engine:
    def __init__(self, program: Program, stubs: Stubs) -> None:
        self.program = program
        self.context = Derivation(program, stubs)
        self.summaries = Summaries(self.context)
        self.freshness = Freshness(self.summaries)

    @classmethod
    def of(cls, program: Program, stubs: Stubs) -> Engine:
        if not isinstance(program.engine, Engine):
            program.engine = cls(program, stubs)
        return program.engine

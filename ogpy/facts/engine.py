"""All that is learnt of one program, and kept while its modules are checked."""

from __future__ import annotations

from ogpy.declarations.stubs import Stubs
from ogpy.model.program import Program
from ogpy.summary.analysis import Analysis
from ogpy.summary.freshness import Freshness


class Engine:
    def __init__(self, program: Program, stubs: Stubs) -> None:
        self.program = program
        self.context = Analysis(program, stubs)
        self.summaries = self.context.summaries
        self.freshness = Freshness(self.summaries)

    @classmethod
    def of(cls, program: Program, stubs: Stubs) -> Engine:
        if not isinstance(program.engine, Engine):
            program.engine = cls(program, stubs)
        return program.engine

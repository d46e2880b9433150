"""Types and summaries, each of which may rest on the other."""

from __future__ import annotations

from collections.abc import Sequence

from ogpy.declarations.stubs import Stubs
from ogpy.flow.derivation import Derivation
from ogpy.flow.events import Event, Instantiation, Move, Run, Specialisation, moved_by
from ogpy.model.confinement import Confinement
from ogpy.model.generics import classes_within
from ogpy.model.immutable import replace
from ogpy.model.program import Program
from ogpy.model.qualifiers import anywhere, obtainable, qualified, restrictions
from ogpy.model.types import Definition, Nature, Qualifier, Type, instances
from ogpy.summary.effects import INSIDE, Act
from ogpy.summary.marks import Restriction, Scopes
from ogpy.summary.overrides import Overrides
from ogpy.summary.summaries import Summaries


class Analysis(Derivation):
    def __init__(self, program: Program, stubs: Stubs) -> None:
        super().__init__(program, stubs)
        self.summaries = Summaries(self, Overrides(self), Scopes(self))
        self._restricted: dict[Qualifier, Summaries] = {}

    def summaries_for(self, qualifier: Qualifier) -> Summaries:
        if (plain := replace(qualifier, label=None)) not in self._restricted:
            marks = Restriction(self, plain)
            self._restricted[plain] = Summaries(self, self.summaries.overrides, marks)
        return self._restricted[plain]

    def restricting(self, type_: Type) -> list[Summaries]:
        """The summaries for each restriction that a value has, or that its members give."""
        hidden = (each for cls in classes_within(type_) for each in self.restrictions_in(cls))
        found = restrictions((*anywhere(type_), *obtainable(type_), *hidden))
        return list(dict.fromkeys(map(self.summaries_for, found)))

    def passes_on(self, event: Event) -> Sequence[tuple[Qualifier, bool]]:
        if isinstance(event, Move) and event.loan:
            event = replace(event, loan=replace(event.loan, is_for_result=True))
        elif not isinstance(event, Run | Instantiation):
            return ()
        return [
            (marks.qualifier(effect.what), effect.name == INSIDE)
            for each in self.restricting(moved_by(event))
            if isinstance(marks := each.marks, Restriction)
            for effect, _ in each.of_call(event)
            if effect.act is Act.GIVEN_BACK
        ]

    def given_back(self, event: Move | Instantiation | Specialisation) -> Sequence[Confinement]:
        return self.summaries.given_back(event)

    def leaves_alone(self, definition: Definition, root: str, type_: Type) -> bool:
        """Whether a function would take a `Readonly` argument, and give no part of it back."""
        stand_in = Qualifier(next(instances(self.program.builtin("object"))).cls, Nature.READONLY)
        summaries, given = self.summaries_for(stand_in), qualified(type_, [stand_in])
        found = summaries.apply(
            summaries.summary_of(definition).of(root), given, (), definition.module
        )
        return not any(each.act is not Act.GIVEN_BACK for each, _ in found)

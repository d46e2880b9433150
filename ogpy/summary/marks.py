"""The two kinds of mark that a value can have. The same moves carry both, and the same summaries.

|                                   | A scope             | A restriction                 |
|-----------------------------------|---------------------|-------------------------------|
| Is lost in a slot that            | forgets it          | lacks it                      |
| Follows data that is derived      | no                  | yes                           |
| Leaves with an output or a change | no                  | yes                           |
| Is covered by `Borrowed`          | yes                 | no                            |
| May come back in the result of    | a private function  | any function that can be read |
| A public annotation has           | no say              | the last word, but `Readonly` |
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ogpy.flow.context import Context
from ogpy.flow.events import Loan
from ogpy.model import code, qualifiers
from ogpy.model.confinement import Confinement, losses, own_scopes, reachable_scopes
from ogpy.model.generics import classes_within
from ogpy.model.immutable import replace
from ogpy.model.places import is_private
from ogpy.model.scopes import Kind, Scope
from ogpy.model.types import Class, Mark, Nature, Qualifier, Type

#: Python itself calls these on anything, so their operands count as borrowed unless seen kept.
COMPARISONS = {"__eq__", "__ne__", "__lt__", "__le__", "__gt__", "__ge__", "__contains__"}


class Scopes:
    #: What each label is supposed to have, beside any scope.
    supposed: Qualifier | None = None

    def __init__(self, context: Context) -> None:
        self._context = context

    def lost(self, value: Type, slot: Type) -> Sequence[Confinement]:
        return self._context.unsettled(losses(value, slot))

    def held(self, type_: Type) -> Sequence[Confinement]:
        """Those of all that can be got out of a value."""
        return self._context.unsettled(reachable_scopes(type_))

    def own(self, type_: Type) -> Sequence[Confinement]:
        return own_scopes(type_)

    def hides(self, cls: Class) -> bool:
        """Whether code that knows nothing of a class could get something marked out of it."""
        return self._context.hides(cls.plain)

    def hidden(self, value: Type, slot: Type) -> bool:
        given = classes_within(value) if value is not slot else ()
        return any(self.hides(each) for each in given if each not in classes_within(slot))

    def terms(self, loan: Loan) -> Loan:
        return loan

    def is_refused(self, loan: Loan, written: code.Def) -> bool:
        """Whether a parameter's annotation settles that the mark is lost, whatever the body."""
        return False


class Restriction(Scopes):
    """One restriction, or `Readonly`."""

    supposed: Qualifier

    def __init__(self, context: Context, qualifier: Qualifier) -> None:
        super().__init__(context)
        self.supposed = qualifier

    def lost(self, value: Type, slot: Type) -> Sequence[Confinement]:
        return self._marks(qualifiers.dropped(value, slot))

    def held(self, type_: Type) -> Sequence[Confinement]:
        return self._marks(qualifiers.obtainable(type_))

    def own(self, type_: Type) -> Sequence[Confinement]:
        return self._marks(map(qualifiers.shallow, qualifiers.own(type_)))

    def hides(self, cls: Class) -> bool:
        return self.supposed in self._context.restrictions_in(cls)

    def terms(self, loan: Loan) -> Loan:
        is_followed = not loan.is_thrown and not loan.callee.is_constructor
        return replace(loan, is_promised=False, is_followed=is_followed, fills=False, room=())

    def is_refused(self, loan: Loan, written: code.Def) -> bool:
        definition = loan.callee.definition
        if self.supposed.nature is Nature.READONLY or definition is None:
            return False
        is_helper = any(map(is_private, definition.path.split("."))) or written.name in COMPARISONS
        body = self._context.graph(written).bodies[0]
        has_receiver = loan.callee.receiver is not None or written.name == "__new__"
        reached = loan.callee.formals(body, has_receiver, loan.position)
        return not is_helper and any(each.annotation for each in reached)

    def _marks(self, found: Iterable[Qualifier]) -> list[Confinement]:
        cls = self.supposed.cls
        real = Confinement(Scope(Kind.QUALIFIER, cls.name), cls.name, Mark.QUALIFIED)
        return [
            Confinement(each.label, "", Mark.TRACED) if each.label else real
            for each in found
            if each.cls is cls
        ]

    def qualifier(self, mark: Confinement) -> Qualifier:
        return replace(self.supposed, label=mark.scope if mark.mark is Mark.TRACED else None)

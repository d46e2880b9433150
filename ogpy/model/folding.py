"""Named types that are recursive or large. Each is expanded once, and opened a level at a time.

`Json = int | list["Json"]` is `int | list[<Json>]`. The folded `<Json>` has the scopes of all that
can be reached through it, and is opened when it becomes a value or a slot of its own.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from ogpy.model.cached import cached_property
from ogpy.model.cycles import components
from ogpy.model.generics import filled, parts, rebuild, substitute
from ogpy.model.grounds import Grounds
from ogpy.model.interning import FOLDED, remembered
from ogpy.model.labels import inherit
from ogpy.model.types import NOTHING, Folded, Type, Variable, arms, bare, union

#: How many parts a named type may have, and still be expanded inside another.
_LARGEST = 200


class NamedType:
    """Whoever has a reference to it must rest on its `grounds`, which grow as it is opened."""

    def __init__(
        self,
        name: str,
        define: Callable[[], tuple[Sequence[Variable], Type]],
        grounds: Grounds,
        is_annotated: bool = False,
    ) -> None:
        self.name = name
        self.grounds = grounds
        self.is_annotated = is_annotated
        #: Its definition is being read.
        self.is_open = False
        self._define = define
        self._contents: Type | None = None

    @cached_property
    def _definition(self) -> tuple[Sequence[Variable], Type]:
        if self.is_open:  # It is defined as itself.
            return (), NOTHING
        self.is_open = True
        try:
            with self.grounds:
                return self._define()
        finally:
            self.is_open = False

    def expanded(self, args: tuple[Type, ...]) -> Type:
        parameters, body = self._definition
        return substitute(body, filled(parameters, args))

    @property
    def contents(self) -> Type:
        """Its body and those of the others in its cycle, each with the way round left out."""
        for cycle in components(self, NamedType._waiting_for) if self._contents is None else ():
            inside = set(cycle)
            found = union(each._without(inside) for each in sorted(cycle, key=lambda e: e.name))
            for each in cycle:
                each._contents = found
        return self._contents or NOTHING

    def _waiting_for(self) -> Iterator[NamedType]:
        pending = [self._definition[1]]
        for each in pending:
            if isinstance(each, Folded):
                assert isinstance(each.named, NamedType)
                yield from [each.named] if each.named._contents is None else ()
            inner = each.args if isinstance(each, Folded) else parts(each)
            pending += (part for part in inner if part.has & FOLDED)

    def _without(self, cycle: set[NamedType]) -> Type:
        def cut(type_: Type) -> Type:
            if isinstance(type_, Folded) and type_.named in cycle:
                return union(map(cut, type_.args))
            return rebuild(type_, cut) if type_.has & FOLDED else type_

        return cut(self.expanded((NOTHING,) * len(self._definition[0])))


def opened(type_: Type) -> Type:
    """The same type, none of whose arms is folded."""
    if not type_.has & FOLDED:
        return type_
    found, pending, seen = [], list(arms(type_))[::-1], set()
    while pending:
        inner = bare(arm := pending.pop())
        if not isinstance(inner, Folded):
            found.append(arm)
        elif arm not in seen:
            seen.add(arm)
            pending += arms(inherit(arm, inner.named.expanded(inner.args)))[::-1]
    return union(found)


def opened_for(value: Type, slot: Type) -> Type:
    """A folded value is judged as a whole, so that a comparison ends with the value's own parts."""
    return slot if not slot.has & FOLDED or isinstance(bare(value), Folded) else opened(slot)


def is_large(type_: Type) -> bool:
    """Whether a type is too large to be expanded inside another."""
    return _extent(type_) > _LARGEST


@remembered
def _extent(type_: Type) -> int:
    return 1 + sum(map(_extent, type_.args if isinstance(type_, Folded) else parts(type_)))

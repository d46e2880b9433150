"""A private function may give a confined argument back, and its result then answers for that."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ogpy.flow.frame import Frame
from ogpy.flow.values import Actual, Object, Value, type_of
from ogpy.model.confinement import Confinement, losses, reachable_scopes
from ogpy.model.immutable import replace
from ogpy.model.labels import carrying, extended, fewer
from ogpy.model.places import Span, is_private
from ogpy.model.scopes import By, Hop, Kind
from ogpy.model.types import (
    ANY,
    Class,
    Definition,
    Instance,
    Mark,
    Owned,
    OwnerType,
    Type,
    Widening,
    bare,
)
from ogpy.model.ways import Way

_COROUTINES = ("typing.Coroutine", "types.CoroutineType")


def is_used(frame: Frame) -> bool:
    """Whether a call has a result to follow. Without one it is judged by its slots alone."""
    return frame.node.is_named or bool(frame.graph.users(frame.node))


def is_ours(frame: Frame, what: Definition | Class) -> bool:
    """Whether this code uses the result of a private function or class of its own library."""
    return _is_hidden(frame, what) and is_used(frame)


def _is_hidden(frame: Frame, what: Definition | Class) -> bool:
    cls = what.cls if isinstance(what, Definition) else what
    is_confined = bool(cls and cls.confined and cls.confined.kind is not Kind.CANDIDATE)
    is_hidden = is_confined or ("._" in what.name and any(map(is_private, what.name.split("."))))
    is_same = what.module.partition(".")[0] == frame.module.partition(".")[0]
    return is_hidden and is_same


def can_be_held(what: Confinement) -> bool:
    """The others have rules of their own, for which a holder is already too much."""
    return what.scope.kind is not Kind.MADE and what.mark not in (Mark.REFLECTED, Mark.RELEASED)


def hidden(held: Iterable[Confinement], here: Widening) -> list[Confinement]:
    """Each scope with the place where it was first hidden."""
    every = list(held)
    earlier = {each.scope: each.widening for each in every if each.widening}
    real = (each for each in every if each.mark is not Mark.WIDENED)
    return [each._replace(widening=earlier.get(each.scope, here)) for each in real]


def holding(value: Value, held: Iterable[Confinement]) -> Value:
    """The same objects, each of which may be or hold what has these scopes."""
    for each in _fewest(held):
        if each.mark is Mark.TRACED:
            layer = Owned(ANY, OwnerType(extended(each.scope, Hop(By.WITHIN))), Mark.TRACED)
        else:
            layer = Owned(ANY, OwnerType(each.scope), Mark.HELD, each.subject, each.widening)
        value = tuple(replace(item, type=_with(item.type, layer), parts=None) for item in value)
    return value


def _fewest(held: Iterable[Confinement]) -> list[Confinement]:
    found = {each.scope: each for each in reversed(list(held))}.values()
    labels = fewer(each.scope for each in found if each.mark is Mark.TRACED)
    real = [each for each in found if each.mark is not Mark.TRACED]
    return [*real, *(Confinement(each, "", Mark.TRACED) for each in labels)]


def _with(type_: Type, layer: Owned) -> Type:
    """A coroutine gives nothing but its result."""
    if isinstance(type_, Instance) and type_.cls.name in _COROUTINES:
        return replace(type_, args=(*type_.args[:2], carrying(type_.args[2], layer)))
    return carrying(type_, layer)


def taken_in(frame: Frame, arguments: Sequence[Actual]) -> tuple[list[Actual], list[Confinement]]:
    """The other arguments, and the scopes of those for which the new object answers."""
    rest: list[Actual] = []
    held: list[Confinement] = []
    for each in arguments:
        scopes = reachable_scopes(type_of(each.value))
        is_taken = is_used(frame) and bool(scopes) and all(map(can_be_held, scopes))
        rest.append(replace(each, value=()) if is_taken else each)
        here = Widening(frame.place(each.span), Way.ARGUMENT, ANY)
        held += hidden(scopes, here) if is_taken else ()
    return rest, held


def can_fill(frame: Frame, item: Object) -> bool:
    """Whether an object has been made here, and is in a local that can answer for its contents."""
    made = bare(item.type)
    if not frame.is_marked or not isinstance(made, Instance) or made.items is not None:
        return False
    if not item.is_fresh or not item.root.is_exact or not frame.maker_of(item.root).is_named:
        return False
    return made.cls.name == "types.SimpleNamespace" or _is_hidden(frame, made.cls)


def fills(frame: Frame, holder: Object, value: Value, slot: Type, span: Span) -> bool:
    """Store in a field of such an object what the field's type would hide."""
    lost = losses(type_of(value), slot) if can_fill(frame, holder) else []
    if not lost or not all(map(can_be_held, lost)):
        return False
    frame.growth.hold(holder, hidden(lost, Widening(frame.place(span), Way.STORE, slot)))
    return True

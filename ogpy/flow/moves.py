"""The one place where a value meets a slot."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from ogpy.flow import calls, consumers
from ogpy.flow.frame import Frame, Purpose
from ogpy.flow.values import Actual, Object, Value, retyped, type_of, value_of
from ogpy.model.confinement import (
    Confinement,
    captures,
    losses,
    mentions_this,
    own_scopes,
    reachable_scopes,
    traced,
)
from ogpy.model.facts import UNKNOWN, Flow, Root, Way
from ogpy.model.generics import as_base, bindings_of, signatures_of
from ogpy.model.immutable import immutable
from ogpy.model.matching import fits, matches, reowned, result_of
from ogpy.model.places import Span, Step
from ogpy.model.scopes import Kind, Scope
from ogpy.model.types import (
    ANY,
    NONE,
    NOTHING,
    Function,
    Instance,
    Mark,
    Owned,
    OwnerType,
    Passing,
    Signature,
    Trait,
    Type,
    arms,
    bare,
    is_object,
    union,
)

#: Given a value whose lost parts are traced: the way to where a callee keeps it, if it does.
Keeper = Callable[[Type], tuple[Step, ...] | None]

_LENT = OwnerType(Scope(Kind.CLASS, "<fresh>"))

#: A callback that takes a callback is followed this deep. A protocol may take itself.
_ADAPTING = 4

#: The moves that matter even where nothing is confined.
_OUTWARD = (Way.RETURN, Way.YIELD, Way.CALLBACK, Way.STORE, Way.RAISE)


@immutable
class Move:
    way: Way
    span: Span
    target: Root | None = None
    callee: str = ""
    keeper: Keeper | None = None
    is_handled: bool = False


def move(frame: Frame, value: Value, slot: Type, how: Move) -> None:
    for item in value:
        is_owned = isinstance(slot, Owned) or any(isinstance(a, Owned) for a in arms(slot))
        for each in (
            frame.analysis.derived.explain(item, is_owned)
            if is_owned or how.way in _OUTWARD
            else (item,)
        ):
            _move(frame, each, slot, how)


def _move(frame: Frame, item: Object, slot: Type, how: Move) -> None:
    if not frame.analysis.is_marked and how.way not in _OUTWARD:
        _leave(frame, item, slot, how)
        return
    chosen = [arm for arm in arms(slot) if fits(item.type, arm)]
    if item.parts is not None and len(chosen) == 1 and how.keeper is None:
        shell = _move_parts(frame, item, chosen[0], how)
        if shell is not None:
            item = replace(item, type=shell, parts=())
    for arm in chosen:
        if wanted := callable_slot(arm):
            item = adapted(frame, item, wanted, how.span)
            break
    if frame.analysis.is_marked and len(chosen) == 1 and frame.analysis.adapting < _ADAPTING:
        consumers.feed(frame, item, chosen[0], how.span)
    lost = relevant(frame, losses(item.type, slot))
    steps: tuple[Step, ...] | None = ()
    if lost and how.keeper:
        steps = how.keeper(traced(item.type, lost))
    elif item.is_fresh and how.keeper and frame.purpose is Purpose.CHECK and frame.holds(item.root):
        # Lending a fresh object leaves it fresh, so it can still be given an owner.
        steps = how.keeper(as_lent(item.type))
    claimed = _claims(frame, item, slot) if frame.purpose is Purpose.CHECK else []
    if steps is None:
        lost = []
    if lost or claimed or how.way in _OUTWARD or item.type is NONE:
        frame.record(
            Flow(
                item.type,
                slot,
                how.way,
                frame.place(how.span),
                item.root,
                tuple(lost),
                tuple(claimed),
                how.target,
                how.callee,
                steps or (),
                how.is_handled,
            )
        )
    if steps is not None:
        _leave(frame, item, slot, how)


def as_lent(type_: Type) -> Type:
    """Traced with a scope that no slot keeps, to learn whether it is put anywhere at all."""
    return Owned(type_, _LENT, Mark.TRACED)


def relevant(frame: Frame, scopes: Sequence[Confinement]) -> list[Confinement]:
    """A probe follows one value; whatever else its body loses is reported where that is checked."""
    if frame.purpose is Purpose.CHECK:
        return list(dict.fromkeys(scopes))
    return [c for c in scopes if c.mark is Mark.TRACED and frame.purpose is Purpose.PROBE]


def _claims(frame: Frame, item: Object, slot: Type) -> list[Confinement]:
    if not item.is_fresh:
        return captures(item.type, slot)
    if mentions_this(item.type) and frame.holds(item.root):
        # An owner argument is fixed: a local that has `This` stays ours, however new it is.
        found = captures(item.type, slot)
        if taken := [c for c in found if c.mark is Mark.OWNER and c.scope.kind is Kind.THIS]:
            return taken
    if not item.root.is_copy:
        return []
    # A copy takes any owner, but the objects in it are still somebody else's.
    inner = [bare(arm) for arm in arms(slot) if fits(item.type, arm)]
    own = [each for arm in inner for each in own_scopes(arm)]
    return [each for each in captures(item.type, union(inner)) if each not in own]


def _leave(frame: Frame, item: Object, slot: Type, how: Move) -> None:
    """A fresh object that has been put somewhere belongs there, in every local that holds it."""
    if not item.is_fresh or how.way in (Way.RETURN, Way.RAISE, Way.CAST, Way.ASSIGN):
        return
    home = next((arm for arm in arms(slot) if fits(item.type, arm)), ANY)

    def settled(each: Object) -> Value:
        type_ = each.type
        if isinstance(type_, Instance) and NOTHING in type_.args:
            solved = {m.variable: m.type for m in matches(type_.cls.instance, bare(home))}
            filled = {
                v: solved.get(v, ANY) if a is NOTHING else a for v, a in bindings_of(type_).items()
            }
            type_ = replace(type_, args=tuple(filled.values()))
        return tuple(retyped(Object(type_, how.target or UNKNOWN), [reowned(home, type_)]))

    frame.update(item.root, settled)


def _move_parts(frame: Frame, item: Object, slot: Type, how: Move) -> Type | None:
    """Move each element of a display on its own, and give the type of the empty container."""
    made, place = item.type, bare(slot)
    if not isinstance(made, Instance) or item.parts is None:
        return None
    slots: Sequence[Type]
    if place is ANY or is_object(place):
        slots = [place] * len(item.parts)
    elif not isinstance(place, Instance) or Trait.TYPED_DICT in place.cls.traits:
        return None
    elif place.items is not None and made.items is not None:
        if len(place.items) != len(item.parts):
            return None
        slots = place.items
    elif (base := as_base(made.cls.instance, place.cls)) is not None:
        solved = {m.variable: m.type for m in matches(base, place)}
        slots = [solved.get(made.cls.parameters[part.position], ANY) for part in item.parts]
    else:
        return None
    target = how.target._replace(is_element=True) if how.target else None
    for part, part_slot in zip(item.parts, slots, strict=True):
        is_here = how.span[:2] <= part.span[:2] and part.span[2:] <= how.span[2:]
        span = part.span if is_here else how.span
        move(frame, part.value, part_slot, replace(how, span=span, target=target))
    return Instance(made.cls, (NOTHING,) * len(made.args))


def callable_slot(slot: Type) -> Signature | None:
    """How whoever holds this slot will call it."""
    slot = bare(slot)
    if isinstance(slot, Instance) and Trait.PROTOCOL in slot.cls.traits:
        call = slot.cls.member("__call__")
        base = as_base(slot, call.cls) if call else None
        if call and base and isinstance(call.type, Function):
            slot = replace(call.type, receiver=slot, bindings=tuple(bindings_of(base).items()))
    return signatures_of(slot)[0] if isinstance(slot, Function) else None


def adapted(frame: Frame, item: Object, wanted: Signature, span: Span) -> Object:
    """Call a function as its new holder will, and give it the signature that this shows.

    Its parameters receive whatever the slot's do, so that is a flow too.
    """
    inner = bare(item.type)
    for each in wanted.parameters if inner is ANY and frame.analysis.is_marked else ():
        if reachable_scopes(each.type):
            slot = frame.analysis.program.unknown_slot
            move(frame, value_of(each.type), slot, Move(Way.CALLBACK, span))
    if result_of(inner) is None or (isinstance(inner, Function) and not _needs_call(inner, wanted)):
        return item
    if frame.analysis.adapting >= _ADAPTING:
        return item
    arguments = [
        Actual(value_of(each.type), span, Passing.POSITIONAL, each.name if is_named else "")
        if each.passing not in (Passing.STAR, Passing.DOUBLE_STAR)
        else Actual(value_of(each.type), span, each.passing)
        for each in wanted.parameters
        for is_named in [each.passing is Passing.KEYWORD]
    ]
    was_live = frame.is_live
    frame.analysis.adapting += 1
    try:
        result = type_of(calls.call(frame, (item,), arguments, span))
    finally:
        frame.analysis.adapting -= 1
    frame.is_live = was_live  # A function that never returns has only been handed over.
    if isinstance(inner, Function):
        carried = (*inner.captured, *([inner.receiver] if inner.receiver else []))
    else:
        carried = (inner,) if isinstance(inner, Instance) else ()
    function = Function((Signature(wanted.parameters, result),), captured=carried)
    return replace(item, type=reowned(item.type, function))


def _needs_call(function: Function, wanted: Signature) -> bool:
    is_plain = not (function.definition or function.closure or function.receiver)
    return not is_plain or function.signatures[0].parameters != wanted.parameters

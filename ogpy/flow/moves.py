"""The one place where a value meets a slot."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ogpy.flow.events import Loan, Move, Specialisation
from ogpy.flow.frame import Frame
from ogpy.flow.values import Actual, Object, Value, type_of, value_of
from ogpy.model.confinement import scopes_of
from ogpy.model.facts import Root
from ogpy.model.folding import opened
from ogpy.model.generics import as_base, bindings_of, member_type, signatures_of
from ogpy.model.immutable import immutable, replace
from ogpy.model.labels import labels_of
from ogpy.model.matching import fits, fitting, matches, protocol_members, reowned, result_of
from ogpy.model.places import Origin, Span
from ogpy.model.types import (
    ANY,
    NOTHING,
    Function,
    Instance,
    Passing,
    Role,
    Signature,
    Trait,
    Type,
    arms,
    bare,
    is_inert,
    is_object,
)
from ogpy.model.ways import Way

#: A callback that takes a callback is followed this deep. Then it counts as unknown code.
_ADAPTING = 4

#: The moves that matter even where nothing is confined.
_OUTWARD = (Way.RETURN, Way.YIELD, Way.CALLBACK, Way.STORE, Way.RAISE)
#: After these, nothing is put into the object through the slot.
_FINAL = (Way.RETURN, Way.RAISE, Way.CAST, Way.ASSIGN)


@immutable
class How:
    way: Way
    span: Span
    target: Root | None = None
    callee: str = ""
    loan: Loan | None = None
    is_revealed: bool = False
    is_inferred: bool = False
    is_part: bool = False


def move(frame: Frame, value: Value, slot: Type, how: How) -> None:
    slot = opened(slot)
    is_idle = how.way not in _OUTWARD and not how.target and not frame.is_qualified
    for item in value:
        if is_idle and is_inert(item.type) and not scopes_of(slot):
            continue
        if how.way not in _FINAL and frame.growth.can_grow(item):
            _fill(frame, item, slot)
        if frame.is_marked or how.way in _OUTWARD or how.target:
            _move(frame, item, slot, how)


def _fill(frame: Frame, item: Object, slot: Type) -> None:
    """Whoever holds the slot can put into a container whatever the slot allows."""
    for arm in map(bare, arms(slot)):
        is_open = isinstance(arm, Instance) and any(v.is_invariant for v in arm.cls.parameters)
        if isinstance(arm, Instance) and is_open and fits(item.type, arm):
            frame.growth.grow(item, arm)


def _move(frame: Frame, item: Object, slot: Type, how: How) -> None:
    chosen = fitting(item.type, slot)
    if item.parts is not None and len(chosen) == 1 and how.loan is None:
        shell = _move_parts(frame, item, chosen[0], how)
        if shell is not None:
            item = replace(item, type=reowned(item.type, shell), parts=())
    for arm in chosen:
        if wanted := callable_slot(arm):
            item = adapted(frame, item, wanted, how.span)
            break
    place = frame.place(how.span)
    if frame.is_marked and len(chosen) == 1:
        _feed(frame, item, chosen[0], how.span)
        if made := _specialised(frame, item, chosen[0]):
            frame.emit(Specialisation(made, made.cls.mro, place))
    flags = how.is_revealed, how.is_inferred, how.is_part
    frame.emit(Move(item, slot, how.way, place, how.target, how.callee, how.loan, *flags))


def _specialised(frame: Frame, item: Object, slot: Type) -> Instance | None:
    """A new instance of a generic class, with the arguments that only its slot gives it."""
    made, place = bare(item.type), bare(slot)
    if not isinstance(made, Instance) or not isinstance(place, Instance) or not made.args:
        return None
    is_new = item.is_fresh or NOTHING in made.args
    is_open = is_new and made.cls.origin is not Origin.STANDARD and frame.is_marked_in(place)
    base = as_base(made.cls.instance, place.cls) if is_open else None
    solved = {each.variable: each.type for each in matches(base, place)} if base else {}
    args = (solved.get(v, a) if a in (NOTHING, ANY) else a for v, a in bindings_of(made).items())
    found = Instance(made.cls, tuple(args))
    return found if solved and found.args != made.args else None


def key_slot(typed_dict: Instance, key: object) -> Type:
    slots = dict(zip(typed_dict.cls.keys, typed_dict.items or (), strict=False))
    return slots.get(str(key), ANY)


def _move_parts(frame: Frame, item: Object, slot: Type, how: How) -> Type | None:
    """Move each element of a display on its own, and give the type of the empty container."""
    made, place = bare(item.type), bare(slot)
    if not isinstance(made, Instance) or item.parts is None:
        return None
    slots: Sequence[Type]
    if place is ANY or is_object(place):
        slots = [place] * len(item.parts)
    elif not isinstance(place, Instance):
        return None
    elif Trait.TYPED_DICT in place.cls.traits:
        if any(part.position and not part.key for part in item.parts):
            return None
        slots = [key_slot(place, part.key) if part.key else NOTHING for part in item.parts]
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
        move(frame, part.value, part_slot, replace(how, span=span, target=target, is_part=True))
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
    is_same = isinstance(inner, Function) and not _needs_call(inner, wanted)
    is_callable = inner is ANY or result_of(inner) is not None
    if is_same or not is_callable or (inner, wanted) in frame.adapting:
        return item
    if inner is ANY or len(frame.adapting) >= _ADAPTING:
        given = [each.type for each in wanted.parameters] + [inner]
        for type_ in filter(frame.is_marked_in, given) if frame.is_marked else ():
            move(frame, value_of(type_), frame.program.unknown_slot, How(Way.CALLBACK, span))
        return item
    arguments = [
        Actual(value_of(each.type), span, Passing.POSITIONAL, each.name if is_named else "")
        if each.passing not in (Passing.STAR, Passing.DOUBLE_STAR)
        else Actual(value_of(each.type), span, each.passing)
        for each in wanted.parameters
        for is_named in [each.passing is Passing.KEYWORD]
    ]
    frame.adapting += ((inner, wanted),)
    try:
        result = type_of(frame.call((item,), arguments, span))
    finally:
        frame.adapting = frame.adapting[:-1]
    if isinstance(inner, Function):
        carried = (*inner.captured, *([inner.receiver] if inner.receiver else []))
    else:
        carried = (inner,) if isinstance(inner, Instance) else ()
    function = Function((Signature(wanted.parameters, result),), captured=carried)
    return replace(item, type=reowned(item.type, function), maker=None)


def _needs_call(function: Function, wanted: Signature) -> bool:
    is_plain = not (function.definition or function.closure or function.receiver)
    return not is_plain or function.signatures[0].parameters != wanted.parameters


def _feed(frame: Frame, item: Object, slot: Type, span: Span) -> None:
    """A `Sink[Cell]` may stand for a `Sink[_Bucket]`, and will then be given buckets."""
    value, place = bare(item.type), bare(slot)
    if not isinstance(value, Instance) or not isinstance(place, Instance):
        return
    base = as_base(value, place.cls)
    if base is None:
        for name, wanted in _demands(frame, place):
            for method in frame.read((item,), name, span):
                adapted(frame, method, wanted, span)
    elif scopes_of(place):
        for parameter, own, given in zip(place.cls.parameters, base.args, place.args, strict=False):
            is_fed = parameter.is_contravariant and not parameter.is_owner and own is not NOTHING
            if is_fed and not labels_of(own):
                move(frame, value_of(given), own, How(Way.CALLBACK, span))


def _demands(frame: Frame, protocol: Instance) -> Iterator[tuple[str, Signature]]:
    """The methods of a protocol that take something confined or restricted."""
    cls = protocol.cls
    if Trait.PROTOCOL not in cls.traits or (
        cls.origin is Origin.STANDARD and not frame.is_marked_in(protocol)
    ):
        return
    for name in protocol_members(cls):
        member = cls.member(name)
        if member and member.role is Role.METHOD and name != "__call__":
            method = member_type(protocol, protocol, member)
            for signature in signatures_of(method)[:1] if isinstance(method, Function) else ():
                if any(frame.is_marked_in(each.type) for each in signature.parameters):
                    yield name, signature

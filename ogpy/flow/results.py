"""What a call gives, once its signature is solved."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from ogpy.flow import containers, members, records, reflection
from ogpy.flow.lending import LENDING
from ogpy.flow.resolving import Call
from ogpy.flow.values import Maker, Object, Value, join, value_of
from ogpy.model.confinement import Confinement, not_kept, own_scopes, reachable_scopes, scopes_of
from ogpy.model.facts import UNKNOWN, Source
from ogpy.model.generics import member_type, rebuild, substitute
from ogpy.model.immutable import replace
from ogpy.model.labels import extended, layers, stepped
from ogpy.model.matching import reowned, result_of
from ogpy.model.places import Origin, is_private
from ogpy.model.scopes import By, Hop
from ogpy.model.types import (
    ANY,
    NOTHING,
    SELF,
    Function,
    Instance,
    Mark,
    Owned,
    OwnerType,
    Role,
    Type,
    Variable,
    arms,
    bare,
    instances,
    is_inert,
    is_object,
    is_vague,
    union,
)

_LASTING = (Mark.REFLECTED, Mark.WIDENED, Mark.HELD)
_KEPT_MARKS = (*_LASTING, Mark.TRACED)
_BUILT = ("builtins.list", "builtins.dict", "builtins.set", "builtins.bytearray")
#: What is taken out of such a way to an object is a way to it too.
_COLLECTING = (*_BUILT, "builtins.tuple", "typing.Generator", "typing.Iterator")
#: The classes of these modules give no way back to what made them.
_VALUES = ("builtins", "typing", "types", "datetime", "decimal", "pathlib", "_collections_abc")


def result(call: Call) -> Value:
    frame, definition, declared = call.frame, call.definition, call.signature.result
    word = (call.model.result if call.model else "") or ("Fresh" if _makes_new(call) else "")
    if call.model and call.model.copies:
        return records.copy(call)
    found = type_of_result(call, word)
    is_element = any(isinstance(each, Variable) and each != SELF for each in arms(declared))
    if is_element and call.receiver and (word == "Element" or _is_collected(call.receiver, call)):
        return value_of(found, containers.root_within(frame, call.receiver))
    if word == "Deep":
        return value_of(found, frame.fresh())
    if word in ("Fresh", "Element"):  # Indexing with a slice gives a copy.
        return value_of(found, frame.fresh(is_copy=True))
    if definition and definition.member == "__new__":
        return value_of(found, frame.fresh())
    if call.receiver and declared == SELF and not call.is_readable:
        return value_of(found, UNKNOWN if call.receiver.is_fresh else call.receiver.root)
    if definition is None or frame.program.origin(definition.module) is not Origin.PROJECT:
        return value_of(found)
    maker = Maker(definition, call.callee.is_known and not call.callee.relies_on, frame.node.number)
    made = tuple(Object(each.type, UNKNOWN, None, maker) for each in value_of(found))
    if frame.is_marked and is_private(definition.member) and ANY in arms(found):
        # What is confined has been revealed, or reported where it was widened.
        seen = frame.context.result(definition)
        if seen and not any(is_vague(each.type) for each in seen):
            plain = (
                Object(each.type, UNKNOWN, None, maker) for each in seen if not scopes_of(each.type)
            )
            return (
                join([tuple(each for each in made if each.type is not ANY), tuple(plain)]) or made
            )
    return made


def _is_collected(item: Object, call: Call) -> bool:
    return item.is_fresh and containers.root_within(call.frame, item).source is Source.PARAMETER


def type_of_result(call: Call, word: str) -> Type:
    frame, model = call.frame, call.model
    found = call.solved(call.signature.result)
    cls = call.definition.cls if call.definition else None
    if call.receiver and call.definition and cls and members.is_stand_in(cls):
        member, hop = (
            cls.own_member(call.definition.member),
            Hop(By.ATTRIBUTE, call.definition.member),
        )
        if member and member.role is Role.PROPERTY:
            found = stepped(call.receiver.type, hop, found)
        else:
            found = stepped(stepped(call.receiver.type, hop), Hop(By.CALL), found)
    if frame.is_marked and model and model.reflects:
        return records.reflected(call, found, is_deep=word == "Deep")
    if frame.is_marked and call.definition and (model or not call.is_readable):
        found = _carrying(call, found, is_new=word in ("Fresh", "Deep"))
    is_element = any(isinstance(e, Variable) and e != SELF for e in arms(call.signature.result))
    if word == "Deep":
        found = reflection.deeply_copied(found)
    elif word == "Fresh" or (word == "Element" and not is_element):
        found = union(map(reflection.copied, arms(found)))
    if model and model.wrapping:
        for item in (each for value in call.given_for(model.wrapping) for each in value):
            found = _wrapping(found, item.type, is_whole=True)
    elif call.receiver and isinstance(call.receiver.type, Owned) and _may_lead_back(call, word):
        found = _wrapping(found, call.receiver.type)
    given = (each for argument in call.arguments for each in argument.value)
    for holder in (*given, call.receiver) if frame.is_marked and not call.is_readable else ():
        if holder and isinstance(holder.type, Owned):
            found = _with_items_of(call, holder.type, found)
    return found


def _with_items_of(call: Call, holder: Type, found: Type) -> Type:
    """If a stub says that an object's items are ways to it, they are so however they are got."""
    for instance in instances(holder):
        getter = getattr(instance.cls.member("__getitem__"), "type", None)
        if isinstance(getter, Function) and getter.definition:
            model = call.frame.context.stubs.model(getter.definition)
            if model and model.receiver in model.wrapping:
                # An inherited method gives them as the base's type of item.
                members = filter(None, (e.own_member("__getitem__") for e in instance.cls.mro))
                getters = (member_type(instance, instance, each) for each in members)
                items = [e.result for e in getter.signatures]
                items += filter(None, map(result_of, getters))

                def owned(part: Type, items: list[Type] = items) -> Type:
                    return reowned(holder, part) if part in items else rebuild(part, owned)

                found = rebuild(found, owned) if isinstance(found, Owned) else owned(found)
    return found


def _may_lead_back(call: Call, word: str) -> bool:
    """Whether a method of which nothing is known gives an object that may hold its receiver."""
    if word or call.is_readable or call.is_constructor or call.definition is None:
        return False
    is_standard = call.frame.program.origin(call.definition.module) is Origin.STANDARD
    if call.model and (call.model.receiver or not is_standard):
        return False
    declared = arms(call.signature.result)
    is_own = (isinstance(e, Instance) and e.cls.module not in _VALUES for e in declared)
    return ANY in declared or any(is_own)


def _wrapping(wrapper: Type, wrapped: Type, is_whole: bool = False) -> Type:
    """A way to an object is as confined as the object, and with `is_whole` as all that is in it."""
    found, function = [], bare(wrapped)
    held = (wrapped, *function.captured) if isinstance(function, Function) else (wrapped,)
    own = [each for part in held for each in own_scopes(part)]
    inside = [e for e in reachable_scopes(wrapped) if e not in own] if is_whole else []
    for arm in arms(wrapper):
        if isinstance(arm, Instance) and arm.cls.name in _COLLECTING:
            arm = rebuild(arm, lambda part: _wrapping(part, wrapped, is_whole))
        lost = [*not_kept(own, own_scopes(arm)), *not_kept(inside, scopes_of(arm))]
        for each in () if is_inert(bare(arm)) else lost:
            is_plain = each.mark in (Mark.CLASS, Mark.OWNER) or each not in own
            mark = Mark.CARRIED if is_plain and each.mark not in _KEPT_MARKS else each.mark
            arm = Owned(ANY, OwnerType(each.scope), mark, each.subject, each.widening).around(arm)
        found.append(arm)
    return union(found)


def _carrying(call: Call, found: Type, is_new: bool) -> Type:
    """Where unread code says only `Any`, its result may be or hold whatever went in."""
    declared = call.signature.result
    unsolved = [each for each, type_ in call.bindings.items() if type_ is NOTHING]
    unsolved = [each for each in unsolved if each in call.signature.variables]
    if not unsolved and _filled(declared, lambda _: NOTHING) == declared:
        return found
    unknown: Type = ANY
    for each in dict.fromkeys(not_kept(_gone_in(call, is_new), scopes_of(found))):
        if each.mark is Mark.TRACED:
            unknown = Owned(unknown, OwnerType(each.scope), Mark.TRACED)
        else:
            mark = each.mark if each.mark in _LASTING else Mark.CARRIED
            unknown = Owned(unknown, OwnerType(each.scope), mark, each.subject, each.widening)
    if unknown is ANY:
        return found
    filled = _filled(declared, lambda part: reowned(unknown, part))
    return substitute(filled, {**call.bindings, **dict.fromkeys(unsolved, unknown)})


def _filled(type_: Type, fill: Callable[[Type], Type]) -> Type:
    if type_ is ANY or is_object(type_):
        return fill(type_)
    if isinstance(type_, Instance) and type_.cls.name in (
        "typing.Coroutine",
        "types.CoroutineType",
    ):
        return replace(type_, args=(*type_.args[:2], _filled(type_.args[2], fill)))
    if isinstance(type_, Function):
        signatures = (replace(e, result=_filled(e.result, fill)) for e in type_.signatures)
        return replace(type_, signatures=tuple(signatures))
    return rebuild(type_, lambda part: _filled(part, fill))


def _gone_in(call: Call, is_new: bool) -> Iterator[Confinement]:
    """The scopes of what a callee can get at. An object that it only borrows is not given back."""
    given = [
        (each, call.word(n) in LENDING) for n, a in enumerate(call.arguments) for each in a.value
    ]
    for item, is_lent in [*given, *([(call.receiver, True)] if call.receiver else [])]:
        made = result_of(item.type) if not isinstance(bare(item.type), Instance) else None
        if made is not None:
            yield from reachable_scopes(made)
        elif not is_new:
            inner = bare(item.type)
            own = own_scopes(inner) if is_lent else ()
            yield from (
                e for e in reachable_scopes(inner if is_lent else item.type) if e not in own
            )
            if is_vague(inner):
                yield from _held_by(item.type)
            yield from (each for each in own_scopes(item.type) if each.is_held)


def _held_by(unknown: Type) -> Iterator[Confinement]:
    for layer in layers(unknown):
        for each in own_scopes(replace(layer, inner=ANY)):
            if each.mark is Mark.TRACED:
                yield each._replace(scope=extended(each.scope, Hop(By.PARTS)))
            elif each.mark is not Mark.ANNOTATED:
                yield each


def _makes_new(call: Call) -> bool:
    """A standard function that declares a list, a dict or a set has built it for the caller."""
    definition, declared = call.definition, call.signature.result
    if not definition or not isinstance(declared, Instance) or declared.cls.name not in _BUILT:
        return False
    member = definition.cls.own_member(definition.member) if definition.cls else None
    is_read = member is not None and member.role is Role.PROPERTY
    return not is_read and call.frame.program.origin(definition.module) is Origin.STANDARD

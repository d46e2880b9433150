"""The two questions behind the declared rules: what confines a type, and what a move forgets."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from ogpy.model.folding import opened_for
from ogpy.model.generics import as_base, parts, rebuild, signatures_of
from ogpy.model.interning import remembered
from ogpy.model.matching import fitting, is_arm, reowned, result_of, shared_members
from ogpy.model.places import Origin
from ogpy.model.scopes import THIS, By, Kind, Scope, Scopeset
from ogpy.model.types import (
    ANY,
    NONE,
    NOTHING,
    Atom,
    ClassObject,
    Function,
    Instance,
    Mark,
    Owned,
    OwnerType,
    Trait,
    Type,
    Union,
    Variable,
    Widening,
    arms,
    bare,
    is_inert,
    is_object,
    union,
)


class Confinement(NamedTuple):
    """One scope of a type, and the class or field that brings it."""

    scope: Scope
    subject: str
    mark: Mark
    widening: Widening | None = None

    @property
    def is_held(self) -> bool:
        """Whether the object may be anywhere inside the value, which no declared type can say."""
        path = self.scope.path
        return self.mark is Mark.HELD or (bool(path) and path[-1].by is By.WITHIN)


Scopes = tuple[Confinement, ...]


def owner_scopes(owner: Type) -> list[Scope]:
    if isinstance(owner, OwnerType):
        return [owner.scope] if owner.scope else []
    if isinstance(owner, Variable) and owner.is_owner:
        return [Scope(Kind.PARAMETER, owner.name), *owner_scopes(owner.bound)]
    return []


@remembered
def own_scopes(type_: Type) -> Scopes:
    """The scopes of the object itself, leaving out those of its elements."""
    if isinstance(type_, Owned):
        subject = type_.subject or (c.cls.name if isinstance(c := bare(type_), Instance) else "")
        scopes = owner_scopes(type_.owner)
        tags = [Confinement(scope, subject, type_.mark, type_.widening) for scope in scopes]
        return (*tags, *own_scopes(type_.inner))
    if isinstance(type_, Variable):
        return own_scopes(type_.bound)
    if not isinstance(type_, Instance) or type_.cls.origin is Origin.STANDARD:
        return ()
    cls = type_.cls
    found = [Confinement(cls.confined, cls.name, Mark.CLASS)] if cls.confined else []
    for parameter, argument in zip(cls.parameters, type_.args, strict=False):
        if parameter.is_owner:
            both = dict.fromkeys([*owner_scopes(argument), *owner_scopes(parameter.bound)])
            found += [Confinement(scope, cls.name, Mark.OWNER) for scope in both]
    return tuple(found)


@remembered
def scopes_of(type_: Type) -> Scopes:
    """Every scope found anywhere in a type."""
    if isinstance(type_, Variable):
        return scopes_of(type_.bound)
    inner = bare(type_)
    given = (*_carried(inner), *parts(inner)) if isinstance(inner, Function) else parts(inner)
    return _together(own_scopes(type_), map(scopes_of, given))


@remembered
def reachable_scopes(type_: Type) -> Scopes:
    """The scopes of what can be got out of a value. A function gives up no plain parameter."""
    if isinstance(type_, Variable):
        return reachable_scopes(type_.bound)
    if not scopes_of(type_):
        return ()
    inner = bare(type_)
    if not isinstance(inner, Function):
        return _together(own_scopes(type_), map(reachable_scopes, parts(inner)))
    given = _carried(inner)
    for signature in signatures_of(inner):
        given.append(signature.result)
        for callback in (arm for each in signature.parameters for arm in arms(each.type)):
            if isinstance(callback, Function):
                given += [each.type for each in signatures_of(callback)[0].parameters]
    return _together(own_scopes(type_), map(reachable_scopes, given))


def _together(own: Scopes, inner: Iterable[Scopes]) -> Scopes:
    found = list(filter(None, (own, *inner)))
    return found[0] if len(found) == 1 else tuple(dict.fromkeys(chain.from_iterable(found)))


def _carried(function: Function) -> list[Type]:
    return [*function.captured, *([function.receiver] if function.receiver else [])]


def not_kept(scopes: Iterable[Confinement], by: Collection[Confinement]) -> list[Confinement]:
    found = list(scopes)
    if not found or not by:
        return found
    keepers = (
        Scopeset(each.scope for each in by if each.mark is not Mark.HELD),
        Scopeset(each.scope for each in by if each.mark is Mark.HELD),
    )
    return [each for each in found if not keepers[each.mark is Mark.HELD].keeps(each.scope)]


def losses(value: Type, slot: Type, depth: int = 0) -> list[Confinement]:
    """The scopes that a value has and a slot forgets."""
    if slot is NOTHING or _is_free(value) or value == slot:
        return []
    if isinstance(value, Union):
        return [lost for arm in value.arms for lost in losses(arm, slot, depth)]
    if isinstance(slot := opened_for(value, slot), Union):
        if is_arm(value, slot):
            return []
        # An arm that takes anything would let the value out of a narrower arm's keeping.
        open_to = fitting(value, slot) or slot.arms
        if bare(value) is ANY:  # It may be anything, and so need not be the arm that holds nothing.
            open_to = [arm for arm in open_to if not is_inert(bare(arm))] or open_to
        return min((losses(value, arm, depth) for arm in open_to), key=len)
    inner, place = bare(value), bare(slot)
    if inner is ANY and is_inert(place):
        return [each for each in not_kept(own_scopes(value), own_scopes(slot)) if _is_sure(each)]
    # `Base[_Bucket]` is confined by its argument, so it can keep a confined subclass as well.
    keeping = reachable_scopes if isinstance(place, Instance) else own_scopes
    lost = not_kept(own, keeping(slot)) if (own := own_scopes(value)) else []
    if isinstance(inner, Variable):
        return lost if inner == place else losses(inner.bound, slot, depth) + lost
    if isinstance(inner, ClassObject) and isinstance(place, ClassObject):
        return lost + losses(inner.item, place.item, depth)
    if isinstance(place, Function) and (result := result_of(inner)) is not None:
        if isinstance(inner, Function):
            held = [each for part in _carried(inner) for each in reachable_scopes(part)]
            lost += not_kept(held, [*own_scopes(slot), *scopes_of(place)])
        return lost + losses(result, signatures_of(place)[0].result, depth)
    rest = [each for each in reachable_scopes(inner) if each not in own_scopes(inner)]
    lost += not_kept(rest, scopes_of(slot))
    if isinstance(inner, Instance) and isinstance(place, Instance):
        for part, part_slot in paired(inner, place, structural=depth == 0):
            lost += losses(part, part_slot, depth + 1)
    return list(dict.fromkeys(lost))


def _is_sure(confinement: Confinement) -> bool:
    return confinement.mark is not Mark.CARRIED


def _is_free(value: Type) -> bool:
    """A quick no. What a call of it gives is not part of its type, but may be confined too."""
    if isinstance(value, Instance) and not value.args and not value.items:
        return value.cls.origin is Origin.STANDARD
    return isinstance(value, Atom)


def paired(
    value: Instance, slot: Instance, structural: bool = False
) -> Iterator[tuple[Type, Type]]:
    """Each type argument or item of a value, with the part of the slot that receives it."""
    base = as_base(value, slot.cls)
    if base is None:
        if structural and Trait.PROTOCOL in slot.cls.traits:
            for wanted, given in shared_members(slot, value, value):
                yield result_of(given) or given, result_of(wanted) or wanted
    elif base.items is not None and slot.items is not None and len(base.items) == len(slot.items):
        yield from zip(base.items, slot.items, strict=True)
    else:
        yield from zip(base.args, slot.args, strict=False)


def captures(value: Type, slot: Type) -> list[Confinement]:
    """The owners that a slot claims for a value that does not have them."""
    if value is NONE or value is NOTHING or not scopes_of(slot) or value == slot:
        return []
    if isinstance(value, Union):
        return [claim for arm in value.arms for claim in captures(arm, slot)]
    if isinstance(slot := opened_for(value, slot), Union):
        open_to = [] if is_arm(value, slot) else [e for e in fitting(value, slot) if e is not NONE]
        return min((captures(value, arm) for arm in open_to), key=len, default=[])
    inner, place = bare(value), bare(slot)
    has = {each.scope for each in own_scopes(value) if each.mark is not Mark.HELD}
    claims = [each for each in own_scopes(slot) if each.scope not in has]
    found = [c for c in claims if c.mark is Mark.ANNOTATED and c.scope.kind is not Kind.BORROWED]
    if is_object(inner) and isinstance(place, Instance):
        # A cast cannot check an owner argument, though it can a class and so that class's bound.
        bounds = [scope for each in place.cls.parameters for scope in owner_scopes(each.bound)]
        given = (c for c in claims if c.mark is Mark.OWNER and c.scope not in (*bounds, *has))
        found += [each for each in given if each.scope.kind is not Kind.PARAMETER]
    elif isinstance(inner, Instance) and isinstance(place, Instance):
        base = as_base(inner, place.cls)
        if base is not None and NOTHING not in base.args[-1:]:
            has = {each.scope for each in own_scopes(base)}
            found += [each for each in claims if each.mark is Mark.OWNER and each.scope not in has]
        for part, part_slot in paired(inner, place):
            found += captures(part, part_slot)
    elif inner is ANY:
        found += [c for c in claims if c.mark is Mark.OWNER and c.scope.kind is not Kind.PARAMETER]
    return found


def noted(type_: Type, lost: Collection[Confinement], widening: Widening) -> Type:
    """Mark the parts of a value that a slot would hide, unless an earlier slot has."""
    scopes = {each.scope for each in lost if each.mark is not Mark.TRACED}
    scopes -= {each.scope for each in lost if each.widening}

    def mark(part: Type) -> Type:
        found = reowned(part, rebuild(bare(part), mark))
        own = {each.scope: each.subject for each in own_scopes(part) if each.scope in scopes}
        for scope, subject in own.items():
            found = Owned(found, OwnerType(scope), Mark.WIDENED, subject, widening)
        return found

    return mark(type_) if scopes else type_


@remembered
def is_borrowed(slot: Type) -> bool:
    """Whether a parameter is declared `Borrowed`, or is the `self` of an `@anonymous` method."""
    return any(each.scope.kind is Kind.BORROWED for arm in arms(slot) for each in own_scopes(arm))


def unborrowed(slot: Type) -> Type:
    """A parameter's type without its owners, and with its qualifiers."""
    if not isinstance(slot, Owned):
        return union(map(unborrowed, slot.arms)) if isinstance(slot, Union) else slot
    inner = unborrowed(slot.inner)
    return slot.around(inner) if slot.mark is Mark.QUALIFIED else inner


@remembered
def mentions_this(type_: Type) -> bool:
    return any(each.scope.kind is Kind.THIS for each in scopes_of(type_))


@remembered
def foreign(type_: Type) -> Type:
    """A type as another instance has it: that instance's `This` is not ours."""
    if type_ == OwnerType(THIS):
        return OwnerType(Scope(Kind.THIS, "another"))
    return rebuild(type_, foreign)

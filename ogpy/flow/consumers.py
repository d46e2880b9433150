"""Moves that run backwards: what a slot's holder will give to the object that is put in it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ogpy.flow import calls, members, moves
from ogpy.flow.frame import Frame
from ogpy.flow.values import Actual, Object, value_of
from ogpy.model.confinement import own_scopes, reachable_scopes, scopes_of
from ogpy.model.facts import Way
from ogpy.model.generics import as_base, member_type, signatures_of, walk
from ogpy.model.matching import fits, protocol_members
from ogpy.model.places import Origin, Span
from ogpy.model.types import (
    ANY,
    NOTHING,
    Function,
    Instance,
    Role,
    Signature,
    Trait,
    Type,
    arms,
    bare,
    union,
)


def feed(frame: Frame, item: Object, slot: Type, span: Span) -> None:
    """A `Sink[Cell]` may stand for a `Sink[_Bucket]`, and will then be given buckets."""
    value, place = bare(item.type), bare(slot)
    if not isinstance(value, Instance) or not isinstance(place, Instance):
        return
    base = as_base(value, place.cls)
    if base is None:
        for name, wanted in _demands(place):
            for method in members.read(frame, (item,), name, span):
                moves.adapted(frame, method, wanted, span)
    elif scopes_of(place):
        for parameter, own, given in zip(place.cls.parameters, base.args, place.args, strict=False):
            if parameter.is_contravariant and not parameter.is_owner and own is not NOTHING:
                moves.move(frame, value_of(given), own, moves.Move(Way.CALLBACK, span))


def _demands(protocol: Instance) -> Iterator[tuple[str, Signature]]:
    """The methods of a protocol that take something confined."""
    cls = protocol.cls
    if Trait.PROTOCOL not in cls.traits or (
        cls.origin is Origin.STANDARD and not scopes_of(protocol)
    ):
        return
    for name in protocol_members(cls):
        member = cls.member(name)
        if member and member.role is Role.METHOD and name != "__call__":
            method = member_type(protocol, protocol, member)
            for signature in signatures_of(method)[:1] if isinstance(method, Function) else ():
                if any(reachable_scopes(each.type) for each in signature.parameters):
                    yield name, signature


def feed_callbacks(call: calls.Call, lent: list[Actual]) -> None:
    """A standard function may give its loosely typed callback whatever it has been lent."""
    parts = (part for each in lent for item in each.value for part in walk(item.type))
    confined = [each for each in parts if own_scopes(bare(each))]
    for position, parameter in call.pairs if confined else ():
        declared = next(filter(None, map(moves.callable_slot, arms(parameter.type))), None)
        if declared is None or not any(each.type is ANY for each in declared.parameters):
            continue
        argument = call.written[position]
        for item in argument.value:
            if isinstance(function := bare(item.type), Function) and not function.closure:
                own = signatures_of(function)[0]
                given = tuple(
                    replace(p, type=union(each for each in confined if fits(each, p.type)))
                    for p in own.parameters
                )
                moves.adapted(call.frame, item, replace(own, parameters=given), argument.span)

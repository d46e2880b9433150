"""Where in a signature a type stands: handed out, or demanded."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ogpy.model.facts import Entry
from ogpy.model.generics import member_type, parts, signatures_of
from ogpy.model.places import is_private
from ogpy.model.types import (
    SELF,
    Function,
    Instance,
    Passing,
    Trait,
    Type,
    Union,
    Variable,
)


class Position(NamedTuple):
    type: Type
    hands_out: bool
    #: A caller can do without: the parameter has a default, or the union has another arm.
    others: tuple[Type, ...] = ()
    is_optional: bool = False
    #: Reached through the bound of a type variable, so the caller chose the class itself.
    is_bound: bool = False
    #: The parameter in which it stands; empty in a result or an attribute.
    parameter: str = ""


def positions(entry: Entry) -> Iterator[Position]:
    function = entry.function
    if function is None:
        yield from inside(Position(entry.type, True))
        return
    signature = function.signatures[0]
    yield from inside(Position(signature.result, True))
    for each in signature.parameters:
        if not is_private(each.name):
            is_optional = each.has_default or each.passing in (Passing.STAR, Passing.DOUBLE_STAR)
            yield from inside(Position(each.type, False, (), is_optional, False, each.name))


def inside(position: Position, seen: frozenset[Type] = frozenset()) -> Iterator[Position]:
    """A position and all within it. The parameters of a callable face the other way."""
    type_ = position.type
    if isinstance(type_, Union):
        for arm in type_.arms:
            others = (*position.others, *(each for each in type_.arms if each is not arm))
            yield from inside(position._replace(type=arm, others=others), seen)
        return
    yield position
    if isinstance(type_, Variable):
        if type_ != SELF:
            yield from inside(position._replace(type=type_.bound, is_bound=True), seen)
    elif isinstance(type_, Function):
        for signature in signatures_of(type_):
            yield from inside(position._replace(type=signature.result), seen)
            for each in signature.parameters:
                # What a returned function demands, the caller is free never to supply.
                turned = position._replace(hands_out=not position.hands_out, is_optional=True)
                yield from inside(turned._replace(type=each.type), seen)
    else:
        for part in _parts(type_, position.hands_out) if type_ not in seen else ():
            yield from inside(position._replace(type=part), seen | {type_})


def _parts(type_: Type, hands_out: bool) -> Iterator[Type]:
    if not isinstance(type_, Instance):
        yield from parts(type_)
        return
    yield from type_.args
    # The items of a named tuple or a typed dict are members of its own class.
    yield from type_.items or () if type_.cls.name == "builtins.tuple" else ()
    is_callback = not hands_out and Trait.PROTOCOL in type_.cls.traits
    if is_callback and (call := type_.cls.member("__call__")):
        yield member_type(type_, type_, call)

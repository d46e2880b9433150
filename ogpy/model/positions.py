"""Where in a signature a type stands: handed out, or demanded."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from ogpy.model.facts import Entry
from ogpy.model.generics import member_type, parts, signatures_of
from ogpy.model.places import is_private
from ogpy.model.types import (
    NOTHING,
    SELF,
    Class,
    Folded,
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
    #: The member of a class outside the interface by which it is reached, if any.
    through: str = ""


def positions(entry: Entry, is_exported: Callable[[Class], bool]) -> Iterator[Position]:
    """A callback protocol counts as its signature, unless it is exported and so has an entry."""
    seen = set()
    pending = list(_written(entry))
    for position in pending:
        yield position
        type_ = position.type
        if position.hands_out or not isinstance(type_, Instance) or type_.cls in seen:
            continue
        call = type_.cls.member("__call__") if Trait.PROTOCOL in type_.cls.traits else None
        if call and not is_exported(type_.cls):
            seen.add(type_.cls)
            pending += inside(position._replace(type=member_type(type_, type_, call)))


def _written(entry: Entry) -> Iterator[Position]:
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


def inside(start: Position) -> Iterator[Position]:
    """A position and all within it. The parameters of a callable face the other way."""
    pending, seen = [start], set()
    while pending:
        position = pending.pop()
        type_ = position.type
        if not isinstance(type_, Folded | Union):
            yield position
        if not isinstance(type_, Folded):
            pending += list(_inner(position))[::-1]
        else:
            pending += (position._replace(type=each) for each in type_.args)
            if (key := (type_.named, position.hands_out)) not in seen:
                seen.add(key)
                whole = type_.named.expanded((NOTHING,) * len(type_.args))
                pending.append(position._replace(type=whole))


def _inner(position: Position) -> Iterator[Position]:
    type_ = position.type
    if isinstance(type_, Union):
        for n, arm in enumerate(type_.arms):
            others = (*position.others, *type_.arms[:n], *type_.arms[n + 1 :])
            yield Position(arm, position.hands_out, others, *position[3:])
    elif isinstance(type_, Variable):
        if type_ != SELF:
            yield position._replace(type=type_.bound, is_bound=True)
    elif isinstance(type_, Function):
        for signature in signatures_of(type_):
            yield position._replace(type=signature.result)
            # What a returned function demands, the caller is free never to supply.
            turned = position._replace(hands_out=not position.hands_out, is_optional=True)
            yield from (turned._replace(type=each.type) for each in signature.parameters)
    else:
        yield from (Position(part, *position[1:]) for part in _parts(type_))


def _parts(type_: Type) -> Iterator[Type]:
    if not isinstance(type_, Instance):
        yield from parts(type_)
        return
    yield from type_.args
    # The items of a named tuple or a typed dict are members of its own class.
    yield from type_.items or () if type_.cls.name == "builtins.tuple" else ()

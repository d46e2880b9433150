"""Types as they read in a message."""

from __future__ import annotations

from collections.abc import Iterable

from ogpy.model.generics import signatures_of
from ogpy.model.places import short
from ogpy.model.types import (
    NOTHING,
    Atom,
    ClassObject,
    Folded,
    Function,
    Instance,
    Mark,
    ModuleObject,
    Owned,
    OwnerType,
    Qualifier,
    Type,
    Union,
    Variable,
)

#: How many arms of a union are spelled out.
_ARMS = 12


def show(type_: Type) -> str:
    if isinstance(type_, Atom | Variable | ModuleObject):
        return "Any" if type_ is NOTHING else type_.name
    if isinstance(type_, Folded):
        return short(type_.named.name) + (f"[{_listed(type_.args)}]" if type_.args else "")
    if isinstance(type_, Union):
        names = list(dict.fromkeys(map(show, type_.arms[: 2 * _ARMS])))
        return " | ".join([*names[:_ARMS], *["..."] * (len(names) > _ARMS)])
    if isinstance(type_, ClassObject):
        return f"type[{show(type_.item)}]"
    if isinstance(type_, OwnerType):
        return type_.scope.word if type_.scope else "World"
    if isinstance(type_, Qualifier):
        return short(type_.cls.name)
    if isinstance(type_, Owned):
        if type_.mark not in (Mark.ANNOTATED, Mark.QUALIFIED):
            return show(type_.inner)
        return f"Annotated[{show(type_.inner)}, {show(type_.owner)}]"
    if isinstance(type_, Function):
        first = signatures_of(type_)[0]
        return f"Callable[[{_listed(p.type for p in first.parameters)}], {show(first.result)}]"
    assert isinstance(type_, Instance)
    name = short(type_.cls.name)
    if type_.cls.name == "builtins.tuple":
        items = f"{_listed(type_.args)}, ..." if type_.items is None else _listed(type_.items)
        return f"tuple[{items or '()'}]"
    return f"{name}[{_listed(type_.args)}]" if type_.args else name


def _listed(types: Iterable[Type]) -> str:
    return ", ".join(map(show, types))

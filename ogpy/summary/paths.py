"""Finds, in the type of a real argument, the part that a label stands for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ogpy.flow import reflection
from ogpy.flow.context import Context
from ogpy.flow.members import class_of, instance_of
from ogpy.flow.narrowing import is_surely
from ogpy.model.confinement import foreign
from ogpy.model.folding import opened
from ogpy.model.generics import member_type, parts
from ogpy.model.immutable import replace
from ogpy.model.labels import relabelled, stepped
from ogpy.model.matching import matches, narrow, result_of
from ogpy.model.places import Origin
from ogpy.model.qualifiers import handed_down, own, qualified
from ogpy.model.scopes import By, Hop
from ogpy.model.types import (
    ANY,
    NONE,
    Class,
    ClassObject,
    Function,
    Instance,
    Role,
    Type,
    arms,
    bare,
    instances,
    is_vague,
    union,
)

#: These lead only to what the type of an argument shows of itself.
_SHOWN: tuple[By, ...] = (
    By.ARGUMENT,
    By.ITEM,
    By.IS,
    By.IS_NOT,
    By.CLASS,
    By.COPY,
    By.DEEP_COPY,
    By.PARTS,
)
_SHOWN += (By.WITHIN, By.DATA)
#: What standard code may run to get at the contents of an object.
_OPENING = ("__iter__", "__next__", "__getitem__", "__aiter__", "__await__", "__enter__")


def is_shown(path: Sequence[Hop]) -> bool:
    return all(hop.by in _SHOWN for hop in path)


class Argument:
    """One to which many effects are applied. Their paths mostly begin alike."""

    def __init__(self, context: Context, type_: Type) -> None:
        self._context = context
        self._found: dict[tuple[Hop, ...], Type] = {(): opened(type_)}

    def follow(self, path: tuple[Hop, ...]) -> Sequence[Type]:
        return [each for each in arms(self._at(path)) if each is not NONE]

    def _at(self, path: tuple[Hop, ...]) -> Type:
        found = self._found.get(path)
        if found is None:
            holders, hop = arms(self._at(path[:-1])), path[-1]
            steps = [
                _marked(e, hop, part) for e in holders for part in _step(self._context, e, hop)
            ]
            found = self._found[path] = opened(union(steps))
        return found


def _marked(holder: Type, hop: Hop, part: Type) -> Type:
    """A part has the restrictions of its holder. A copy has seen to that, and a test is plain."""
    is_test = isinstance(part, Instance) and part.cls.name == "builtins.bool"
    if not own(holder) or is_test or hop.by in (By.COPY, By.DEEP_COPY, By.CLASS):
        return part
    return qualified(part, handed_down(holder, part))


def _class(context: Context, hop: Hop) -> Class | None:
    module, _, path = hop.name.partition(":")
    return context.program.cls(module, path) if path else None


def _step(context: Context, type_: Type, hop: Hop) -> Iterator[Type]:
    by, inner = hop.by, bare(type_)
    if by in (By.IS, By.IS_NOT):
        yield from _guarded(type_, hop, _class(context, hop))
    elif by is By.DATA:
        yield ANY
    elif by is By.CLASS:
        yield class_of(type_)
    elif by is By.COPY:
        yield reflection.copied(type_)
    elif by is By.DEEP_COPY:
        yield reflection.deeply_copied(type_)
    elif by is By.DICT:
        yield reflection.as_dict(context, type_, ANY)
    elif by is By.FIELDS:
        yield reflection.field_values(
            context, type_, False, _class(context, hop), bool(hop.position)
        )
    elif by is By.WITHIN:
        yield relabelled(type_, hop)
    elif by is By.BEYOND:
        yield from (relabelled(type_, hop), reflection.field_values(context, type_, False))
    elif is_vague(type_):
        yield stepped(type_, hop)
    elif by is By.ATTRIBUTE:
        yield from _attribute(context, type_, hop)
    elif by is By.CALL:
        made = result_of(inner) or ANY
        yield instance_of(type_, made) if isinstance(inner, ClassObject) else made
    elif by is By.ITEM and isinstance(inner, Instance) and hop.position < len(inner.items or ()):
        yield (inner.items or ())[hop.position]
    elif (
        by is By.ARGUMENT
        and (cls := _class(context, hop))
        and (found := _argument(type_, cls, hop))
    ):
        yield from found
    else:
        yield from _contents(type_)


def _guarded(type_: Type, hop: Hop, cls: Class | None) -> Iterator[Type]:
    if cls is None:
        yield type_
    elif hop.by is By.IS_NOT:
        yield from () if is_surely(type_, Instance(cls)) else (relabelled(type_, hop),)
    elif is_vague(type_) or narrow(type_, Instance(cls, (ANY,) * len(cls.parameters))):
        yield relabelled(type_, hop)


def _argument(type_: Type, cls: Class, hop: Hop) -> list[Type]:
    variable = cls.parameters[hop.position]
    return [each.type for each in matches(cls.instance, type_) if each.variable == variable]


def _contents(type_: Type) -> Iterator[Type]:
    yield from parts(bare(type_))
    for instance in instances(type_):
        for name in _OPENING if instance.cls.origin is not Origin.STANDARD else ():
            if member := instance.cls.member(name):
                yield result_of(member_type(bare(type_), instance, member)) or ANY


def _attribute(context: Context, type_: Type, hop: Hop) -> Iterator[Type]:
    inner = bare(type_)
    if isinstance(inner, Function):
        yield (
            type_
            if hop.name in ("__self__", "__call__", "__wrapped__", "args", "keywords")
            else ANY
        )
        return
    for instance in instances(inner.item if isinstance(inner, ClassObject) else inner):
        member = instance.cls.member(hop.name) or instance.cls.member("__getattr__")
        if member is None:
            yield stepped(type_, hop)
        elif member.role is Role.FIELD:
            yield foreign(reflection.field_type(context, type_, instance, member))
        else:
            if isinstance(member.type, Function):
                member = replace(member, type=context.revealed(member.type))
            found = member_type(type_, instance, member)
            yield found if member.name == hop.name else result_of(found) or ANY


def is_itself(path: Sequence[Hop]) -> bool:
    return all(hop.by in (By.IS, By.IS_NOT) for hop in path)

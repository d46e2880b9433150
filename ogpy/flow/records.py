"""Objects taken field by field: dataclass defaults, shallow copies and dumps."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from ogpy.flow import calls, expressions, intrinsics, members, moves
from ogpy.flow.frame import Frame
from ogpy.flow.values import ANYTHING, Actual, Object, Value, fresh, join, value_of
from ogpy.model import code
from ogpy.model.confinement import Confinement, foreign, own_scopes, scopes_of
from ogpy.model.facts import Root, Sharing, Source, Way
from ogpy.model.generics import rebuild, walk
from ogpy.model.places import Place, Span, is_private
from ogpy.model.types import (
    ANY,
    Function,
    Instance,
    Mark,
    Owned,
    OwnerType,
    Role,
    Type,
    bare,
    instances,
    union,
)

if TYPE_CHECKING:
    from ogpy.flow.analysis import Analysis

REPLACERS = {"copy.replace", "dataclasses.replace"}
DUMPERS = {"dataclasses.asdict", "dataclasses.astuple"}
_COPIERS = {"copy.copy", *REPLACERS}


def made_by_factory(frame: Frame, node: code.Call, declared: Type) -> Value:
    """What each instance gets from a field's factory, or from its converter."""
    given = {each.name: each.value for each in node.arguments}
    factory = given.get("converter") or given.get("default_factory") or given.get("factory")
    if factory is None or not frame.analysis.is_marked:
        return ()
    was_live = frame.is_live
    arguments = [Actual(ANYTHING, factory.span)] * ("converter" in given)
    made = calls.call(
        frame, expressions.evaluate(frame, factory), arguments, factory.span, declared
    )
    frame.is_live = was_live
    explained = join(frame.analysis.derived.explain(each, is_claimed=True) for each in made)
    return tuple(
        each
        if arguments or each.root.source is Source.GLOBAL
        else replace(each, root=fresh(node.span))
        for each in explained
    )


def replaced(frame: Frame, node: code.Call, name: str) -> Value:
    """A copy, in which each keyword argument is stored to the field of that name."""
    original, *changes = expressions.arguments_of(frame, node.arguments)
    for item in original.value:
        share_fields(frame, item, node.span, f"`{name}`", {each.name for each in changes})
        for change in changes:
            for slot, target in list(_fields_named(frame, item, change.name)) or [(ANY, None)]:
                moves.move(frame, change.value, slot, moves.Move(Way.STORE, change.span, target))
    copies = (value_of(calls.copied(each.type), fresh(node.span, True)) for each in original.value)
    return join(copies)


def _fields_named(frame: Frame, item: Object, name: str) -> Iterator[tuple[Type, Root | None]]:
    for instance in instances(item.type):
        member = instance.cls.member(name)
        if member and member.role is Role.FIELD:
            slot = foreign(members.field_type(frame, item, instance, member))
            yield slot, Root(Source.OTHER_FIELD, f"{member.cls.name}.{name}")


def dumped(frame: Frame, node: code.Call, callee: Value) -> Value:
    """`asdict` turns dataclasses into dicts, and copies every other object as what it is."""
    arguments = expressions.arguments_of(frame, node.arguments)
    values: Type = ANY
    for item in arguments[0].value:
        for field, each in _kept_whole(frame, item.type, set()):
            values = Owned(values, OwnerType(each.scope), Mark.REFLECTED, field)

    def filled(type_: Type) -> Type:
        return values if type_ is ANY else rebuild(type_, filled)

    result = calls.call(frame, callee, arguments, node.span)
    return tuple(replace(each, type=filled(each.type)) for each in result)


def as_dict(frame: Frame, node: code.Call, callee: Value) -> Value | None:
    """The items of a named tuple, by name."""
    row = bare(getattr(callee[0].type, "receiver", None) or ANY)
    if not isinstance(row, Instance) or row.items is None:
        return None
    program = frame.analysis.program
    values = union([ANY, *filter(scopes_of, row.items)])
    return value_of(program.builtin("dict", program.builtin("str"), values), fresh(node.span, True))


def _kept_whole(frame: Frame, type_: Type, seen: set[Type]) -> Iterator[tuple[str, Confinement]]:
    for member, instance in members.fields_of(type_):
        for part in map(bare, walk(members.field_type(frame, Object(instance), instance, member))):
            if not isinstance(part, Instance) or part.cls.plain in seen:
                continue
            seen.add(part.cls.plain)
            if part.cls.member("__dataclass_fields__"):
                yield from _kept_whole(frame, part, seen)
            else:
                yield from ((f"{member.cls.name}.{member.name}", c) for c in own_scopes(part))


def note_copy(frame: Frame, node: code.Call, callee: Value, arguments: Sequence[Actual]) -> None:
    """A shallow copy of an object shares each of its containers with the original."""
    if frame.facts is None or not arguments:
        return
    name = intrinsics.name_of(callee)
    if name in _COPIERS:
        replaced = {each.name for each in arguments}
        for item in arguments[0].value:
            if not any(each.cls.member("__copy__") for each in instances(item.type)):
                share_fields(frame, item, node.span, f"`{name}`", replaced)
    elif name.endswith(".update") and any(each.root.name == "__dict__" for each in callee):
        share_dict(frame, node.arguments[0].value, node.span)


def share_dict(frame: Frame, source: code.Expression, span: Span) -> None:
    """One object's `__dict__`, or a shallow copy of it, goes into another's."""
    for node in code.descendants([source]):
        if isinstance(node, code.Call) and (code.dotted(node.callee) or "").endswith("deepcopy"):
            return
        holder = None
        if isinstance(node, code.Attribute) and node.name == "__dict__":
            holder = node.value
        elif isinstance(node, code.Call) and code.dotted(node.callee) == "vars" and node.arguments:
            holder = node.arguments[0].value
        for item in expressions.evaluate(frame, holder) if holder else ():
            share_fields(frame, item, span, "copying `__dict__`", set())


def share_fields(frame: Frame, item: Object, span: Span, how: str, skipped: set[str]) -> None:
    for member, instance in members.fields_of(item.type) if frame.facts else ():
        if member.name not in skipped and frame.facts:
            type_ = members.field_type(frame, item, instance, member)
            name = f"{member.cls.name}.{member.name}"
            frame.facts.sharings.append(Sharing(name, type_, frame.place(span), how))


def declared_sharing(analysis: Analysis) -> Iterator[Sharing]:
    """Containers that instances share by the way their class is declared."""
    index = analysis.index
    for fact in analysis.facts.classes:
        cls = fact.cls
        init = cls.own_member("__init__")
        generated = init.type if init and init.is_generated else None
        taken = (
            {p.name for s in generated.signatures for p in s.parameters}
            if isinstance(generated, Function)
            else set()
        )
        for name in filter(is_private, cls.own_names()):
            member, stores = cls.own_member(name), index.variable(f"{cls.path}.{name}")
            if member is None or member.role is not Role.FIELD or not stores:
                continue
            store, qualified = stores[0], f"{cls.name}.{name}"
            place = Place(cls.module, cls.name, store.span)
            is_rebound = name in index.fields(cls.path)
            written = code.dotted(code.head_of(store.annotation)) if store.annotation else ""
            if (written or "").endswith("ClassVar") or name.lstrip("_").isupper():
                continue  # Sharing is the point.
            if taken & {name, name.lstrip("_")}:
                if not is_rebound and not isinstance(store.value, code.Call):
                    yield Sharing(qualified, member.type, place, "the generated `__init__`", True)
            elif store.value and not is_rebound and generated is None:
                yield Sharing(qualified, member.type, place, "its value in the class body")

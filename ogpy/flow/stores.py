"""Storing to attributes and to module variables."""

from __future__ import annotations

from dataclasses import replace

from ogpy.flow import calls, implicit, members, moves
from ogpy.flow.frame import Frame, Purpose
from ogpy.flow.values import ANYTHING, Actual, Object, Value, join, value_of
from ogpy.model.facts import Root, Source, Way
from ogpy.model.generics import member_type
from ogpy.model.places import Origin, Span, is_private
from ogpy.model.program import Sort, Symbol
from ogpy.model.types import (
    ANY,
    NONE,
    NOTHING,
    ClassObject,
    Function,
    Instance,
    ModuleObject,
    Role,
    bare,
    instances,
    union,
)


def attribute(frame: Frame, holder: Value, name: str, value: Value, span: Span, at: Span) -> None:
    """`holder.name = value`, where `span` is the attribute's and `at` the value's."""
    for item in [members.as_our_own(frame, each, name) for each in holder if each.type is not NONE]:
        inner = bare(item.type)
        if isinstance(inner, ModuleObject):
            symbol = frame.analysis.program.lookup(inner.name, name)
            variable(frame, symbol, value, at)
            continue
        is_class = isinstance(inner, ClassObject)
        found = list(instances(inner.item if isinstance(inner, ClassObject) else inner))
        if name == "__dict__":
            slot = union(each.type for each in members.reflect(frame, item))
            moves.move(frame, value, slot, moves.Move(Way.STORE, at))
        elif not found:
            moves.move(frame, value, frame.analysis.program.unknown_slot, moves.Move(Way.STORE, at))
        for instance in found if name != "__dict__" else ():
            _store(frame, Object(instance) if is_class else item, instance, name, value, span, at)


def variable(frame: Frame, symbol: Symbol | None, value: Value, at: Span) -> None:
    is_variable = symbol is not None and symbol.sort in (Sort.VARIABLE, Sort.FUNCTION)
    derived = frame.analysis.derived
    slot = derived.variable_type(symbol) if symbol and is_variable else ANY
    if symbol and symbol.name in derived.deriving:
        explained = join(map(derived.explain, value))
        frame.stored.setdefault(symbol.name, []).extend(each.type for each in explained)
        slot = NOTHING
    target = Root(Source.GLOBAL, symbol.name) if symbol else None
    moves.move(frame, value, slot, moves.Move(Way.STORE, at, target))


def _store(
    frame: Frame, item: Object, instance: Instance, name: str, value: Value, span: Span, at: Span
) -> None:
    member = instance.cls.member(name)
    if member is None:
        hook = instance.cls.member("__setattr__")
        if hook and hook.cls.origin is not Origin.STANDARD:
            given = [Actual(ANYTHING, span), Actual(value, at)]
            calls.call_method(frame, (item,), "__setattr__", given, span)
        else:
            moves.move(frame, value, frame.analysis.program.unknown_slot, moves.Move(Way.STORE, at))
        return
    if not members.may_reach(frame, item, member, span):
        return
    if frame.function is None or frame.function.name != "__setattr__":
        implicit.run(frame, (item,), span, "__setattr__")
    if member.setter:
        setter = member_type(
            item.type, instance, replace(member, role=Role.METHOD, type=member.setter)
        )
        calls.call(frame, value_of(setter, item.root), [Actual(value, at)], span)
        return
    if member.role is not Role.FIELD:
        slot = member_type(item.type, instance, member)
        is_method = isinstance(slot, Function)
        moves.move(
            frame,
            value,
            replace(slot, definition=None) if isinstance(slot, Function) and is_method else slot,
            moves.Move(Way.STORE, at),
        )
        return
    root = members.field_root(item, member)
    if root.source is Source.OWN_FIELD and all(each.root != root for each in value):
        frame.update(root, lambda old: (Object(old.type),))  # The field lets go of what it held.
    if root.name in frame.analysis.derived.deriving:
        explained = join(map(frame.analysis.derived.explain, value))
        frame.stored.setdefault(root.name, []).extend(each.type for each in explained)
        slot = NOTHING
    elif frame.purpose is Purpose.DERIVE or (frame.analysis.relevance and is_private(name)):
        slot = member.type  # No rule that is on will look at it, so it is not worth deriving.
    else:
        slot = members.field_type(frame, item, instance, member)
        frame.use([slot], span, "stores", [item.type])
    if member.is_class_level and members.is_descriptor(slot, "__set__"):
        members.through_descriptor(
            frame, slot, "__set__", [Actual((item,), span), Actual(value, at)], span
        )
    else:
        moves.move(frame, value, slot, moves.Move(Way.STORE, at, root))

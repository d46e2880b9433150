"""Storing to attributes and to the variables of modules and classes."""

from __future__ import annotations

from ogpy.flow import implicit, members, reflection, returning
from ogpy.flow.frame import Frame
from ogpy.flow.moves import How, move
from ogpy.flow.values import ANYTHING, Actual, Object, Value, value_of
from ogpy.model.confinement import foreign, mentions_this, own_scopes, scopes_of
from ogpy.model.facts import Root, Source
from ogpy.model.generics import member_type
from ogpy.model.immutable import replace
from ogpy.model.places import Origin, Span
from ogpy.model.program import Sort, Symbol
from ogpy.model.qualifiers import is_readonly
from ogpy.model.scopes import Kind
from ogpy.model.types import (
    ANY,
    NONE,
    ClassObject,
    Function,
    Instance,
    Member,
    ModuleObject,
    Role,
    arms,
    bare,
    instances,
)
from ogpy.model.ways import Way


def attribute(frame: Frame, holder: Value, name: str, value: Value, span: Span, at: Span) -> None:
    """`holder.name = value`, where `span` is the attribute's and `at` the value's."""
    present = (each for each in holder if each.type is not NONE)
    for item in [each for whole in present for each in members.identified(frame, whole, name)]:
        inner = bare(item.type)
        if frame.is_qualified and is_readonly(item.type):
            frame.mutate(item, span)
        if isinstance(inner, ModuleObject):
            variable(frame, members.module_member(frame, inner.name, name), value, at)
            continue
        is_class = isinstance(inner, ClassObject)
        found = list(instances(inner.item if isinstance(inner, ClassObject) else inner))
        if not found:
            implicit.run(frame, (item,), span, "__setattr__")
            move(frame, value, frame.program.unknown_slot, How(Way.STORE, at))
        for instance in found:
            _store(frame, Object(instance) if is_class else item, instance, name, value, span, at)


def variable(frame: Frame, symbol: Symbol | None, value: Value, at: Span) -> None:
    is_variable = symbol is not None and symbol.sort in (Sort.VARIABLE, Sort.FUNCTION)
    slot = frame.context.variable_type(symbol) if symbol and is_variable else ANY
    target = Root(Source.GLOBAL, symbol.name) if symbol else None
    move(frame, value, slot, How(Way.STORE, at, target))


def any_field(frame: Frame, item: Object, value: Value, at: Span) -> None:
    """A store under a name that is not known, as through `__dict__`, may go to any field."""
    if frame.is_qualified and is_readonly(item.type):
        frame.mutate(item, at)
    own = members.reflect(frame, item)[0]
    values = bare(own.type)
    assert isinstance(values, Instance)
    move(frame, value, values.args[1], How(Way.STORE, at))
    # What comes out of a `__dict__` is judged as the shallow copy that it is.
    given = tuple(each for each in value if not scopes_of(each.type))
    for member, instance in reflection.fields_of(item.type) if frame.is_marked else ():
        slot = reflection.field_type(frame.context, item.type, instance, member)
        if any(c.scope.kind is not Kind.BORROWED for arm in arms(slot) for c in own_scopes(arm)):
            move(frame, given, slot, How(Way.ASSIGN, at))


def _store(
    frame: Frame, item: Object, instance: Instance, name: str, value: Value, span: Span, at: Span
) -> None:
    member = instance.cls.member(name)
    if member is None:
        hook = instance.cls.member("__setattr__")
        if hook and hook.cls.origin is not Origin.STANDARD:
            given = [Actual(ANYTHING, span), Actual(value, at)]
            frame.call_method((item,), "__setattr__", given, span)
        else:
            target = members.undeclared_root(frame, item, name)
            how = How(Way.STORE, at, target if target.source is Source.OWN_FIELD else None)
            is_held = returning.fills(frame, item, value, ANY, at)
            move(frame, value, frame.program.unknown_slot, replace(how, is_revealed=is_held))
        return
    is_filling = members.is_barred(frame, item, member) and _fills_new(frame, item, member, value)
    if not is_filling and not members.may_reach(frame, item, member, span):
        return
    written = frame.node.body.written
    if written is None or written.name != "__setattr__":
        implicit.run(frame, (item,), span, "__setattr__")
    if member.setter:
        method = replace(member, role=Role.METHOD, type=member.setter)
        setter = member_type(item.type, instance, method)
        frame.call(value_of(setter, item.root), [Actual(value, at)], span)
    elif member.role is not Role.FIELD:
        slot = member_type(item.type, instance, member)
        slot = replace(slot, definition=None) if isinstance(slot, Function) else slot
        move(frame, value, slot, How(Way.STORE, at))
    else:
        slot = reflection.field_type(frame.context, item.type, instance, member)
        frame.use([slot], span, "stores", [item.type])
        if member.is_class_level and members.is_descriptor(slot, "__set__"):
            given = [Actual((item,), span), Actual(value, at)]
            members.through_descriptor(frame, slot, "__set__", given, span)
        else:
            is_held = not is_filling and returning.fills(frame, item, value, slot, at)
            how = How(Way.STORE, at, members.field_root(item, member), is_revealed=is_held)
            move(frame, value, foreign(slot) if is_filling else slot, how)


def _fills_new(frame: Frame, item: Object, member: Member, value: Value) -> bool:
    """Whether a class gives a new object to an instance that it has just made."""
    is_new = (each.is_fresh or each.maker or each.type is NONE for each in value)
    is_free = all(is_new) and not any(mentions_this(each.type) for each in value)
    is_field = member.role is Role.FIELD and members.is_own_class(frame, member)
    return is_field and is_free and (item.is_fresh or _is_made(frame, item))


def _is_made(frame: Frame, item: Object) -> bool:
    """Whether an object comes from functions that make it, as along `super().__copy__()`."""
    pending, seen = [item], set()
    for each in pending:
        maker = each.maker
        if maker is None or not maker.is_known:
            return False
        if maker.definition not in seen:
            seen.add(maker.definition)
            frame.spend(len(made := frame.context.result(maker.definition)))
            pending += [e for e in made if not e.is_fresh] if made else [Object(ANY)]
    return True

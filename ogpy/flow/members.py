"""Reading attributes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ogpy.flow import calls, tracing
from ogpy.flow.frame import Frame
from ogpy.flow.values import ANYTHING, Actual, Object, Value, join, value_of
from ogpy.model.confinement import foreign, mentions_this, own_scopes, scopes_of
from ogpy.model.facts import Reach, Root, Source
from ogpy.model.generics import as_base, bindings_of, member_bindings, member_type, substitute
from ogpy.model.places import Origin, Span, is_private
from ogpy.model.program import Sort, Symbol
from ogpy.model.scopes import Kind
from ogpy.model.types import (
    ANY,
    NONE,
    SELF,
    Class,
    ClassObject,
    Function,
    Instance,
    Mark,
    Member,
    ModuleObject,
    Owned,
    OwnerType,
    Role,
    Trait,
    Type,
    Variable,
    arms,
    bare,
    instances,
    union,
)


def symbol_value(frame: Frame, symbol: Symbol) -> Value:
    if symbol.sort is Sort.ALIAS:
        is_class = isinstance(symbol.type, Instance)
        return value_of(ClassObject(symbol.type)) if is_class else ANYTHING
    if symbol.sort is Sort.TYPE_VARIABLE:
        return ANYTHING
    if function := frame.analysis.program.aliased(symbol):
        return value_of(function.type)
    if symbol.sort is Sort.VARIABLE:
        type_ = frame.analysis.derived.variable_type(symbol)
        return value_of(type_, Root(Source.GLOBAL, symbol.name))
    return value_of(symbol.type)


def as_our_own(frame: Frame, item: Object, name: str) -> Object:
    """An untyped object of which a class uses one of its own private fields is of that class."""
    if item.type is not ANY or frame.cls is None or not is_private(name):
        return item
    member = frame.cls.member(name)
    is_ours = member and member.role is Role.FIELD and item.root.source is not Source.SELF
    return Object(member.cls.instance, item.root) if member and is_ours else item


def read(frame: Frame, value: Value, name: str, span: Span, after: Class | None = None) -> Value:
    """`value.name`, or `super().name` in the class `after`."""
    present = [each for each in value if each.type is not NONE] or value
    return join(_read(frame, each, name, span, after) for each in present)


def _read(frame: Frame, item: Object, name: str, span: Span, after: Class | None) -> Value:
    item = as_our_own(frame, item, name)
    inner = bare(item.type)
    if isinstance(inner, ModuleObject):
        symbol = frame.analysis.program.lookup(inner.name, name)
        return symbol_value(frame, symbol) if symbol else ANYTHING
    if isinstance(inner, ClassObject) and name == "__dict__":
        return reflect(frame, Object(inner.item))
    if isinstance(inner, ClassObject):
        return (
            join(_read_class(frame, inner, each, name, after) for each in instances(inner.item))
            or ANYTHING
        )
    if isinstance(inner, Function):
        if name == "__self__" and inner.receiver:
            return value_of(inner.receiver, item.root)
        if name in ("args", "keywords") and inner.captured:  # Those of a `partial`.
            builtin, held = frame.analysis.program.builtin, union(inner.captured)
            return value_of(
                builtin("tuple", held) if name == "args" else builtin("dict", builtin("str"), held)
            )
        if name == "register" and frame.analysis.overrides.dispatcher(inner.definition):
            return ()  # What is registered is followed when the function is called.
        return (item,) if name in ("__call__", "__func__", "__wrapped__") else ANYTHING
    if name == "__class__":
        return value_of(ClassObject(tracing.class_of(frame, item.type)))
    if name == "__dict__":
        return reflect(frame, item)
    known = list(instances(inner))
    return (
        join(_read_instance(frame, item, each, name, span, after) for each in known)
        if known
        else ANYTHING
    )


def _find(cls: Class, name: str, after: Class | None) -> Member | None:
    if after is None or after not in cls.mro:
        return cls.member(name)
    rest = cls.mro[list(cls.mro).index(after) + 1 :]
    return next((found for base in rest if (found := base.own_member(name))), None)


def _read_instance(
    frame: Frame, item: Object, instance: Instance, name: str, span: Span, after: Class | None
) -> Value:
    member = _find(instance.cls, name, after)
    if member is None:
        hook = instance.cls.member("__getattr__")
        if name.startswith("__") or hook is None or hook.role is not Role.METHOD:
            return ANYTHING
        return calls.call_method(frame, (item,), "__getattr__", [Actual(ANYTHING, span)], span)
    if not may_reach(frame, item, member, span):
        return ()
    if member.role is Role.FIELD:
        return _read_field(frame, item, instance, member, span)
    callable_ = replace(member, role=Role.METHOD) if member.role is Role.PROPERTY else member
    found = member_type(item.type, instance, callable_)
    if after or member.role is Role.STATIC_METHOD:
        found = exact(found)
    method = value_of(found, item.root)
    if member.role is Role.PROPERTY and isinstance(found, Function):
        return calls.call(frame, method, [], span)
    return method


def exact(found: Type) -> Type:
    """No override can come between this call and its target."""
    if isinstance(found, Function) and found.definition:
        return replace(found, definition=replace(found.definition, is_final=True))
    return found


def may_reach(frame: Frame, item: Object, member: Member, span: Span) -> bool:
    if not frame.analysis.is_marked or member.cls.origin is Origin.STANDARD:
        return True
    if item.root.source is Source.SELF:
        return True
    is_barred = mentions_this(member.type)
    if frame.facts and (is_barred or frame.analysis.derived.is_supposed_owned(member)):
        frame.facts.reaches.append(Reach(member, frame.place(span)))
    return not is_barred


def field_root(item: Object, member: Member) -> Root:
    source = Source.OWN_FIELD if item.root.source is Source.SELF else Source.OTHER_FIELD
    return Root(source, f"{member.cls.name}.{member.name}")


def field_type(frame: Frame, item: Object, instance: Instance, member: Member) -> Type:
    found = frame.analysis.derived.field_type(member)
    return substitute(found, member_bindings(bare(item.type), instance, member))


def _read_field(
    frame: Frame, item: Object, instance: Instance, member: Member, span: Span
) -> Value:
    if Trait.ENUM in member.cls.traits and not member.name.startswith("_") and member.is_inferred:
        return value_of(member.cls.instance)
    found: list[Value] = []
    if member.is_class_level and frame.facts and not frame.analysis.relevance:
        _note_class_field(frame, instance, member)
    for arm in arms(
        tracing.part_of(frame, item, field_type(frame, item, instance, member), member.cls)
    ):
        if member.is_class_level and isinstance(arm, Function) and member.is_inferred:
            found.append(value_of(replace(arm, receiver=item.type), item.root))
        elif member.is_class_level and is_descriptor(arm, "__get__"):
            given = [Actual((item,), span), Actual(value_of(ClassObject(instance)), span)]
            got = through_descriptor(frame, arm, "__get__", given, span)
            # It gives itself only when it is read from the class.
            explained = join(map(frame.analysis.derived.explain, got))
            found.append(tuple(e for e in explained if e.type != arm) or ANYTHING)
        else:
            found.append(value_of(arm, field_root(item, member)))
    return join(found)


def _note_class_field(frame: Frame, instance: Instance, member: Member) -> None:
    index = frame.analysis.source_of(member.cls.module)
    stores = index.stores(member.cls.path, member.name) if index else []
    init = instance.cls.member("__init__")
    is_constant = len(stores) == 1 and stores[0].value and not stores[0].method
    if frame.facts and is_constant and not (init and init.is_generated):
        frame.facts.class_fields.add(f"{member.cls.name}.{member.name}")


def is_descriptor(type_: Type, method: str) -> bool:
    return isinstance(type_, Instance) and type_.cls.member(method) is not None


def through_descriptor(
    frame: Frame, descriptor: Type, name: str, given: list[Actual], span: Span
) -> Value:
    method = read(frame, value_of(descriptor), name, span)
    if isinstance(descriptor, Instance) and frame.analysis.source_of(descriptor.cls.module) is None:
        # With no source to read, a descriptor is taken to use its instance as a method would.
        given = [Actual((), span), *given[1:]]
    fixed = tuple(replace(each, type=exact(each.type)) for each in method)
    return calls.call(frame, fixed, given, span)


def _read_class(
    frame: Frame, holder: ClassObject, instance: Instance, name: str, after: Class | None
) -> Value:
    cls = instance.cls
    member = _find(cls, name, after)
    if member is None:
        meta = frame.analysis.program.builtin("type")
        found = meta.cls.member(name) if isinstance(meta, Instance) else None
        is_field = found is not None and found.role in (Role.FIELD, Role.PROPERTY)
        return (
            value_of(member_type(meta, meta, found))
            if found and is_field and isinstance(meta, Instance)
            else ANYTHING
        )
    is_open = not instance.args and bool(cls.parameters)
    typed = cls.instance if is_open else instance
    made = typed if isinstance(holder.item, Instance) else holder.item
    if member.role is Role.FIELD:
        if Trait.ENUM in cls.traits and member.is_class_level and not name.startswith("_"):
            return value_of(instance)
        type_ = field_type(frame, Object(instance), instance, member)
        return value_of(type_, Root(Source.GLOBAL, f"{member.cls.name}.{name}"))
    function = member.type
    if not isinstance(function, Function) or member.role is Role.PROPERTY:
        return value_of(function) if member.role is Role.CLASS else ANYTHING
    base = as_base(typed, member.cls)
    bindings: dict[Variable, Type] = bindings_of(base) if base else {}
    extra = tuple(cls.parameters) if is_open else ()
    if member.role is Role.METHOD or (name == "__new__" and after is None):
        extra += (SELF,)
    else:
        bindings[SELF] = made
    function = substitute(function, bindings)
    assert isinstance(function, Function)
    opened = tuple(replace(each, variables=each.variables + extra) for each in function.signatures)
    receiver = holder if member.role is Role.CLASS_METHOD else None
    function = replace(function, signatures=opened, receiver=receiver)
    return value_of(exact(function))


def reflect(frame: Frame, item: Object) -> Value:
    """`vars(item)`: its values carry the scopes of every field."""
    values: Type = ANY
    for member, instance in fields_of(item.type) if frame.analysis.is_marked else ():
        type_ = field_type(frame, item, instance, member)
        for each in scopes_of(type_ if item.root.source is Source.SELF else foreign(type_)):
            if each.scope.kind is not Kind.BORROWED:
                mark = Mark.TRACED if each.mark is Mark.TRACED else Mark.REFLECTED
                subject = f"{member.cls.name}.{member.name}"
                values = Owned(values, OwnerType(each.scope), mark, subject)
    for each in own_scopes(item.type):
        # A callee that reflects on what it was lent gets at its fields.
        if each.mark is Mark.TRACED and values is not ANY:
            values = Owned(values, OwnerType(each.scope), Mark.TRACED, each.subject)
    program = frame.analysis.program
    source = Source.OWN_FIELD if item.root.source is Source.SELF else Source.OTHER_FIELD
    return value_of(
        program.builtin("dict", program.builtin("str"), values), Root(source, "__dict__")
    )


def fields_of(type_: Type) -> Iterator[tuple[Member, Instance]]:
    for instance in instances(type_):
        own = (base for base in instance.cls.mro if base.origin is not Origin.STANDARD)
        for name in dict.fromkeys(name for base in own for name in base.own_names()):
            member = instance.cls.member(name)
            if member and member.role is Role.FIELD and not member.is_generated:
                yield member, instance

"""Reading attributes."""

from __future__ import annotations

from itertools import repeat

from ogpy.flow import reflection
from ogpy.flow.events import ClassField, Run, Specialisation
from ogpy.flow.frame import Frame
from ogpy.flow.values import ANYTHING, Actual, Object, Value, join, value_of
from ogpy.graph import nodes
from ogpy.model.confinement import Confinement, foreign, mentions_this, own_scopes, reachable_scopes
from ogpy.model.facts import Reach, Root, Source, Use
from ogpy.model.generics import as_base, bindings_of, has_any, member_type, parts, substitute
from ogpy.model.immutable import replace
from ogpy.model.index import has_decorator
from ogpy.model.labels import carrying, from_holder, inherit, labels_of, relabelled, stepped
from ogpy.model.matching import reowned
from ogpy.model.places import Origin, Span, is_private
from ogpy.model.program import Sort, Symbol
from ogpy.model.qualifiers import anywhere, without
from ogpy.model.scopes import THIS, By, Hop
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
    is_inert,
    is_mutable,
    is_vague,
    union,
)

_COMPARING = ("==", "!=", "<", "<=", ">", ">=", "in", "not in", "is", "is not")


def symbol_value(frame: Frame, symbol: Symbol) -> Value:
    if symbol.sort is Sort.ALIAS:
        is_class = isinstance(symbol.type, Instance)
        return value_of(ClassObject(symbol.type)) if is_class else ANYTHING
    if symbol.sort is Sort.TYPE_VARIABLE:
        return ANYTHING
    symbol = frame.program.aliased(symbol) or symbol
    name_function(frame, symbol.type, frame.node.span)
    if symbol.sort is Sort.VARIABLE:
        return value_of(frame.context.variable_type(symbol), Root(Source.GLOBAL, symbol.name))
    if frame.is_marked and isinstance(symbol.type, Function):
        return value_of(frame.context.revealed(symbol.type))
    return value_of(symbol.type)


def name_function(frame: Frame, function: Type, span: Span) -> None:
    """Only code in its scope may name a function that is `@confined`."""
    if isinstance(function, Function) and function.confined and function.definition:
        what = Confinement(function.confined, function.definition.name, Mark.CLASS)
        frame.emit(Use(what, frame.place(span), "names"))


def module_member(frame: Frame, module: str, name: str) -> Symbol | None:
    return frame.program.lookup(module, name) or frame.program.submodule(frame.module, module, name)


def identified(frame: Frame, item: Object, name: str) -> list[Object]:
    """An object of unknown type is of the class whose private field is taken from it."""
    if not is_vague(item.type) or not is_private(name) or item.root.source is Source.SELF:
        return [item]
    member = frame.setting.cls.member(name) if frame.setting.cls else None
    if member and member.role is Role.FIELD:
        return [Object(inherit(item.type, member.cls.instance), item.root, maker=item.maker)]
    holders = frame.context.holders(frame.module, name) if frame.is_marked else ()
    return [item, *(Object(each.cls.instance, item.root) for each in holders)]


def read(frame: Frame, value: Value, name: str, span: Span, after: Class | None = None) -> Value:
    """`value.name`, or `super().name` in the class `after`."""
    present = [each for each in value if each.type is not NONE] or value
    return join(
        _read(frame, each, name, span, after)
        for item in present
        for each in identified(frame, item, name)
    )


def _read(frame: Frame, item: Object, name: str, span: Span, after: Class | None) -> Value:
    inner = bare(item.type)
    if isinstance(inner, ModuleObject):
        symbol = module_member(frame, inner.name, name)
        return symbol_value(frame, symbol) if symbol else ANYTHING
    if isinstance(inner, ClassObject) and name == "__dict__":
        return reflect(frame, Object(inner.item))
    if isinstance(inner, ClassObject):
        found = (_read_class(frame, item, each, name, after) for each in instances(inner.item))
        return join(found) or _unknown(frame, item, name, span)
    if isinstance(inner, Function):
        return _read_function(frame, item, inner, name)
    if name == "__class__":
        return value_of(class_of(item.type))
    if name == "__dict__":
        return reflect(frame, item)
    known = list(instances(inner))
    if not known:
        return _unknown(frame, item, name, span)
    return join(_read_instance(frame, item, each, name, span, after) for each in known)


def class_of(type_: Type) -> Type:
    """Whoever has an object's class can make another, so the class has the object's labels."""
    type_ = without(type_, lambda _: True, is_deep=True) if anywhere(type_) else type_
    found: Type = ClassObject(bare(type_))
    if isinstance(type_, Owned):
        copy = reflection.copied(type_)
        found = relabelled(reowned(type_ if labels_of(type_) else copy, found), Hop(By.CLASS))
    return found


def _unknown(frame: Frame, item: Object, name: str, span: Span) -> Value:
    if labels_of(item.type):
        frame.emit(Run(item, bare(item.type), name, None, frame.place(span)))
    return value_of(stepped(item.type, Hop(By.ATTRIBUTE, name)), undeclared_root(frame, item, name))


def undeclared_root(frame: Frame, item: Object, name: str) -> Root:
    """An attribute that no class declares is still the instance's own, if `self` has it."""
    cls = frame.setting.cls
    if item.root.source is Source.SELF and cls and Trait.UNKNOWN_BASE not in cls.traits:
        return Root(Source.OWN_FIELD, f"{cls.name}.{name}")
    return Root(Source.UNKNOWN, via="" if item.is_fresh else item.root.via)


def _read_function(frame: Frame, item: Object, function: Function, name: str) -> Value:
    if name == "__self__" and function.receiver:
        return value_of(function.receiver, item.root)
    if name in ("args", "keywords") and function.captured:  # Those of a `partial`.
        builtin, held = frame.program.builtin, union(function.captured)
        kind = ("tuple",) if name == "args" else ("dict", builtin("str"))
        return value_of(builtin(*kind, held))
    if name == "register" and function.definition:
        written = frame.context.code_of(function.definition)
        if written and has_decorator(written, "singledispatch", "singledispatchmethod"):
            return ()  # What is registered is followed when the function is called.
    if name in ("__call__", "__func__", "__wrapped__", "func"):
        return (item,)
    is_text = name in ("__name__", "__qualname__", "__module__", "__doc__")
    return value_of(stepped(item.type, Hop(By.ATTRIBUTE, name))) if not is_text else ANYTHING


def _find(cls: Class, name: str, after: Class | None) -> Member | None:
    if after is None or after not in cls.mro:
        return cls.member(name)
    rest = cls.mro[list(cls.mro).index(after) + 1 :]
    return next((found for base in rest if (found := base.own_member(name))), None)


def revealed(frame: Frame, member: Member) -> Member:
    """A private method with the result that it really has."""
    if frame.is_marked and member.role is not Role.FIELD and isinstance(member.type, Function):
        found = frame.context.revealed(member.type)
        return member if found is member.type else replace(member, type=found)
    return member


def _read_instance(
    frame: Frame, item: Object, instance: Instance, name: str, span: Span, after: Class | None
) -> Value:
    member = _find(instance.cls, name, after)
    if member is None:
        hook = instance.cls.member("__getattr__")
        if name.startswith("__") or hook is None or hook.role is not Role.METHOD:
            return _unknown(frame, item, name, span)
        return frame.call_method((item,), "__getattr__", [Actual(ANYTHING, span)], span)
    name_function(frame, member.type, span)
    member = revealed(frame, member)
    is_excepted = is_barred(frame, item, member) and (
        _is_only_compared(frame, member) or _is_being_made(frame, item, member)
    )
    if is_excepted:
        found = reflection.field_type(frame.context, item.type, instance, member)
        return value_of(foreign(found), field_root(item, member))
    if not may_reach(frame, item, member, span):
        return ()
    if member.role is Role.FIELD:
        return _read_field(frame, item, instance, member, span)
    callable_ = replace(member, role=Role.METHOD) if member.role is Role.PROPERTY else member
    found = member_type(item.type, instance, callable_)
    if member.role is Role.CLASS_METHOD and isinstance(found, Function) and labels_of(item.type):
        bindings = {**dict(found.bindings), SELF: reflection.copied(item.type)}
        found = replace(found, receiver=class_of(item.type), bindings=tuple(bindings.items()))
    if after or member.role is Role.STATIC_METHOD:
        found = exact(found)
    method = value_of(found, item.root)
    if member.role is Role.PROPERTY and isinstance(found, Function):
        return frame.call(method, [], span)
    return method


def is_stand_in(cls: Class) -> bool:
    """Whether the real object's methods may give more than this class says."""
    return Trait.PROTOCOL in cls.traits and cls.origin is not Origin.STANDARD


def exact(found: Type) -> Type:
    """No override can come between this call and its target."""
    if isinstance(found, Function) and found.definition:
        return replace(found, definition=replace(found.definition, is_final=True))
    return found


def is_barred(frame: Frame, item: Object, member: Member) -> bool:
    """Whether a member belongs to an instance other than `self`, or is supposed to."""
    if not frame.is_marked or member.cls.origin is Origin.STANDARD:
        return False
    if item.root.source is Source.SELF:
        return False
    is_field = member.role is Role.FIELD
    type_ = frame.context.field_type(member) if is_field else member.type
    is_own = getattr(type_, "confined", None) == THIS
    return is_own or mentions_this(type_) or (is_field and frame.context.is_supposed_owned(member))


def is_own_class(frame: Frame, member: Member) -> bool:
    return frame.setting.cls is not None and member.cls in frame.setting.cls.mro


def _is_only_compared(frame: Frame, member: Member) -> bool:
    """Whether a class reads another instance's field only as an operand of a comparison."""

    def is_operand(node: nodes.Node) -> bool:
        users = frame.graph.users(node)
        return bool(users) and not node.is_named and all(map(compares, users))

    def compares(node: nodes.Node) -> bool:
        if isinstance(node, nodes.Make) and node.is_fixed:
            return is_operand(node)
        is_test = isinstance(node, nodes.Filter) and node.test is nodes.Test.SAME
        return is_test or (isinstance(node, nodes.Operation) and node.operator in _COMPARING)

    is_read = isinstance(frame.node, nodes.Read) and frame.node.name == member.name
    is_ours = member.role is Role.FIELD and is_own_class(frame, member)
    return is_read and is_ours and is_operand(frame.node)


def _is_being_made(frame: Frame, item: Object, member: Member) -> bool:
    """Whether a class reads an owned container of an instance that it has just made."""
    if not item.is_fresh or member.role is not Role.FIELD or not is_own_class(frame, member):
        return False
    held = frame.context.field_type(member)
    inside = (part for arm in arms(held) for part in (*parts(bare(arm)), bare(arm)))
    return mentions_this(held) and not any(map(mentions_this, inside))


def may_reach(frame: Frame, item: Object, member: Member, span: Span) -> bool:
    if not is_barred(frame, item, member):
        return True
    if frame.is_checking:
        frame.emit(Reach(member, frame.place(span)))
    return member.role is Role.FIELD and frame.context.is_supposed_owned(member)


def field_root(item: Object, member: Member) -> Root:
    root, name = item.root, f"{member.cls.name}.{member.name}"
    if root.source is Source.SELF:
        return Root(Source.OWN_FIELD, name)
    return Root(Source.OTHER_FIELD, name, via="" if item.is_fresh else root.via)


def _read_field(
    frame: Frame, item: Object, instance: Instance, member: Member, span: Span
) -> Value:
    if Trait.ENUM in member.cls.traits and not member.name.startswith("_") and member.is_inferred:
        return value_of(member.cls.instance)
    if member.is_class_level and frame.is_checking:
        frame.emit(ClassField(member))
    held = reflection.field_type(frame.context, item.type, instance, member)
    if isinstance(item.type, Owned):
        held = from_holder(item.type, _as_part(frame, item.type, member, held))
    if member.cls.origin is Origin.STANDARD and instance.args and has_any(member.type):
        held = _holding_arguments(instance, held)
    if member.name == "args" and member.cls.name == "builtins.BaseException":
        held = carrying_own(instance, held)
    found: list[Value] = []
    for arm in arms(held):
        if member.is_class_level and isinstance(arm, Function) and member.is_inferred:
            found.append(value_of(replace(arm, receiver=item.type), item.root))
        elif member.is_class_level and is_descriptor(arm, "__get__"):
            given = [Actual((item,), span), Actual(value_of(ClassObject(instance)), span)]
            got = through_descriptor(frame, arm, "__get__", given, span)
            # It gives itself only when it is read from the class.
            found.append(tuple(each for each in got if each.type != arm) or ANYTHING)
        else:
            found.append(value_of(arm, field_root(item, member)))
    return join(found)


def carrying_own(exception: Type, held: Type) -> Type:
    """The arguments of a confined exception may be as confined as it is."""
    for each in own_scopes(bare(exception)):
        held = carrying(held, Owned(ANY, OwnerType(each.scope), Mark.CARRIED, each.subject))
    return held


def _holding_arguments(holder: Instance, held: Type) -> Type:
    """What a standard container keeps under `Any` may be, or hold, any of its elements."""
    for each in (e for argument in holder.args for e in reachable_scopes(argument)):
        mark = Mark.TRACED if each.mark is Mark.TRACED else Mark.CARRIED
        held = carrying(held, Owned(ANY, OwnerType(each.scope), mark, each.subject))
    return held


def _as_part(frame: Frame, holder: Type, member: Member, held: Type) -> Type:
    """What a field has from the object that it is in."""
    if Trait.PROTOCOL in member.cls.traits:  # The real field may say more than the protocol's.
        return stepped(holder, Hop(By.ATTRIBUTE, member.name), held)
    if member.cls.origin is not Origin.STANDARD or isinstance(member.type, Variable):
        return held
    init = frame.context.stubs.named(member.cls.module, f"{member.cls.path}.__init__")
    if init and init.wrapping:
        return _as_wrapped(holder, member.type, held)

    def inner(declared: Type, found: Type) -> Type:
        """The containers of which a standard class is made are as good as the object."""
        if not isinstance(declared, Instance) or not isinstance(found, Instance):
            return found
        args = tuple(map(inner, declared.args, found.args))
        is_part = is_mutable(found.cls) or found.cls.inherits("typing.IO")
        found = replace(found, args=args) if found.items is None else found
        return reowned(holder, found) if is_part else found

    if isinstance(member.type, Instance):
        return inner(member.type, held)
    return reowned(holder, held) if member.type is ANY else held


def _as_wrapped(holder: Type, declared: Type, found: Type) -> Type:
    """Whatever a wrapper shows may be what it wraps, but for what its type arguments stand for."""
    if isinstance(declared, Variable):
        return found
    if isinstance(declared, Instance) and isinstance(found, Instance) and found.items is None:
        args = map(_as_wrapped, repeat(holder), declared.args, found.args)
        found = replace(found, args=tuple(args))
    return union(each if is_inert(each) else reowned(holder, each) for each in arms(found))


def is_descriptor(type_: Type, method: str) -> bool:
    return isinstance(type_, Instance) and type_.cls.member(method) is not None


def through_descriptor(
    frame: Frame, descriptor: Type, name: str, given: list[Actual], span: Span
) -> Value:
    method = read(frame, value_of(descriptor), name, span)
    if isinstance(descriptor, Instance) and frame.context.source_of(descriptor.cls.module) is None:
        # With no source to read, a descriptor is taken to use its instance as a method would.
        given = [Actual((), span), *given[1:]]
    fixed = tuple(replace(each, type=exact(each.type)) for each in method)
    return frame.call(fixed, given, span)


def _read_class(
    frame: Frame, item: Object, instance: Instance, name: str, after: Class | None
) -> Value:
    cls, holder = instance.cls, bare(item.type)
    assert isinstance(holder, ClassObject)
    member = _find(cls, name, after)
    if member is None:
        meta = frame.program.builtin("type")
        found = meta.cls.member(name) if isinstance(meta, Instance) else None
        is_field = found is not None and found.role in (Role.FIELD, Role.PROPERTY)
        if found and is_field and isinstance(meta, Instance):
            return value_of(member_type(meta, meta, found))
        return ()
    name_function(frame, member.type, frame.node.span)
    member = revealed(frame, member)
    is_open = not instance.args and bool(cls.parameters)
    typed = cls.instance if is_open else instance
    made = typed if isinstance(holder.item, Instance) else holder.item
    if member.role is Role.FIELD:
        if Trait.ENUM in cls.traits and member.is_class_level and not name.startswith("_"):
            return value_of(instance)
        type_ = reflection.field_type(frame.context, instance, instance, member)
        return value_of(type_, Root(Source.GLOBAL, f"{member.cls.name}.{name}"))
    function = member.type
    if not isinstance(function, Function) or member.role is Role.PROPERTY:
        return value_of(function) if member.role is Role.CLASS else ANYTHING
    if instance.args and cls.origin is not Origin.STANDARD and frame.is_marked_in(instance):
        frame.emit(Specialisation(instance, cls.mro, frame.place(frame.node.span)))
    base = as_base(typed, member.cls)
    bindings: dict[Variable, Type] = bindings_of(base) if base else {}
    extra = tuple(cls.parameters) if is_open else ()
    if member.role is Role.METHOD or (name == "__new__" and after is None):
        extra += (SELF,)
    else:
        bindings[SELF] = instance_of(item.type, made)
    function = substitute(function, bindings)
    assert isinstance(function, Function)
    opened = tuple(replace(each, variables=each.variables + extra) for each in function.signatures)
    receiver = item.type if member.role is Role.CLASS_METHOD else None
    return value_of(exact(replace(function, signatures=opened, receiver=receiver)))


def instance_of(class_object: Type, made: Type) -> Type:
    """A new instance, with what its class has of labels."""
    return reowned(stepped(class_object, Hop(By.CALL)), made)


def reflect(frame: Frame, item: Object) -> Value:
    """`vars(item)`: its values carry the scopes of every field."""
    is_self = item.root.source is Source.SELF
    values = reflection.field_values(frame.context, item.type, is_self) if frame.is_marked else ANY
    known = next(instances(item.type), None)
    name = f"{known.cls.name}.__dict__" if known else "__dict__"
    root = Root(Source.OWN_FIELD if is_self else Source.OTHER_FIELD, name)
    return value_of(reflection.as_dict(frame.context, item.type, values), root)

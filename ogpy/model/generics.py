"""Substitution, and the view of a type as one of its bases."""

from __future__ import annotations

import operator
from collections.abc import Callable, Collection, Iterator, Sequence

from ogpy.model.interning import GENERIC, remembered
from ogpy.model.places import Origin
from ogpy.model.types import (
    ANY,
    SELF,
    Bindings,
    Class,
    ClassObject,
    Folded,
    Function,
    Instance,
    Mark,
    Member,
    Owned,
    Parameter,
    Passing,
    Role,
    Signature,
    Type,
    Union,
    Variable,
    bare,
    is_object,
    owned,
    union,
)


def rebuild(type_: Type, change: Callable[[Type], Type]) -> Type:
    """The same type with `change` applied to each of its direct parts."""
    if isinstance(type_, Instance):
        if not type_.args and not type_.items:
            return type_
        items = None if type_.items is None else tuple(map(change, type_.items))
        return Instance(type_.cls, tuple(map(change, type_.args)), items)
    if isinstance(type_, Union):
        return union(map(change, type_.arms))
    if isinstance(type_, ClassObject):
        return ClassObject(change(type_.item))
    if isinstance(type_, Folded):
        return Folded(type_.named, tuple(map(change, type_.args)))
    if isinstance(type_, Owned):
        inner = change(type_.inner)
        owner = type_.owner if type_.mark is Mark.AMONG else change(type_.owner)
        is_same = owner is type_.owner
        return type_.around(inner) if is_same else owned(inner, owner, type_.mark, type_.subject)
    if isinstance(type_, Function):
        captured = tuple(map(change, type_.captured))
        if type_.receiver is None:
            changed = tuple(_rebuild_signature(each, change) for each in type_.signatures)
            return Function(
                changed, type_.definition, None, type_.bindings, captured, type_.closure
            )
        bindings = tuple((name, change(value)) for name, value in type_.bindings)
        receiver = change(type_.receiver)
        return Function(
            type_.signatures, type_.definition, receiver, bindings, captured, type_.closure
        )
    return type_


def _rebuild_signature(signature: Signature, change: Callable[[Type], Type]) -> Signature:
    parameters = [
        Parameter(p.name, p.passing, change(p.type), p.has_default) for p in signature.parameters
    ]
    return Signature(tuple(parameters), change(signature.result), signature.variables)


def substitute(type_: Type, bindings: Bindings) -> Type:
    if isinstance(type_, Variable):
        return bindings.get(type_, type_)
    if not bindings or not type_.has & GENERIC:
        return type_
    if isinstance(type_, Instance) and type_.items is None:
        args = tuple([substitute(each, bindings) for each in type_.args])
        return type_ if all(map(operator.is_, args, type_.args)) else Instance(type_.cls, args)
    if isinstance(type_, Function) and type_.receiver is None:
        own = {variable for each in type_.signatures for variable in each.variables}
        bindings = {name: value for name, value in bindings.items() if name not in own}
    return rebuild(type_, lambda part: substitute(part, bindings))


def parts(type_: Type) -> Sequence[Type]:
    """The types that are written directly inside this one."""
    if isinstance(type_, Instance):
        return type_.args + type_.items if type_.items else type_.args
    if isinstance(type_, Union):
        return type_.arms
    if isinstance(type_, ClassObject):
        return (type_.item,)
    if isinstance(type_, Owned):
        return type_.inner, type_.owner
    if isinstance(type_, Folded):
        return (*type_.args, type_.named.contents)
    found: list[Type] = []
    for signature in signatures_of(type_) if isinstance(type_, Function) else ():
        found += [parameter.type for parameter in signature.parameters]
        found.append(signature.result)
    return found


def walk(type_: Type, enters: Callable[[Type], bool] | None = None) -> Iterator[Type]:
    """A type and all that is in it, each once."""
    pending, seen = [type_], set()
    while pending:
        if (part := pending.pop()) not in seen:
            seen.add(part)
            yield part
            pending += parts(part)[::-1] if not enters or enters(part) else ()


@remembered
def variables_in(type_: Type) -> Collection[Variable]:
    every = walk(type_) if type_.has & GENERIC else ()
    return dict.fromkeys(each for each in every if isinstance(each, Variable))


@remembered
def classes_within(type_: Type) -> Collection[Class]:
    """Those that are not of the standard library."""
    found: dict[Class, None] = {}
    if isinstance(type_, Instance) and type_.cls.origin is not Origin.STANDARD:
        found[type_.cls] = None
    # Merged classes are only there for the rules to name.
    for each in (type_.inner,) if isinstance(type_, Owned) else parts(type_):
        found |= dict.fromkeys(classes_within(each))
    return found


@remembered
def has_any(type_: Type) -> bool:
    return type_ is ANY or any(map(has_any, parts(type_)))


@remembered
def is_loose(type_: Type) -> bool:
    """Whether it is `Any` or `object`, or a standard container or a callable that has one."""
    if isinstance(type_, Instance) and type_.cls.origin is not Origin.STANDARD:
        return False
    if isinstance(type_, Function):
        return any(is_loose(each.result) for each in type_.signatures)
    return type_ is ANY or is_object(type_) or any(map(is_loose, parts(type_)))


def filled(parameters: Sequence[Variable], args: Sequence[Type]) -> dict[Variable, Type]:
    """What each type parameter stands for, given the arguments that are written."""
    found: dict[Variable, Type] = {}
    for n, parameter in enumerate(parameters):
        if parameter.is_variadic and n < len(args):
            spread = max(len(args) - len(parameters) + 1, 0)
            args = [*args[:n], union(args[n : n + spread]), *args[n + spread :]]
        found[parameter] = args[n] if n < len(args) else substitute(parameter.default or ANY, found)
    return found


def bindings_of(instance: Instance) -> dict[Variable, Type]:
    names = instance.cls.parameters
    if not names:
        return {}
    padded = instance.args + (ANY,) * (len(names) - len(instance.args))
    return dict(zip(names, padded, strict=False))


def as_base(instance: Instance, base: Class) -> Instance | None:
    """`list[int]` as a `Sequence` is `Sequence[int]`."""
    if instance.cls is base:
        return instance
    cls = instance.cls
    if instance.items is not None:
        return _through_bases(instance, base)
    found = cls.seen_as(base, _through_bases)
    if found is None or not cls.parameters:
        return found
    seen = substitute(found, bindings_of(instance))
    assert isinstance(seen, Instance)
    return seen


def _through_bases(instance: Instance, base: Class) -> Instance | None:
    if base not in instance.cls.mro:
        return None
    for direct in instance.cls.bases:
        if base in direct.cls.mro:
            seen = substitute(direct, bindings_of(instance))
            assert isinstance(seen, Instance)
            if instance.items is not None and seen.cls.name == "builtins.tuple":
                seen = Instance(seen.cls, (union(instance.items),), instance.items)
            elif instance.items and instance.cls.keys and base.name == "typing.Mapping":
                # A typed dict is declared a mapping of `object`.
                found = as_base(seen, base)
                return found and Instance(base, (*found.args[:1], union(instance.items)))
            return as_base(seen, base)
    return None


@remembered
def signatures_of(function: Function) -> tuple[Signature, ...]:
    """What a caller sees: no receiver, and the class's type arguments put in."""
    if function.receiver is None:
        return function.signatures
    bindings = dict(function.bindings)
    return tuple(
        _rebuild_signature(without_receiver(each), lambda part: substitute(part, bindings))
        for each in function.signatures
    )


def without_receiver(signature: Signature) -> Signature:
    if signature.parameters and signature.parameters[0].passing is not Passing.STAR:
        return Signature(signature.parameters[1:], signature.result, signature.variables)
    return signature


def member_bindings(receiver: Type, instance: Instance, member: Member) -> dict[Variable, Type]:
    base = as_base(instance, member.cls) if member.cls.parameters else None
    return {**(bindings_of(base) if base else {}), SELF: receiver}


def member_type(receiver: Type, instance: Instance, member: Member) -> Type:
    """A member as read from an instance, with methods bound. A property gives its result."""
    bindings = member_bindings(receiver, instance, member)
    found = member.type
    if isinstance(found, Function) and member.role is not Role.FIELD:
        if member.role is Role.STATIC_METHOD:
            return substitute(found, bindings)
        first = ClassObject(bare(receiver)) if member.role is Role.CLASS_METHOD else receiver
        if member.role is Role.CLASS_METHOD:
            bindings[SELF] = bare(receiver)
        given = tuple(bindings.items())
        bound = Function(
            found.signatures, found.definition, first, given, found.captured, found.closure
        )
        return signatures_of(bound)[0].result if member.role is Role.PROPERTY else bound
    return found if member.role is Role.CLASS else substitute(found, bindings)

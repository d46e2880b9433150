"""The part of a library's interface that one module declares."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from ogpy.declarations.annotations import Names
from ogpy.model import code
from ogpy.model.confinement import scopes_of
from ogpy.model.facts import Entry, Export
from ogpy.model.generics import bindings_of, member_type, signatures_of, walk, without_receiver
from ogpy.model.immutable import replace
from ogpy.model.index import Index, has_decorator, is_overload
from ogpy.model.matching import result_of
from ogpy.model.places import Place, Span, is_private, is_special
from ogpy.model.program import Program, Sort
from ogpy.model.scopes import Kind
from ogpy.model.types import (
    ANY,
    Class,
    ClassObject,
    Definition,
    Function,
    Instance,
    Member,
    Parameter,
    Passing,
    Role,
    Signature,
    Trait,
    Type,
    Variable,
    arms,
    union,
)
from ogpy.surface.listing import listing_of
from ogpy.surface.names import Name
from ogpy.surface.questions import Surface
from ogpy.surface.view import name_of

_CONSTRUCTORS = ("__init__", "__new__", "__post_init__", "__attrs_post_init__")


@dataclass(frozen=True)
class Declared:
    """A module, and what it takes to read its declarations."""

    program: Program
    index: Index
    #: The type of a field, which has to be derived where no annotation gives it.
    field_type: Callable[[Member], Type]


@dataclass(frozen=True)
class Interface:
    """A module's entries, with the code that spells them."""

    program: Program
    index: Index
    entries: Sequence[Entry]


def entries(declared: Declared, surface: Surface) -> Iterator[Entry]:
    index, program = declared.index, declared.program
    module = index.module.name
    for path in index.functions:
        if "." not in path and surface.is_exported(Name(module, path)):
            yield from _functions(declared, Definition(module, path), None)
        elif path == "__getattr__" and surface.is_importable(Name(module)):
            lazy = _functions(declared, Definition(module, path), None)
            yield from (each for each in lazy if scopes_of(each.type))
    for name, stores in index.variables():
        is_exported = not is_special(name) and surface.is_exported(Name(module, name))
        symbol = program.lookup(module, name) if is_exported else None
        if symbol is None or symbol.sort is not Sort.VARIABLE:
            continue
        target = program.resolve(module, code.dotted(stores[0].value) or name)
        if (
            target
            and target.sort is Sort.FUNCTION
            and surface.is_exported(Name(target.module, target.path))
        ):
            continue  # The function has an entry of its own.
        if not isinstance(symbol.type, ClassObject) or not symbol.is_inferred:
            yield Entry(symbol.name, symbol.type, Place(module, symbol.name, stores[0].span))
    for path in list(index.classes):
        own = Name(module, path)
        is_seen = "@" not in path and (
            surface.is_exported(own) or surface.shadowed(own) is not None
        )
        cls = program.cls(module, path) if is_seen else None
        if cls and not _is_confined(cls):
            yield from _members(declared, surface, cls)
            yield from _base_arguments(declared, surface, cls)


def _is_confined(cls: Class) -> bool:
    bounds = (each.bound for each in cls.parameters if each.is_owner)
    is_declared = cls.confined is not None and cls.confined.kind is not Kind.CANDIDATE
    return is_declared or any(getattr(each, "scope", None) for each in bounds)


def _members(declared: Declared, surface: Surface, cls: Class) -> Iterator[Entry]:
    index = declared.index
    for key, type_ in zip(cls.keys, cls.instance.items or (), strict=False):
        for store in index.variable(f"{cls.path}.{key}")[:1] if not is_private(key) else ():
            yield Entry(
                f"{cls.name}.{key}", type_, Place(cls.module, f"{cls.name}.{key}", store.span)
            )
    for name in cls.own_names():
        is_class_level = f"{cls.path}.{name}" in index.functions or bool(
            index.variable(f"{cls.path}.{name}")
        )
        member = cls.own_member(name) if surface.shows(name_of(cls), name, is_class_level) else None
        if member is None or member.is_generated:
            continue
        if f"{cls.path}.{name}" in index.functions:
            yield from _functions(
                declared, Definition(cls.module, f"{cls.path}.{name}", cls), member
            )
            if _setter_says_more(member):
                setter = Definition(cls.module, f"{cls.path}.{name}:setter", cls)
                yield from _functions(declared, setter, member)
        elif entry := _alias(declared, cls, member):
            yield entry
        elif member.role is Role.FIELD and (stores := index.stores(cls.path, name)):
            type_ = _as_read(declared.field_type(member), member)
            if _is_enum_member(member) and not scopes_of(type_):
                continue
            if not isinstance(type_, ClassObject) or not member.is_inferred or stores[0].method:
                qualified = f"{cls.name}.{name}"
                yield Entry(qualified, type_, Place(cls.module, qualified, stores[0].span))


def _setter_says_more(member: Member) -> bool:
    """If it demands only what the getter hands out, the two have one cause."""
    if member.setter is None or not isinstance(member.type, Function):
        return member.setter is not None
    demanded = (arm for p in member.setter.signatures[0].parameters[1:] for arm in arms(p.type))
    return not set(demanded) <= set(arms(member.type.signatures[0].result))


def _alias(declared: Declared, cls: Class, member: Member) -> Entry | None:
    """A public name in a class body for a private method, or for a confined class."""
    stores = declared.index.variable(f"{cls.path}.{member.name}")
    if len(stores) != 1 or stores[0].annotation or not (name := code.dotted(stores[0].value)):
        return None
    qualified = f"{cls.name}.{member.name}"
    place = Place(cls.module, qualified, stores[0].span)
    if isinstance(member.type, ClassObject):
        return Entry(qualified, member.type, place) if scopes_of(member.type) else None
    method = cls.own_member(name) if is_private(name) else None
    if method is None or method.role is not Role.METHOD or not isinstance(method.type, Function):
        return None
    seen = Function((without_receiver(method.type.signatures[0]),))
    return Entry(qualified, seen, place, is_function=True, is_overridable=True)


def _base_arguments(declared: Declared, surface: Surface, cls: Class) -> Iterator[Entry]:
    """`class Pools(list[_Pool])` hands out its argument through the members that it inherits."""
    is_record = cls.instance.items is not None  # Its fields have entries of their own.
    for base in cls.bases if surface.is_exported(name_of(cls)) and not is_record else ():
        for variable, given in bindings_of(base).items():
            classes = (each.cls for each in walk(given) if isinstance(each, Instance))
            if scopes_of(given) or not any(surface.is_internal(name_of(each)) for each in classes):
                continue
            if name := next(_giving(cls, base.cls, variable), None):
                place = Place(cls.module, cls.name, declared.index.classes[cls.path].span)
                yield Entry(f"{cls.name}.{name}", given, place)


def _giving(cls: Class, base: Class, variable: Variable) -> Iterator[str]:
    """The public members of a base that give its type variable, and that a class leaves alone."""
    names = dict.fromkeys(name for each in base.mro for name in each.own_names())
    for name in sorted(names, key=is_special):
        member = base.member(name) if not is_private(name) and not cls.own_member(name) else None
        if member and name not in _CONSTRUCTORS:
            type_ = member_type(ANY, base.instance, member)
            if variable in walk(
                result_of(type_) or type_ if member.role is not Role.FIELD else type_
            ):
                yield name


def _is_enum_member(member: Member) -> bool:
    return Trait.ENUM in member.cls.traits and member.is_inferred and member.is_class_level


def _as_read(type_: Type, member: Member) -> Type:
    """A descriptor counts as what its `__get__` gives an instance, and an alias as its method."""
    found: list[Type] = []
    for arm in arms(type_):
        getter = arm.cls.member("__get__") if isinstance(arm, Instance) else None
        if getter and isinstance(arm, Instance) and member.is_class_level:
            method = member_type(arm, arm, getter)
            results = (
                [s.result for s in signatures_of(method)] if isinstance(method, Function) else []
            )
            others = [
                r
                for each in results
                for r in arms(each)
                if getattr(r, "cls", None) not in arm.cls.mro
            ]
            found.append(union(others or [ANY]))
        elif isinstance(arm, Function) and member.is_inferred and member.is_class_level:
            found.append(ANY)
        else:
            found.append(arm)
    return union(found)


def _functions(
    declared: Declared, definition: Definition, member: Member | None
) -> Iterator[Entry]:
    nodes = declared.index.functions.get(definition.path, [])
    function = declared.program.written(definition.module, definition.path) if nodes else None
    if function is None or function.confined:
        return
    name = definition.name.partition(":")[0]
    if len(function.signatures) > 1:
        nodes = [each for each in nodes if is_overload(each)]
    for node, signature in zip(nodes, function.signatures, strict=False):
        if len(node.formals) == len(signature.parameters):  # mypy drops positional-only names.
            named = zip(signature.parameters, node.formals, strict=True)
            signature = replace(
                signature, parameters=tuple(replace(p, name=f.name) for p, f in named)
            )
        if last := node.formals[-1] if node.formals else None:
            signature = _with_unpacked(declared, definition, last, signature)
        if member and member.name == "__get__":  # A descriptor gives itself only to its class.
            others = (
                a for a in arms(signature.result) if getattr(a, "cls", None) is not member.cls
            )
            signature = replace(signature, result=union(others))
        is_static = member is None or has_decorator(node, "staticmethod")
        is_final = has_decorator(node, "final") or (member and Trait.FINAL in member.cls.traits)
        yield Entry(
            name,
            Function((signature if is_static else without_receiver(signature),)),
            Place(definition.module, name, node.span),
            is_function=True,
            is_constructor=member is not None and member.name in _CONSTRUCTORS,
            is_overridable=member is not None and not is_final,
            is_cached=has_decorator(node, "cache", "lru_cache", "cached_property"),
        )


def _with_unpacked(
    declared: Declared, definition: Definition, last: code.Formal, signature: Signature
) -> Signature:
    """`**options: Unpack[_Options]` has become keywords, but it names the typed dict too."""
    if last.passing is not Passing.DOUBLE_STAR or not isinstance(last.annotation, code.Index):
        return signature
    names = Names(declared.program, definition.module)
    written = names.type(last.annotation)
    if names.special(last.annotation) != "Unpack" or not isinstance(written, Instance):
        return signature
    whole = Parameter(last.name, last.passing, written.cls.plain)
    return replace(signature, parameters=(*signature.parameters, whole))


def exports(declared: Declared, surface: Surface) -> Iterator[Export]:
    """The classes that this module passes on by `__all__`, by import or by alias."""
    module, program = declared.index.module, declared.program
    if not program.sees_markers(module.name) or not surface.is_importable(Name(module.name)):
        return
    for name, span in _passed_on(module, listing_of(module.body) is None):
        symbol = program.lookup(module.name, name)
        made = symbol.type if symbol and symbol.sort in (Sort.CLASS, Sort.ALIAS) else None
        made = made.item if isinstance(made, ClassObject) else made
        if isinstance(made, Instance) and (made.cls.confined or _is_confined(made.cls)):
            yield Export(made.cls, Place(module.name, module.name, span))


def _passed_on(module: code.Module, lists_all: bool) -> Iterator[tuple[str, Span]]:
    used = module.usage.names
    for statement in code.statements(module.body):
        nodes = () if isinstance(statement, code.Def | code.ClassDef) else [statement]
        if isinstance(statement, code.Assign | code.Update | code.Evaluate):
            inner = list(code.descendants(nodes))
            if any(isinstance(each, code.Name) and each.name == "__all__" for each in inner):
                yield from ((str(n.value), n.span) for n in inner if isinstance(n, code.Constant))
        if not lists_all:
            continue
        if isinstance(statement, code.Import) and statement.member and not statement.is_for_types:
            is_meant = statement.alias == statement.member or statement.bound not in used
            if is_meant and not is_private(statement.bound):
                yield statement.bound, statement.span
        elif isinstance(statement, code.Assign) and code.dotted(statement.value):
            for target in statement.targets:
                if isinstance(target, code.Name) and not is_private(target.name):
                    yield target.name, target.span

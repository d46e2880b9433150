"""Classes and functions of the model, read from mypy's symbol tables on demand."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from mypy import nodes, types

from ogpy.declarations import markers
from ogpy.model.cached import cached_property
from ogpy.model.grounds import Grounds
from ogpy.model.immutable import replace
from ogpy.model.scopes import Scope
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
)
from ogpy.plugin.conversion import Converter, Tables
from ogpy.plugin.lowering import passing_of

AnyFunction = nodes.FuncDef | nodes.Decorator | nodes.OverloadedFuncDef
#: These take any arguments, and hide those that the function declares.
_WRAPPERS = {
    "functools._lru_cache_wrapper",
    "functools._SingleDispatchCallable",
    "functools.singledispatchmethod",
}


_T = TypeVar("_T")


def _part(make: Callable[[MypyClass], _T]) -> cached_property[_T]:
    """Whoever has a class rests on all of its parts, whenever they are worked out."""

    def made(cls: MypyClass) -> _T:
        with cls.grounds:
            return make(cls)

    return cached_property(made)


class MypyClass(Class):
    def __init__(self, program: Tables, info: nodes.TypeInfo) -> None:
        traits = {
            Trait.PROTOCOL: info.is_protocol,
            Trait.FINAL: info.is_final,
            Trait.ENUM: info.is_enum,
            Trait.TYPED_DICT: info.typeddict_type is not None,
            Trait.NEW_TYPE: info.is_newtype,
            Trait.UNKNOWN_BASE: info.fallback_to_any,
        }
        origin = program.origin(info.module_name)
        super().__init__(
            info.fullname, info.module_name, origin, frozenset(t for t, on in traits.items() if on)
        )
        self._program = program
        self._info = info
        self._members: dict[str, tuple[Member | None, Grounds]] = {}
        self._owned_items: dict[int, Type] | None = None
        self.grounds = program.capture()
        with self.grounds:
            for each in info.mro or [info]:
                program.rest_on(each.module_name, each)

    @property
    def _convert(self) -> Converter:
        return Converter(self._program, self.module)

    @_part
    def parameters(self) -> Sequence[Variable]:
        return tuple(map(self._convert.variable, self._info.defn.type_vars))

    @_part
    def bases(self) -> Sequence[Instance]:
        found = [
            each for each in map(self._convert.type, self._info.bases) if isinstance(each, Instance)
        ]
        return markers.marked_bases(self._program, self, found)

    @_part
    def mro(self) -> Sequence[Class]:
        return tuple(map(self._program.class_of, self._info.mro or [self._info]))

    @_part
    def confined(self) -> Scope | None:
        if self._info.is_newtype:  # The very same objects, under another name.
            return next((base.cls.confined for base in self.bases), None)
        return markers.scope_of(self._program, self, self._program.config.confined)

    @_part
    def keys(self) -> Sequence[str]:
        return tuple(self._info.typeddict_type.items) if self._info.typeddict_type else ()

    @_part
    def instance(self) -> Instance:
        info, items = self._info, None
        convert = Converter(self._program, self.module, is_inner=True)
        if info.typeddict_type:
            items = tuple(map(convert.type, info.typeddict_type.items.values()))
        elif info.tuple_type:
            items = tuple(map(convert.type, info.tuple_type.items))
        return Instance(self, tuple(self.parameters), items and self.with_owners(items))

    def with_owners(self, items: tuple[Type, ...]) -> tuple[Type, ...]:
        if self._owned_items is None:
            self._owned_items = {}  # An item may be of this very class.
            with self.grounds:
                self._owned_items = markers.marked_items(self._program, self)
        return tuple(self._owned_items.get(n, each) for n, each in enumerate(items))

    def own_names(self) -> Sequence[str]:
        return self._names

    @cached_property
    def _names(self) -> Sequence[str]:
        # Sorted, because a table that comes from the cache is.
        return tuple(sorted(name for name in self._info.names if name.isidentifier()))

    def own_member(self, name: str) -> Member | None:
        if name not in self._members:
            if name not in self._info.names:
                return None
            with self._program.capture() as grounds:
                member = self._member(name)
                self._members[name] = member, grounds
                if member:
                    self._members[name] = markers.marked_member(self._program, member), grounds
        member, grounds = self._members[name]
        self._program.trail.current.add(grounds)
        return member

    def _is_stored_untyped(self, name: str) -> bool:
        """A field that mypy knows only by `check_untyped_defs`, which is to change no finding."""
        program = self._program
        index = program.index(self.module) if program.infers_untyped(self.module) else None
        stores = index.stores(self.path, name) if index else ()
        method = stores[0].method if stores else None
        return bool(method and not method.returns and not any(e.annotation for e in method.formals))

    def _member(self, name: str) -> Member | None:
        symbol = self._info.names.get(name)
        node = symbol.node if symbol else None
        if symbol is None or node is None:
            return None
        member = partial(Member, name, self, is_generated=symbol.plugin_generated)
        if isinstance(node, nodes.Var):
            is_inferred = node.is_inferred or node.type is None
            is_unknown = is_inferred and symbol.implicit and self._is_stored_untyped(name)
            type_ = ANY if is_unknown else self._convert.type(node.type)
            return member(
                Role.FIELD,
                type_,
                is_inferred=is_inferred,
                is_class_level=node.is_initialized_in_class,
            )
        if not isinstance(node, AnyFunction):
            found = self._program.symbol_of(node)
            made = found.type if found else ANY
            return member(Role.CLASS, ClassObject(made) if isinstance(made, Instance) else made)
        first = _function_of(
            node.items[0] if isinstance(node, nodes.OverloadedFuncDef) and node.items else node
        )
        definition = Definition(
            self.module,
            f"{self.path}.{name}",
            self,
            node.is_final if not isinstance(node, nodes.Decorator) else node.func.is_final,
        )
        if first and first.is_property:
            setter = written(
                self._program, node, replace(definition, path=f"{definition.path}:setter")
            )
            getter = written(self._program, node, definition)
            return member(Role.PROPERTY, getter or ANY, setter=setter)
        type_ = decorated(self._program, node, definition)
        if not isinstance(type_, Function):
            return member(Role.FIELD, type_, is_class_level=True)
        role = Role.METHOD
        if first and (first.is_static or name == "__new__"):
            role = Role.STATIC_METHOD
        elif first and first.is_class:
            role = Role.CLASS_METHOD
        return member(role, type_)


def _function_of(node: object) -> nodes.FuncDef | None:
    node = node.func if isinstance(node, nodes.Decorator) else node
    return node if isinstance(node, nodes.FuncDef) else None


def written(program: Tables, node: AnyFunction, definition: Definition) -> Function | None:
    """A function as its `def` has it."""
    items: Sequence[object] = node.items if isinstance(node, nodes.OverloadedFuncDef) else [node]
    if definition.path.endswith(":setter"):
        is_settable = isinstance(node, nodes.OverloadedFuncDef) and node.setter_index is not None
        items = [node.setter] if isinstance(node, nodes.OverloadedFuncDef) and is_settable else []
    elif ":" in definition.path:
        items = []
    elif isinstance(node, nodes.OverloadedFuncDef) and node.is_property:
        items = items[:1]
    functions = filter(None, map(_function_of, items))
    signatures = tuple(_signature(program, each, definition) for each in functions)
    return Function(signatures, definition) if signatures else None


def decorated(program: Tables, node: AnyFunction, definition: Definition) -> Type:
    """A function as its callers see it. A decorator of unknown type is taken to change nothing."""
    own = written(program, node, definition)
    if isinstance(node, nodes.FuncDef) or node.type is None:
        return own or ANY
    found = Converter(program, definition.module).type(node.type)
    if not isinstance(found, Function):
        is_wrapped = isinstance(found, Instance) and found.cls.name in _WRAPPERS
        return own if own and (found is ANY or is_wrapped) else found
    if own and len(own.signatures) == len(found.signatures):
        pairs = zip(own.signatures, found.signatures, strict=True)
        return Function(tuple(_through(*pair) for pair in pairs), definition)
    return replace(found, definition=definition)


def _through(own: Signature, seen: Signature) -> Signature:
    """Keep the parameters of the `def` where the decorator passes them on, or says `...`."""
    is_vague = all(each.type is ANY for each in seen.parameters)
    return (
        Signature(own.parameters, seen.result, own.variables + seen.variables) if is_vague else seen
    )


def _signature(program: Tables, node: nodes.FuncDef, definition: Definition) -> Signature:
    if isinstance(node.type, types.CallableType):
        found = Converter(program, definition.module).signature(node.type)
    else:
        parameters = tuple(
            Parameter(name or "", passing_of(kind, bool(name)), ANY, kind.is_optional())
            for kind, name in zip(node.arg_kinds, node.arg_names, strict=True)
        )
        is_coroutine = node.is_coroutine and not node.is_async_generator
        found = Signature(parameters, program.builtin("typing.Coroutine") if is_coroutine else ANY)
    cls, first = definition.cls, found.parameters[:1]
    if (
        cls
        and first
        and first[0].type is ANY
        and first[0].passing is not Passing.STAR
        and not node.is_static
    ):
        receiver: Type = ClassObject(cls.instance) if node.is_class else cls.instance
        own = Parameter(first[0].name, first[0].passing, receiver, first[0].has_default)
        found = Signature((own, *found.parameters[1:]), found.result, found.variables)
    return found

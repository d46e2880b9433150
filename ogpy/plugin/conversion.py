"""From mypy's types to the model's."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence

from mypy import nodes, types

from ogpy.model.cached import cached_property
from ogpy.model.folding import NamedType, is_large, opened
from ogpy.model.generics import bindings_of, substitute
from ogpy.model.program import Program, Symbol
from ogpy.model.scopes import OWNER_WORDS, THIS, Kind, Scope
from ogpy.model.types import (
    ANY,
    NONE,
    NOTHING,
    WORLD,
    Class,
    ClassObject,
    Folded,
    Function,
    Instance,
    OwnerType,
    Parameter,
    Signature,
    Type,
    Variable,
    arms,
    union,
)
from ogpy.plugin.lowering import passing_of
from ogpy.project.config import Config

#: A view of a dict's keys or values, and the type argument that is only there for `.mapping`.
_ONE_SIDED = {
    "_collections_abc.dict_keys": 1,
    "_collections_abc.dict_values": 0,
    "collections._odict_keys": 1,
    "collections._odict_values": 0,
}


class Tables(Program):
    """A program that is read from mypy's symbol tables."""

    config: Config
    named: dict[nodes.TypeAlias, NamedType]

    @abstractmethod
    def class_of(self, info: nodes.TypeInfo) -> Class: ...

    @abstractmethod
    def symbol_of(self, node: nodes.SymbolNode) -> Symbol | None: ...

    @abstractmethod
    def home_of(self, alias: nodes.TypeAlias) -> str: ...

    @abstractmethod
    def rest_on(self, module: str, node: nodes.SymbolNode) -> None:
        """Record that a declaration of a module's is used."""

    @abstractmethod
    def infers_untyped(self, module: str) -> bool:
        """Whether mypy is set to infer types in a module's functions that have no annotation."""


class Converter:
    """`home` is the module whose `Package` is meant, where mypy has lost that."""

    def __init__(self, program: Tables, home: str, is_inner: bool = False) -> None:
        """It `is_inner` if it converts the definition of a named type."""
        self._program = program
        self._home = home
        self._is_inner = is_inner
        self._aliases: dict[types.TypeAliasType, Type] = {}

    def type(self, type_: types.Type | None) -> Type:
        if isinstance(type_, types.Instance):
            return self._instance(type_)
        if type_ is None or type(type_) is types.AnyType:
            return ANY
        if type(type_) is types.NoneType:
            return NONE
        if isinstance(type_, types.TypeAliasType) and type_.alias:
            if type_ not in self._aliases:
                self._aliases[type_] = self._alias(type_, type_.alias)
            return self._aliases[type_]
        proper = types.get_proper_type(type_)
        if isinstance(proper, types.Instance):
            return self._instance(proper)
        if isinstance(proper, types.UnionType):
            return union(map(self.type, proper.items))
        if isinstance(proper, types.NoneType):
            return NONE
        if isinstance(proper, types.TypeVarLikeType):
            return self.variable(proper)
        if isinstance(proper, types.LiteralType):
            return self._instance(proper.fallback)
        if isinstance(proper, types.TupleType | types.TypedDictType):
            return self._record(proper)
        if isinstance(proper, types.FunctionLike):
            if proper.is_type_obj():
                return ClassObject(Instance(self._program.class_of(proper.type_object())))
            return Function(tuple(map(self.signature, proper.items))) if proper.items else ANY
        if isinstance(proper, types.TypeType):
            return union(map(ClassObject, arms(self.type(proper.item))))
        if isinstance(proper, types.UnpackType):
            inner = self.type(proper.type)
            return inner.args[0] if isinstance(inner, Instance) and inner.args else inner
        return NOTHING if isinstance(proper, types.UninhabitedType) else ANY

    def _alias(self, type_: types.TypeAliasType, alias: nodes.TypeAlias) -> Type:
        """mypy has every typed dict and named tuple as an alias too."""
        named = self._named(alias)
        folded = Folded(named, tuple(map(self.type, type_.args)))
        if self._is_inner and (named.is_open or type_.is_recursive):
            return folded
        target = alias.target
        while isinstance(target, types.TypeAliasType) and target.alias:
            self._named(target.alias)
            target = target.alias.target
        # What `Here = Package` means depends on where it is used, and only mypy can spread `*Ts`.
        is_plain = isinstance(target, types.Instance) and not target.args
        if type_.args or is_plain:
            found = self._inner.type(types.get_proper_type(type_))
        else:
            found = named.expanded(())
        if self._is_inner:
            return folded if is_large(found) else found
        return opened(found)

    def _named(self, alias: nodes.TypeAlias) -> NamedType:
        program = self._program
        if alias not in program.named:
            home = program.home_of(alias)

            def define() -> tuple[Sequence[Variable], Type]:
                convert = Converter(program, home, is_inner=True)
                return tuple(map(convert.variable, alias.alias_tvars)), convert.type(alias.target)

            with program.capture() as grounds:
                program.rest_on(home, alias)
            program.named[alias] = NamedType(alias.fullname, define, grounds)
        program.replay(program.named[alias].grounds)
        return program.named[alias]

    @cached_property
    def _inner(self) -> Converter:
        return self if self._is_inner else Converter(self._program, self._home, is_inner=True)

    def _instance(self, type_: types.Instance) -> Type:
        info = type_.type
        if info.name in OWNER_WORDS and info.module_name in self._program.config.marker_modules:
            return self._owner(type_)
        cls = self._program.class_of(info)
        if not type_.args and not info.has_type_var_tuple_type:
            return cls.plain
        args = [self.type(each) for each in type_.args]
        if info.fullname in _ONE_SIDED and len(args) == 2:
            args[_ONE_SIDED[info.fullname]] = NOTHING
        if info.has_type_var_tuple_type:
            start = info.type_var_tuple_prefix or 0
            end = len(args) - (info.type_var_tuple_suffix or 0)
            args[start:end] = [union(args[start:end])]
        return Instance(cls, tuple(args))

    def _owner(self, type_: types.Instance) -> Type:
        word = type_.type.name
        if word in ("World", "This"):
            return WORLD if word == "World" else OwnerType(THIS)
        named = types.get_proper_type(type_.args[0]) if type_.args else None
        if isinstance(named, types.LiteralType):
            return OwnerType(Scope(Kind(word), str(named.value)))
        return OwnerType(self._program.owner(word, self._home, ""))

    def _record(self, type_: types.TupleType | types.TypedDictType) -> Type:
        if isinstance(type_, types.TupleType):
            written, base = type_.items, type_.partial_fallback
        else:
            written, base = list(type_.items.values()), type_.fallback
        is_plain = base.type.fullname == "builtins.tuple"
        items = tuple(map((self if is_plain else self._inner).type, written))
        if is_plain:
            is_open = any(isinstance(each, types.UnpackType) for each in written)
            return Instance(
                self._program.class_of(base.type), (union(items),), None if is_open else items
            )
        if isinstance(type_, types.TypedDictType) and base.type.typeddict_type is None:
            return self._program.builtin("dict", self._program.builtin("str"), union(items))
        made = self._instance(base)
        if not isinstance(made, Instance):
            return made
        own = zip(made.cls.with_owners(items), items, strict=True)
        items = tuple(e if e is plain else substitute(e, bindings_of(made)) for e, plain in own)
        return Instance(made.cls, made.args, items)

    def variable(self, type_: types.TypeVarLikeType | nodes.TypeVarLikeExpr) -> Variable:
        name = type_.name.rpartition(".")[2]
        if not isinstance(type_, types.TypeVarType | nodes.TypeVarExpr):
            return Variable(name, is_variadic=True)
        if isinstance(type_, types.TypeVarType) and type_.id.is_self():
            name = "Self"
        bound = union(map(self.type, type_.values or [type_.upper_bound]))
        written = self.type(type_.default)
        default = None if written is ANY else written
        is_invariant = type_.variance not in (nodes.COVARIANT, nodes.CONTRAVARIANT)
        is_contravariant = type_.variance == nodes.CONTRAVARIANT
        return Variable(name, bound, default, is_invariant, is_contravariant=is_contravariant)

    def signature(self, type_: types.CallableType) -> Signature:
        if type_.unpack_kwargs:
            type_ = type_.with_unpacked_kwargs()
        parameters = tuple(
            Parameter(name or "", passing_of(kind, bool(name)), self.type(each), kind.is_optional())
            for each, kind, name in zip(
                type_.arg_types, type_.arg_kinds, type_.arg_names, strict=True
            )
        )
        variables = (self.variable(each) for each in type_.variables if not each.id.is_self())
        return Signature(parameters, self.type(type_.ret_type), tuple(variables))

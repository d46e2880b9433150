"""Classes and functions of the model, read from what is written."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

from ogpy.declarations import markers
from ogpy.declarations.annotations import Names
from ogpy.model import code
from ogpy.model.generics import walk
from ogpy.model.index import Index, has_decorator, is_overload
from ogpy.model.places import Origin
from ogpy.model.program import Program, Sort
from ogpy.model.scopes import Scope
from ogpy.model.types import (
    ANY,
    SELF,
    Class,
    ClassObject,
    Definition,
    Function,
    Instance,
    Member,
    Passing,
    Role,
    Trait,
    Type,
    Variable,
)
from ogpy.project.config import Config

_TRAITS = {
    "Protocol": Trait.PROTOCOL,
    "TypedDict": Trait.TYPED_DICT,
}
_KNOWN_DECORATORS = {
    "property",
    "setter",
    "deleter",
    "cached_property",
    "classmethod",
    "staticmethod",
}
_KNOWN_DECORATORS |= {"abstractmethod", "anonymous", "final", "overload", "override"}


class WrittenProgram(Program):
    """What the classes below need of the program that makes them."""

    def __init__(self, config: Config, read: Callable[[str], Index | None]) -> None:
        super().__init__(config.marker_modules, config.boundary)
        self.config = config
        self.read = read


class OpaqueClass(Class):
    """A class of the standard library, which holds its type arguments and shows nothing else."""

    parameters = tuple(Variable(f"_{n}", is_invariant=False) for n in range(3))
    confined = None
    keys = ()

    def __init__(self, module: str, name: str, base: Class | None) -> None:
        super().__init__(
            f"{module}.{name}", module, Origin.STANDARD, frozenset([Trait.UNKNOWN_BASE])
        )
        self._base = [base] if base else []

    @property
    def bases(self) -> Sequence[Instance]:
        return [Instance(each) for each in self._base]

    @property
    def mro(self) -> Sequence[Class]:
        return [self, *self._base]

    @property
    def instance(self) -> Instance:
        return Instance(self, self.parameters)

    def own_names(self) -> Sequence[str]:
        return ()

    def own_member(self, name: str) -> Member | None:
        return None


class SourceClass(Class):
    def __init__(
        self, program: WrittenProgram, index: Index, path: str, node: code.ClassDef
    ) -> None:
        module = index.module.name
        spelled = [
            (code.dotted(code.head_of(each)) or "").rpartition(".")[2] for each in node.bases
        ]
        traits = {Trait.UNKNOWN_BASE, *(_TRAITS[each] for each in spelled if each in _TRAITS)}
        traits |= {Trait.FINAL} if has_decorator(node, "final") else set()
        traits |= (
            {Trait.ENUM} if any(each.endswith(("Enum", "Flag")) for each in spelled) else set()
        )
        super().__init__(f"{module}.{path}", module, program.origin(module), frozenset(traits))
        self._program, self._index, self._node = program, index, node
        self._members: dict[str, Member | None] = {}
        self._open: set[str] = set()

    @property
    def _names(self) -> Names:
        return markers.names_in(self._program, self._index, self.path)

    @property
    def parameters(self) -> Sequence[Variable]:
        # A base may mention this very class, as in `class Tree(list["Tree[T]"], Generic[T])`.
        if "parameters" in self._open:
            return ()
        self._open.add("parameters")
        try:
            return self._parameters
        finally:
            self._open.discard("parameters")

    @cached_property
    def _parameters(self) -> Sequence[Variable]:
        names, node = self._names, self._node
        listed = [
            e
            for e in node.bases
            if isinstance(e, code.Index) and names.special(e) in ("Generic", "Protocol")
        ]
        written: list[code.Expression] = [code.Name(e.span, e.name) for e in node.type_parameters]
        written = (
            written
            or [item for each in listed for item in code.targets_of(each.index)]
            or list(node.bases)
        )
        found = (part for each in written for part in walk(names.type(each)))
        return tuple(dict.fromkeys(v for v in found if isinstance(v, Variable) and v != SELF))

    @cached_property
    def bases(self) -> Sequence[Instance]:
        names = self._names
        written = (
            e
            for e in self._node.bases
            if names.special(e) not in ("Generic", "NamedTuple", *_TRAITS)
        )
        return [
            each
            for each in map(names.type, written)
            if isinstance(each, Instance) and each.cls is not self
        ]

    @cached_property
    def mro(self) -> Sequence[Class]:
        self.__dict__["mro"] = [self]  # Inheritance may be cyclic.
        order = [self, *(each for base in self.bases for each in base.cls.mro if each is not self)]
        return list(dict.fromkeys(reversed(order)))[::-1]

    @cached_property
    def confined(self) -> Scope | None:
        return markers.scope_of(self._program, self, self._program.config.confined)

    @property
    def keys(self) -> Sequence[str]:
        return ()

    @cached_property
    def instance(self) -> Instance:
        return Instance(self, tuple(self.parameters))

    def own_names(self) -> Sequence[str]:
        names = set(self._index.fields(self.path))
        for each in code.statements(self._node.body):
            if isinstance(each, code.Def):
                names.add(each.name)
            elif isinstance(each, code.Assign):
                names.update(filter(None, map(code.dotted, each.targets)))
        return sorted(names)

    def own_member(self, name: str) -> Member | None:
        if name not in self._members:
            self._members[name] = None
            member = self._members[name] = self._member(name)
            if member and self.origin is Origin.PROJECT:
                self._members[name] = markers.marked_member(self._program, member)
        return self._members[name]

    def _member(self, name: str) -> Member | None:
        path = f"{self.path}.{name}"
        if nodes := self._index.functions.get(path):
            return self._method(name, nodes[0])
        if self._index.cls(path) and (symbol := self._program.lookup(self.module, path)):
            return Member(name, self, Role.CLASS, symbol.type)
        stores = self._index.stores(self.path, name)
        first = stores[0] if stores else None
        if first is None or self._names.special(first.annotation) == "InitVar":
            return None
        is_inherited = first.annotation is None and first.method is not None
        if is_inherited and any(base.own_member(name) for base in self.mro[1:]):
            return None
        # With a base that cannot be seen, the field may well be declared there.
        is_unsure = is_inherited and len(self.bases) < sum(
            not self._names.special(b) for b in self._node.bases
        )
        type_ = ANY if is_unsure else variable_type(self._names, first.annotation, first.value)
        return Member(name, self, Role.FIELD, type_, is_class_level=first.method is None)

    def _method(self, name: str, first: code.Def) -> Member:
        function = function_of(self._program, self.module, f"{self.path}.{name}", self)
        written = {
            (code.dotted(code.head_of(each)) or "").rpartition(".")[2] for each in first.decorators
        }
        setter = function_of(self._program, self.module, f"{self.path}.{name}:setter", self)
        role = Role.METHOD
        if written & {"property", "cached_property"}:
            role = Role.PROPERTY
        elif "staticmethod" in written or name == "__new__":
            role = Role.STATIC_METHOD
        elif "classmethod" in written:
            role = Role.CLASS_METHOD
        elif written - _KNOWN_DECORATORS:
            return Member(name, self, Role.FIELD, ANY)
        return Member(name, self, role, function or ANY, setter)


def function_of(
    program: WrittenProgram, module: str, path: str, cls: Class | None
) -> Function | None:
    index = program.read(module)
    nodes = index.functions.get(path, []) if index else []
    if index is None or not nodes:
        return None
    names = markers.names_in(program, index, cls.path if cls else "")
    signatures = []
    for node in [each for each in nodes if is_overload(each)] or nodes[:1]:
        found = names.signature(node)
        first = found.parameters[:1]
        if (
            cls
            and first
            and first[0].type is ANY
            and first[0].passing is not Passing.STAR
            and not has_decorator(node, "staticmethod")
        ):
            receiver: Type = (
                ClassObject(cls.instance) if has_decorator(node, "classmethod") else cls.instance
            )
            found = replace(
                found, parameters=(replace(first[0], type=receiver), *found.parameters[1:])
            )
        own = tuple(each for each in found.variables if not cls or each not in cls.parameters)
        signatures.append(replace(found, variables=own))
    is_final = any(has_decorator(each, "final") for each in nodes)
    return Function(tuple(signatures), Definition(module, path, cls, is_final))


def variable_type(
    names: Names, annotation: code.Expression | None, value: code.Expression | None
) -> Type:
    """The annotation, or else the class that is plainly called."""
    if annotation is not None and not (
        names.special(annotation) == "Final" and code.dotted(annotation)
    ):
        return names.type(annotation)
    if isinstance(value, code.Call):
        symbol = (
            names.symbol(code.head_of(value.callee))
            if not isinstance(value.callee, code.Call)
            else None
        )
        made = names.type(value.callee) if symbol and symbol.sort is Sort.CLASS else ANY
        if isinstance(made, Instance) and made.cls.origin is Origin.PROJECT:
            is_whole = isinstance(value.callee, code.Index) or not made.args
            return made if is_whole and not made.cls.member("__new__") else ANY
    return ANY

"""One module's analysis, and what it learns by looking into other functions."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from ogpy.flow import functions, statements
from ogpy.flow.annotations import Names
from ogpy.flow.calls import unsolved_as
from ogpy.flow.frame import Frame, Purpose
from ogpy.flow.markers import names_in
from ogpy.flow.overrides import Overrides
from ogpy.flow.probes import Probes
from ogpy.flow.stubs import Stubs
from ogpy.flow.values import Object, Value, join
from ogpy.model import code
from ogpy.model.confinement import scopes_of
from ogpy.model.facts import UNKNOWN, Facts, Source
from ogpy.model.generics import rebuild, signatures_of, walk
from ogpy.model.index import Index, has_decorator, key_of
from ogpy.model.matching import reowned
from ogpy.model.places import Place, is_private
from ogpy.model.program import Program
from ogpy.model.scopes import Kind, Scope
from ogpy.model.types import (
    ANY,
    NONE,
    SELF,
    Bindings,
    ClassObject,
    Definition,
    Function,
    Instance,
    Member,
    Origin,
    OwnerType,
    Passing,
    Role,
    Signature,
    Type,
    arms,
    bare,
    is_mutable,
    is_object,
    owned,
    union,
)

if TYPE_CHECKING:
    from ogpy.flow.relevance import Relevance

#: mypy's type for an expression of the module under check, where it has one.
Hints = Callable[[code.Expression], Type | None]

#: How many functions deep a result or a field is followed. Past it, the value is unknown.
_DERIVE_DEPTH = 3


class Analysis:
    def __init__(
        self,
        program: Program,
        stubs: Stubs,
        index: Index,
        hints: Hints | None,
        relevance: Relevance | None,
        is_public: Callable[[Definition], bool],
    ) -> None:
        self.program = program
        self.stubs = stubs
        self.index = index
        self.facts = Facts(index.module.name)
        #: Without markers in sight nothing is confined, and most moves need no second look.
        self.is_marked = program.sees_markers(index.module.name)
        #: Rules out code that need not be followed; with none, all is.
        self.relevance = relevance
        self.probes = Probes(self)
        self.overrides = Overrides(self)
        #: The fields whose type is being derived, and the lambdas that are being followed.
        self.deriving: set[str] = set()
        self.running: set[code.Def] = set()
        self.adapting = 0
        self._hints = hints
        self._is_public = is_public
        self._results: dict[Definition, Value] = {}
        self._fields: dict[str, Type] = {}
        self._written: dict[code.Def, Function | None] = {}
        self._depth = 0

    def check(self) -> Facts:
        module = self.index.module
        frame = Frame(self, Purpose.CHECK, Names(self.program, module.name), module.name)
        statements.run(frame, module.body)
        functions.finish(frame)
        return self.facts

    def hint(self, frame: Frame, node: code.Expression) -> Type | None:
        is_own = frame.purpose is Purpose.CHECK and frame.module == self.facts.module
        return self._hints(node) if self._hints and is_own else None

    def source_of(self, module: str) -> Index | None:
        index = self.program.index(module)
        return None if index is None or index.module.is_stub else index

    def code_of(self, definition: Definition) -> code.Def | None:
        index = self.source_of(definition.module)
        if index and definition.cls:
            index.cls(definition.cls.path)  # A local class is indexed when first asked for.
        return index.function(definition.path) if index else None

    def place_of(self, definition: Definition, node: code.Def) -> Place:
        return Place(definition.module, definition.name, node.span)

    def is_transparent(self, names: Names, decorator: code.Expression) -> bool:
        """Whether a decorator leaves a function's arguments to the function."""
        if isinstance(decorator, code.Attribute) and decorator.name in ("setter", "deleter"):
            return True
        symbol = names.symbol(code.head_of(decorator))
        model = self.stubs.named(symbol.module, symbol.path) if symbol else None
        return bool(self.program.marker(symbol) or (model and "transparent" in model.decorators))

    def signature(self, names: Names, definition: Definition, node: code.Def) -> Signature:
        """mypy's signature for a `def`, unless it has none for this very one."""
        if node not in self._written:
            module, path = definition.module, definition.path
            index = self.program.index(module)
            nodes = index.functions.get(path, []) if index else []
            self._written[node] = self.program.written(module, path) if nodes == [node] else None
        known = self._written[node]
        if known and len(known.signatures[0].parameters) == len(node.formals):
            return known.signatures[0]
        return names.signature(node)

    def run(
        self,
        definition: Definition,
        node: code.Def,
        purpose: Purpose,
        given: Mapping[str, Type] | None = None,
        bindings: Bindings | None = None,
        around: Frame | None = None,
    ) -> Frame:
        """Follow a function of a module or a class. `around` is the frame of its definition."""
        cls = definition.cls
        index = self.program.index(definition.module)
        assert index is not None
        names = around.names if around else names_in(self.program, index, cls.path if cls else "")
        signature = self.signature(names, definition, node)
        symbol = f"{around.symbol}.{node.name}" if around else definition.name.partition(":")[0]
        bindings = {**({SELF: cls.instance} if cls else {}), **(bindings or {})}
        frame = Frame(self, purpose, names.with_parameters(node.type_parameters), symbol, cls, node)
        frame.outer, frame.bindings = around.outer if around else None, bindings
        given = dict(given or {})
        first = node.formals[0] if node.formals else None
        has_receiver = not has_decorator(node, "staticmethod")
        if cls and first and first.passing is not Passing.STAR and has_receiver:
            is_class = has_decorator(node, "classmethod") or node.name in _CLASS_METHODS
            if not first.annotation and first.name not in given:
                own = ClassObject(bindings[SELF]) if is_class else bindings[SELF]
                given[first.name] = reowned(signature.parameters[0].type, own)
            return functions.run(frame, signature, given, has_self=not is_class)
        return functions.run(frame, signature, given, has_self=False)

    def explain(self, item: Object) -> Value:
        """Look into the function that returned an object, for where it came from and what it is."""
        definition = item.maker
        if definition is None:
            return (item,)
        plain = replace(item, maker=None)
        is_loose = item.type is ANY or is_object(item.type)
        if not is_loose and not _is_container(item.type):
            return (plain,)
        found = tuple(each for each in self._result(definition) if each.type is not NONE)
        if is_loose and found and not self._is_public(definition):
            # What is confined has been reported where it was widened.
            return tuple(plain if scopes_of(each.type) else each for each in found)
        if self._is_public(definition) and any(not each.is_fresh for each in found):
            return (plain,)
        return join((replace(plain, root=each.root),) for each in found) or (plain,)

    def _result(self, definition: Definition) -> Value:
        if definition not in self._results:
            node = self.code_of(definition) if self._depth < _DERIVE_DEPTH else None
            index = self.program.index(definition.module) if node else None
            if node is None or index is None or node.is_generator:
                return ()
            self._results[definition] = ()
            names = names_in(self.program, index, definition.cls.path if definition.cls else "")
            if all(self.is_transparent(names, each) for each in node.decorators):
                self._depth += 1
                try:
                    returned = join(self.run(definition, node, Purpose.DERIVE).returned)
                    explained = join(map(self.explain, returned))
                finally:
                    self._depth -= 1
                self._results[definition] = tuple(map(_as_result, explained))
        return self._results[definition]

    def is_supposed_owned(self, member: Member) -> bool:
        """Inference supposes that each private container belongs to its instance."""
        is_candidate = self.program.is_candidate
        if is_candidate is None or member.role is not Role.FIELD or not is_private(member.name):
            return False
        name = f"{member.cls.name}.{member.name}"
        if name in self.deriving or not is_candidate(name, member.cls):
            return False
        held = [arm for arm in arms(self._field_type(member)) if arm is not NONE]
        return bool(held) and all(
            isinstance(each, Instance)
            and each.cls.origin is Origin.STANDARD
            and is_mutable(each.cls)
            for each in held
        )

    def field_type(self, member: Member) -> Type:
        found = self._field_type(member)
        if not self.is_supposed_owned(member):
            return found
        name = f"{member.cls.name}.{member.name}"
        return owned(found, OwnerType(Scope(Kind.CANDIDATE, name)), subject=name)

    def _field_type(self, member: Member) -> Type:
        """A field's type. Where nobody wrote it and mypy has none, it is what gets stored."""
        is_vague = member.type is NONE or any(part is ANY for part in walk(member.type))
        if not member.is_inferred or not is_vague or member.cls.origin is Origin.STANDARD:
            return member.type
        name = f"{member.cls.name}.{member.name}"
        if name in self.deriving:
            return self._fields.get(name, member.type)
        if name not in self._fields:
            if self._depth >= _DERIVE_DEPTH:
                return member.type
            self._depth += 1
            self.deriving.add(name)
            try:
                self._derive(member, name)
            finally:
                self._depth -= 1
                self.deriving.discard(name)
        return self._fields[name]

    def _derive(self, member: Member, name: str) -> None:
        index, cls = self.source_of(member.cls.module), member.cls
        stores = index.stores(cls.path, member.name) if index else []
        if stores and stores[0].annotation:  # mypy calls `self.x: Any = ...` inferred too.
            self._fields[name] = member.type
            return
        methods = list(dict.fromkeys(each.method for each in stores if each.method))
        if index and self.is_marked:
            # An empty container is typed by what other methods put in it.
            methods += [
                m for m in index.methods(cls.path) if m not in methods and _mentions(m, member.name)
            ]
        found = [member.type] if member.is_class_level else []
        for method in methods:
            definition = Definition(cls.module, f"{cls.path}.{key_of(method)}", cls)
            found += self.run(definition, method, Purpose.DERIVE).stored.get(name, ())
            self._fields[name] = _merged(found)
        self._fields[name] = _unowned(unsolved_as(_merged(found), ANY)) if found else member.type


_CLASS_METHODS = ("__new__", "__init_subclass__", "__class_getitem__")


def _is_container(type_: Type) -> bool:
    inner = bare(type_)
    return isinstance(inner, Instance) and inner.cls.name not in (
        "builtins.str",
        "builtins.int",
        "builtins.bool",
    )


def _as_result(item: Object) -> Object:
    is_kept = item.is_fresh or item.root.source in (Source.OWN_FIELD, Source.GLOBAL)
    type_ = item.type
    if isinstance(type_, Function) and type_.closure:
        type_ = replace(type_, closure=None)
    return Object(unsolved_as(type_, ANY), item.root if is_kept else UNKNOWN)


def _mentions(method: code.Def, name: str) -> bool:
    return any(
        isinstance(n, code.Attribute) and n.name == name for n in code.descendants(method.body)
    )


def _merged(types: list[Type]) -> Type:
    """Join stores, so that `[]` and `[bucket]` make one list type and not two."""
    merged: dict[object, Type] = {}
    for each in types:
        key = each.cls if isinstance(each, Instance) and each.items is None else each
        known = merged.setdefault(key, each)
        if isinstance(known, Instance) and isinstance(each, Instance) and known != each:
            merged[key] = replace(
                each, args=tuple(map(union, zip(known.args, each.args, strict=False)))
            )
    return union(merged.values())


def _unowned(type_: Type) -> Type:
    """Only locals inherit an owner; a field has one only if it says so."""
    inner = bare(type_)
    if isinstance(inner, Function):
        return replace(
            inner,
            closure=None,
            definition=None,
            receiver=None,
            signatures=signatures_of(inner),
            captured=(),
        )
    return rebuild(inner, _unowned)

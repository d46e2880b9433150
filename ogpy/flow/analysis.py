"""One module's analysis, and what it learns by looking into other functions."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from ogpy.declarations.annotations import Names
from ogpy.declarations.markers import as_override, names_in
from ogpy.declarations.stubs import Stubs
from ogpy.flow import functions, statements
from ogpy.flow.derivation import Derivation
from ogpy.flow.frame import Frame, Purpose
from ogpy.flow.overrides import Overrides
from ogpy.flow.probes import Probes
from ogpy.model import code
from ogpy.model.facts import Facts
from ogpy.model.index import Index, has_decorator
from ogpy.model.matching import reowned
from ogpy.model.places import Place
from ogpy.model.program import Program
from ogpy.model.types import (
    NOTHING,
    SELF,
    Bindings,
    ClassObject,
    Definition,
    Function,
    Passing,
    Role,
    Signature,
    Type,
)

if TYPE_CHECKING:
    from ogpy.flow.relevance import Relevance
    from ogpy.surface.view import View

#: mypy's type for an expression of the module under check, where it has one.
Hints = Callable[[code.Expression], Type | None]

_CLASS_METHODS = ("__new__", "__init_subclass__", "__class_getitem__")


class Analysis:
    def __init__(
        self,
        program: Program,
        stubs: Stubs,
        index: Index,
        hints: Hints | None,
        relevance: Relevance | None,
        view: View,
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
        self.derived = Derivation(self, view)
        #: The lambdas that are being followed.
        self.running: set[code.Def] = set()
        self.adapting = 0
        self.respelled: dict[code.Call, code.Expression] = {}
        self._hints = hints
        self._written: dict[code.Def, Function | None] = {}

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
        found = names.signature(node)
        # The implementation of overloads is bound by what they promise.
        member = definition.cls.own_member(node.name) if definition.cls and self.is_marked else None
        is_method = member is not None and member.role is not Role.PROPERTY
        return as_override(found, member.type) if member and is_method else found

    def run(
        self,
        definition: Definition,
        node: code.Def,
        purpose: Purpose,
        given: Mapping[str, Type] | None = None,
        bindings: Bindings | None = None,
        around: Frame | None = None,
        may_return: bool = False,
    ) -> Frame:
        """Follow a function of a module or a class. `around` is the frame of its definition.

        It `may_return` anything if its caller knows better than its annotation what comes back.
        """
        cls = definition.cls
        index = self.program.index(definition.module)
        assert index is not None
        names = around.names if around else names_in(self.program, index, cls.path if cls else "")
        signature = self.signature(names, definition, node)
        signature = replace(signature, result=NOTHING) if may_return else signature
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

"""What the typing of one graph may ask about the rest of the program."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from ogpy.declarations.annotations import Names
from ogpy.declarations.markers import names_in
from ogpy.declarations.stubs import Stubs
from ogpy.flow.events import Event, Instantiation, Move, Specialisation
from ogpy.flow.values import Value
from ogpy.graph import building
from ogpy.graph.nodes import Graph
from ogpy.model import code
from ogpy.model.confinement import Confinement
from ogpy.model.index import Index
from ogpy.model.program import Program, Symbol
from ogpy.model.scopes import Kind
from ogpy.model.types import Class, Definition, Function, Member, Qualifier, Type


class Site(NamedTuple):
    """Where the code of a graph stands."""

    module: str
    cls: Class | None = None
    #: None for a statement of the module or of the class.
    definition: Definition | None = None

    @classmethod
    def of(cls, definition: Definition) -> Site:
        return cls(definition.module, definition.cls, definition)

    @property
    def about(self) -> tuple[str, str]:
        """Its module, and its path there."""
        inner = self.definition or self.cls
        return self.module, inner.path if inner else ""


class Context(ABC):
    def __init__(self, program: Program, stubs: Stubs) -> None:
        self.program = program
        self.stubs = stubs
        self._graphs: dict[code.Node, Graph] = {}

    def graph(self, written: code.Def) -> Graph:
        if written not in self._graphs:
            self._graphs[written] = building.of_function(written)
        return self._graphs[written]

    def unsettled(self, scopes: Sequence[Confinement]) -> Sequence[Confinement]:
        """Leave out what inference has already seen get out."""
        settled = self.program.settled
        if not settled:
            return scopes
        return [
            e for e in scopes if e.scope.kind is not Kind.CANDIDATE or e.scope.name not in settled
        ]

    def source_of(self, module: str) -> Index | None:
        index = self.program.index(module)
        return None if index is None or index.module.is_stub else index

    def code_of(self, definition: Definition) -> code.Def | None:
        index = self.source_of(definition.module)
        if index and definition.cls:
            index.cls(definition.cls.path)  # A local class is indexed when first asked for.
        return index.function(definition.path) if index else None

    def names(self, site: Site) -> Names:
        index = self.program.index(site.module)
        path = site.cls.path if site.cls else ""
        return names_in(self.program, index, path) if index else Names(self.program, site.module)

    def unresolved(self, module: str, written: code.Expression | None) -> str:
        """The qualified name that an expression would have, if its import could be followed."""
        head, _, rest = (code.dotted(written) or "").partition(".")
        index = self.program.index(module)
        if index is None or head not in index.imports:
            return ""
        found = index.imports[head][-1]
        imported = found.module if found.member or found.alias else head
        return ".".join(filter(None, [imported, found.member, rest]))

    def is_transparent(self, names: Names, decorator: code.Expression) -> bool:
        """Whether a decorator leaves a function's arguments to the function."""
        if isinstance(decorator, code.Attribute) and decorator.name in ("setter", "deleter"):
            return True
        symbol = names.symbol(code.head_of(decorator))
        model = self.stubs.named(symbol.module, symbol.path) if symbol else None
        return bool(self.program.marker(symbol) or (model and "transparent" in model.decorators))

    def is_plain(self, site: Site, written: code.Def) -> bool:
        """Whether all of a function's decorators are transparent."""
        return all(self.is_transparent(self.names(site), each) for each in written.decorators)

    @abstractmethod
    def field_type(self, member: Member) -> Type:
        """What a field holds. That may be more than is declared."""

    @abstractmethod
    def variable_type(self, symbol: Symbol) -> Type:
        """What a module's variable holds."""

    @abstractmethod
    def result(self, definition: Definition) -> Value:
        """What a function returns. Empty if that cannot be told."""

    @abstractmethod
    def reveals(self, definition: Definition) -> bool:
        """Whether a function's callers are told what it really returns."""

    @abstractmethod
    def revealed(self, function: Function) -> Function:
        """A function with the result that its callers are told."""

    @abstractmethod
    def is_supposed_owned(self, member: Member) -> bool:
        """Whether inference supposes that a field belongs to its instance."""

    @abstractmethod
    def holders(self, module: str, name: str) -> Sequence[Member]:
        """The confined fields of that name in a module's classes."""

    @abstractmethod
    def given_back(self, event: Move | Instantiation | Specialisation) -> Sequence[Confinement]:
        """What the result of a call may be or hold, of all that an event hands to the callee."""

    @abstractmethod
    def passes_on(self, event: Event) -> Sequence[tuple[Qualifier, bool]]:
        """The restrictions that a call gives back, each with whether only inside its result."""

    @abstractmethod
    def restrictions_in(self, cls: Class) -> Sequence[Qualifier]:
        """Those that the members of a class give."""

    @abstractmethod
    def hides(self, type_: Type) -> bool:
        """Whether a type has an object in it whose fields are confined."""

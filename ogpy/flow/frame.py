"""What the rule for one node can do: ask for values, call, read, and say what happens."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from ogpy.flow.context import Context
from ogpy.flow.events import Event, Mutation
from ogpy.flow.growth import Growth
from ogpy.flow.settings import Setting
from ogpy.flow.values import Actual, Object, Value
from ogpy.graph.nodes import Body, Graph, Node
from ogpy.model import code
from ogpy.model.confinement import reachable_scopes, scopes_of
from ogpy.model.facts import Root, Source, Use, Written
from ogpy.model.generics import substitute
from ogpy.model.places import Place, Span
from ogpy.model.program import Program
from ogpy.model.qualifiers import obtainable, restrictions
from ogpy.model.scopes import is_inside
from ogpy.model.types import Mark, Signature, Type

_T = TypeVar("_T")


class Frame(ABC):
    context: Context
    program: Program
    graph: Graph
    module: str
    growth: Growth
    #: Something confined, or a label, may be in sight. If not, most moves need no second look.
    is_marked: bool
    #: A qualifier or a capability may be in sight.
    is_qualified: bool
    #: The events are wanted for the rules, and not only for a summary or a type.
    is_checking: bool
    #: The node that is being evaluated, and the setting of its body.
    node: Node
    setting: Setting
    #: The callbacks that are being fitted to a slot, one inside another.
    adapting: tuple[tuple[Type, Signature], ...] = ()

    @abstractmethod
    def value(self, node: Node) -> Value: ...

    @abstractmethod
    def as_written(self, node: Node) -> Value:
        """The value of a display with its parts, even if a local goes on to hold it."""

    @abstractmethod
    def last_round(self, node: Node) -> Value:
        """The value of a node further on in a loop."""

    @abstractmethod
    def setting_of(self, body: Body) -> Setting: ...

    @abstractmethod
    def spend(self, steps: int) -> None:
        """Count steps against the budget of this function. It may raise `Exhausted`."""

    @abstractmethod
    def emit(self, event: Event) -> None: ...

    @abstractmethod
    def aside(self, work: Callable[[], _T]) -> tuple[_T, list[Event]]:
        """Do something, and keep its events apart."""

    @abstractmethod
    def run_lambda(self, body: Body, given: Mapping[Node, Value]) -> Value:
        """The result of a lambda, with these values for its parameters and those around it."""

    @abstractmethod
    def call(
        self, callee: Value, arguments: Sequence[Actual], span: Span, is_deferred: bool = False
    ) -> Value: ...

    @abstractmethod
    def read(self, holder: Value, name: str, span: Span) -> Value: ...

    def call_method(
        self, receiver: Value, name: str, arguments: Sequence[Actual], span: Span
    ) -> Value:
        return self.call(self.read(receiver, name, span), arguments, span)

    def noting(self, work: Callable[[], object]) -> Sequence[Event]:
        """Do something, and give its events as well."""
        events = self.aside(work)[1]
        for each in events:
            self.emit(each)
        return events

    def is_marked_in(self, type_: Type) -> bool:
        """Whether something with a scope or a restriction can be got out of a value."""
        is_restricted = self.is_qualified and restrictions(obtainable(type_))
        return bool(is_restricted or reachable_scopes(type_))

    def place(self, span: Span) -> Place:
        return Place(self.module, self.setting.symbol, span)

    def fresh(self, is_copy: bool = False, is_exact: bool = False) -> Root:
        return Root(Source.FRESH, str(self.node.number), False, is_copy, is_exact)

    def maker_of(self, root: Root) -> Node:
        """The node that made a fresh object."""
        return self.graph.nodes[int(root.name)]

    def is_private(self, item: Object) -> bool:
        """Whether nothing else holds an object, or anything in it."""
        root = item.root
        return item.is_fresh and not root.is_copy and not self.maker_of(root).is_named

    def annotation(self, written: code.Expression | None, is_alias: bool = False) -> Type:
        """The type that is written here, which the rules get to see."""
        setting = self.setting
        type_ = setting.names.type(written)
        if written and self.is_checking and self.is_marked:
            self.emit(Written(type_, self.place(written.span), setting.cls is not None, is_alias))
            self.use([type_], written.span, "names")
        return substitute(type_, setting.bindings)

    def use(self, types: Iterable[Type], span: Span, verb: str, had: Iterable[Type] = ()) -> None:
        """Note that this code gets hold of values, unless it `had` their scopes already."""
        if not self.is_checking or not self.is_marked:
            return
        found = [each for type_ in types for each in scopes_of(type_)]
        if not found:
            return
        place = self.place(span)
        if found := [each for each in found if not is_inside(place, each.scope)]:
            old = {each.scope for type_ in had for each in scopes_of(type_)}
            for each in found:
                if each.scope not in old and each.mark not in (Mark.REFLECTED, Mark.WIDENED):
                    self.emit(Use(each, place, verb))

    def mutate(self, item: Object, span: Span, is_namesake: bool = False) -> None:
        self.emit(Mutation(item, self.place(span), is_namesake))

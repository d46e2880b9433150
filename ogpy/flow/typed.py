"""A graph with a value for each node that is asked for, and the events that those give rise to."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

from ogpy.flow import calls, members, qualifying, returning, settings, variables
from ogpy.flow.context import Context, Site
from ogpy.flow.evaluation import RULES
from ogpy.flow.events import Called, Event, Uncalled
from ogpy.flow.frame import Frame, Trace
from ogpy.flow.growth import Growth
from ogpy.flow.settings import Setting
from ogpy.flow.values import ANYTHING, Actual, Object, Value, bounded, join
from ogpy.graph import nodes
from ogpy.graph.nodes import Body, Graph, Level, Node
from ogpy.model.confinement import scopes_of
from ogpy.model.facts import Source
from ogpy.model.findings import CheckError
from ogpy.model.immutable import replace
from ogpy.model.labels import labelled
from ogpy.model.places import Span
from ogpy.model.scopes import Kind, Scope
from ogpy.model.types import NONE, Mark, Owned, OwnerType
from ogpy.model.ways import Way

#: How many parts a type may have in each round. Later rounds only add to what is known.
_LARGEST = (300, 300, 300, 300, 30, 30, 30, 30, 4)
_ROUNDS = 200
_T = TypeVar("_T")


class Typed(Frame):
    """Values are worked out on demand, and again only where a loop or a container changes them."""

    def __init__(
        self,
        context: Context,
        graph: Graph,
        site: Site,
        *,
        is_checking: bool = False,
        label: Scope | None = None,
        made: Collection[Node] = (),
        state: str = "",
        trace: Trace | None = None,
    ) -> None:
        """`made` are the nodes whose new objects get a label, and `state` a field that may grow."""
        self.context, self.program, self.graph = context, context.program, graph
        self.module = site.module
        self.is_checking = is_checking
        self.is_marked = label is not None or bool(made) or self.program.sees_markers(site.module)
        self.trace, self.is_marked = trace, self.is_marked or trace is not None
        self.is_qualified = trace is not None or self.program.sees_qualifiers(site.module)
        self.growth = Growth(graph, state)
        self.setting = self._outermost = settings.of_site(context, site)
        self._label, self._made = label, made
        self._settings: dict[Body, Setting] = {}
        size = len(graph.nodes)
        self._values: list[Value] = [()] * size
        self._written: dict[Node, Value] = {}
        #: The round in which each node was last visited, and the values that it then read.
        self._visited = [0] * size
        self._read: list[list[tuple[Node, Value]] | None] = [None] * size
        self._events: dict[Node, list[Event]] = {}
        self._round = 0
        self._wanted: list[Node] = []
        self._is_wanted: set[Node] = set()
        self._open: set[Node] = set()
        #: The values that were used in this round before they were worked out.
        self._assumed: list[tuple[Node, Value]] = []
        self._has_grown = False
        self._reading: list[tuple[Node, Value]] = []
        self._emitted: list[Event] = []
        self._lambda: dict[Node, Value] = {}
        self._running: set[Body] = set()
        #: The nodes of which every use is wanted.
        self._followed: set[Node] = set()
        #: When only labels are followed: the nodes whose users are wanted.
        self._spread: set[Node] | None = None

    def run(self, wanted: Iterable[Node] | None = None) -> Typed:
        """Evaluate these nodes, or else every statement."""
        if wanted is None:
            bodies = (each for each in self.graph.bodies if each.level is not Level.LAMBDA)
            wanted = [node for each in bodies for node in each.roots]
            self._followed.update(self.graph.nodes)
        self._want(wanted)
        for _ in range(_ROUNDS):
            self._round += 1
            self._assumed, self._has_grown = [], False
            for node in self._wanted:
                value = self.value(node)
                if (
                    self._spread is not None
                    and node not in self._spread
                    and self._is_followed(value)
                ):
                    self._pass_on(node)
            self._renew(self.growth.take_changed())
            is_settled = all(self._values[node.number] is used for node, used in self._assumed)
            if is_settled and not self._has_grown:
                return self
        raise CheckError(f"the types in `{self.setting.symbol}` did not settle; please report this")

    def follow(self, start: Iterable[Node]) -> Typed:
        """Evaluate only what is given something with a label."""
        self._spread = set()
        return self.run(start)

    def _is_followed(self, value: Value) -> bool:
        if self.trace:
            return any(map(qualifying.is_traced, value))
        return any(each.mark is Mark.TRACED for item in value for each in scopes_of(item.type))

    def _pass_on(self, node: Node) -> None:
        assert self._spread is not None
        self._spread.add(node)
        self._want(self.graph.users(node))
        if node.body.outer:
            self._want([self.graph.definer(node.body)])

    def _want(self, wanted: Iterable[Node]) -> None:
        for node in wanted:
            while node.body.level is Level.LAMBDA:
                node = self.graph.definer(node.body)
            if node not in self._is_wanted:
                self._is_wanted.add(node)
                self._wanted.append(node)

    def events(self) -> Iterator[tuple[Node, Event]]:
        """Each event with the node that gave rise to it, in the order of the code."""
        found = sorted(self._events.items(), key=lambda pair: pair[0].number)
        pending = [(node, event) for node, events in found for event in events]
        called = {event.body for _, event in pending if isinstance(event, Called)}
        for node, event in pending:
            if not isinstance(event, Called | Uncalled):
                yield node, event
            elif isinstance(event, Uncalled) and event.body not in called:
                called.update(each.body for each in event.events if isinstance(each, Called))
                pending += ((node, each) for each in event.events)

    def known(self, node: Node) -> Value:
        """The value that a run has found."""
        return self._values[node.number]

    def value(self, node: Node) -> Value:
        if node.body.level is Level.LAMBDA:
            return self._in_lambda(node)
        number = node.number
        if self._visited[number] != self._round:
            self._visited[number] = self._round
            self._visit(node)
        elif node in self._open:
            self._assumed.append((node, self._values[number]))
        found = self._values[number]
        self._reading.append((node, found))
        return found

    def _visit(self, node: Node) -> None:
        number, read = node.number, self._read[node.number]
        outer = (
            self._reading,
            self._emitted,
            self.setting,
            self.adapting,
            getattr(self, "node", node),
        )
        self._open.add(node)
        self._reading = []
        is_loop = isinstance(node, nodes.Join) and node.is_loop
        if read is None or is_loop or any(self.value(each) is not value for each, value in read):
            self._reading = self._read[number] = []
            self._emitted = []
            self.node, self.setting, self.adapting = node, self.setting_of(node.body), 0
            found, known = self._evaluate(node), self._values[number]
            if self._round >= len(_LARGEST):
                found = join([known, found])
            if len(found) != len(known) or any(map(_differs, found, known)):
                self._values[number] = found
            if self._emitted or node in self._events:
                self._events[node] = self._emitted
        self._open.discard(node)
        self._reading, self._emitted, self.setting, self.adapting, self.node = outer

    def _evaluate(self, node: Node) -> Value:
        found = RULES[type(node)](self, node)
        if self.is_qualified:
            found = qualifying.passed_down(self, node, found)
        if node in self._made:
            found = tuple(self._labelled(each, node) for each in found)
        if not node.is_named:
            return found
        if any(each.parts for each in found) and not self.growth.additions.get(str(node.number)):
            self._written[node] = found
        else:
            self._written.pop(node, None)
        return tuple(self._held(each, node) for each in found)

    def _labelled(self, item: Object, node: Node) -> Object:
        """What a function returns may be a tuple or a coroutine of new objects."""
        label = Scope(Kind.MADE, str(node.number))
        if item.maker and item.maker.node == node.number and item.type is not NONE:
            return replace(item, type=labelled(item.type, label))
        if self._is_made_by(item, node) and item.type is not NONE:
            return replace(item, type=Owned(item.type, OwnerType(label), Mark.TRACED))
        return item

    def _is_made_by(self, item: Object, node: Node) -> bool:
        return item.root.source is Source.FRESH and item.root.name == str(node.number)

    def _held(self, item: Object, node: Node) -> Object:
        """An object as a local holds it, with all that is ever put into it."""
        item = variables.settled(self, item)
        is_open = self._is_made_by(item, node)
        if is_open and (self.growth.can_grow(item) or returning.can_fill(self, item)):
            if node not in self._followed:
                users = self.graph.downstream([node])
                self._want(users)
                self._followed.update(users)
            if added := self.growth.additions.get(item.root.name):
                root = item.root._replace(is_copy=item.root.is_copy or added.is_shared)
                item = Object(added.applied(item.type), root)
            if self.growth.can_grow(item):
                (item,) = returning.holding((item,), self.growth.held.get(item.root.name, ()))
        type_ = bounded(item.type, _LARGEST[min(self._round, len(_LARGEST)) - 1])
        return item if type_ is item.type else Object(type_, item.root, None, item.maker)

    def _renew(self, grown: Iterable[str]) -> None:
        for name in filter(str.isdigit, grown):
            self._read[int(name)] = None
            self._has_grown = True

    def _in_lambda(self, node: Node) -> Value:
        if node not in self._lambda:
            self._lambda[node] = ()
            outer, self.node = self.node, node
            is_given = not isinstance(node, nodes.Parameter)
            self._lambda[node] = self._evaluate(node) if is_given else ANYTHING
            self.node = outer
        return self._lambda[node]

    def run_lambda(self, body: Body, given: Mapping[Node, Value]) -> Value:
        if body in self._running:
            return ANYTHING
        outer = self._lambda, self.setting
        self._lambda, self.setting = dict(given), self.setting_of(body)
        self._running.add(body)
        for node in body.roots:
            self.value(node)
        found = join(self.value(each.inputs[0]) for each in body.exits if each.way is Way.RETURN)
        self._running.discard(body)
        self._lambda, self.setting = outer
        return found

    def as_written(self, node: Node) -> Value:
        found = self.value(node)
        return self._written.get(node, found)

    def last_round(self, node: Node) -> Value:
        self._want([node])
        self._assumed.append((node, self._values[node.number]))
        return self._values[node.number]

    def setting_of(self, body: Body) -> Setting:
        if body not in self._settings:
            around = self.setting_of(body.outer) if body.outer else self._outermost
            self._settings[body] = settings.of_body(self.context, body, around, self._label)
        return self._settings[body]

    def emit(self, event: Event) -> None:
        self._emitted.append(event)

    def aside(self, work: Callable[[], _T]) -> tuple[_T, list[Event]]:
        outer, self._emitted = self._emitted, []
        found = work(), self._emitted
        self._emitted = outer
        return found

    def call(
        self, callee: Value, arguments: Sequence[Actual], span: Span, is_deferred: bool = False
    ) -> Value:
        return calls.call(self, callee, arguments, span, is_deferred)

    def read(self, holder: Value, name: str, span: Span) -> Value:
        return members.read(self, holder, name, span)


def _differs(one: Object, other: Object) -> bool:
    return one is not other and (one != other or one.parts != other.parts)

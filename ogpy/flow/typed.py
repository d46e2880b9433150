"""A graph with a value for each node that is asked for, and the events that those give rise to."""

from __future__ import annotations

import heapq
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

from ogpy.flow import calls, members, qualifying, returning, settings, variables
from ogpy.flow.context import Context, Site
from ogpy.flow.evaluation import RULES
from ogpy.flow.events import Called, Event, Uncalled
from ogpy.flow.frame import Frame
from ogpy.flow.growth import Growth
from ogpy.flow.settings import Setting
from ogpy.flow.values import ANYTHING, Actual, Object, Value, join, limited, met
from ogpy.graph import nodes
from ogpy.graph.nodes import Body, Graph, Level, Node
from ogpy.model.bounds import LARGEST
from ogpy.model.budget import Exhausted, Stop
from ogpy.model.confinement import scopes_of
from ogpy.model.facts import Source
from ogpy.model.immutable import replace
from ogpy.model.labels import labelled
from ogpy.model.places import Span
from ogpy.model.qualifiers import obtainable
from ogpy.model.scopes import Kind, Scope
from ogpy.model.types import NONE, Mark, Owned, OwnerType
from ogpy.model.ways import Way

#: How large a node's types may be, each time that its value changes. After that it only grows.
_LARGEST = (LARGEST,) * 4 + (10,) * 4 + (1,)
#: The budget of one function: so many steps, and so many more for each of its nodes.
STEPS, STEPS_PER_NODE = 50_000, 200
#: How many nodes may be open on Python's stack before their inputs are taken in order.
_NESTING = 50
_T = TypeVar("_T")


class Typed(Frame):
    """Values are worked out on demand, and again only when something that they read has changed."""

    def __init__(
        self,
        context: Context,
        graph: Graph,
        site: Site,
        *,
        is_checking: bool = False,
        labels: Scope | None = None,
        made: Collection[Node] = (),
        state: str = "",
    ) -> None:
        """`labels` is the label that each parameter gets under its own name, if they are followed.

        `made` are the nodes whose new objects get a label, and `state` a field that may grow.
        """
        self.context, self.program, self.graph = context, context.program, graph
        self.module, self._site = site.module, site
        self.is_checking = is_checking
        self.is_marked = labels is not None or bool(made) or self.program.sees_markers(site.module)
        self.is_qualified = bool(labels and labels.supposed) or self.program.sees_qualifiers(
            site.module
        )
        self.growth = Growth(graph, state)
        self.setting = self._outermost = settings.of_site(context, site)
        self._labels, self._made = labels, made
        self._settings: dict[Body, Setting] = {}
        size = len(graph.nodes)
        self._values: list[Value] = [()] * size
        self._written: dict[Node, Value] = {}
        #: For each node that has been visited: those that have read it, and how often it changed.
        self._readers: dict[Node, set[int]] = {}
        self._changes = [0] * size
        #: The heads of loops that have read each node from further on.
        self._looped: dict[Node, set[int]] = {}
        self._events: dict[Node, list[Event]] = {}
        self._wanted: deque[Node] = deque()
        self._is_wanted: set[Node] = set()
        #: The nodes that must be visited again, and those of them that this sweep has yet to reach.
        self._stale: set[int] = set()
        self._ahead: list[int] = []
        self._at = size
        #: The nodes that are being visited, innermost last.
        self._open: list[int] = []
        self._steps = STEPS + STEPS_PER_NODE * size
        self._emitted: list[Event] = []
        self._lambda: dict[Node, Value] = {}
        self._running: set[Body] = set()
        #: The nodes of which every use is wanted.
        self._followed: set[Node] = set()
        #: When only labels are followed: the nodes whose users are wanted.
        self._spread: set[Node] | None = None

    def run(self, wanted: Iterable[Node] | None = None) -> Typed:
        """Evaluate these nodes, or else every statement. It may raise `Exhausted`."""
        if wanted is None:
            bodies = (each for each in self.graph.bodies if each.level is not Level.LAMBDA)
            wanted = [node for each in bodies for node in each.roots]
            self._followed.update(self.graph.nodes)
        self._want(wanted)
        while self._wanted or self._stale:
            self._sweep()
            while self._wanted:
                self.value(node := self._wanted.popleft())
                self._pass_on(node)
            self._stale.update(map(int, filter(str.isdigit, self.growth.take_changed())))
        return self

    def _sweep(self) -> None:
        """In the order of the code. What goes stale behind the sweep waits for the next."""
        self._ahead = sorted(self._stale)
        while self._ahead:
            self._at = heapq.heappop(self._ahead)
            self._stale.remove(self._at)
            self._visit(node := self.graph.nodes[self._at])
            self._pass_on(node)
        self._at = len(self.graph.nodes)

    def spend(self, steps: int) -> None:
        self._steps -= steps
        if self._steps < 0:
            raise Exhausted(Stop(*self._site.about))

    def follow(self, start: Iterable[Node]) -> Typed:
        """Evaluate only what is given something with a label."""
        self._spread = set()
        return self.run(start)

    def _is_followed(self, value: Value) -> bool:
        if any(each.mark is Mark.TRACED for item in value for each in scopes_of(item.type)):
            return True
        return self.is_qualified and any(e.label for item in value for e in obtainable(item.type))

    def _pass_on(self, node: Node) -> None:
        if self._spread is None or node in self._spread or node not in self._is_wanted:
            return
        if self._is_followed(self._values[node.number]):
            self._spread.add(node)
            self._want(self.graph.users(node))
            self._want([self.graph.definer(node.body)] if node.body.outer else ())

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
        if node not in self._readers:
            if len(self._open) == _NESTING:
                self._prepare(node)
            if node not in self._readers:
                self._visit(node)
        if self._open:
            self._readers[node].add(self._open[-1])
        return self._values[node.number]

    def _prepare(self, node: Node) -> None:
        """Visit the locals that lead up to a node, first to last, so that none nests in another."""
        pending, seen = [node], {node}
        for each in pending:
            inputs = each.inputs[:1] if getattr(each, "is_loop", False) else each.inputs
            pending += (new := [e for e in inputs if e not in seen and e not in self._readers])
            seen.update(new)
        for each in sorted(pending[1:], key=lambda each: each.number):
            is_local = each.is_named or isinstance(each, nodes.Join | nodes.Filter)
            if is_local and each not in self._readers and each.body.level is not Level.LAMBDA:
                self._open.append(node.number)
                self._visit(each)
                self._open.pop()

    def _visit(self, node: Node) -> None:
        number, readers = node.number, self._readers.setdefault(node, set())
        outer = self._emitted, self.setting, self.adapting, getattr(self, "node", node)
        self._emitted, self.setting, self.adapting = [], self.setting_of(node.body), ()
        self.node = node
        self._open.append(number)
        found, known = self._evaluate(node), self._values[number]
        self._open.pop()
        if self._emitted or node in self._events:
            self._events[node] = self._emitted
        self._emitted, self.setting, self.adapting, self.node = outer
        changes = self._changes[number]
        found = limited(found, _LARGEST[min(changes, len(_LARGEST) - 1)])
        if changes >= len(_LARGEST):
            found = met([known, found])
        self.spend(1 + len(found))
        if len(found) != len(known) or any(map(_differs, found, known)):
            self._values[number], self._changes[number] = found, changes + 1
            for reader in (*readers, *self._looped.get(node, ())):
                if reader > self._at and reader not in self._stale:
                    heapq.heappush(self._ahead, reader)
                self._stale.add(reader)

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
                users = self.graph.downstream([node], self._followed)
                self._want(users)
                self._followed.update(users)
            if added := self.growth.additions.get(item.root.name):
                root = item.root._replace(is_copy=item.root.is_copy or added.is_shared)
                item = Object(added.applied(item.type), root)
            if self.growth.can_grow(item):
                (item,) = returning.holding((item,), self.growth.held.get(item.root.name, ()))
        return item

    def _in_lambda(self, node: Node) -> Value:
        if node not in self._lambda:
            self._lambda[node] = ()
            outer, self.node = self.node, node
            is_given = not isinstance(node, nodes.Parameter)
            self._lambda[node] = limited(self._evaluate(node)) if is_given else ANYTHING
            self.spend(1)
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
        self._looped.setdefault(node, set()).add(self._open[-1])
        return self._values[node.number]

    def setting_of(self, body: Body) -> Setting:
        if body not in self._settings:
            around = self.setting_of(body.outer) if body.outer else self._outermost
            labels = self._labels if self._labels is None or self.graph.is_followed(body) else None
            self._settings[body] = settings.of_body(self.context, body, around, labels)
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
        self.spend(len(callee) * (1 + sum([len(each.value) for each in arguments])))
        return calls.call(self, callee, arguments, span, is_deferred)

    def read(self, holder: Value, name: str, span: Span) -> Value:
        self.spend(len(holder))
        return members.read(self, holder, name, span)


def _differs(one: Object, other: Object) -> bool:
    return one is not other and (one != other or one.parts != other.parts)

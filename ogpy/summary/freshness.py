"""Whether anything else holds a new object: one that takes an owner, or that a function returns."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

from ogpy.flow import containers, variables
from ogpy.flow.context import Site
from ogpy.flow.events import Event, Move
from ogpy.flow.typed import Typed
from ogpy.flow.values import Maker, Object
from ogpy.graph import nodes
from ogpy.graph.nodes import Graph, Node
from ogpy.model.confinement import Confinement, captures
from ogpy.model.facts import Root, Source
from ogpy.model.index import has_decorator
from ogpy.model.labels import labels_of
from ogpy.model.scopes import By, Kind, Scope, is_within
from ogpy.model.types import NONE, Definition, bare, is_inert
from ogpy.model.ways import Way
from ogpy.summary.effects import Act, Effect, Steps, Summary
from ogpy.summary.summaries import Summaries


class Hold(NamedTuple):
    """An event after which something holds a new object."""

    node: Node
    event: Event
    effect: Effect
    steps: Steps


class Adoption(NamedTuple):
    """A new object takes an owner, though something else holds it before or afterwards."""

    move: Move
    claims: tuple[Confinement, ...]
    other: Hold
    is_held_before: bool


def maker_node(graph: Graph, item: Object) -> Node:
    return graph.nodes[item.maker.node if item.maker else int(item.root.name)]


def is_held(graph: Graph, node: Node) -> bool:
    """Whether what a node makes may be used more than once."""
    return any(each.is_named for each in graph.downstream([node]))


class Freshness:
    def __init__(self, summaries: Summaries) -> None:
        self._summaries = summaries
        self._context = summaries.context

    def of_result(self, maker: Maker, module: str) -> Root | None:
        """A fresh root, if the function makes its result and keeps no hold of it."""
        if not maker.is_known:
            return None
        definition = maker.definition
        cls = None if definition.is_final else definition.cls
        others = (
            [each for each, _ in self._summaries.overrides.of(cls, definition, module)]
            if cls
            else []
        )
        found = [self._of(each, maker.item) for each in (definition, *others)]
        return None if None in found else Root(Source.FRESH, is_copy=any(found))

    def _of(self, definition: Definition, item: int | None) -> bool | None:
        """None if the result is not fresh, and otherwise whether others hold its contents."""
        key = "fresh", definition.module, definition.path, item

        def work(known: bool | None) -> bool | None:
            found = None if known is None else self._work(definition, item)
            return None if found is None else found or known

        start: bool | None = False
        return self._summaries.solver.ask(key, work, start, key[1:3], lambda: None)

    def _work(self, definition: Definition, item: int | None) -> bool | None:
        context, site = self._context, Site.of(definition)
        written = context.code_of(definition)
        if written is None or written.is_generator or has_decorator(written, "cached_property"):
            return None
        if not context.is_plain(site, written):
            return None
        graph = context.graph(written)
        exits = [each.inputs[0] for each in graph.bodies[0].exits]
        typed = Typed(context, graph, site).run(exits)
        made: list[Node] = []
        is_copy = False
        for each in _given(typed, exits, item):
            inner = self.of_result(each.maker, site.module) if each and each.maker else None
            if each is None or not (each.is_fresh or inner):
                return None
            is_copy |= inner.is_copy if inner else variables.settled(typed, each).root.is_copy
            made.append(maker_node(graph, each))
        held = [each for each in made if is_held(graph, each)]
        holds = (
            self._holds(graph, site, held, lambda: self._summaries.summary_of(definition))
            if held
            else []
        )
        is_result = (e.effect.way is Way.RETURN and e.node.body.outer is None for e in holds)
        return is_copy if made and all(is_result) else None

    def _holds(
        self, graph: Graph, site: Site, made: Collection[Node], own: Callable[[], Summary]
    ) -> list[Hold]:
        typed = Typed(self._context, graph, site, made=made).follow(made)
        return [
            Hold(node, event, effect, steps)
            for node, event in typed.events()
            for effect, steps in self._summaries.outcomes(node, event, own)
            if effect.act is Act.KEPT and effect.what.scope.kind is Kind.MADE
            if not any(hop.by in _COPIES for hop in effect.what.scope.path)
        ]

    def adoptions(
        self, graph: Graph, site: Site, made: Collection[Node], own: Callable[[], Summary]
    ) -> Iterator[Adoption]:
        holds = self._holds(graph, site, made, own)
        for taking in holds:
            move, label = taking.event, _plain(taking.effect.what.scope)
            if not isinstance(move, Move) or label not in map(_plain, labels_of(move.item.type)):
                continue
            claims = tuple(captures(move.item.type, move.slot))
            origin = graph.nodes[int(label.name)]
            for other in holds if claims else ():
                is_same = other.event is not move and _plain(other.effect.what.scope) == label
                kept = other.effect.kept
                if is_same and not all(any(is_within(k, c.scope) for k in kept) for c in claims):
                    is_before = other.node is taking.node or nodes.may_follow(
                        taking.node, other.node, origin
                    )
                    if is_before or nodes.may_follow(other.node, taking.node, origin):
                        is_first = is_before and other.node.body is taking.node.body
                        yield Adoption(move, claims, other, is_first)


_COPIES = (By.COPY, By.DEEP_COPY, By.CLASS)


def _plain(label: Scope) -> Scope:
    return label._replace(path=tuple(hop for hop in label.path if hop.by not in (By.IS, By.IS_NOT)))


def _given(typed: Typed, exits: list[Node], item: int | None) -> Iterator[Object | None]:
    """The objects that are returned, or that are one item of each. None for one that is unknown."""
    for whole in (each for node in exits for each in typed.known(node)):
        if item is None:
            found = [whole]
        else:
            items = containers.fixed_items(typed, (whole,)) or []
            found = list(items[item]) if item < len(items) else []
            rest = {each.root for n, value in enumerate(items) if n != item for each in value}
            if whole.type is not NONE and (
                not found or any(e.is_fresh and e.root in rest for e in found)
            ):
                yield None
        yield from (each for each in found if not is_inert(bare(each.type)))

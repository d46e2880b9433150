"""Whether a change is one of the container that was given, and whether a callee makes one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice

from ogpy.flow.context import Context, Site
from ogpy.flow.events import Handover, Mutation
from ogpy.flow.typed import Typed
from ogpy.graph import nodes
from ogpy.graph.nodes import Block, Graph, Node
from ogpy.model.facts import Source
from ogpy.model.places import Origin, Step, is_private, short
from ogpy.model.types import ANY, Definition, instances, is_mutable

#: An argument is followed through so many parameters.
_FURTHEST = 40
_ADDING = {"add", "append", "extend", "setdefault", "update"}


class Changes:
    """One serves the check of one module."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._known: dict[tuple[str, str], Sequence[Mutation | Handover]] = {}

    def by_callee(self, start: Handover) -> tuple[Step, ...]:
        """The way to where the project's own code is seen to change an argument itself."""
        pending, seen = [(start, tuple[Step, ...]())], {(start.callee.name, start.parameter)}
        for given, steps in islice(pending, _FURTHEST):
            for each in self._events(given.callee, given.parameter):
                if isinstance(each, Mutation):
                    return (*steps, Step(each.place, "it is changed here"))
                if (key := (each.callee.name, each.parameter)) not in seen:
                    seen.add(key)
                    step = Step(each.place, f"it is passed to `{short(each.callee.name)}`")
                    pending.append((each, (*steps, step)))
        return ()

    def _events(self, callee: Definition, name: str) -> Sequence[Mutation | Handover]:
        if (callee.name, name) not in self._known:
            self._known[callee.name, name] = list(self._find(callee, name))
        return self._known[callee.name, name]

    def _find(self, callee: Definition, name: str) -> Iterator[Mutation | Handover]:
        is_own = self._context.program.origin(callee.module) is Origin.PROJECT
        written = self._context.code_of(callee) if is_own else None
        if written is None or name not in written.usage.names:
            return
        graph = self._context.graph(written)
        given = [each for each in graph.bodies[0].parameters if each.formal.name == name]
        typed = Typed(self._context, graph, Site.of(callee), is_checking=True)
        for _, event in typed.run(graph.downstream(given)).events():
            is_taken = isinstance(event, Handover) and not event.is_collected
            is_changed = isinstance(event, Mutation) and not event.is_namesake
            if isinstance(event, Mutation | Handover) and (is_taken or is_changed):
                root, type_ = event.item.root, event.item.type
                is_it = root.source is Source.PARAMETER and root.name == name
                is_container = type_ is ANY or any(is_mutable(e.cls) for e in instances(type_))
                yield from [event] if is_it and is_container and not root.is_element else ()


def way_to(change: Node) -> Iterator[Node]:
    """The attributes and items through which a change gets to its container, last first."""
    pending = list(change.inputs[:1])
    for node in pending:
        for each in nodes.sources(node):
            if isinstance(each, nodes.Read | nodes.Item) and each.inputs[0] not in pending:
                yield each
                pending.append(each.inputs[0])


def is_slice(node: Node) -> bool:
    """That of a list is a copy, and no part of the original."""
    return isinstance(node, nodes.Item) and getattr(node.inputs[1], "kind", "") == "slice"


def is_not_callers(graph: Graph, change: Node) -> bool:
    """Whether a container in an object is private to that, or has just been put there."""
    for part in way_to(change):
        if isinstance(part, nodes.Read) and is_private(part.name):
            return True
        stores = {each.block for each in graph.nodes[: part.number] if _replaces(each, part)}
        if stores and not _is_reached(part, stores):
            return True
    return False


def _is_reached(node: Node, without: set[Block]) -> bool:
    """Whether some path from the start of its function gets to a node, and avoids these blocks."""
    start = [each.block for each in node.body.parameters[:1]]
    pending = [each for each in start if each not in without]
    seen = {*without, *pending}
    for block in pending:
        new = [each for each in block.successors if each not in seen]
        seen.update(new)
        pending += new
    return node.block in pending


def _replaces(store: Node, part: Node) -> bool:
    if isinstance(store, nodes.StoreAttribute) and isinstance(part, nodes.Read):
        return store.name == part.name and not store.is_update
    if isinstance(store, nodes.StoreItem) and isinstance(part, nodes.Item):
        keys = [getattr(each.inputs[1], "value", each) for each in (store, part)]
        return keys[0] == keys[1] and not store.is_update
    return False


def is_outlet(graph: Graph, name: str) -> bool:
    """Whether a parameter is there to be filled, if it is given: nothing else is done with it."""
    for given in (each for each in graph.bodies[0].parameters if each.formal.name == name):
        if getattr(given.formal.default, "value", 0) is not None:
            return False
        uses = [(user, n) for user, n in graph.uses(given) if not _is_test(user)]
        return all(
            n == 0
            and (isinstance(user, nodes.StoreItem) or getattr(user, "name", "") in _ADDING)
            and list(nodes.sources(user.inputs[0])) == [given]
            for user, n in uses
        )
    return False


def _is_test(node: Node) -> bool:
    is_comparison = isinstance(node, nodes.Operation) and node.operator in ("is", "is not", "not")
    return is_comparison or (isinstance(node, nodes.Touch) and node.method == "__bool__")

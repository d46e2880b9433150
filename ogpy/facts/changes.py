"""Whether a change is one of the container that was given, and whether a callee makes one."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.flow.context import Site
from ogpy.flow.derivation import Derivation
from ogpy.flow.events import Handover, Mutation
from ogpy.flow.typed import Typed
from ogpy.graph import nodes
from ogpy.graph.nodes import Block, Graph, Node
from ogpy.model.facts import Source
from ogpy.model.places import Origin, Step, is_private, short
from ogpy.model.types import ANY, Definition, instances, is_mutable
from ogpy.summary.effects import Steps
from ogpy.summary.outcomes import shortened

_ADDING = {"add", "append", "extend", "setdefault", "update"}


def by_callee(context: Derivation, given: Handover) -> Steps:
    """The way to where the project's own code is seen to change an argument itself."""
    callee, name = given.callee, given.parameter

    def work(known: Steps) -> Steps:
        events = [] if known else list(_events(context, callee, name))
        changes = (e for e in events if isinstance(e, Mutation))
        if change := next(changes, None):
            return (Step(change.place, "it is changed here"),)
        for each in (each for each in events if isinstance(each, Handover)):
            if steps := by_callee(context, each):
                step = Step(each.place, f"it is passed to `{short(each.callee.name)}`")
                return shortened((step, *steps))
        return known

    return context.solver.ask(("changes", callee, name), work, (), Site.of(callee).about)


def _events(context: Derivation, callee: Definition, name: str) -> Iterator[Mutation | Handover]:
    is_own = context.program.origin(callee.module) is Origin.PROJECT
    written = context.code_of(callee) if is_own else None
    if written is None or name not in written.usage.names:
        return
    graph = context.graph(written)
    given = [each for each in graph.bodies[0].parameters if each.formal.name == name]
    typed = Typed(context, graph, Site.of(callee), is_checking=True)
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
    pending, seen = list(change.inputs[:1]), set(change.inputs[:1])
    for node in pending:
        for each in nodes.sources(node):
            if isinstance(each, nodes.Read | nodes.Item) and each.inputs[0] not in seen:
                yield each
                seen.add(each.inputs[0])
                pending.append(each.inputs[0])


def is_in_slice(graph: Graph, change: Node) -> bool:
    """That of a list is a copy, and no part of the original."""
    slices = graph.named("slice")
    return bool(slices) and any(e.inputs[-1] in slices for e in way_to(change))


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

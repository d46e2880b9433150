"""The moves by which an object may get to users, for the rules that need no markers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import takewhile

from ogpy.flow.derivation import Derivation
from ogpy.flow.events import Event, Move
from ogpy.flow.origins import Origins
from ogpy.flow.typed import Typed
from ogpy.flow.values import Object
from ogpy.graph import nodes
from ogpy.graph.nodes import Node
from ogpy.model.facts import Flow, Root, Source
from ogpy.model.immutable import replace
from ogpy.model.ways import Way
from ogpy.surface.view import View

_OUTWARD = (Way.RETURN, Way.YIELD, Way.CALLBACK, Way.STORE)
_STATE = (Source.OWN_FIELD, Source.OTHER_FIELD, Source.GLOBAL)


class Outward:
    def __init__(
        self,
        context: Derivation,
        view: View,
        typed: Typed,
        events: Sequence[tuple[Node, Event]],
        with_state: bool,
    ) -> None:
        self._typed = typed
        self._origins = Origins(context, context.solver, view.is_public, with_state)
        #: The fields and variables in which each fresh object is put.
        self._homes: dict[str, list[tuple[Node, Move, Root]]] = {}
        for node, event in events:
            if not isinstance(event, Move) or not event.item.is_fresh or not event.target:
                continue
            if event.target.source in _STATE and event.way is not Way.CALLBACK:
                homes = self._homes.setdefault(event.item.root.name, [])
                homes.append((node, event, event.target))

    def roots(self, item: Object, but: Move | None = None) -> list[Root]:
        """Where an object came from. A fresh one that has been stored belongs there."""
        homes = self._homes.get(item.root.name, []) if item.is_fresh else []
        if but and but.way is Way.STORE:  # Only an earlier store can have shared it.
            own = next((node for node, move, _ in homes if move is but), None)
            homes = list(takewhile(lambda home: home[0] is not own, homes))
        return list(dict.fromkeys(root for _, _, root in homes)) or [item.root]

    def flows(self, node: Node, event: Move) -> Iterator[Flow]:
        """If a move is outwards, one for each thing that its object is found to be."""
        if event.way not in _OUTWARD or not self._is_direct(node, event):
            return
        flow = event.as_flow()
        for each in self._origins.of(event.item):
            for root in self.roots(each, event) if each is event.item else [each.root]:
                yield replace(flow, value=each.type, root=root)

    def _is_direct(self, node: Node, event: Move) -> bool:
        """Whether the code calls a callback itself, and does not just hand it on."""
        if event.way is not Way.CALLBACK or not isinstance(node, nodes.Call):
            return event.way is not Way.CALLBACK or isinstance(node, nodes.Define)
        return any(each.root == event.target for each in self._typed.known(node.inputs[0]))

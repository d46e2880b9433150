"""Which field or parameter an object is, for the rules that need no markers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import takewhile

from ogpy.facts import changes
from ogpy.facts.engine import Engine
from ogpy.flow.closures import Closure
from ogpy.flow.events import ClassField, Copy, Event, Handover, Move, Mutation
from ogpy.flow.origins import Origins
from ogpy.flow.typed import Typed
from ogpy.flow.values import Object
from ogpy.graph.nodes import Level, Node
from ogpy.model.facts import Change, Facts, Flow, Root, Sharing, Source, parameter_name
from ogpy.model.immutable import replace
from ogpy.model.types import ANY, Function, Member, bare, instances, is_mutable
from ogpy.model.ways import Way
from ogpy.surface.view import View

_FIELDS = (Source.OWN_FIELD, Source.OTHER_FIELD)
_STATE = (*_FIELDS, Source.GLOBAL)


class Holding:
    def __init__(
        self,
        engine: Engine,
        facts: Facts,
        typed: Typed,
        found: Sequence[tuple[Node, Event]],
        with_state: bool,
    ) -> None:
        self._engine, self._facts, self._typed, self._with_state = engine, facts, typed, with_state
        #: The fields and variables in which each fresh object is put.
        self._homes: dict[str, list[tuple[Node, Move, Root]]] = {}
        for node, event in found:
            if not isinstance(event, Move) or not event.item.is_fresh or not event.target:
                continue
            if event.target.source in _STATE and event.way is not Way.CALLBACK:
                homes = self._homes.setdefault(event.item.root.name, [])
                homes.append((node, event, event.target))

    def _roots(self, item: Object, but: Move | None = None) -> list[Root]:
        """Where an object came from. A fresh one that has been stored belongs there."""
        homes = self._homes.get(item.root.name, []) if item.is_fresh else []
        if but and but.way is Way.STORE:  # Only an earlier store can have shared it.
            own = next((node for node, move, _ in homes if move is but), None)
            homes = list(takewhile(lambda home: home[0] is not own, homes))
        return list(dict.fromkeys(root for _, _, root in homes)) or [item.root]

    def forms(self, event: Move, view: View) -> Iterator[Flow]:
        """A move outwards, for each thing that its object is found to be."""
        item = event.item
        flow = event.as_flow()
        function = bare(item.type)
        if (
            isinstance(function, Function)
            and isinstance(function.closure, Closure)
            and event.way is Way.RETURN
        ):
            body = function.closure.body
            if body.level is Level.FUNCTION:
                own = self._facts.closures.setdefault(event.place.symbol, [])
                own.append(self._typed.setting_of(body).symbol)
        context = self._engine.context
        for each in Origins(context, context.solver, view.is_public, self._with_state).of(item):
            for root in self._roots(each, event) if each is item else [each.root]:
                yield replace(flow, value=each.type, root=root)

    def note(self, event: Mutation | Handover | ClassField, node: Node) -> None:
        if not self._with_state or (isinstance(event, Mutation) and event.is_namesake):
            return
        if isinstance(event, Handover):
            self._hand_over(event)
        elif isinstance(event, ClassField):
            self._class_field(event.member)
        elif event.item.type is not ANY or not changes.is_in_slice(self._typed.graph, node):
            self._change(event.item, Change("", False, event.item.type, event.place), node)

    def note_copy(self, event: Copy) -> None:
        """Attributes that no class declares are shared too."""
        for instance in instances(event.type) if self._with_state else ():
            sharing = Sharing(f"{instance.cls.name}.*", ANY, event.place, event.how)
            self._facts.sharings.append(sharing)

    def _hand_over(self, event: Handover) -> None:
        to = parameter_name(event.callee.name, event.parameter)
        for root in self._roots(event.item):
            holder = root.name if root.source in _FIELDS else ""
            holder = root.via if root.source is Source.PARAMETER else holder
            if not holder or root.is_element or event.is_collected:
                continue
            self._facts.handovers.setdefault(holder, []).append(to)
            is_away = event.callee.module != self._facts.module and _may_be_container(event.item)
            if is_away and (steps := changes.by_callee(self._engine.context, event)):
                self._facts.changes.append(
                    Change(holder, False, event.item.type, event.place, steps, to)
                )

    def _change(self, item: Object, change: Change, node: Node) -> None:
        graph = self._typed.graph
        for root in self._roots(item):
            if root.source in _FIELDS:
                self._facts.changes.append(
                    replace(change, holder=root.name, is_inner=root.is_element)
                )
            if not root.via or root.source is Source.FRESH:
                continue
            is_inner = root.is_element or root.source is not Source.PARAMETER
            if not is_inner or not changes.is_not_callers(graph, node):
                is_meant = not is_inner and changes.is_outlet(graph, root.name)
                found = replace(change, holder=root.via, is_inner=is_inner, is_meant=is_meant)
                self._facts.changes.append(found)

    def _class_field(self, member: Member) -> None:
        index = self._engine.context.source_of(member.cls.module)
        stores = index.stores(member.cls.path, member.name) if index else []
        init = member.cls.member("__init__")
        if (
            len(stores) == 1
            and stores[0].value
            and not stores[0].method
            and not (init and init.is_generated)
        ):
            self._facts.class_fields.add(f"{member.cls.name}.{member.name}")


def _may_be_container(item: Object) -> bool:
    return item.type is ANY or any(is_mutable(each.cls) for each in instances(item.type))

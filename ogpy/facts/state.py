"""Which field or parameter each container is, and where it is changed: for the `state-` rules."""

from __future__ import annotations

from collections.abc import Iterable

from ogpy.facts import changes
from ogpy.facts.classes import shared_by
from ogpy.facts.engine import Engine
from ogpy.facts.leaving import with_field
from ogpy.facts.mentions import Mention, Mentions
from ogpy.facts.outward import Outward
from ogpy.facts.receivers import Code
from ogpy.flow.events import ClassField, Copy, Event, Handover, Move, Mutation
from ogpy.flow.typed import Typed
from ogpy.flow.values import Object
from ogpy.graph.nodes import Node
from ogpy.model.facts import Change, Facts, Flow, Sharing, Source, parameter_name
from ogpy.model.immutable import replace
from ogpy.model.types import ANY, Member, instances, is_mutable

_FIELDS = (Source.OWN_FIELD, Source.OTHER_FIELD)


def record(mentions: Mentions, engine: Engine, facts: Facts, at: Code, typed: Typed) -> None:
    events = list(typed.events())
    outward = Outward(engine.context, mentions.view, typed, events, with_state=True)
    state = _State(engine, facts, typed, outward)
    for node, event in events:
        if isinstance(event, Move):
            flows = outward.flows(node, event)
            state.hold(with_field(each, Mention(at, node), mentions) for each in flows)
        else:
            state.note(event, node)


class _State:
    def __init__(self, engine: Engine, facts: Facts, typed: Typed, outward: Outward) -> None:
        self._engine, self._facts, self._typed, self._roots = engine, facts, typed, outward.roots

    def hold(self, flows: Iterable[Flow]) -> None:
        self._facts.held += flows

    def note(self, event: Event, node: Node) -> None:
        if isinstance(event, Handover):
            self._hand_over(event)
        elif isinstance(event, ClassField):
            self._class_field(event.member)
        elif isinstance(event, Copy):
            self._facts.sharings += shared_by(self._engine, event) * (not self._typed.is_marked)
            for each in instances(event.type):  # Attributes that no class declares are shared too.
                sharing = Sharing(f"{each.cls.name}.*", ANY, event.place, event.how)
                self._facts.sharings.append(sharing)
        elif isinstance(event, Mutation) and not event.is_namesake:
            item = event.item
            if item.type is not ANY or not changes.is_in_slice(self._typed.graph, node):
                self._change(item, Change("", False, item.type, event.place), node)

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

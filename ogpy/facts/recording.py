"""Turns the events of one typed graph into facts."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from itertools import islice

from ogpy.facts import breaches, exceptions, qualifying, state
from ogpy.facts.classes import shared_by
from ogpy.facts.engine import Engine
from ogpy.facts.leaving import described
from ogpy.facts.mentions import Mention, Mentions
from ogpy.facts.outward import Outward
from ogpy.facts.receivers import Code
from ogpy.flow import events
from ogpy.flow.closures import Closure
from ogpy.flow.context import Site
from ogpy.flow.events import Event, Move
from ogpy.flow.typed import Typed
from ogpy.flow.values import Object
from ogpy.graph import nodes
from ogpy.graph.nodes import Level, Node
from ogpy.model import code
from ogpy.model.confinement import (
    Confinement,
    captures,
    mentions_this,
    own_scopes,
    scopes_of,
)
from ogpy.model.facts import (
    UNKNOWN,
    ClassFact,
    Facts,
    Flow,
    Raised,
    Reach,
    Sharing,
    Source,
    Use,
    Written,
)
from ogpy.model.generics import rebuild
from ogpy.model.immutable import replace
from ogpy.model.index import Index
from ogpy.model.matching import fits
from ogpy.model.scopes import Kind, Scope
from ogpy.model.types import (
    ANY,
    NONE,
    Mark,
    Owned,
    OwnerType,
    Type,
    arms,
    bare,
    instances,
    union,
)
from ogpy.model.ways import Way
from ogpy.summary.effects import Act, Effect, Outcomes, Steps, Summary
from ogpy.summary.freshness import Adoption, is_held, maker_node
from ogpy.summary.outcomes import step_of
from ogpy.summary.summaries import Summaries
from ogpy.surface.view import View


class Recorder:
    def __init__(self, engine: Engine, index: Index, view: View, facts: Facts) -> None:
        self._engine, self._index, self._view, self._facts = engine, index, view, facts
        self._mentions = Mentions(engine.context, view)
        #: The moves that lose only an owner which their field has given up.
        self.released: list[Flow] = []
        #: The owned fields whose object may be in some other owned slot at the same time.
        self.aliased: set[str] = set()

    def record(self, typed: Typed, site: Site) -> None:
        self._typed, self._site = typed, site
        #: The nodes whose new objects take an owner.
        self._adopted: dict[Node, None] = {}
        found = list(typed.events())
        self._at = self._code(typed, site)
        self._outward = Outward(self._engine.context, self._view, typed, found, with_state=False)
        for node, event in found:
            self._event(node, event)
        checks = qualifying.Qualifying(self._engine) if typed.is_qualified else None
        if checks and not checks.is_rule(typed, site):
            self._facts.breaches += checks.in_graph(typed, site)
            for node, event in found:
                for summaries in self._engine.context.restricting(events.moved_by(event)):
                    self._judge(summaries, node, event)
        made = [each for each in self._adopted if is_held(typed.graph, each)]
        for each in (
            self._engine.freshness.adoptions(typed.graph, site, made, self._own) if made else ()
        ):
            self._adoption(each)

    def record_state(self, typed: Typed, site: Site) -> None:
        state.record(self._mentions, self._engine, self._facts, self._code(typed, site), typed)

    def _code(self, typed: Typed, site: Site) -> Code:
        return Code(self._index, typed.graph, site.definition.path if site.definition else "")

    def _own(self, summaries: Summaries | None = None) -> Summary:
        """The summary of this very graph, for calls of its nested functions."""
        definition, written = self._site.definition, self._typed.graph.bodies[0].written
        if definition is None or not isinstance(written, code.Def):
            return Summary()
        return (summaries or self._engine.summaries).summary(definition, written)

    def _event(self, node: Node, event: Event) -> None:
        facts = self._facts
        if isinstance(event, Move):
            self._move(node, event)
        elif isinstance(event, Use):
            facts.uses.append(event)
        elif isinstance(event, Written):
            facts.written.append(event)
        elif isinstance(event, events.Confining):
            facts.confinings.append(event.written)
        elif isinstance(event, Reach):
            facts.reaches.append(event)
        elif isinstance(event, ClassFact):
            facts.classes.append(event)
        elif isinstance(event, Flow):
            facts.flows.append(event)
        elif isinstance(event, events.Copy):
            facts.sharings += shared_by(self._engine, event) if self._typed.is_marked else ()
        else:
            self._judge(self._engine.summaries, node, event)

    def _judge(self, summaries: Summaries, node: Node, event: Event) -> None:
        """What an event does to one kind of mark."""
        if isinstance(event, events.Decoration):
            self._decoration(summaries, node, event)
        elif isinstance(event, events.Specialisation):
            for cls, variable, found in summaries.specialise(event):
                flow = Flow(event.instance, variable, Way.INSTANTIATE, event.place, UNKNOWN)
                self.add(summaries, replace(flow, callee=cls.name), found)
        elif known := _flow_of(event, summaries.marks.supposed is not None):
            own = partial(self._own, summaries)
            self.add(summaries, known, summaries.outcomes(node, event, own))

    def add(
        self,
        summaries: Summaries,
        flow: Flow,
        outcomes: Iterable[tuple[Effect, Steps]],
        is_wanted: bool = False,
    ) -> None:
        """Record a flow with what it is found to lose."""
        if qualifier := summaries.marks.supposed:
            faults = (each for each in outcomes if each[0].act in breaches.FAULTS)
            for effect, steps in islice(faults, 1):
                self._facts.breaches.append(breaches.breach(qualifier, effect.act, flow, steps))
            return
        lost: dict[Confinement, Steps] = {}
        for effect, steps in outcomes:
            what = effect.what
            if effect.act is Act.KEPT and what.mark is not Mark.TRACED:
                lost.setdefault(what, steps)
            elif (
                effect.act is Act.RELIES
                and what.scope.kind is Kind.CANDIDATE
                and what.scope.name != effect.name
            ):
                self._facts.reliances.append((what.scope.name, effect.name, flow.place))
            elif effect.act is Act.SHARED:
                held = Owned(ANY, OwnerType(what.scope))
                self._facts.sharings.append(Sharing(what.subject, held, flow.place, effect.name))
        if not lost and not flow.claimed and not is_wanted:
            return
        for each in [
            each
            for each in lost
            if each.widening and each.widening.place.module == flow.place.module
        ]:
            self._relocate(flow, each, lost)
        lost = {each: steps for each, steps in lost.items() if each.mark is not Mark.WIDENED}
        found = replace(flow, lost=tuple(lost), steps=next(iter(lost.values()), ()))
        if lost and all(each.mark is Mark.RELEASED for each in lost):
            self.released.append(found)
            found = replace(flow, value=bare(flow.value))
        if found.lost or found.claimed or is_wanted:
            self._facts.flows.append(found)

    def _relocate(self, flow: Flow, note: Confinement, lost: dict[Confinement, Steps]) -> None:
        """A finding stands where the object was first widened, with notes to the way out."""
        at = note.widening if note in lost else None
        same = [
            e for e in lost if e[:2] == note[:2] and e.mark not in (Mark.WIDENED, Mark.RELEASED)
        ]
        if at and at.place != flow.place:
            step = step_of(
                Move(Object(flow.value), flow.slot, flow.way, flow.place, callee=flow.callee)
            )
            own = same or [note._replace(mark=Mark.CLASS, widening=None)]
            if same or not any(e.mark is Mark.RELEASED for e in lost):
                steps = (*at.steps, *step, *lost[note])
                moved = Flow(
                    flow.value,
                    at.slot,
                    at.way,
                    at.place,
                    UNKNOWN,
                    tuple(own),
                    (),
                    None,
                    at.callee,
                    steps,
                )
                self._facts.flows.append(moved)
            for each in same:
                del lost[each]

    def _move(self, node: Node, event: Move) -> None:
        item, is_marked = event.item, self._typed.is_marked
        is_thrown = event.way is Way.RAISE and event.loan is None
        if is_thrown and isinstance(node, nodes.Leave) and self._raise(node, event):
            return
        flow = event.as_flow()
        outcomes: Iterable[tuple[Effect, Steps]] = ()
        if is_marked:
            if claimed := self._claims(item, event.slot):
                flow = replace(flow, claimed=tuple(claimed))
            outcomes = list(self._outcomes(node, event))
            self._note_alias(event)
        closure = getattr(bare(item.type), "closure", None) if event.way is Way.RETURN else None
        if isinstance(closure, Closure) and closure.body.level is Level.FUNCTION:
            own = self._facts.closures.setdefault(event.place.symbol, [])
            own.append(self._typed.setting_of(closure.body).symbol)
        at = Mention(self._at, node)
        forms = [described(e, at, self._mentions) for e in self._outward.flows(node, event)]
        is_plain = len(forms) == 1 and forms[0] == flow
        is_wanted = is_plain or (item.type is NONE and not forms)
        self.add(self._engine.summaries, flow, outcomes, is_wanted)
        self._facts.flows += () if is_plain else forms

    def _note_alias(self, event: Move) -> None:
        if event.way in (Way.STORE, Way.ARGUMENT) and event.item.root != event.target:
            slot = {
                each.scope: each.subject
                for each in scopes_of(event.slot)
                if each.mark is Mark.ANNOTATED
            }
            for each in scopes_of(event.item.type) if slot else ():
                if (
                    each.mark is Mark.ANNOTATED
                    and each.scope in slot
                    and each.subject != slot[each.scope]
                ):
                    self.aliased.update((each.subject, slot[each.scope]))

    def _outcomes(self, node: Node, event: Move) -> Outcomes:
        definition = self._typed.setting_of(node.body).definition
        is_result = event.way in (Way.RETURN, Way.YIELD)
        if event.is_revealed and is_result and definition and self._view.is_public(definition):
            event = replace(event, is_revealed=False)  # Users are told only what is declared.
        return self._engine.summaries.outcomes(node, event, self._own)

    def _raise(self, node: nodes.Leave, event: Move) -> bool:
        """Whether nothing more is to be said of it."""
        definition, start = self._site.definition, Mention(self._at, node)
        own = [each for each in own_scopes(event.item.type) if not each.is_held]
        for cls in (each.cls for each in instances(event.item.type)) if not node.is_cause else ():
            search = exceptions.search(self._mentions, cls, is_sure=True)
            if definition and exceptions.is_uncatchable(cls, self._view):
                reach, steps = exceptions.search(self._mentions, cls).way_out(start)
                self._facts.raises.append(Raised(cls, event.place, reach, steps))
            is_alone = (
                bool(own) and len(own) == len(scopes_of(event.item.type)) and not node.is_again
            )
            if (
                is_alone
                and definition
                and all(search.stays_inside(start, _home(each.scope, cls.module)) for each in own)
            ):
                return True
        return node.is_again  # What it loses has been reported where it was first raised.

    def _claims(self, item: Object, slot: Type) -> list[Confinement]:
        """The owners that a slot claims for an object that is neither fresh nor theirs."""
        found = captures(item.type, slot)
        if not found:
            return []
        root = item.root
        if item.maker:
            root = self._engine.freshness.of_result(item.maker, self._site.module) or root
        if root.source is not Source.FRESH:
            return found
        made = maker_node(self._typed.graph, item)
        # An owner argument is fixed: a local that has `This` stays ours, however new it is.
        taken = [c for c in found if c.mark is Mark.OWNER and c.scope.kind is Kind.THIS]
        if taken and made.is_named and mentions_this(bare(item.type)):
            return taken
        self._adopted[made] = None
        if not root.is_copy:
            return []
        # A copy takes any owner, but the objects in it are still somebody else's.
        inner = [bare(arm) for arm in arms(slot) if fits(item.type, arm)]
        own = [each for arm in inner for each in own_scopes(arm)]
        return [each for each in captures(bare(item.type), union(inner)) if each not in own]

    def _adoption(self, found: Adoption) -> None:
        move, other = found.move, found.other
        type_, event = _unlabelled(move.item.type), other.event
        steps = (*step_of(event), *other.steps)
        if found.is_held_before or not isinstance(event, Move | events.Run | events.Instantiation):
            flow = Flow(
                type_,
                move.slot,
                move.way,
                move.place,
                UNKNOWN,
                (),
                found.claims,
                move.target,
                steps=steps,
            )
        elif isinstance(event, Move):
            lost, slot = found.claims, _unlabelled(event.slot)
            value = _unlabelled(event.item.type)
            flow = Flow(
                value,
                slot,
                event.way,
                event.place,
                UNKNOWN,
                lost,
                (),
                None,
                event.callee,
                other.steps,
            )
        else:
            way = Way.RECEIVER if isinstance(event, events.Run) else Way.INSTANTIATE
            definition = (
                event.definition if isinstance(event, events.Run) else event.callee.definition
            )
            name = definition.name if definition else ""
            slot = event.variable if isinstance(event, events.Instantiation) else ANY
            flow = Flow(
                type_, slot, way, event.place, UNKNOWN, found.claims, (), None, name, other.steps
            )
        self._facts.flows.append(flow)

    def _decoration(self, summaries: Summaries, node: Node, event: events.Decoration) -> None:
        found = summaries.decorate(event, Site(self._site.module, self._site.cls))
        if found is None:
            for each in event.otherwise:
                if summaries.marks.supposed:
                    self._judge(summaries, node, each)
                else:
                    self._event(node, each)
            return
        name = code.dotted(code.head_of(event.decorator)) or ""
        for what, span in (("function", event.place.span), ("result", event.decorator.span)):
            flow = Flow(
                event.function,
                ANY,
                Way.ARGUMENT,
                event.place._replace(span=span),
                UNKNOWN,
                callee=name,
            )
            self.add(summaries, flow, (each for each in found.items() if each[0].name == what))


def _flow_of(event: Event, is_restricted: bool) -> Flow | None:
    if isinstance(event, Move):
        return event.as_flow()
    if isinstance(event, events.Instantiation):
        name = event.callee.definition.name if event.callee.definition else "this function"
        return Flow(event.given, event.variable, Way.INSTANTIATE, event.place, UNKNOWN, callee=name)
    if isinstance(event, events.Run):
        name, item = event.definition.name if event.definition else event.name, event.item
        return Flow(item.type, event.slot, Way.RECEIVER, event.place, item.root, callee=name)
    if is_restricted and isinstance(event, events.Mutation | events.Emitted):
        name = event.callee if isinstance(event, events.Emitted) else ""
        return Flow(event.item.type, ANY, Way.ARGUMENT, event.place, UNKNOWN, callee=name)
    return None


def _home(scope: Scope, module: str) -> Scope:
    """Inference supposes no more of a class than that it stays in its module."""
    return Scope(Kind.MODULE, module) if scope.kind is Kind.CANDIDATE else scope


def _unlabelled(type_: Type) -> Type:
    if isinstance(type_, Owned) and type_.mark is Mark.TRACED:
        return _unlabelled(type_.inner)
    return rebuild(type_, _unlabelled)

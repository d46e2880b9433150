"""What becomes of restricted values in a typed graph, and of a restricted argument in a callee."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ogpy.flow import qualifying
from ogpy.flow.context import Site
from ogpy.flow.events import Emitted, Event, Lent, Move, Mutation
from ogpy.flow.frame import Trace
from ogpy.flow.typed import Typed
from ogpy.graph.nodes import Node, root_of
from ogpy.model.display import show
from ogpy.model.facts import Breach, Fault
from ogpy.model.places import Place, Step, short
from ogpy.model.qualifiers import anywhere, dropped, own, restrictions, traced, writable
from ogpy.model.types import Definition, Nature, Qualifier, instances
from ogpy.model.ways import Way
from ogpy.summary.summaries import Summaries


class Slip(NamedTuple):
    fault: Fault
    qualifier: Qualifier
    place: Place
    what: str = ""
    steps: tuple[Step, ...] = ()

    @property
    def breach(self) -> Breach:
        cls, nature = self.qualifier.cls, self.qualifier.nature
        return Breach(self.fault, cls.name, self.place, self.what, self.steps, nature)


class Fate(NamedTuple):
    """The summary of one restricted parameter."""

    #: The first thing that goes wrong, if anything does.
    slip: Slip | None = None
    is_returned: bool = False


def moved(event: Move | Lent) -> str:
    if isinstance(event, Lent):
        way, callee = Way.ARGUMENT, event.root.partition("(")[0]
        callee = event.home.name if callee == event.home.member else callee
    else:
        way, callee = event.way, event.callee
    name = short(callee.removesuffix(".__init__").removesuffix(".__new__").partition(":")[0])
    if way is Way.RAISE:
        return "is raised"
    if name == "__setitem__":
        return f"is stored as `{show(event.slot)}`"
    return f"is {way.value} `{show(event.slot)}`" + (f" to `{name}`" if name else "")


class Restrictions:
    def __init__(self, summaries: Summaries) -> None:
        self._summaries, self._context = summaries, summaries.context

    def slips(self, typed: Typed, node: Node, event: Event) -> Iterator[Slip]:
        if isinstance(event, Mutation):
            found = (each for each in own(event.item.type) if each.nature is Nature.READONLY)
            yield from (Slip(Fault.CHANGED, each, event.place, "is changed") for each in found)
        elif isinstance(event, Emitted):
            what = f"is emitted by `{short(event.callee)}`"
            for each in qualifying.shown(self._context, event.item.type):
                yield Slip(Fault.EMITTED, each, event.place, what)
        elif isinstance(event, Lent):
            yield from self._lent(event)
        elif isinstance(event, Move) and not self.is_lent(event):
            yield from self._moved(typed, node, event)

    def is_lent(self, event: Move) -> bool:
        """Whether a `Lent` stands for the same argument."""
        callee = event.loan.callee if event.loan else None
        definition = callee.definition if callee else None
        if callee is None or definition is None:
            return callee is not None
        return not self._context.stubs.model(definition) and bool(self._context.code_of(definition))

    def _moved(self, typed: Typed, node: Node, event: Move) -> Iterator[Slip]:
        lost = dropped(event.item.type, event.slot)
        if event.way is Way.ASSIGN and event.is_revealed:
            return
        if lost and event.way in (Way.RETURN, Way.YIELD):
            definition = typed.setting_of(node.body).definition
            is_inferred = qualifying.is_result_inferred(self._context, definition)
            is_home = _is_home(typed, node)
            lost = [each for each in lost if not (is_home if each.is_traced else is_inferred)]
        yield from (Slip(Fault.DROPPED, each, event.place, moved(event)) for each in lost)
        for each in () if event.item.is_fresh else writable(event.item.type, event.slot):
            yield Slip(Fault.FILLED, each, event.place, moved(event))

    def _lent(self, event: Lent) -> Iterator[Slip]:
        for qualifier, fate in self._fates(event):
            if fate is None:
                yield Slip(Fault.DROPPED, qualifier, event.place, moved(event))
            elif slip := fate.slip:
                steps = (Step(slip.place, f"it {slip.what}"), *slip.steps)
                yield Slip(slip.fault, qualifier, event.place, moved(event), steps)
        is_shared = not event.item.is_fresh and not event.is_receiver
        for each in writable(event.item.type, event.slot) if is_shared else ():
            if not event.callee.is_known or not self.leaves_alone(event.home, event.root):
                yield Slip(Fault.FILLED, each, event.place, moved(event))

    def passes_on(self, event: Lent) -> list[Qualifier]:
        lost = dropped(event.item.type, event.slot)
        return [
            each for each, fate in self._fates(event) if fate and fate.is_returned and each in lost
        ]

    def _fates(self, event: Lent) -> Iterator[tuple[Qualifier, Fate | None]]:
        """With None, the callee's body has no say."""
        type_, outer = event.item.type, own(event.item.type)
        held = restrictions(outer if event.is_receiver else anywhere(type_))
        lost = dropped(type_, event.slot) if held else []
        for each in held:
            if each not in lost and not event.is_generic:
                continue
            is_open = event.is_inferred or each.nature is Nature.READONLY
            is_sure = event.callee.is_known or event.is_receiver
            is_wrapped = any(not e.is_standard for e in self._summaries.wrappings(event.home))
            if each in lost and (
                not is_open or not is_sure or (is_wrapped and not event.is_receiver)
            ):
                yield each, None
                continue
            trace = Trace(event.root, traced(each), each not in outer)
            for definition, root in self._targets(event):
                yield each, self.fate(definition, trace._replace(root=root))

    def _targets(self, event: Lent) -> Iterator[tuple[Definition, str]]:
        """The function that is named and its overrides, each with its name for the parameter."""
        yield event.home, event.root
        home, receiver, context = event.home, event.callee.receiver, self._context
        written = context.code_of(home)
        if written is None or event.callee.closure or home.is_final:
            return
        names = [f"{written.name}({each.name})" for each in written.formals]
        for instance in instances(receiver.type) if receiver and not receiver.root.is_exact else ():
            for other, _ in self._summaries.overrides.of(instance.cls, home, event.place.module):
                theirs = context.code_of(other)
                formals = theirs.formals if theirs else ()
                for each in (formals[names.index(event.root) :] or formals[-1:])[:1]:
                    yield other, f"{other.member}({each.name})"

    def leaves_alone(self, definition: Definition, root: str) -> bool:
        """Whether a function would take a `Readonly` argument, and give no part of it back."""
        stand_in = next(instances(self._context.program.builtin("object"))).cls
        return (
            self.fate(definition, Trace(root, Qualifier(stand_in, Nature.READONLY, True))) == Fate()
        )

    def fate(self, definition: Definition, trace: Trace) -> Fate:
        written = self._context.code_of(definition)
        assert written is not None

        def work(known: Fate) -> Fate:
            graph = self._context.graph(written)
            every = (each for body in graph.bodies for each in body.parameters)
            start = [e for e in every if root_of(e.body, e.formal.name) == trace.root]
            typed = Typed(self._context, graph, Site.of(definition), trace=trace).follow(start)
            slip, is_returned = known
            for node, event in typed.events():
                found = (
                    each for each in self.slips(typed, node, event) if each.qualifier.is_traced
                )
                slip = slip or next(found, None)
                if isinstance(event, Move) and event.way in (Way.RETURN, Way.YIELD):
                    lost = dropped(event.item.type, event.slot) if _is_home(typed, node) else []
                    is_returned |= any(each.is_traced for each in lost)
            return Fate(slip, is_returned)

        place = Place(definition.module, definition.name, written.span)
        lost = Fate(Slip(Fault.DROPPED, trace.qualifier, place, "is not followed any further"))
        about = Site.of(definition).about
        return self._context.solver.ask((written, trace), work, Fate(), about, lambda: lost)


def _is_home(typed: Typed, node: Node) -> bool:
    """Whether a node is in the function whose parameter is traced."""
    return typed.trace is not None and typed.trace.root.startswith(f"{node.body.path}(")

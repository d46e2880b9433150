"""The breaches of qualifiers and capabilities in one module."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from ogpy.facts.capabilities import Capabilities
from ogpy.facts.disciplines import Disciplines
from ogpy.facts.engine import Engine
from ogpy.facts.refinements import Earning, source_at
from ogpy.flow.context import Site
from ogpy.flow.events import Event, Granted, Lent, Move, Needs
from ogpy.flow.typed import Typed
from ogpy.graph import nodes
from ogpy.graph.nodes import Node, root_of
from ogpy.model import code
from ogpy.model.facts import Breach, Fault
from ogpy.model.generics import member_type, signatures_of
from ogpy.model.index import Index
from ogpy.model.places import Place, Step, is_private, short
from ogpy.model.qualifiers import dropped, missing
from ogpy.model.scopes import is_inside, is_within
from ogpy.model.types import Class, Definition, Function, Member, Role, Type
from ogpy.summary.restrictions import moved

#: For each unannotated parameter of a private function: the slots that it goes on to, and where.
Demands = Mapping[tuple[str, Type], Step]


class Qualifying:
    def __init__(self, engine: Engine) -> None:
        self._context = engine.context
        self.disciplines = Disciplines(engine.summaries)

    def in_graph(self, typed: Typed, site: Site) -> Iterator[Breach]:
        written = typed.graph.bodies[0].written
        if any(self._is_rule(site, each) for each in getattr(written, "decorators", ())):
            return  # Its one `return` is a claim, which is proved apart.
        capabilities = Capabilities(typed, self.disciplines)
        for node, event in typed.events():
            yield from (e.breach for e in self._context.restrictions.slips(typed, node, event))
            yield from self._unrefined(typed, site, node, event, {})
            if isinstance(event, Granted):
                yield from self._granted(event)
            elif isinstance(event, Needs):
                yield from capabilities.needed(event)
            elif isinstance(event, Move | Lent):
                yield from capabilities.moved(event)
        for node in typed.graph.nodes:
            yield from capabilities.made(node)

    def _is_rule(self, site: Site, decorator: code.Expression) -> bool:
        return self._context.program.marker(self._context.names(site).symbol(decorator)) == "rule"

    def _granted(self, event: Granted) -> Iterator[Breach]:
        cls = event.qualifier.cls if event.qualifier else None
        if cls is None:
            what = "is given no qualifier as its second argument"
            yield Breach(Fault.MALFORMED, "qualify", event.place, what)
            return
        is_free = cls.module in self._context.program.markers and not event.is_lifted
        if not is_free and not self.disciplines.is_at_home(cls, event.place):
            yield Breach(Fault.LIFTED if event.is_lifted else Fault.GRANTED, cls.name, event.place)

    def _unrefined(
        self,
        typed: Typed,
        site: Site,
        node: Node,
        event: Event,
        demands: dict[tuple[str, Type], Step],
    ) -> Iterator[Breach]:
        if not isinstance(event, Move | Lent):
            return
        if isinstance(event, Move) and self._context.restrictions.is_lent(event):
            return
        place, slots = event.place, {event.slot: tuple[Step, ...]()}
        if isinstance(event, Lent):
            found = self._demands(event.home).items() if is_private(event.home.member) else ()
            slots.update({slot: (step,) for (root, slot), step in found if root == event.root})

        def trust(parameter: nodes.Parameter, slot: Type) -> bool:
            """The callers of a private function answer for it."""
            is_private_ = site.definition is not None and is_private(site.definition.member)
            is_given = parameter.body.outer is None and parameter.formal.default is None
            if is_private_ and is_given:
                root = root_of(parameter.body, parameter.formal.name)
                demands.setdefault((root, slot), Step(place, f"it {moved(event)}"))
            return is_private_ and is_given

        for slot, steps in slots.items():
            lacking = missing(event.item.type, slot)
            source = source_at(typed.graph, node, place.span) if lacking else None
            is_own = source is not None and event.item.type in (e.type for e in typed.known(source))
            is_own |= event.item.parts == ()  # A display, whose elements have moved apart.
            if (
                source is None
                or not is_own
                or not Earning(typed, self.disciplines, trust).suits(source, slot)
            ):
                for each in lacking:
                    yield Breach(Fault.MISSING, each.cls.name, place, moved(event), steps)

    def _demands(self, definition: Definition) -> Demands:
        written = self._context.code_of(definition)
        if written is None or all(e.annotation for e in written.formals[bool(definition.cls) :]):
            return {}

        def work(known: Demands) -> Demands:
            site, found = Site.of(definition), dict(known)
            typed = Typed(self._context, self._context.graph(written), site).run()
            for node, event in typed.events():
                for _ in self._unrefined(typed, site, node, event, found):
                    pass  # These are reported where the function itself is checked.
            return found

        return self._context.solver.ask(("demands", written), work, {}, Site.of(definition).about)


def of_overrides(index: Index, cls: Class, is_qualified: bool) -> Iterator[Breach]:
    """Whoever calls a base's method gets the override's result, and gives it the arguments."""
    for name in cls.own_names() if cls.mro[2:] else ():
        bases = [] if name in ("__init__", "__new__") else cls.mro[1:-1]
        hidden = [each for base in bases if (each := base.own_member(name))]
        member = cls.own_member(name) if hidden else None
        if member is None:
            continue
        stores = index.stores(cls.path, name) if is_qualified else []
        written = index.function(f"{cls.path}.{name}") or next(iter(stores), None)
        for each in hidden if written else ():
            assert written is not None
            place = Place(cls.module, f"{cls.name}.{name}", written.span)
            yield from _confining(member, each, place)
            yield from _weakening(cls, member, each, place) if is_qualified else ()


def _confining(member: Member, hidden: Member, place: Place) -> Iterator[Breach]:
    own, theirs = (getattr(each.type, "confined", None) for each in (member, hidden))
    base = f"`{short(hidden.cls.name)}.{hidden.name}`"
    if theirs and not is_inside(place, theirs):
        what = f"overrides {base}, which is confined to {theirs}"
        yield Breach(Fault.NARROWED, place.symbol, place, what)
    elif own and not (theirs and is_within(theirs, own)):
        yield Breach(Fault.NARROWED, place.symbol, place, f"is more confined than {base}")


def _weakening(cls: Class, member: Member, hidden: Member, place: Place) -> Iterator[Breach]:
    own, theirs = (member_type(cls.instance, cls.instance, each) for each in (member, hidden))
    base = f"`{short(hidden.cls.name)}.{hidden.name}`"
    pairs = [(own, theirs, f"is what this gives in place of {base}")]
    if member.role is Role.FIELD:
        pairs.append((theirs, own, f"may be stored here through {base}"))
    elif isinstance(own, Function) and isinstance(theirs, Function):
        mine, other = signatures_of(own)[0], signatures_of(theirs)[0]
        given = zip(other.parameters, mine.parameters, strict=False)
        pairs += ((a.type, b.type, f"is passed as `{b.name}` through {base}") for a, b in given)
    for value, slot, what in pairs:
        for fault, found in (
            (Fault.MISSING, missing(value, slot)),
            (Fault.DROPPED, dropped(value, slot)),
        ):
            yield from (
                Breach(fault, each.cls.name, place, what, (), each.nature) for each in found
            )

"""The breaches of qualifiers and capabilities in one module."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from ogpy.facts.breaches import moved
from ogpy.facts.capabilities import Capabilities
from ogpy.facts.disciplines import Disciplines
from ogpy.facts.engine import Engine
from ogpy.facts.refinements import Earning, source_at
from ogpy.flow.context import Site
from ogpy.flow.events import Event, Granted, Move, Needs
from ogpy.flow.qualifying import shown
from ogpy.flow.typed import Typed
from ogpy.graph import nodes
from ogpy.graph.nodes import Node, root_of
from ogpy.model import code
from ogpy.model.facts import Breach, Fault
from ogpy.model.generics import member_type, signatures_of
from ogpy.model.index import Index
from ogpy.model.places import Place, Step, is_private, short
from ogpy.model.qualifiers import dropped, missing, writable
from ogpy.model.scopes import is_inside, is_within
from ogpy.model.types import Class, Definition, Function, Member, Role, Type
from ogpy.model.ways import Way

#: For each unannotated parameter of a private function: the slots that it goes on to, and where.
Demands = Mapping[tuple[str, Type], Step]


class Qualifying:
    def __init__(self, engine: Engine) -> None:
        self._context = engine.context
        self.disciplines = Disciplines(engine.summaries)

    def in_graph(self, typed: Typed, site: Site) -> Iterator[Breach]:
        capabilities = Capabilities(typed, self.disciplines)
        for node, event in typed.events():
            yield from self._unrefined(typed, site, node, event, {})
            if isinstance(event, Granted):
                yield from self._granted(event)
            elif isinstance(event, Needs):
                yield from capabilities.needed(event)
            elif isinstance(event, Move):
                yield from capabilities.moved(event)
                yield from self._filled(event)
        for node in typed.graph.nodes:
            yield from capabilities.made(node)

    def is_rule(self, typed: Typed, site: Site) -> bool:
        """Its one `return` is a claim, which is proved apart."""
        names, written = self._context.names(site), typed.graph.bodies[0].written
        symbols = map(names.symbol, written.decorators if written else ())
        return any(self._context.program.marker(each) == "rule" for each in symbols)

    def _roots(self, event: Move) -> tuple[Definition, list[str]] | None:
        """The function of a module or a class that an argument goes to, and its labels there."""
        callee = event.loan.callee if event.loan else None
        written = self._context.code_of(callee.definition) if callee and callee.definition else None
        if not event.loan or not callee or not callee.definition or not written:
            return None
        has_receiver = callee.receiver is not None or written.name == "__new__"
        body = self._context.graph(written).bodies[0]
        return callee.definition, callee.roots(body, has_receiver, event.loan.position)

    def _filled(self, event: Move) -> Iterator[Breach]:
        """A container goes to code that could put in what its other holders do not expect."""
        is_local = event.item.is_fresh or (event.way is Way.ASSIGN and event.is_revealed)
        found = [] if is_local else writable(event.item.type, event.slot)
        known = self._roots(event) if found and event.loan and event.loan.callee.is_known else None
        if known and all(
            self._context.leaves_alone(known[0], e, event.item.type) for e in known[1]
        ):
            return
        for each in found:
            what = moved(event.as_flow())
            yield Breach(Fault.FILLED, each.cls.name, event.place, what, (), each.nature)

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
        if not isinstance(event, Move):
            return
        what = moved(event.as_flow())
        place, slots = event.place, {event.slot: tuple[Step, ...]()}
        if (known := self._roots(event)) and is_private(known[0].member):
            found = self._demands(known[0]).items()
            slots.update({slot: (step,) for (root, slot), step in found if root in known[1]})

        def trust(parameter: nodes.Parameter, slot: Type) -> bool:
            """The callers of a private function answer for it."""
            is_private_ = site.definition is not None and is_private(site.definition.member)
            is_given = parameter.body.outer is None and parameter.formal.default is None
            if is_private_ and is_given:
                root = root_of(parameter.body, parameter.formal.name)
                demands.setdefault((root, slot), Step(place, f"it {what}"))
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
                    yield Breach(Fault.MISSING, each.cls.name, place, what, steps)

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


def of_record(engine: Engine, index: Index, cls: Class) -> Iterator[Breach]:
    """A generated `__repr__` is judged as if it were written: it shows each field."""
    written, own = index.cls(cls.path), cls.own_member("__repr__")
    is_tuple = cls.instance.items is not None and not cls.keys
    is_record = (
        is_tuple or cls.own_member("__dataclass_fields__") or cls.own_member("__attrs_attrs__")
    )
    if written is None or not is_record or (own and not own.is_generated):
        return
    if any(map(_has_no_repr, written.decorators)):
        return
    for member in filter(None, map(cls.member, cls.field_names)):
        home = engine.context.source_of(member.cls.module)
        stores = home.variable(f"{member.cls.path}.{member.name}") if home else ()
        annotation = stores[0].annotation if stores else None
        form = code.dotted(code.head_of(annotation)) or "" if annotation else ""
        if (
            not annotation
            or short(form) in ("ClassVar", "InitVar")
            or _has_no_repr(stores[0].value)
        ):
            continue
        # An inherited field has been reported in its own class, unless that shows none.
        is_own = member.cls is cls
        if not is_own and any(of_record(engine, home, member.cls) if home else ()):
            continue
        place = Place(cls.module, cls.name, stores[0].span if is_own else written.span)
        for each in shown(member.type):
            what = f"in `{member.name}` is shown by the generated `__repr__`"
            yield Breach(Fault.SHOWN, each.cls.name, place, what, (), each.nature)


def _has_no_repr(call: code.Expression | None) -> bool:
    """`repr=False`, or a function of its author's that formats the value."""
    given = call.arguments if isinstance(call, code.Call) else ()
    return any(e.name == "repr" and getattr(e.value, "value", 0) is not True for e in given)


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

"""The state of one body while it is being followed."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import TYPE_CHECKING

from ogpy.declarations.annotations import Names
from ogpy.flow.values import Object, Value, bounded, join
from ogpy.model import code
from ogpy.model.confinement import scopes_of
from ogpy.model.facts import Facts, Flow, Root, Source, Use, Written, parameter_name
from ogpy.model.generics import substitute
from ogpy.model.places import Place, Span
from ogpy.model.scopes import is_inside
from ogpy.model.types import ANY, Bindings, Class, Mark, Type

if TYPE_CHECKING:
    from ogpy.flow.analysis import Analysis

Locals = dict[str, Value]


class Purpose(Enum):
    CHECK = auto()  #: Gather facts for the rules.
    PROBE = auto()  #: Learn whether a traced value gets away.
    DERIVE = auto()  #: Learn what is returned or stored.


class Escaped(Exception):
    """Ends a probe: this flow loses the traced value."""

    def __init__(self, flow: Flow) -> None:
        self.flow = flow


@dataclass(eq=False)
class Closure:
    """A lambda or a nested `def`, with the frame that it sees."""

    node: code.Def
    frame: Frame
    is_lambda: bool
    #: Its body has been followed with the types that it is really given.
    is_seen: bool = False


@dataclass(eq=False)
class Frame:
    analysis: Analysis
    purpose: Purpose
    names: Names
    symbol: str
    #: The class whose body this is, or around this function.
    cls: Class | None = None
    function: code.Def | None = None
    outer: Frame | None = None
    bindings: Bindings = field(default_factory=dict)
    #: The slots of `return` and of `yield`, and what a `yield` gives back.
    returns: Type = ANY
    yields: Type = ANY
    receives: Type = ANY

    locals: Locals = field(default_factory=dict)
    is_live: bool = True
    #: Everything that each local ever holds: what a closure may find there.
    ever: Locals = field(default_factory=dict)
    #: Names that were read before anything bound them, which a loop may yet do.
    missed: set[str] = field(default_factory=set)
    declared: dict[str, Type] = field(default_factory=dict)
    #: `global` (true) and `nonlocal` (false) names.
    outer_names: dict[str, bool] = field(default_factory=dict)
    #: The locals at each `break` and `continue` of the innermost loop.
    jumps: list[tuple[bool, Locals]] = field(default_factory=list)
    #: The locals at each point of the enclosing `try` bodies, and what they catch.
    attempts: list[tuple[Locals, Type]] = field(default_factory=list)
    #: Inside a comprehension every target is a local, even at the top of a module.
    comprehending: int = 0
    #: The subject of the innermost `match`.
    subject: Value = ()
    #: The expression that is being raised.
    raising: Span | None = None
    closures: dict[code.Def, Closure] = field(default_factory=dict)
    returned: list[Value] = field(default_factory=list)
    yielded: list[Value] = field(default_factory=list)
    #: Fresh containers whose element type is settled, by an annotation or by mypy.
    pinned: set[Root] = field(default_factory=set)
    #: `*args` and `**kwargs`: fresh containers of the caller's objects.
    collected: dict[Root, str] = field(default_factory=dict)
    #: What the innermost `except` has caught.
    handling: Type = ANY
    #: What is stored in each field, by qualified name.
    stored: dict[str, list[Type]] = field(default_factory=dict)

    @property
    def module(self) -> str:
        return self.names.module

    @property
    def facts(self) -> Facts | None:
        return self.analysis.facts if self.purpose is Purpose.CHECK else None

    def place(self, span: Span) -> Place:
        return Place(self.module, self.symbol, span)

    def record(self, flow: Flow) -> None:
        if self.purpose is Purpose.CHECK:
            self.analysis.facts.flows.append(flow)
        elif self.purpose is Purpose.PROBE and any(c.mark is Mark.TRACED for c in flow.lost):
            raise Escaped(flow)

    def annotation(self, written: code.Expression | None, is_alias: bool = False) -> Type:
        """The type that is written here, which the rules get to see."""
        type_ = self.names.type(written)
        if written and self.facts and self.analysis.is_marked:
            in_class = self.cls is not None
            self.facts.written.append(Written(type_, self.place(written.span), in_class, is_alias))
            self.use([type_], written.span, "names")
        return substitute(type_, self.bindings)

    def use(self, types: Iterable[Type], span: Span, verb: str, had: Iterable[Type] = ()) -> None:
        """Note that this code gets hold of values, unless it `had` their scopes already."""
        if self.facts is None or not self.analysis.is_marked:
            return
        found = [each for type_ in types for each in scopes_of(type_)]
        if not found:
            return
        place = self.place(span)
        if found := [each for each in found if not is_inside(place, each.scope)]:
            old = {each.scope for type_ in had for each in scopes_of(type_)}
            new = (c for c in found if c.scope not in old and c.mark is not Mark.REFLECTED)
            self.facts.uses += (Use(each, place, verb) for each in new)

    def mutate(self, item: Object, span: Span) -> None:
        if self.facts and (holder := self._holder(item)):
            self.facts.mutations.setdefault(holder, self.place(span))

    def hand_over(self, item: Object, callee: str, parameter: str) -> None:
        if self.facts and (holder := self._holder(item)):
            self.facts.handovers.setdefault(holder, []).append(parameter_name(callee, parameter))

    def _holder(self, item: Object) -> str | None:
        """The field or the parameter that an object is."""
        if item.root.is_element:
            return None
        if item.root.source is Source.PARAMETER:
            return parameter_name(self.symbol, item.root.name)
        is_field = item.root.source in (Source.OWN_FIELD, Source.OTHER_FIELD)
        return item.root.name if is_field else None

    def bind(self, name: str, value: Value) -> None:
        value = self.locals[name] = tuple(map(bounded, value))
        self.ever[name] = join([self.ever.get(name, ()), value])
        for seen, _ in self.attempts:
            seen[name] = join([seen.get(name, ()), value])

    def holds(self, root: Root) -> bool:
        return any(each.root == root for value in self.locals.values() for each in value)

    def update(self, root: Root, change: Callable[[Object], Value]) -> None:
        """Change one object in every local that holds it."""
        frame: Frame | None = self
        while frame:
            for name, value in list(frame.locals.items()):
                if any(each.root == root for each in value):
                    new = join(change(each) if each.root == root else (each,) for each in value)
                    frame.ever[name] = tuple(e for e in frame.ever.get(name, ()) if e.root != root)
                    frame.bind(name, new)
            frame = frame.outer

    def receiver(self) -> Value:
        """`self`, for `super()`."""
        if self.outer and self.outer.function and self.outer.cls is self.cls:
            return self.outer.receiver()
        formals = self.function.formals if self.function else ()
        return self.ever.get(formals[0].name, ())[:1] if formals else ()


def merge(states: Iterable[Locals]) -> Locals:
    found: Locals = {}
    for state in states:
        for name, value in state.items():
            known = found.setdefault(name, value)
            if known is not value:
                found[name] = join([known, value])
    return found

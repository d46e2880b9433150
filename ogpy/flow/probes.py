"""Follows one traced value through a callee, to learn whether the callee keeps it.

A probe answers with the steps to where the value is kept, with no steps if the callee cannot be
read, and with `None` if the value is only borrowed.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, Annotated

from ogpy import This
from ogpy.declarations.markers import names_in
from ogpy.flow import functions
from ogpy.flow.binding import bind
from ogpy.flow.frame import Escaped, Purpose
from ogpy.model import code
from ogpy.model.confinement import own_scopes, scopes_of
from ogpy.model.display import show
from ogpy.model.facts import Flow, Way
from ogpy.model.generics import as_base, bindings_of, parts, rebuild, substitute, walk
from ogpy.model.index import is_overload, key_of
from ogpy.model.places import Place, Step, is_private, short
from ogpy.model.scopes import Kind, Scope
from ogpy.model.types import (
    ANY,
    SELF,
    Class,
    ClassObject,
    Definition,
    Mark,
    Owned,
    OwnerType,
    Parameter,
    Passing,
    Type,
    Variable,
    bare,
    instances,
)

if TYPE_CHECKING:
    from ogpy.flow.analysis import Analysis
    from ogpy.flow.calls import Call

Answer = tuple[Step, ...] | None

#: A value that is handed on this many times, or that takes this many probes to follow, counts as
#: kept.
_DEPTH = 60
_BUDGET = 5000

#: Code that reaches itself may do so with ever larger types. There, types that agree to this depth
#: and have the same scopes below it share one answer.
_OUTLINE = 2


class Probes:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._known: Annotated[dict[Hashable, Answer], This] = {}
        #: Taken to borrow, because a probe that is still open has found nothing so far.
        self._assumed: set[Hashable] = set()
        #: The functions and classes that are being followed, outermost first.
        self._open: list[code.Def | Class] = []

    def argument(
        self,
        call: Call,
        position: int | None,
        type_: Type,
        may_return: bool = False,
        node: code.Def | None = None,
    ) -> Answer:
        """Follow an argument, or with no position the receiver, through the callee or `node`."""
        if node is None:
            node = self._code(call)
            if node is None:
                return ()
            if blocked := self._blocked(call, node):
                return blocked
        formals = [Parameter(each.name, each.passing, has_default=True) for each in node.formals]
        bindings = self._bindings(call)
        takes_receiver = call.receiver is not None or node.name == "__new__"
        if takes_receiver and formals and formals[0].passing is not Passing.STAR:
            receiver, formals = formals[0], formals[1:]
        elif position is None:
            return ()
        if position is None:
            reached = [receiver.name]
            bindings[SELF] = type_.item if isinstance(type_, ClassObject) else type_
        else:
            reached = [p.name for n, p in bind(formals, call.arguments)[0] if n == position]
        may_return |= position is None and node.name == "__new__"
        return self._follow(call, node, dict.fromkeys(reached, type_), bindings, may_return)

    def generic(self, call: Call, variable: Variable, type_: Type) -> Answer:
        node = self._code(call)
        bindings = {**self._bindings(call), variable: type_}
        if node is None or not self._is_overloaded(call):
            return self._follow(call, node, {}, bindings, may_return=False) if node else None
        # The implementation need not name the variable, so the arguments are followed instead.
        for position, parameter in call.pairs:
            if variable in walk(parameter.type):
                given = substitute(parameter.type, bindings)
                if steps := self.argument(call, position, given, may_return=True):
                    return steps
        return None

    def _is_overloaded(self, call: Call) -> bool:
        index = self._analysis.source_of(call.definition.module) if call.definition else None
        nodes = index.functions.get(call.definition.path, []) if index and call.definition else []
        return any(map(is_overload, nodes))

    def generic_class(self, cls: Class, variable: Variable, type_: Type, at: Place) -> Answer:
        index = self._analysis.source_of(cls.module)
        bindings = {variable: type_, SELF: substitute(cls.instance, {variable: type_})}

        def follow() -> None:
            for node in index.methods(cls.path) if index else ():
                if not is_overload(node):
                    definition = Definition(cls.module, f"{cls.path}.{key_of(node)}", cls)
                    self._analysis.run(definition, node, Purpose.PROBE, {}, bindings)

        return self._answer(cls, [(variable, type_)], follow, at)

    def is_anonymous(self, cls: Class, node: code.Def) -> bool:
        """Whether an object of this class could run the method, were it confined."""
        definition = Definition(cls.module, f"{cls.path}.{key_of(node)}", cls)
        receiver = Owned(cls.instance, OwnerType(Scope(Kind.CLASS, "<self>")), Mark.TRACED)
        given = {node.formals[0].name: receiver}

        def follow() -> None:
            self._analysis.run(definition, node, Purpose.PROBE, given, {SELF: cls.instance})

        place = self._analysis.place_of(definition, node)
        return self._answer(node, list(given.items()), follow, place) is None

    def _code(self, call: Call) -> code.Def | None:
        if call.closure:
            return call.closure.node
        return self._analysis.code_of(call.definition) if call.definition else None

    def _blocked(self, call: Call, node: code.Def) -> Answer:
        """A decorator sees the arguments first, and may keep them."""
        definition = call.definition
        index = self._analysis.program.index(definition.module) if definition else None
        if definition is None or index is None:
            return None
        names = names_in(
            self._analysis.program, index, definition.cls.path if definition.cls else ""
        )
        # Nobody else can register with a private dispatcher, so all that it runs is in sight.
        is_closed = is_private(node.name) and self._analysis.overrides.dispatcher(definition)
        for decorator in node.decorators[is_closed:]:
            if not self._analysis.is_transparent(names, decorator):
                place = self._analysis.place_of(definition, node)._replace(span=decorator.span)
                return (Step(place, f"this decorator gets the arguments of `{node.name}`"),)
        return None

    def _bindings(self, call: Call) -> dict[Variable, Type]:
        found = dict(call.bindings)
        cls = call.definition.cls if call.definition else None
        for instance in instances(call.receiver.type) if call.receiver and cls else ():
            if cls and (base := as_base(instance, cls)):
                found.update(bindings_of(base))
        return found

    def _follow(
        self,
        call: Call,
        node: code.Def,
        given: dict[str, Type],
        bindings: dict[Variable, Type],
        may_return: bool,
    ) -> Answer:
        def follow() -> None:
            if call.closure:
                frame = functions.inner_frame(call.closure, Purpose.PROBE)
                frame.bindings = {**frame.bindings, **bindings}
                functions.run(frame, frame.names.signature(node), given, has_self=False)
            elif call.definition:
                self._analysis.run(
                    call.definition, node, Purpose.PROBE, given, bindings, may_return=may_return
                )

        types: list[tuple[Hashable, Type]] = [*given.items(), *bindings.items(), (may_return, ANY)]
        return self._answer(node, types, follow, call.frame.place(call.span))

    def _answer(
        self,
        target: code.Def | Class,
        types: Sequence[tuple[Hashable, Type]],
        follow: Callable[[], None],
        at: Place,
    ) -> Answer:
        """The greatest fixed point: a recursive call borrows unless something else keeps."""
        key: Hashable = target, tuple(types)
        if target in self._open and key not in self._known and key not in self._assumed:
            key = target, tuple((name, _outline(type_, _OUTLINE)) for name, type_ in types)
        if key in self._known or key in self._assumed:
            return self._known.get(key)
        if len(self._open) >= _DEPTH or len(self._assumed) >= _BUDGET:
            return (Step(at, "it is handed on further than ogpy follows"),)
        before = set(self._assumed)
        self._assumed.add(key)
        self._open.append(target)
        try:
            follow()
        except Escaped as escape:
            self._known[key] = (_step(escape.flow), *escape.flow.steps)
            self._assumed = before  # What was learnt since rested on this one.
        finally:
            self._open.pop()
        if not self._open:
            self._known.update(dict.fromkeys(self._assumed))
            self._assumed = set()
        return self._known.get(key)


def _outline(type_: Type, depth: int) -> Hashable:
    inner = bare(type_)
    if depth == 0:
        return frozenset(scopes_of(type_))
    below = tuple(_outline(part, depth - 1) for part in parts(inner))
    return rebuild(inner, lambda _: ANY), frozenset(own_scopes(type_)), below


def _step(flow: Flow) -> Step:
    if flow.way is Way.RECEIVER:
        return Step(flow.place, f"`{short(flow.callee)}` is called on it")
    if flow.way is Way.INSTANTIATE:
        return Step(flow.place, f"it is {flow.way.value} `{short(flow.callee)}`")
    if flow.way is Way.RAISE:
        return Step(flow.place, "it is raised")
    to = f" to `{short(flow.callee.removesuffix('.__init__'))}`" if flow.callee else ""
    return Step(flow.place, f"it is {flow.way.value} `{show(flow.slot)}`{to}")

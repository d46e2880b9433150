"""Whether a value has a refinement that its type does not show: as a constant, or by a rule."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress

from ogpy.discipline import terms
from ogpy.facts.disciplines import Disciplines, Rule
from ogpy.facts.forms import Forms
from ogpy.flow.context import Site
from ogpy.flow.typed import Typed
from ogpy.graph import nodes
from ogpy.graph.nodes import Node
from ogpy.model.generics import as_base
from ogpy.model.matching import fits, matches
from ogpy.model.places import Origin, Span
from ogpy.model.qualifiers import is_refinement, missing, own, qualified
from ogpy.model.types import (
    ANY,
    NONE,
    Function,
    Instance,
    Passing,
    Qualifier,
    Type,
    arms,
    bare,
    instances,
)

#: How many unannotated functions deep a result is followed.
_DEEPEST = 8
_STARRED = (Passing.STAR, Passing.DOUBLE_STAR)
#: No form of a rule runs these.
_IDLE = {"__doc__", "__hash__", "__init__", "__module__", "__new__", "__repr__", "__slots__"}
#: Is asked whether an unannotated parameter may be taken to suit a slot.
Trust = Callable[[nodes.Parameter, Type], bool]


def source_at(graph: nodes.Graph, node: Node, span: Span) -> Node | None:
    """The node of the value that is written at a span, and that `node` moves."""
    pending = [node]
    for each in pending:
        for at, given in _operands(each):
            if at == span:
                return given
            pending += (e for e in nodes.sources(given) if isinstance(e, nodes.Make))
    inner = (each for each in graph.nodes if each.body.level is nodes.Level.LAMBDA)
    return next((given for each in inner for at, given in _operands(each) if at == span), None)


def _operands(node: Node) -> Iterator[tuple[Span, Node]]:
    if isinstance(node, nodes.Call):
        given = zip(node.written.arguments, node.inputs[1:], strict=False)
        yield from ((each.span, n) for each, n in given if each.passing not in _STARRED)
    elif isinstance(node, nodes.Make):
        yield from zip((each.span for each in node.slots), node.inputs, strict=True)
    elif isinstance(node, nodes.Operation):
        yield from zip(node.spans, node.inputs, strict=True)
    elif isinstance(node, nodes.StoreName | nodes.StoreAttribute | nodes.StoreItem):
        yield node.at, node.inputs[-1]
    elif isinstance(node, nodes.Define):
        yield from ((each.span, each) for each in node.inputs)
    elif isinstance(node, nodes.Leave | nodes.Declare) and node.inputs:
        yield node.span, node.inputs[0]


class Earning:
    """For one typed graph. A value that comes round a loop is supposed to suit, by induction."""

    def __init__(
        self, typed: Typed, disciplines: Disciplines, trust: Trust, depth: int = 0
    ) -> None:
        self._typed, self._disciplines, self._trust, self._depth = typed, disciplines, trust, depth
        self._forms = Forms(typed, disciplines)
        self._open: list[tuple[Node, Type]] = []

    def suits(self, node: Node, slot: Type) -> bool:
        value = self._typed.known(node)
        if value and not any(missing(e.type, slot) for e in value):
            return True
        if (node, slot) in self._open:
            # Rules that only lead to each other, about one node, have been round no loop.
            return any(each is not node for each, _ in self._open[self._open.index((node, slot)) :])
        self._open.append((node, slot))
        try:
            return any(self._suits(node, each) for each in arms(slot) if each is not NONE)
        finally:
            self._open.pop()

    def _suits(self, node: Node, slot: Type) -> bool:
        if isinstance(node, nodes.Join | nodes.Filter | nodes.Declare | nodes.Name) and node.inputs:
            inputs = node.inputs[:1] if isinstance(node, nodes.Filter) else node.inputs
            if all(self.suits(each, slot) for each in inputs):
                return True
            if node not in self._typed.graph.logic:
                return False
        if isinstance(node, nodes.Parameter) and node.formal.annotation is None:
            return self._trust(node, slot)
        if isinstance(node, nodes.Call) and self._is_given_by_body(node, slot):
            return True
        wanted = list(filter(is_refinement, own(slot)))
        types = [each.type for each in self._typed.known(node)] or [ANY]
        is_shallow = not any(missing(each, bare(slot)) for each in types)
        if isinstance(node, nodes.Make) and not is_shallow:
            is_shallow = self._holds_suiting(node, bare(slot))
        return is_shallow and all(self._earns(node, each) for each in wanted)

    def _holds_suiting(self, node: nodes.Make, slot: Type) -> bool:
        made = next((bare(each.type) for each in self._typed.known(node)), ANY)
        if not isinstance(made, Instance) or not isinstance(slot, Instance) or node.is_named:
            return False
        if slot.items is not None:
            by_key = dict(zip(slot.cls.keys, slot.items, strict=False))
            slots = [by_key.get(e.key or "", ANY) for e in node.slots] if by_key else [*slot.items]
        else:
            base = as_base(made.cls.instance, slot.cls)
            solved = {each.variable: each.type for each in matches(base, slot)} if base else {}
            slots = [solved.get(made.cls.parameters[each.position], ANY) for each in node.slots]
        return len(slots) == len(node.inputs) and all(map(self.suits, node.inputs, slots))

    def _earns(self, node: Node, qualifier: Qualifier) -> bool:
        value = self._typed.known(node)
        if value and not any(missing(e.type, qualified(ANY, [qualifier])) for e in value):
            return True
        with suppress(terms.Undefined):
            if self._disciplines.is_met(qualifier.cls, self._forms.constant(node)):
                return True
        rules = self._disciplines.rules_for(qualifier, self._typed.module)
        return any(self._applies(each, node) for each in rules)

    def _applies(self, rule: Rule, node: Node) -> bool:
        def is_operand(given: Node, slot: Type) -> bool:
            is_typed = all(_behaves_as(each.type, slot) for each in self._typed.known(given))
            return is_typed and (not missing(ANY, slot) or self.suits(given, slot))

        found = self._forms.match(rule.pattern, node)
        return found is not None and all(is_operand(e, rule.operands[name]) for name, e in found)

    def _is_given_by_body(self, call: nodes.Call, slot: Type) -> bool:
        """Whether a function with no annotation for its result returns only what suits."""
        context, makers = self._typed.context, {e.maker for e in self._typed.known(call)}
        maker = makers.pop() if len(makers) == 1 else None
        written = context.code_of(maker.definition) if maker and maker.is_known else None
        if maker is None or written is None or written.returns or self._depth >= _DEEPEST:
            return False
        if written.is_async or not context.result(maker.definition):
            return False
        graph = context.graph(written)
        exits = [each.inputs[0] for each in graph.bodies[0].exits]
        typed = Typed(context, graph, Site.of(maker.definition)).run()

        def trust(parameter: nodes.Parameter, wanted: Type) -> bool:
            is_own = parameter.body is graph.bodies[0]
            given = self._argument(call, parameter) if is_own else None
            return given is not None and self.suits(given, wanted)

        inner = Earning(typed, self._disciplines, trust, self._depth + 1)
        return all(inner.suits(each, slot) for each in exits)

    def _argument(self, call: nodes.Call, parameter: nodes.Parameter) -> Node | None:
        callees = [bare(each.type) for each in self._typed.known(call.inputs[0])]
        skipped = any(isinstance(each, Function) and each.receiver for each in callees)
        given = list(zip(call.written.arguments, call.inputs[1:], strict=False))
        if any(each.passing in _STARRED for each, _ in given):
            return None
        named = (node for each, node in given if each.name == parameter.formal.name)
        placed = [node for each, node in given if not each.name][parameter.position - skipped :]
        is_placed = parameter.formal.passing in (Passing.POSITIONAL, Passing.EITHER)
        return next(
            named, placed[0] if placed and is_placed and parameter.position >= skipped else None
        )


def _behaves_as(type_: Type, slot: Type) -> bool:
    """A rule says nothing of a subclass that has operators or methods of its own in their place."""
    ours = [each.cls for each in instances(slot)]
    heirs = (
        each
        for instance in instances(type_)
        for each in instance.cls.mro
        if each.origin is not Origin.STANDARD and not any(each in cls.mro for cls in ours)
    )
    own = {name for each in heirs for name in each.own_names()} - _IDLE
    return fits(type_, slot) and not any(cls.member(name) for cls in ours for name in own)

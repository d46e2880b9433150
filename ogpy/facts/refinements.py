"""Whether a value has a refinement that its type does not show: as a constant, or by a rule."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from ogpy.discipline import terms
from ogpy.facts.disciplines import Disciplines, Rule
from ogpy.flow.context import Site
from ogpy.flow.typed import Typed
from ogpy.graph import nodes
from ogpy.graph.nodes import Node
from ogpy.model import code
from ogpy.model.generics import as_base
from ogpy.model.matching import fits, matches
from ogpy.model.places import Span
from ogpy.model.qualifiers import is_refinement, missing, own, qualified
from ogpy.model.types import ANY, NONE, Function, Instance, Passing, Qualifier, Type, arms, bare

#: How many unannotated functions deep a result is followed.
_DEEPEST = 8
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
        yield from ((each.span, n) for each, n in given if each.passing is Passing.POSITIONAL)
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
        self._open: set[tuple[Node, Type]] = set()

    def suits(self, node: Node, slot: Type) -> bool:
        value = self._typed.known(node)
        if (node, slot) in self._open or (value and not any(missing(e.type, slot) for e in value)):
            return True
        self._open.add((node, slot))
        try:
            return any(self._suits(node, each) for each in arms(slot) if each is not NONE)
        finally:
            self._open.discard((node, slot))

    def _suits(self, node: Node, slot: Type) -> bool:
        if isinstance(node, nodes.Join | nodes.Filter | nodes.Declare | nodes.Name) and node.inputs:
            inputs = node.inputs[:1] if isinstance(node, nodes.Filter) else node.inputs
            return all(self.suits(each, slot) for each in inputs)
        if isinstance(node, nodes.Parameter):
            return node.formal.annotation is None and self._trust(node, slot)
        if isinstance(node, nodes.Call) and self._is_given_by_body(node, slot):
            return True
        wanted = list(filter(is_refinement, own(slot)))
        if isinstance(node, nodes.Make):
            return not wanted and self._holds_suiting(node, bare(slot))
        types = [each.type for each in self._typed.known(node)] or [ANY]
        is_shallow = not any(missing(each, bare(slot)) for each in types)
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
        meaning = self._disciplines.meaning(qualifier.cls)
        try:
            if meaning and terms.evaluate(meaning.term, {meaning.name: self._constant(node)}):
                return True
        except terms.Undefined:
            pass
        rules = self._disciplines.rules_for(qualifier, self._typed.module)
        return any(self._matches(each, each.pattern, node, {}) for each in rules)

    def _constant(self, node: Node) -> object:
        found, *others = list(nodes.sources(node)) or [node]
        if isinstance(found, nodes.Constant) and not others:
            return found.value
        is_flat = isinstance(found, nodes.Operation) and not found.is_in_place
        if isinstance(found, nodes.Operation) and is_flat and not others:
            return terms.operate(found.operator, list(map(self._constant, found.inputs)))
        roots = {each.root.name for each in self._typed.known(found)}
        module, _, name = roots.pop().rpartition(".") if len(roots) == 1 else ("", "", "")
        index = self._typed.context.source_of(module) if name.isupper() and not others else None
        stores = index.variable(name) if index and not any(index.rebinding(name)) else ()
        term = stores[0].value if len(stores) == 1 else None
        if not isinstance(found, nodes.Name | nodes.Read) or not term or terms.outside(term, ()):
            raise terms.Undefined
        return terms.evaluate(term, {})

    def _matches(
        self, rule: Rule, pattern: code.Expression, node: Node, bound: dict[str, Node]
    ) -> bool:
        if isinstance(pattern, code.Name):
            slot, value = rule.operands[pattern.name], self._typed.known(node)
            is_same = set(nodes.sources(bound.setdefault(pattern.name, node))) == set(
                nodes.sources(node)
            )
            is_typed = all(fits(each.type, slot) for each in value)
            return is_same and is_typed and (not missing(ANY, slot) or self.suits(node, slot))
        found, *others = list(nodes.sources(node)) or [node]
        pairs = None if others else _side_by_side(pattern, found)
        return pairs is not None and all(self._matches(rule, *each, bound) for each in pairs)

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
        typed = Typed(context, graph, Site.of(maker.definition)).run(exits)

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
        if any(each.passing is not Passing.POSITIONAL for each, _ in given):
            return None
        named = (node for each, node in given if each.name == parameter.formal.name)
        placed = [node for each, node in given if not each.name][parameter.position - skipped :]
        is_placed = parameter.formal.passing in (Passing.POSITIONAL, Passing.EITHER)
        return next(
            named, placed[0] if placed and is_placed and parameter.position >= skipped else None
        )


def _side_by_side(
    pattern: code.Expression, node: Node
) -> Sequence[tuple[code.Expression, Node]] | None:
    """The parts of a pattern with those of a node, if the two have the same form."""
    if isinstance(pattern, code.Constant):
        is_same = isinstance(node, nodes.Constant) and repr(node.value) == repr(pattern.value)
        return [] if is_same else None
    parts: Sequence[code.Expression] = ()
    inputs = list(node.inputs)
    if isinstance(pattern, code.Operation) and getattr(node, "operator", "") == pattern.operator:
        parts = pattern.operands
    elif isinstance(pattern, code.Call) and isinstance(node, nodes.Call):
        callee, theirs = pattern.callee, inputs.pop(0)
        is_method = isinstance(callee, code.Attribute)
        is_alike = isinstance(theirs, nodes.Read if is_method else nodes.Name)
        is_plain = all(
            e.passing is Passing.POSITIONAL and not e.name for e in node.written.arguments
        )
        if is_alike and is_plain and getattr(theirs, "name", "") == getattr(callee, "name", ""):
            receiver = [callee.value] if isinstance(callee, code.Attribute) else []
            parts = [*receiver, *(each.value for each in pattern.arguments)]
            inputs = [*theirs.inputs, *inputs]
    return list(zip(parts, inputs, strict=True)) if parts and len(parts) == len(inputs) else None

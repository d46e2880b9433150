"""A node as a form of the rules' subset: its value if it is constant, and the patterns it fits."""

from __future__ import annotations

from collections.abc import Sequence

from ogpy.discipline import terms
from ogpy.facts.disciplines import Disciplines
from ogpy.flow.intrinsics import name_of
from ogpy.flow.typed import Typed
from ogpy.graph import nodes
from ogpy.graph.nodes import Node
from ogpy.model.facts import Source
from ogpy.model.places import Span

_VARIABLES = (Source.OWN_FIELD, Source.OTHER_FIELD, Source.GLOBAL)
#: Between two reads of a variable, these cannot have given it another value.
_STILL = (
    *(nodes.Constant, nodes.Filter, nodes.Join, nodes.Make, nodes.Name),
    *(nodes.Operation, nodes.Touch),
)


class Forms:
    def __init__(self, typed: Typed, disciplines: Disciplines) -> None:
        self._typed, self._disciplines = typed, disciplines
        self._constants: dict[Node, object] = {}

    def _form(self, node: Node) -> tuple[str, Sequence[Node]]:
        if node in self._typed.graph.logic:
            return self._typed.graph.logic[node]
        if isinstance(node, nodes.Operation):
            return node.operator, node.inputs
        if isinstance(node, nodes.Make) and node.is_fixed:
            return "tuple", node.inputs
        if not isinstance(node, nodes.Call) or not terms.is_plain(node.written):
            return "", ()
        callee, *given = node.inputs
        if isinstance(callee, nodes.Read) and callee.name in terms.METHODS:
            return callee.name, [*callee.inputs, *given]
        names = {name_of(each.type) for each in self._typed.known(callee)}
        return terms.builtin(names.pop()) if len(names) == 1 else "", given

    def constant(self, node: Node) -> object:
        """Raises `Undefined` unless the node always has one value."""
        node = self._origin(node)
        if node not in self._constants:
            form, parts = self._form(node)
            self._constants[node] = (
                terms.apply(form, parts, self.constant) if form else self._written(node)
            )
        return self._constants[node]

    def _written(self, node: Node) -> object:
        if isinstance(node, nodes.Constant):
            return node.value
        is_name = isinstance(node, nodes.Name | nodes.Read)
        roots = {each.root.name for each in self._typed.known(node) if is_name}
        module, _, name = roots.pop().rpartition(".") if len(roots) == 1 else ("", "", "")
        index = self._typed.context.source_of(module) if name.isupper() else None
        stores = index.variable(name) if index and not any(index.rebinding(name)) else ()
        if len(stores) != 1 or stores[0].value is None:
            raise terms.Undefined
        try:
            return terms.evaluate(self._disciplines.term(stores[0].value, (), module), {})
        except terms.Outside:
            raise terms.Undefined from None

    def match(self, pattern: terms.Term, node: Node) -> list[tuple[str, Node]] | None:
        """What stands for each use of a pattern's variables, if the node has its form."""
        found: list[tuple[str, Node]] = []
        pending = [(pattern, node)]
        for term, each in pending:
            if isinstance(term, terms.Variable):
                found.append((term.name, each))
            elif isinstance(term, terms.Constant):
                if not self._has_value(each, term.value):
                    return None
            else:
                form, parts = self._form(self._origin(each))
                if form != term.form or len(parts) != len(term.parts):
                    return None
                pending += zip(term.parts, parts, strict=True)
        one, whole = dict(found), self._origin(node).span
        return found if all(self._is_same(one[name], e, whole) for name, e in found) else None

    def _has_value(self, node: Node, value: object) -> bool:
        try:
            return repr(self.constant(node)) == repr(value)
        except terms.Undefined:
            return False

    def _is_same(self, one: Node, other: Node, whole: Span) -> bool:
        """Whether two operands of one expression have one value."""
        one, other = sorted(map(self._origin, (one, other)), key=lambda each: each.number)
        if one is other:
            return True
        if isinstance(one, nodes.Constant) and one not in self._typed.graph.logic:
            return self._has_value(other, one.value)
        stretch = self._typed.graph.nodes[one.number : other.number + 1]
        is_still = all(
            (isinstance(each, _STILL) or self._is_variable(each))
            and whole[:2] <= each.span[:2] <= whole[2:]
            for each in stretch
        )
        if not is_still or type(one) is not type(other):
            return False
        if isinstance(one, nodes.Read) and isinstance(other, nodes.Read):
            return one.name == other.name and self._is_same(one.inputs[0], other.inputs[0], whole)
        return isinstance(one, nodes.Name) and one.name == getattr(other, "name", "")

    def _is_variable(self, node: Node) -> bool:
        """Whether it reads a field or a module's variable, and runs no property."""
        value = self._typed.known(node) if isinstance(node, nodes.Read) else ()
        return bool(value) and all(
            each.root.source in _VARIABLES and each.root.name.endswith(f".{node.name}")
            for each in value
            if isinstance(node, nodes.Read)
        )

    def _origin(self, node: Node) -> Node:
        """The node whose latest value this one has. Any other join may have an earlier round's."""
        while node not in self._typed.graph.logic:
            if isinstance(node, nodes.Filter | nodes.Declare):
                node = node.inputs[0]
            elif isinstance(node, nodes.Join) and node.base:
                node = node.base
            else:
                found = list(nodes.sources(node))
                return found[0] if len(found) == 1 and not _is_repeated(found[0]) else node
        return node


def _is_repeated(node: Node) -> bool:
    """Whether it stands in a loop."""
    pending = list(node.block.successors)
    seen = set(pending)
    for block in pending:
        new = [each for each in block.successors if each not in seen]
        seen.update(new)
        pending += new
    return node.block in seen

"""mypy's types for expressions, found by position since ogpy parses its own copy of the code."""

from __future__ import annotations

from collections.abc import Mapping

from mypy import nodes, types

from ogpy.flow.analysis import Hints
from ogpy.model import code
from ogpy.model.types import ANY, Type
from ogpy.plugin.conversion import Converter
from ogpy.plugin.lowering import span_of

_KINDS: dict[type, type] = {
    nodes.NameExpr: code.Name,
    nodes.MemberExpr: code.Attribute,
    nodes.SuperExpr: code.Attribute,
    nodes.CallExpr: code.Call,
    nodes.IndexExpr: code.Index,
    nodes.OpExpr: code.Operation,
    nodes.AwaitExpr: code.Await,
    nodes.DictExpr: code.DictDisplay,
}


def hints_from(known: Mapping[nodes.Expression, types.Type], convert: Converter) -> Hints:
    table: dict[object, types.Type | None] = {}
    for node, type_ in known.items():
        if kind := _KINDS.get(type(node)):
            # mypy makes up nodes while it checks, and gives them the position of real ones.
            if isinstance(node, nodes.CallExpr) and not node.end_line:
                continue
            key = kind, span_of(node), getattr(node, "name", "")
            if table.setdefault(key, type_) is not type_ and table[key] != type_:
                table[key] = None
    converted: dict[int, Type] = {}

    def hint(node: code.Expression) -> Type | None:
        theirs = table.get((type(node), node.span, getattr(node, "name", "")))
        if (found := converted.get(id(theirs))) is None:
            found = converted[id(theirs)] = convert.type(theirs)
        return None if found is ANY else found

    return hint

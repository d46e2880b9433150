"""The parts of a tree as they were written, which mypy's analysis changes in place."""

from __future__ import annotations

from sys import intern

from mypy import nodes, types


def name(node: nodes.NameExpr) -> str:
    """mypy adds primes to a variable that it takes for two."""
    return intern(node.name.rstrip("'"))


def signature(node: nodes.FuncItem) -> types.CallableType | None:
    found = node.unanalyzed_type
    return found if isinstance(found, types.CallableType) else None


def bases(node: nodes.ClassDef) -> list[nodes.Expression]:
    """With `Generic[T]` and `Protocol` back in their places."""
    return sorted([*node.base_type_exprs, *node.removed_base_type_exprs], key=_position)


def class_body(node: nodes.ClassDef) -> list[nodes.Statement]:
    """Without the methods that a dataclass is given, and with all that a named tuple had."""
    found = [each for each in node.defs.body if not _is_generated(each)]
    if node.removed_statements:
        return sorted(dict.fromkeys([*found, *node.removed_statements]), key=_position)
    return found


def _is_generated(node: nodes.Statement) -> bool:
    if not isinstance(node, nodes.FuncDef | nodes.Decorator | nodes.OverloadedFuncDef):
        return False
    first = node.unanalyzed_items[0] if isinstance(node, nodes.OverloadedFuncDef) else node
    return (first.func if isinstance(first, nodes.Decorator) else first).end_line is None


def _position(node: nodes.Context) -> tuple[int, int]:
    return node.line, node.column

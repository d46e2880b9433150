"""What the names in a tree are: variables that are read or bound, and modules that are imported."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeVar

import libcst as cst

_Node = TypeVar("_Node", bound=cst.CSTNode)
#: The field in which a kind of node has a name that is no variable.
_LABELS = {
    cst.Attribute: "attr",
    cst.Arg: "keyword",
    cst.MatchKeywordElement: "key",
    cst.ImportFrom: "module",
}
_BY_TARGET = cst.AssignTarget | cst.AnnAssign | cst.AugAssign | cst.For | cst.CompFor
_BY_NAME = cst.Param | cst.AsName | cst.FunctionDef | cst.ClassDef | cst.TypeAlias | cst.NameItem
_BY_PARAMETER = cst.TypeVar | cst.TypeVarTuple | cst.ParamSpec | cst.MatchAs | cst.MatchStar


def walk(tree: cst.CSTNode) -> Iterator[cst.CSTNode]:
    pending = [tree]
    while pending:
        yield (node := pending.pop())
        pending.extend(reversed(node.children))


def find(tree: cst.CSTNode, kind: type[_Node]) -> Iterator[_Node]:
    return (each for each in walk(tree) if isinstance(each, kind))


def text_of(node: cst.CSTNode) -> str:
    return cst.Module([]).code_for_node(node)


def variables(tree: cst.CSTNode) -> Iterator[cst.Name]:
    """The names that are variables, and not attributes, keywords or parts of a module's name."""
    skipped: set[cst.CSTNode] = set()
    for node in walk(tree):
        if isinstance(node, cst.Name):
            if node not in skipped:
                yield node
        elif isinstance(node, cst.ImportAlias) and node.asname:
            skipped.update(walk(node.name))
        elif type(node) in _LABELS and (label := getattr(node, _LABELS[type(node)])):
            skipped.update(walk(label))


def bindings(tree: cst.CSTNode) -> Iterator[cst.Name]:
    """The names that are bound or unbound, in whichever scope."""
    for node in walk(tree):
        if isinstance(node, _BY_TARGET | cst.NamedExpr | cst.Del):
            yield from _targets(node.target)
        elif isinstance(node, _BY_NAME | _BY_PARAMETER):
            yield from _targets(node.name)
        elif isinstance(node, cst.MatchMapping):
            yield from _targets(node.rest)
        elif isinstance(node, cst.ImportAlias) and not node.asname:
            yield next(find(node.name, cst.Name))


def _targets(node: cst.CSTNode | None) -> Iterator[cst.Name]:
    if isinstance(node, cst.Name):
        yield node
    elif isinstance(node, cst.Tuple | cst.List):
        for each in node.elements:
            yield from _targets(each.value)


def source_of(node: cst.ImportFrom, package: str) -> str:
    """The module that a statement in a package imports from."""
    parts = package.split(".")
    above = parts[: max(len(parts) - len(node.relative) + 1, 0)] if node.relative else []
    written = [each.value for each in find(node.module, cst.Name)] if node.module else []
    return ".".join(filter(None, [*above, *written]))

"""What the names in a tree are: variables that are read or bound, and modules that are imported."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import TypeGuard, TypeVar

import libcst as cst

_Node = TypeVar("_Node", bound=cst.CSTNode)
#: The lazy kinds have the same fields. They go by name, since not every supported libcst has them.
Importing = cst.Import | cst.ImportFrom
_LAZY = ("LazyImport", "LazyImportFrom")
#: The field in which a kind of node has a name that is no variable.
_LABELS = {
    "Attribute": "attr",
    "Arg": "keyword",
    "MatchKeywordElement": "key",
    "ImportFrom": "module",
    "LazyImportFrom": "module",
}
_BY_TARGET = cst.AssignTarget | cst.AnnAssign | cst.AugAssign | cst.For | cst.CompFor
_BY_NAME = cst.Param | cst.AsName | cst.FunctionDef | cst.ClassDef | cst.TypeAlias | cst.NameItem
_BY_PARAMETER = cst.TypeVar | cst.TypeVarTuple | cst.ParamSpec | cst.MatchAs | cst.MatchStar


def walk(tree: cst.CSTNode) -> Iterator[cst.CSTNode]:
    return iter(_nodes_of(tree)) if isinstance(tree, cst.Module) else _walk(tree)


@lru_cache(maxsize=16)
def _nodes_of(module: cst.Module) -> list[cst.CSTNode]:
    """A walk costs more than parsing, and one fix asks many questions of a module."""
    return list(_walk(module))


def outside_functions(node: cst.CSTNode) -> Iterator[cst.BaseSmallStatement]:
    """The simple statements of a module's own scope, under whatever condition."""
    if isinstance(node, cst.BaseSmallStatement):
        yield node
    elif not isinstance(node, cst.FunctionDef | cst.ClassDef | cst.BaseExpression):
        is_block = isinstance(node, cst.Module | cst.SimpleStatementLine)
        for each in getattr(node, "body", ()) if is_block else node.children:
            yield from outside_functions(each)


def _walk(tree: cst.CSTNode) -> Iterator[cst.CSTNode]:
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
        elif (field := _LABELS.get(type(node).__name__)) and (label := getattr(node, field)):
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


def assigned(tree: cst.Module, name: str) -> cst.BaseExpression | None:
    """The value of a name that is bound once, by a plain assignment at the top of a module."""
    bound = [each for each in bindings(tree) if each.value == name]
    for line in tree.body if len(bound) == 1 else ():
        for node in line.body if isinstance(line, cst.SimpleStatementLine) else ():
            if isinstance(node, cst.AnnAssign) and node.target is bound[0]:
                return node.value
            if isinstance(node, cst.Assign) and [e.target for e in node.targets] == bound:
                return node.value
    return None


def strings(node: cst.BaseExpression) -> set[str] | None:
    """The elements or keys of a display, if all are plain strings."""
    if not isinstance(node, cst.List | cst.Tuple | cst.Set | cst.Dict):
        return None
    items = [getattr(each, "key", each.value) for each in node.elements]
    plain = [each.evaluated_value for each in items if isinstance(each, cst.SimpleString)]
    return set(map(str, plain)) if len(plain) == len(items) else None


def is_lazy(node: cst.CSTNode) -> bool:
    return type(node).__name__ in _LAZY


def is_import(node: cst.CSTNode | None) -> TypeGuard[Importing]:
    return isinstance(node, Importing) or type(node).__name__ in _LAZY


def is_from(node: cst.CSTNode) -> TypeGuard[cst.ImportFrom]:
    return is_import(node) and hasattr(node, "relative")


def source_of(node: cst.ImportFrom, package: str) -> str:
    """The module that a statement in a package imports from."""
    parts = package.split(".")
    above = parts[: max(len(parts) - len(node.relative) + 1, 0)] if node.relative else []
    written = [each.value for each in find(node.module, cst.Name)] if node.module else []
    return ".".join(filter(None, [*above, *written]))

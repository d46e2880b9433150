"""Renames a class or an alias in its own module, leaving the old name as an alias."""

from __future__ import annotations

import re
from collections.abc import Iterator

import libcst as cst

from ogpy.source.editing import Withheld, insert
from ogpy.source.names import bindings, find, text_of, variables


def renamed(tree: cst.Module, name: cst.Name, position: int, new: str) -> cst.Module:
    """`name` is where the statement at `position` defines it."""
    old = name.value
    kept = set(_attributes(tree, old))
    if any(n.value == old and n is not name and n not in kept for n in bindings(tree)):
        raise Withheld(f"`{old}` also names something else in its module")
    chosen: set[cst.CSTNode] = {n for n in variables(tree) if n.value == old and n not in kept}
    for each in find(tree, cst.Annotation):
        chosen.update(_references(each.annotation))
    return insert(tree.visit(_Rename(chosen, old, new)), position + 1, f"{old} = {new}", 2)


def _attributes(tree: cst.Module, name: str) -> Iterator[cst.CSTNode]:
    """`_Pool = _Pool` in a class makes an attribute, which keeps its name."""
    for cls in find(tree, cst.ClassDef):
        for line in cls.body.body:
            for each in line.body if isinstance(line, cst.SimpleStatementLine) else [line]:
                if isinstance(each, cst.Assign) and text_of(each.value) == name:
                    yield from (target.target for target in each.targets)


def _references(node: cst.CSTNode) -> Iterator[cst.SimpleString]:
    """The strings in an annotation that are types, and not values or metadata."""
    inner = node.children
    if isinstance(node, cst.SimpleString) and not re.search("['\"]", node.raw_value):
        yield node
    elif isinstance(node, cst.Subscript):
        head = text_of(node.value).rpartition(".")[2]
        inner = node.slice[: {"Literal": 0, "Annotated": 1}.get(head)]
    for each in inner:
        yield from _references(each)


class _Rename(cst.CSTTransformer):
    def __init__(self, chosen: set[cst.CSTNode], old: str, new: str) -> None:
        super().__init__()
        self._chosen, self._new = frozenset(chosen), new
        self._word = re.compile(rf"(?<![\w.]){re.escape(old)}(?!\w)")

    def on_leave(self, original_node: cst.CSTNodeT, updated_node: cst.CSTNodeT) -> cst.CSTNodeT:
        if original_node not in self._chosen:
            return updated_node
        assert isinstance(original_node, cst.Name | cst.SimpleString)
        return updated_node.with_changes(value=self._word.sub(self._new, original_node.value))

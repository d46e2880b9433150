"""Files that are being changed, and the changes that several fixes need."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import libcst as cst

from ogpy.files import Edit
from ogpy.source.lowering import parse
from ogpy.text import Unreadable, decode

Change = Callable[[cst.CSTNode], cst.CSTNode]
_Node = TypeVar("_Node", bound=cst.CSTNode)


class Withheld(Exception):
    """A fix that cannot be made safely, and why."""


class File:
    def __init__(self, path: str) -> None:
        self.path = path
        with open(path, "rb") as file:
            data = file.read()
        try:
            self.text, self.encoding = decode(data)
            self.tree = parse(self.text)
        except Unreadable as error:
            raise Withheld(f"libcst cannot read {path}: {error.message}") from None
        if self.tree.code != self.text:
            raise Withheld(f"libcst would change the layout of {path}")


class Files(dict[str, File]):
    def __missing__(self, path: str) -> File:
        self[path] = File(path)
        return self[path]

    def edits(self) -> list[Edit]:
        found = (Edit(p, f.text, f.tree.code, f.encoding) for p, f in sorted(self.items()))
        return [each for each in found if each.old != each.new]


class Replace(cst.CSTTransformer):
    def __init__(self, changes: dict[cst.CSTNode, list[Change]]) -> None:
        super().__init__()
        self._changes = changes

    def on_leave(self, original_node: cst.CSTNodeT, updated_node: cst.CSTNodeT) -> cst.CSTNodeT:
        found: cst.CSTNode = updated_node
        for change in self._changes.get(original_node, ()):
            found = change(found)
        return found  # type: ignore[return-value]


def walk(tree: cst.CSTNode) -> Iterator[cst.CSTNode]:
    pending = [tree]
    while pending:
        yield (node := pending.pop())
        pending.extend(reversed(node.children))


def find(tree: cst.CSTNode, kind: type[_Node]) -> Iterator[_Node]:
    return (each for each in walk(tree) if isinstance(each, kind))


def text_of(node: cst.CSTNode) -> str:
    return cst.Module([]).code_for_node(node)


def imports_in(tree: cst.Module) -> Iterator[tuple[int, cst.Import | cst.ImportFrom]]:
    """The imports that always run, each with the position of its statement."""
    for n, line in enumerate(tree.body):
        for each in line.body if isinstance(line, cst.SimpleStatementLine) else ():
            if isinstance(each, cst.Import | cst.ImportFrom):
                yield n, each


def insert(tree: cst.Module, position: int, code: str, blank_lines: int = 0) -> cst.Module:
    statement = cst.parse_statement(code).with_changes(
        leading_lines=[cst.EmptyLine()] * blank_lines
    )
    body: list[cst.CSTNode] = [*tree.body[:position], statement, *tree.body[position:]]
    following = body[position + 1 : position + 2]
    if (
        following
        and isinstance(following[0], cst.ClassDef | cst.FunctionDef)
        and not following[0].leading_lines
    ):
        body[position + 1] = following[0].with_changes(leading_lines=[cst.EmptyLine()] * 2)
    return tree.with_changes(body=body)


def after_header(tree: cst.Module) -> int:
    """The position after the docstring and the imports that open a module."""
    for n, line in enumerate(tree.body):
        first = line.body[0] if isinstance(line, cst.SimpleStatementLine) else None
        is_docstring = (
            n == 0 and isinstance(first, cst.Expr) and isinstance(first.value, cst.BaseString)
        )
        if not is_docstring and not isinstance(first, cst.Import | cst.ImportFrom):
            return n
    return len(tree.body)


def with_markers(
    tree: cst.Module, module: str, names: Sequence[str], used_before: cst.Module | None = None
) -> tuple[cst.Module, list[str]]:
    """Make markers available, and give their spellings in this file.

    A name that the file used for something else, in `used_before`, is imported under another.
    """
    spelled: dict[str, str] = {}
    header = after_header(tree)
    for _, each in (pair for pair in imports_in(tree) if pair[0] < header):
        aliases = () if isinstance(each.names, cst.ImportStar) else each.names
        for alias in aliases:
            if isinstance(each, cst.Import) and alias.evaluated_name == module:
                spelled = {
                    **{n: f"{alias.evaluated_alias or module}.{n}" for n in names},
                    **spelled,
                }
            elif (
                isinstance(each, cst.ImportFrom) and each.module and text_of(each.module) == module
            ):
                spelled[alias.evaluated_name] = alias.evaluated_alias or alias.evaluated_name
    used = {each.value for each in find(used_before or tree, cst.Name)}
    missing = {n: f"_ogpy_{n}" if n in used else n for n in sorted(names) if n not in spelled}
    if missing:
        listed = ", ".join(
            name if name == to else f"{name} as {to}" for name, to in missing.items()
        )
        is_first = header > 0 and not any(position < header for position, _ in imports_in(tree))
        tree = insert(tree, header, f"from {module} import {listed}", blank_lines=int(is_first))
    return tree, [spelled.get(name) or missing[name] for name in names]


def decorated(decorator: str) -> Change:
    """Outermost, so that it gets the class that `dataclass(slots=True)` makes anew."""

    def change(node: cst.CSTNode) -> cst.CSTNode:
        others = cst.ensure_type(node, cst.ClassDef).decorators
        return node.with_changes(
            decorators=[cst.Decorator(cst.parse_expression(decorator)), *others]
        )

    return change

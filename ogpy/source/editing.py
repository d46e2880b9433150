"""Files that are being changed, and the changes that several fixes need."""

from __future__ import annotations

import difflib
import os
import re
from collections.abc import Callable, Iterator, Sequence

import libcst as cst

from ogpy.project.text import Unreadable, decode
from ogpy.source.names import Importing, bindings, find, is_from, is_import, source_of, variables
from ogpy.source.parsing import parse
from ogpy.storage.files import Edit, is_read_only

#: Gives a node's replacement, or nothing to remove it.
Change = Callable[[cst.CSTNode], cst.CSTNode | None]


class Withheld(Exception):
    """A fix that cannot be made safely, and why."""


class File:
    def __init__(self, path: str) -> None:
        self.path = path
        name = os.path.basename(path)
        with open(path, "rb") as file:
            data = file.read()
        try:
            self.text, self.encoding = decode(data)
            self.tree = parse(self.text)
        except Unreadable as error:
            raise Withheld(f"libcst cannot read {name}: {error.message}") from None
        self._before = _lines(self.tree.code)
        if ["".join(e.split()) for e in self._before] != [
            "".join(e.split()) for e in _lines(self.text)
        ]:
            raise Withheld(f"libcst would change the layout of {name}")

    @property
    def new_text(self) -> str:
        """libcst drops a few blanks and form feeds, so untouched lines come from the file."""
        saved, after = _lines(self.text), _lines(self.tree.code)
        if saved == self._before:
            return "".join(after)
        found = []
        for tag, i, j, m, n in difflib.SequenceMatcher(None, self._before, after).get_opcodes():
            lost = "".join(saved[i:j]).count("\f") - "".join(self._before[i:j]).count("\f")
            found += saved[i:j] if tag == "equal" else ["\f" * lost, *after[m:n]]
        return "".join(found)


def _lines(text: str) -> list[str]:
    return re.findall(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text)


class Files(dict[str, File]):
    def __missing__(self, path: str) -> File:
        self[path] = File(path)
        return self[path]

    def to_change(self, path: str) -> File:
        if is_read_only(path):
            raise Withheld(f"{os.path.basename(path)} is read-only")
        return self[path]

    def edits(self) -> list[Edit]:
        found = (Edit(p, f.text, f.new_text, f.encoding) for p, f in sorted(self.items()))
        return [each for each in found if each.old != each.new]


class Replace(cst.CSTTransformer):
    def __init__(self, changes: dict[cst.CSTNode, list[Change]]) -> None:
        super().__init__()
        self._changes = changes

    def on_leave(
        self, original_node: cst.CSTNodeT, updated_node: cst.CSTNodeT
    ) -> cst.CSTNodeT | cst.RemovalSentinel:
        found: cst.CSTNode | None = updated_node
        for change in self._changes.get(original_node, ()):
            found = found and change(found)
        return found or cst.RemoveFromParent()  # type: ignore[return-value]


def imports_in(tree: cst.Module) -> Iterator[tuple[int, Importing]]:
    """The imports under no condition, each with the position of its statement."""
    for n, line in enumerate(tree.body):
        for each in line.body if isinstance(line, cst.SimpleStatementLine) else ():
            if is_import(each):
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
        if not is_docstring and not is_import(first):
            return n
    return len(tree.body)


def with_markers(
    file: File,
    tree: cst.Module,
    module: str,
    names: Sequence[str],
    user: type[cst.CSTNode] = cst.ClassDef,
) -> tuple[cst.Module, list[str]]:
    """Make markers available in a changed tree of a file, and give their spellings.

    A name that the file used for something else is imported under another. An import counts
    only if it comes before the first node of the class `user`.
    """
    spelled: dict[str, str] = {}
    header = after_header(tree)
    has_user = (n for n, each in enumerate(tree.body) if any(find(each, user)))
    first = next(has_user, len(tree.body)) if names else 0
    for _, each in (pair for pair in imports_in(tree) if pair[0] < first):
        if not is_from(each):
            for alias in (a for a in find(each, cst.ImportAlias) if a.evaluated_name == module):
                spelled = {n: f"{alias.evaluated_alias or module}.{n}" for n in names} | spelled
        elif not _is_from(each, module, file.path):
            continue
        elif isinstance(each.names, cst.ImportStar):
            spelled |= {n: n for n in set(names) - {e.value for e in bindings(tree)}}
        else:
            spelled |= {a.evaluated_name: a.evaluated_alias or a.evaluated_name for a in each.names}
    used = {each.value for each in variables(file.tree)} if names else set()
    missing = {n: f"_ogpy_{n}" if n in used else n for n in sorted(names) if n not in spelled}
    if missing:
        listed = ", ".join(
            name if name == to else f"{name} as {to}" for name, to in missing.items()
        )
        is_first = header > 0 and not any(position < header for position, _ in imports_in(tree))
        tree = insert(tree, header, f"from {module} import {listed}", blank_lines=int(is_first))
    return tree, [spelled.get(name) or missing[name] for name in names]


def _is_from(node: cst.ImportFrom, module: str, path: str) -> bool:
    """Folders stand in for the package, and so a relative import may give a longer name."""
    source = source_of(node, os.path.dirname(path).replace(os.sep, "."))
    return source == module or (bool(node.relative) and source.endswith("." + module))


def decorated(decorator: str) -> Change:
    """Outermost, so that it gets the class that `dataclass(slots=True)` makes anew."""

    def change(node: cst.CSTNode) -> cst.CSTNode:
        others = cst.ensure_type(node, cst.ClassDef).decorators
        return node.with_changes(
            decorators=[cst.Decorator(cst.parse_expression(decorator)), *others]
        )

    return change

"""The fix that gives an internal class a public name."""

from __future__ import annotations

import keyword
import os
import re
from collections.abc import Iterator

import libcst as cst

from ogpy.model import code
from ogpy.source.editing import (
    Files,
    Withheld,
    after_header,
    find,
    imports_in,
    insert,
    text_of,
    walk,
)
from ogpy.source.lowering import lower
from ogpy.source.project import Project
from ogpy.surface.library import is_package_file
from ogpy.text import Unreadable, read_text


def export(cls: str, exporter: str, project: Project, files: Files) -> None:
    module, _, old = cls.rpartition(".")
    paths = [project.path(module), project.path(exporter)]
    if not paths[0] or not paths[1]:
        raise Withheld(f"`{old}` is not at the top of a module")
    if any(each.endswith(".pyi") and os.path.exists(each[:-1]) for each in filter(None, paths)):
        raise Withheld("the stub and its source would have to change together")
    home, front = files[paths[0]], files[paths[1]]
    new = old.lstrip("_")
    position = _definition(home.tree, old)
    if not new.isidentifier() or keyword.iskeyword(new):
        raise Withheld(f"`{new}` is not a valid name")
    if new != old and any(_uses(each.tree, new) for each in (home, front)):
        raise Withheld(f"the name `{new}` is taken")
    if home is not front and _is_cycle(module, exporter, project):
        raise Withheld(f"importing `{module}` in `{exporter}` would make an import cycle")
    imported = None if home is front else _imports(front.tree, new, module)
    if home is not front and new == old and not imported and _binds(front.tree, new, module):
        raise Withheld(f"the name `{new}` is taken in `{exporter}`")
    tree, is_listed = _listed(front.tree, new)
    if imported and not is_listed:
        explicit = imported.with_changes(asname=cst.AsName(cst.Name(new)))
        tree = cst.ensure_type(tree.deep_replace(imported, explicit), cst.Module)
    elif home is not front and not imported:
        source = _spelled(module, exporter, is_package_file(front.path), tree)
        name = new if is_listed else f"{new} as {new}"
        last = max((n + 1 for n, _ in imports_in(tree)), default=after_header(tree))
        tree = insert(tree, last, f"from {source} import {name}")
    front.tree = tree
    if new != old:
        home.tree = insert(home.tree.visit(_Rename(old, new)), position + 1, f"{old} = {new}", 2)


def _definition(tree: cst.Module, name: str) -> int:
    found = [each for each in find(tree, cst.ClassDef) if each.name.value == name]
    if len(found) != 1 or found[0] not in tree.body:
        raise Withheld(f"`{name}` is not defined by one `class` statement at the top of its module")
    return list(tree.body).index(found[0])


def _variables(tree: cst.CSTNode) -> Iterator[cst.Name]:
    """The names that are variables, and not attributes or keywords."""
    skipped: set[cst.CSTNode | None] = set()
    for node in walk(tree):
        if isinstance(node, cst.Attribute | cst.Arg):
            skipped.add(node.attr if isinstance(node, cst.Attribute) else node.keyword)
        elif isinstance(node, cst.ClassDef):  # `_Pool = _Pool` in a class makes an attribute.
            lines = (e for e in node.body.body if isinstance(e, cst.SimpleStatementLine))
            skipped.update(t.target for line in lines for t in find(line, cst.AssignTarget))
        elif isinstance(node, cst.Name) and node not in skipped:
            yield node


def _uses(tree: cst.Module, name: str) -> bool:
    return any(each.value == name for each in _variables(tree))


def _is_from(node: cst.ImportFrom, module: str) -> bool:
    written = text_of(node.module) if node.module else ""
    return module == written or (bool(node.relative) and module.endswith("." + written))


def _imports(tree: cst.Module, name: str, module: str) -> cst.ImportAlias | None:
    for _, node in imports_in(tree):
        if isinstance(node, cst.ImportFrom) and _is_from(node, module):
            for alias in () if isinstance(node.names, cst.ImportStar) else node.names:
                if alias.evaluated_name == name and alias.evaluated_alias in (None, name):
                    return alias
    return None


def _binds(tree: cst.Module, name: str, module: str) -> bool:
    """Whether a name means something other than the class, which may be imported for typing."""
    ours = (n for n in find(tree, cst.ImportFrom) if _is_from(n, module))
    is_ours = any(alias.evaluated_name == name for n in ours for alias in find(n, cst.ImportAlias))
    return not is_ours and _uses(tree, name)


class _Rename(cst.CSTTransformer):
    def __init__(self, old: str, new: str) -> None:
        super().__init__()
        self._old, self._new = old, new
        self._renamed: set[cst.CSTNode] = set()

    def visit_Module(self, node: cst.Module) -> None:
        self._renamed = {each for each in _variables(node) if each.value == self._old}
        for annotation in find(node, cst.Annotation):
            self._renamed.update(find(annotation, cst.SimpleString))

    def leave_Name(self, original_node: cst.Name, updated_node: cst.Name) -> cst.Name:
        is_renamed = original_node in self._renamed
        return updated_node.with_changes(value=self._new) if is_renamed else updated_node

    def leave_SimpleString(
        self, original_node: cst.SimpleString, updated_node: cst.SimpleString
    ) -> cst.SimpleString:
        if original_node not in self._renamed:
            return updated_node
        word = rf"(?<![\w.]){re.escape(self._old)}(?!\w)"
        return updated_node.with_changes(value=re.sub(word, self._new, updated_node.value))


def _listed(tree: cst.Module, name: str) -> tuple[cst.Module, bool]:
    """Add a name to `__all__`, if the module has one."""
    for line in tree.body:
        for node in line.body if isinstance(line, cst.SimpleStatementLine) else ():
            if isinstance(node, cst.Assign | cst.AnnAssign):
                target = node.targets[0].target if isinstance(node, cst.Assign) else node.target
                if text_of(target) == "__all__" and node.value:
                    lists = (e for e in walk(node.value) if isinstance(e, cst.List | cst.Tuple))
                    if (written := next(lists, None)) is None:
                        raise Withheld("`__all__` is computed")
                    changed = tree.deep_replace(written, _appended(written, name))
                    return cst.ensure_type(changed, cst.Module), True
    return tree, False


def _appended(node: cst.List | cst.Tuple, name: str) -> cst.CSTNode:
    """In the layout of the elements that are there. A comment stays with its own element."""
    elements = list(node.elements)
    quote = text_of(elements[0].value)[:1] if elements else '"'
    added = cst.Element(
        cst.SimpleString(f"{quote}{name}{quote}" if quote in "\"'" else f'"{name}"')
    )
    closers = [node.rbracket] if isinstance(node, cst.List) else list(node.rpar)
    closing = closers[0].whitespace_before if closers else None
    if not elements or not isinstance(closing, cst.ParenthesizedWhitespace):
        return node.with_changes(
            elements=[
                *elements[:-1],
                *(e.with_changes(comma=cst.MaybeSentinel.DEFAULT) for e in elements[-1:]),
                added,
            ]
        )
    opener = node.lbracket if isinstance(node, cst.List) else node.lpar[-1]
    opening = opener.whitespace_after
    indent = (
        opening.last_line
        if isinstance(opening, cst.ParenthesizedWhitespace)
        else cst.SimpleWhitespace("    ")
    )
    comma = cst.Comma(whitespace_after=closing.with_changes(last_line=indent))
    elements[-1:] = [elements[-1].with_changes(comma=comma), added.with_changes(comma=cst.Comma())]
    plain = closing.with_changes(first_line=cst.TrailingWhitespace(), empty_lines=())
    closer = closers[0].with_changes(whitespace_before=plain)
    if isinstance(node, cst.List):
        return node.with_changes(elements=elements, rbracket=closer)
    return node.with_changes(elements=elements, rpar=[closer, *node.rpar[1:]])


def _spelled(module: str, importer: str, is_package: bool, tree: cst.Module) -> str:
    """Relative, if that is how the file imports."""
    package = importer.split(".")[: None if is_package else -1]
    parts = module.split(".")
    shared = max(n for n in range(len(package) + 1) if package[:n] == parts[:n])
    if not shared or not any(getattr(node, "relative", None) for _, node in imports_in(tree)):
        return module
    return "." * (len(package) - shared + 1) + ".".join(parts[shared:])


def _is_cycle(module: str, exporter: str, project: Project) -> bool:
    if exporter not in _loads(module, project):
        return False
    # A package starts before its modules do, and this one already gets through loading it.
    return not (module.startswith(exporter + ".") and module in _loads(exporter, project))


def _loads(start: str, project: Project) -> set[str]:
    """The modules whose names must be there once `start` has been imported."""
    found, pending = {start}, [start]
    while pending:
        module = pending.pop()
        path = project.path(module)
        try:
            body = lower(module, path, read_text(path), False).body if path else ()
        except Unreadable:
            raise Withheld(
                f"`{module}` does not parse, so an import cycle cannot be ruled out"
            ) from None
        for each in code.statements(body, dead=True):
            if isinstance(each, code.Import) and not each.is_for_types:
                below = f"{each.module}.{each.member}"
                target = below if project.path(below) else each.module
                parts = target.split(".")
                above = (".".join(parts[:n]) for n in range(1, len(parts)))
                new = {target, *(p for p in above if not f"{start}.".startswith(p + "."))} - found
                found |= new
                pending += new
    return found

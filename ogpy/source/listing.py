"""Adds a name to `__all__`."""

from __future__ import annotations

import libcst as cst

from ogpy.source.editing import Withheld
from ogpy.source.names import bindings, text_of


def listed(tree: cst.Module, name: str) -> tuple[cst.Module, bool]:
    """The changed module, and whether it has an `__all__`."""
    unseen = {each for each in bindings(tree) if each.value == "__all__"}
    if not unseen:
        return tree, False
    written = None
    for line in tree.body:
        for node in line.body if isinstance(line, cst.SimpleStatementLine) else ():
            if isinstance(node, cst.Assign | cst.AnnAssign | cst.AugAssign):
                target = node.targets[-1].target if isinstance(node, cst.Assign) else node.target
                if target in unseen and isinstance(node, cst.AugAssign):
                    written = written or _display(node.value)
                elif target in unseen and node.value:
                    written = _display(node.value)
    if written is None:
        raise Withheld("`__all__` is computed")
    if any(getattr(each.value, "raw_value", None) == name for each in written.elements):
        return tree, True
    return cst.ensure_type(tree.deep_replace(written, _appended(written, name)), cst.Module), True


def _display(node: cst.BaseExpression) -> cst.List | cst.Tuple | None:
    """A display whose every element ends up in the value."""
    if isinstance(node, cst.BinaryOperation) and isinstance(node.operator, cst.Add):
        return _display(node.left) or _display(node.right)
    if isinstance(node, cst.Call) and text_of(node.func) in ("list", "tuple", "sorted"):
        return _display(node.args[0].value) if node.args else None
    return node if isinstance(node, cst.List | cst.Tuple) else None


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
    commas = (each.comma for each in elements[:-1] if isinstance(each.comma, cst.Comma))
    gaps = [opener.whitespace_after, *(each.whitespace_after for each in commas)]
    breaks = [each.last_line for each in gaps if isinstance(each, cst.ParenthesizedWhitespace)]
    indent = breaks[-1] if breaks else cst.SimpleWhitespace("    ")
    comma = cst.Comma(whitespace_after=closing.with_changes(last_line=indent))
    elements[-1:] = [elements[-1].with_changes(comma=comma), added.with_changes(comma=cst.Comma())]
    plain = closing.with_changes(first_line=cst.TrailingWhitespace(), empty_lines=())
    closer = closers[0].with_changes(whitespace_before=plain)
    if isinstance(node, cst.List):
        return node.with_changes(elements=elements, rbracket=closer)
    return node.with_changes(elements=elements, rpar=[closer, *node.rpar[1:]])

"""The nodes of a `match` statement's patterns."""

from __future__ import annotations

from ogpy.graph import expressions, nodes
from ogpy.graph.cursor import Cursor
from ogpy.graph.nodes import Filter, Node, Part, Slot, Take, Test
from ogpy.model import code


def match(at: Cursor, pattern: code.Pattern, subject: Node) -> tuple[Node, Node]:
    """Bind a pattern's names. Give what it accepts of the subject, and what it leaves."""
    span, inner = pattern.span, pattern.patterns
    accepted = bound = left = subject
    if pattern.kind in ("as", "or") and inner:
        found = []
        before = at.here()
        ends = []
        for each in inner:
            at.go(before, span=span)
            taken, left = match(at, each, left)
            found.append(taken)
            ends.append(at.here())
        at.go(*ends, span=span)
        bound = accepted = at.join(found, span)
    elif pattern.kind == "value" and pattern.value:
        at.root(expressions.value(at, pattern.value))
    elif pattern.kind == "sequence":
        sequence = at.add(Take(span, (subject,), Part.SEQUENCE))
        stars = tuple(each.kind == "star" for each in inner)
        for n, each in enumerate(inner):
            match(at, each, at.add(Take(span, (sequence,), Part.UNPACKED, n, stars)))
    elif pattern.kind == "mapping":
        keys, values = expressions.entries(at, at.add(Take(span, (subject,), Part.MAPPING)), span)
        for each in inner:
            match(at, each, values)
        bound = at.add(nodes.Make(span, (keys, values), "dict", (Slot(span), Slot(span, 1))))
    elif pattern.kind == "class" and pattern.value:
        classes = at.root(expressions.value(at, pattern.value))
        bound = accepted = at.add(Filter(span, (subject, classes), Test.INSTANCE))
        for n, (each, name) in enumerate(zip(inner, pattern.attributes, strict=True)):
            part = (
                nodes.Read(each.span, (accepted,), name)
                if name
                else Take(each.span, (accepted, classes), Part.MATCHED, n)
            )
            match(at, each, at.root(at.add(part)))
        if all(each.kind == "as" and not each.patterns for each in inner):
            left = at.add(Filter(span, (subject, classes), Test.INSTANCE, truth=False))
    if pattern.target:
        expressions.assign(at, pattern.target, bound, span)
    return accepted, left

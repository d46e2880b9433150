"""What a field holds, where its class is NumPy's or another's that is not installed."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.facts.mentions import Mentions
from ogpy.facts.receivers import Code
from ogpy.graph import nodes
from ogpy.graph.nodes import Node
from ogpy.model import code
from ogpy.surface.names import Name

_ARRAY = "numpy.ndarray"
_MAKERS = {
    *("arange", "argsort", "array", "asanyarray", "asarray", "ascontiguousarray", "atleast_1d"),
    *("atleast_2d", "bincount", "column_stack", "concatenate", "copy", "cumsum", "diag", "diff"),
    *("empty", "empty_like", "eye", "fromiter", "full", "full_like", "hstack", "identity"),
    *("linspace", "logspace", "ones", "ones_like", "repeat", "reshape", "sort", "stack", "tile"),
    *("unique", "vstack", "zeros", "zeros_like"),
}
#: These methods of an array give an array.
_METHODS = {"astype", "copy", "flatten", "ravel", "reshape", "squeeze", "transpose"}
_ARITHMETIC = {"+", "-", "*", "/", "//", "**"}


def classes_in(mentions: Mentions, cls: Name, field: str) -> Iterator[str]:
    """Qualified names, as the imports spell them."""
    index = mentions.context.source_of(cls.module)
    stores = index.stores(cls.path, field) if index else []
    if stores and stores[0].annotation:
        yield mentions.context.unresolved(cls.module, code.head_of(stores[0].annotation))
        return
    pending, seen = list(mentions.receivers.stored(cls, field)), set()
    for at, value in pending:
        for node in (each for each in nodes.sources(value) if each not in seen):
            seen.add(node)
            yield _class_of(mentions, at.source.module.name, node)
            pending += _alike(mentions, at, node)


def _class_of(mentions: Mentions, module: str, node: Node) -> str:
    if isinstance(node, nodes.Parameter) and node.formal.annotation:
        return mentions.context.unresolved(module, code.head_of(node.formal.annotation))
    if not isinstance(node, nodes.Call):
        return ""
    made = mentions.context.unresolved(module, node.written.callee)
    return _ARRAY if made.removeprefix("numpy.") in _MAKERS and "." in made else made


def _alike(mentions: Mentions, at: Code, node: Node) -> Iterator[tuple[Code, Node]]:
    """If one of these is an array, so is the node."""
    if isinstance(node, nodes.Operation) and node.operator in _ARITHMETIC:
        yield from ((at, each) for each in node.inputs)
    elif isinstance(node, nodes.Call):
        callee = node.inputs[0]
        if isinstance(callee, nodes.Read) and callee.name in _METHODS:
            yield at, callee.inputs[0]
        for name in mentions.receivers.callees(at, callee):
            inner = mentions.receivers.code_of(name) if name.path else None
            yield from ((inner, e.inputs[0]) for e in inner.graph.bodies[0].exits) if inner else ()


def is_frozen(mentions: Mentions, cls: Name, field: str) -> bool:
    """Whether the method that stores an array in a field also sets its flags."""
    for at, value in mentions.receivers.stored(cls, field):
        reads = (each for each in at.graph.nodes if isinstance(each, nodes.Read))
        for read in (each for each in reads if each.name in ("flags", "setflags")):
            arrays = set(nodes.sources(read.inputs[0]))
            is_field = any(isinstance(e, nodes.Read) and e.name == field for e in arrays)
            if is_field or not arrays.isdisjoint(nodes.sources(value)):
                return True
    return False

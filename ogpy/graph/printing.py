"""A graph as text, for developers and tests."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from ogpy.graph import nodes
from ogpy.graph.nodes import Graph, Node
from ogpy.model import code


def lines(graph: Graph, remark: Callable[[Node], str] = lambda node: "") -> Iterator[str]:
    """A line for each node that a statement needs. `remark` may add what is known of it."""
    needed = {each for body in graph.bodies for each in body.roots}
    pending = list(needed)
    while pending:
        new = [each for each in pending.pop().inputs if each not in needed]
        needed.update(new)
        pending += new
    shown = [each for each in graph.nodes if each in needed]
    names = {node: f"v{n}" for n, node in enumerate(shown)}
    for body in graph.bodies:
        yield f"{body.path or '<statement>'}:"
        for node in (each for each in shown if each.body is body):
            text = " ".join(
                [f"  {names[node]} = {_label(node)}", *map(names.__getitem__, node.inputs)]
            )
            yield f"{text}  # {said}" if (said := remark(node)) else text


def _label(node: Node) -> str:
    kind = type(node).__name__
    if isinstance(node, nodes.Parameter):
        return f"{kind} {node.formal.name}"
    if isinstance(node, nodes.Constant):
        return f"{kind} {node.value!r}"
    if isinstance(node, nodes.Name | nodes.Read | nodes.StoreName | nodes.StoreAttribute):
        return f"{kind} {node.name}"
    if isinstance(node, nodes.Filter):
        return f"{kind} ({'' if node.truth else 'not: '}{node.test.value} {node.name}".strip() + ")"
    if isinstance(node, nodes.Take):
        return f"{kind} {node.part.value}" + f" {node.index}" * bool(node.stars)
    if isinstance(node, nodes.Leave):
        return node.way.name.title()
    if isinstance(node, nodes.Define | nodes.DefineClass):
        return f"{kind} {node.written.name}"
    if isinstance(node, nodes.Import):
        return f"{kind} {node.written.bound}"
    if isinstance(node, nodes.Annotation) and isinstance(node.written, code.Expression):
        return f"{kind} {code.dotted(code.head_of(node.written)) or ''}".strip()
    detail = (
        getattr(node, "operator", "") or getattr(node, "kind", "") or getattr(node, "method", "")
    )
    return f"{kind} {detail}".strip()

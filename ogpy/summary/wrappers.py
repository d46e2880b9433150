"""Finds the function that a decorator puts around another."""

from __future__ import annotations

from typing import NamedTuple

from ogpy.flow.closures import Closure
from ogpy.flow.context import Site
from ogpy.flow.derivation import Derivation
from ogpy.flow.typed import Typed
from ogpy.flow.values import Object
from ogpy.graph.nodes import Body, Level, root_of
from ogpy.model import code
from ogpy.model.facts import Root, Source
from ogpy.model.places import Origin
from ogpy.model.types import NONE, Definition, Function, bare


class Wrapping(NamedTuple):
    """What one decorator does. With no definition, that cannot be followed."""

    decorator: code.Expression
    is_standard: bool = False
    definition: Definition | None = None
    #: The labels of the parameters that receive the decorated function.
    roots: tuple[str, ...] = ()
    #: The functions that run in its place. With none, it is given back as it is.
    wrappers: tuple[Body, ...] = ()


def wrapping(context: Derivation, site: Site, decorator: code.Expression) -> Wrapping:
    head = decorator.callee if isinstance(decorator, code.Call) else decorator
    symbol = context.names(site).symbol(head)
    if symbol and context.program.origin(symbol.module) is Origin.STANDARD:
        return Wrapping(decorator, is_standard=True)
    value = context.evaluate(site, head)
    function = bare(value[0].type) if len(value) == 1 else None
    definition = function.definition if isinstance(function, Function) else None
    written = context.code_of(definition) if definition else None
    if not isinstance(function, Function) or definition is None or written is None:
        return Wrapping(decorator)
    graph = context.graph(written)
    exits = (each.inputs[0] for body in graph.bodies for each in body.exits)
    typed = Typed(context, graph, Site.of(definition)).run(exits)
    takers: list[tuple[Body | None, int]] = [(graph.bodies[0], int(function.receiver is not None))]
    if head is not decorator:  # The call gives the decorator proper.
        takers = [(_body_of(each), 0) for each in _returned(typed, graph.bodies[0])]
    roots: list[str] = []
    wrappers: list[Body] = []
    for body, position in takers:
        if body is None or body.level is Level.LAMBDA or not body.parameters[position:]:
            return Wrapping(decorator)
        root, given = root_of(body, body.parameters[position].formal.name), _returned(typed, body)
        others = (each.root for each in given if not _body_of(each))
        if not given or not all(_is_parameter(each, root) for each in others):
            return Wrapping(decorator)
        roots.append(root)
        wrappers += filter(None, map(_body_of, given))
    found = Wrapping(decorator, False, definition, tuple(roots), tuple(dict.fromkeys(wrappers)))
    return found if roots and all(map(graph.is_followed, wrappers)) else Wrapping(decorator)


def _returned(typed: Typed, body: Body) -> list[Object]:
    return [e for node in body.exits for e in typed.known(node.inputs[0]) if e.type is not NONE]


def _body_of(item: Object) -> Body | None:
    closure = getattr(bare(item.type), "closure", None)
    return closure.body if isinstance(closure, Closure) else None


def _is_parameter(root: Root, name: str) -> bool:
    return root.source is Source.PARAMETER and not root.is_element and root.via.endswith(f".{name}")

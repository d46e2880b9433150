"""Finds the function that a decorator puts around another."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from ogpy.flow.context import Site
from ogpy.flow.derivation import Derivation
from ogpy.flow.settings import root_of
from ogpy.graph.nodes import Body
from ogpy.model import code
from ogpy.model.places import Origin
from ogpy.model.types import Definition, Function, bare
from ogpy.summary.effects import Summary


class Wrapping(NamedTuple):
    """What one decorator does. With no definition, that cannot be followed."""

    decorator: code.Expression
    is_standard: bool = False
    definition: Definition | None = None
    #: The labels of the parameters that receive the decorated function.
    roots: tuple[str, ...] = ()
    #: The functions that run in its place. With none, it is given back as it is.
    wrappers: tuple[Body, ...] = ()


def wrapping(
    context: Derivation,
    site: Site,
    decorator: code.Expression,
    summary_of: Callable[[Definition], Summary],
) -> Wrapping:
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
    summary = summary_of(definition)
    bodies = {each.path: each for each in context.graph(written).bodies}
    takers = [(next(iter(bodies.values())), int(function.receiver is not None))]
    if head is not decorator:  # The call gives the decorator proper.
        made = summary.returns.get(takers[0][0].path, frozenset())
        if not made or not all(each.closure for each in made):
            return Wrapping(decorator)
        takers = [(bodies[each.closure], 0) for each in sorted(made)]
    roots: list[str] = []
    wrappers: list[Body] = []
    for body, position in takers:
        root = (
            root_of(body, body.parameters[position].formal.name)
            if body.parameters[position:]
            else ""
        )
        given = summary.returns.get(body.path, frozenset())
        if not given or not all(each.closure or each.parameter == root for each in given):
            return Wrapping(decorator)
        roots.append(root)
        wrappers += (bodies[each.closure] for each in sorted(given) if each.closure)
    return Wrapping(decorator, False, definition, tuple(roots), tuple(wrappers))

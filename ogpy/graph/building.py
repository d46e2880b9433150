"""Builds the graph of a function, or of one statement of a module or a class."""

from __future__ import annotations

from ogpy.graph import nodes
from ogpy.graph.cursor import Variables
from ogpy.graph.nodes import Body, Graph, Join, Level, Node
from ogpy.graph.statements import Builder
from ogpy.model import code
from ogpy.model.types import Passing


def of_function(function: code.Def) -> Graph:
    return _build(Body(Level.FUNCTION, function, None), function.body, _rebound(function))


def of_statement(statement: code.Statement) -> Graph:
    """The functions and classes that it defines have graphs of their own."""
    return of_statements([statement])


def of_statements(block: code.Block) -> Graph:
    """Each is taken by itself, as if the others had not run."""
    return _build(Body(Level.TOP, None, None), block, frozenset())


def _rebound(function: code.Def) -> frozenset[str]:
    if "nonlocal" not in function.usage.keywords:
        return frozenset()
    outer = (each for each in code.descendants(function.body) if isinstance(each, code.Outer))
    return frozenset(name for each in outer if not each.is_global for name in each.names)


def _build(first: Body, block: code.Block, shared: frozenset[str]) -> Graph:
    graph = Graph()
    builders = []
    pending = [Variables(first, None, {})]
    for variables in pending:
        at = Builder(graph, variables, shared)
        written = variables.body.written
        if isinstance(written, code.Def):
            _receive(at, written)
        if written:
            at.run(written.body)
        for each in () if written else block:
            at.locals = {}
            at.run([each])
        graph.bodies.append(variables.body)
        builders.append(at)
        pending += at.nested
    _resolve(builders)
    return graph


def _receive(at: Builder, function: code.Def) -> None:
    for position, formal in enumerate(function.formals):
        node = at.add(nodes.Parameter(formal.span, (), formal, position))
        at.body.parameters.append(node)
        at.bind(formal.name, node)
        if formal.annotation and formal.passing not in (Passing.STAR, Passing.DOUBLE_STAR):
            at.variables.declared[formal.name] = node


def _resolve(builders: list[Builder]) -> None:
    """A name that no path has bound is a local at some other time, or else the module's."""
    builder_of = {each.variables: each for each in builders}
    cells: dict[tuple[Variables, str, bool], Node] = {}
    for at in builders:
        for node, key in at.variables.late:
            found = at.variables.owner(key)
            if found is None:
                continue
            owner, key = found
            given = list(dict.fromkeys(owner.bindings.get(key, ())))
            is_gone = len(given) > 1 and _is_replaced(given[0], key, at.variables, owner)
            if (cell := cells.get((owner, key, is_gone))) is None:
                given = given[is_gone:]
                cell = (
                    given[0] if len(given) == 1 else builder_of[owner].add(Join(node.span, given))
                )
                cells[owner, key, is_gone] = cell
            node.inputs = (cell,)
            body: Body | None = at.body
            while body and body is not owner.body:
                if cell not in body.captured:
                    body.captured.append(cell)
                body = body.outer


def _is_replaced(first: Node, key: str, reader: Variables, owner: Variables) -> bool:
    """Whether a parameter has been rebound on every path to where a closure is written."""
    while reader.outer and reader.outer is not owner:
        reader = reader.outer
    there = reader.around.get(key) if reader.outer is owner else None
    is_own = isinstance(first, nodes.Parameter) and first.formal.name == key
    return is_own and there is not None and first not in nodes.sources(there)

"""Where the builder stands: the locals on the current path, and how paths split and meet."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from ogpy.graph import nodes
from ogpy.graph.nodes import Block, Body, Caught, Filter, Graph, Join, Level, Node, Test
from ogpy.model import code
from ogpy.model.places import Span

_N = TypeVar("_N", bound=Node)


class Path(NamedTuple):
    """One way through the code so far."""

    #: The node of each local, and of each `a.b` that a test has narrowed.
    locals: dict[str, Node]
    block: Block
    #: The call that was its last statement. If that never returns, the path ends there.
    last_call: Node | None = None


@dataclass(eq=False)
class Variables:
    """The locals of one body."""

    body: Body
    outer: Variables | None
    #: The keys of the comprehension variables that are in force where the body is written.
    renamed_outside: Mapping[str, str]
    #: The locals of the outer body where this one is written.
    around: Mapping[str, Node] = field(default_factory=dict)
    #: Everything that each local is ever given: what a closure may find there.
    bindings: dict[str, list[Node]] = field(default_factory=dict)
    declared: dict[str, code.Expression | nodes.Parameter] = field(default_factory=dict)
    #: `global` (true) and `nonlocal` (false) names.
    outer_names: dict[str, bool] = field(default_factory=dict)
    #: The names that are resolved last, each with its key.
    late: list[tuple[nodes.Name, str]] = field(default_factory=list)

    def owner(self, key: str) -> tuple[Variables, str] | None:
        """The body whose local a name is, and its key there."""
        current: Variables | None = self
        while current and not current.outer_names.get(key):
            if key in current.bindings or key in current.declared:
                return current, key
            key, current = current.renamed_outside.get(key, key), current.outer
        return None


class Cursor:
    def __init__(self, graph: Graph, variables: Variables, shared: frozenset[str]) -> None:
        self.graph = graph
        self.variables = variables
        self.body = variables.body
        #: The bodies that are written in this one, to be built after it.
        self.nested: list[Variables] = []
        #: None where no path arrives.
        self.locals: dict[str, Node] | None = {}
        self.handlers: tuple[Sequence[Caught], ...] = ()
        #: What the innermost handler has caught, and its name there.
        self.handling: tuple[Caught, str] | None = None
        #: The paths of the innermost loop's `break` (true) and `continue` statements.
        self.jumps: list[tuple[bool, Path]] = []
        self.block = Block(())
        self.last_call: Node | None = None
        self.renamed: Mapping[str, str] = {}
        self.loops = 0
        #: For each `try` or `with` around: every node that a local has had in it, and its blocks.
        self.attempts: list[tuple[dict[str, list[Node]], list[Block]]] = []
        #: The names that some nested function rebinds, so that no path can know them.
        self._shared = shared
        self._held: set[Node] = set()
        #: Each `a.b` that a test has narrowed on some path.
        self.narrowed: set[str] = set()
        #: The attributes that have been read, and so may be in a local.
        self.attributes: set[str] = set()

    def add(self, node: _N) -> _N:
        every = self.graph.nodes
        node.body, node.block, node.number = self.body, self.block, len(every)
        node.is_named = False
        if isinstance(node, nodes.Read):
            self.attributes.add(node.name)
        every.append(node)
        return node

    def root(self, node: _N) -> _N:
        self.body.roots.append(node)
        return node

    def nest(self, level: Level, written: code.Def | code.ClassDef) -> Body:
        body = Body(level, written, self.body)
        self.nested.append(Variables(body, self.variables, self.renamed, dict(self.locals or {})))
        return body

    def read(self, name: str, span: Span) -> Node:
        key = self.renamed.get(name, name)
        if self.locals and key in self.locals and key not in self._shared:
            return self.locals[key]
        return self._late(name, key, span)

    def _late(self, name: str, key: str, span: Span) -> Node:
        node = self.add(nodes.Name(span, (), name))
        self.variables.late.append((node, key))
        return node

    def is_local(self, name: str) -> bool:
        """Whether an assignment here binds a local of this body."""
        is_function = self.body.level in (Level.FUNCTION, Level.LAMBDA)
        return name in self.renamed or (is_function and name not in self.variables.outer_names)

    def bind(self, name: str, node: Node) -> None:
        key = self.renamed.get(name, name)
        self.hold(node)
        self.variables.bindings.setdefault(key, []).append(node)
        self.forget(key)
        self.replace(key, node)

    def hold(self, node: Node) -> None:
        self.root(node).is_named = True
        pending = [node]
        for each in pending:
            if each not in self._held:
                self._held.add(each)
                pending += (inner := nodes.passed_on(each))
                each.is_named |= not inner

    def replace(self, key: str, node: Node) -> None:
        if self.locals is not None:
            self.locals[key] = node
        for seen, _ in self.attempts:
            seen.setdefault(key, []).append(node)

    def forget(self, holder: str | None) -> None:
        """Drop what tests have told of an object's attributes, or with none of any object's."""
        if self.narrowed and self.locals:
            prefix = f"{holder}." if holder else ""
            for key in [e for e in self.locals.keys() & self.narrowed if e.startswith(prefix)]:
                del self.locals[key]

    def filtered(self, path: Path | None, key: str | None, made: Filter) -> Path | None:
        """A path on which a local, or an attribute, is known to pass a test."""
        if path is None or key is None:
            return path
        self.narrowed.update([key] * ("." in key))
        return Path({**path.locals, key: self.add(made)}, path.block)

    def here(self) -> Path | None:
        return None if self.locals is None else Path(self.locals, self.block, self.last_call)

    def new_block(self, after: Iterable[Block]) -> None:
        self.block = Block(self.handlers, self.handling and self.handling[0])
        self.last_call = None
        for each in after:
            each.successors.append(self.block)
        for _, blocks in self.attempts:
            blocks.append(self.block)

    def go(self, *paths: Path | None, span: Span) -> None:
        """Go on from where these paths meet."""
        live = [each for each in paths if each]
        self.new_block(each.block for each in live)
        if len(live) < 2:
            self.locals = dict(live[0].locals) if live else None
            return
        self.locals = dict(live[0].locals)
        for key in differing(self.locals, live[1:]):
            is_whole = all(key in each.locals for each in live)
            if "." not in key and (is_whole or key in self.variables.bindings):
                self.locals[key] = self._joined(key, live, span)
            else:
                self.locals.pop(key, None)

    def _joined(self, key: str, paths: Sequence[Path], span: Span) -> Node:
        inputs: list[Node] = []
        for path in paths:
            node = path.locals.get(key)
            if node and path.last_call:
                node = self.add(Filter(span, (node, path.last_call), Test.RETURNS))
            elif node is None and self.loops:  # An earlier round may have bound it.
                node = self._late(key, key, span)
            if node:
                inputs.append(node)
        return self.join(inputs, span)

    def join(self, inputs: Iterable[Node], span: Span) -> Node:
        unique = list(dict.fromkeys(inputs))
        if len(unique) == 1:
            return unique[0]
        bases = set(map(_unfiltered, unique))
        return self.add(Join(span, unique, base=bases.pop() if len(bases) == 1 else None))


def differing(known: dict[str, Node], paths: Iterable[Path]) -> list[str]:
    """The locals that some path has otherwise. A function may have many that none has touched."""
    return sorted({key for each in paths for key, _ in known.items() ^ each.locals.items()})


def _unfiltered(node: Node) -> Node:
    while True:
        if isinstance(node, Filter) and node.test not in (Test.RELEASED, Test.WITHOUT):
            node = node.inputs[0]
        elif isinstance(node, Join) and node.base:
            node = node.base
        else:
            return node

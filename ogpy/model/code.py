"""A module's code, in the few forms that matter to where values go.

Front ends lower into these, so that the analysis knows neither mypy's tree nor libcst's.
Annotations are expressions too.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cache

from ogpy.model.cached import cached_property
from ogpy.model.places import Span
from ogpy.model.types import Passing
from ogpy.model.usage import Tally, Usage


@dataclass(eq=False, repr=False, slots=True)
class Node:
    span: Span


class Expression(Node):
    __slots__ = ()


class Statement(Node):
    __slots__ = ()


Block = Sequence[Statement]


@dataclass(eq=False, repr=False, slots=True)
class Name(Expression):
    name: str


@dataclass(eq=False, repr=False, slots=True)
class Constant(Expression):
    value: object


@dataclass(eq=False, repr=False, slots=True)
class Unknown(Expression):
    """A value of which nothing is known."""


@dataclass(eq=False, repr=False, slots=True)
class Attribute(Expression):
    value: Expression
    name: str


@dataclass(eq=False, repr=False, slots=True)
class Index(Expression):
    value: Expression
    index: Expression


@dataclass(eq=False, repr=False, slots=True)
class Argument(Node):
    value: Expression
    passing: Passing = Passing.POSITIONAL
    name: str = ""


@dataclass(eq=False, repr=False, slots=True)
class Call(Expression):
    callee: Expression
    arguments: Sequence[Argument]


@dataclass(eq=False, repr=False, slots=True)
class Star(Expression):
    value: Expression


@dataclass(eq=False, repr=False, slots=True)
class Display(Expression):
    #: "list", "set", "tuple" or "slice".
    kind: str
    items: Sequence[Expression]


@dataclass(eq=False, repr=False, slots=True)
class Entry(Node):
    """`key: value` in a dict display, or `**value` with no key."""

    key: Expression | None
    value: Expression


@dataclass(eq=False, repr=False, slots=True)
class DictDisplay(Expression):
    entries: Sequence[Entry]


@dataclass(eq=False, repr=False, slots=True)
class Clause(Node):
    target: Expression
    source: Expression
    conditions: Sequence[Expression]
    is_async: bool


@dataclass(eq=False, repr=False, slots=True)
class Comprehension(Expression):
    #: "list", "set", "dict" (with two elements) or "generator".
    kind: str
    elements: Sequence[Expression]
    clauses: Sequence[Clause]


@dataclass(eq=False, repr=False, slots=True)
class Operation(Expression):
    """An arithmetic, comparing, logical or unary operator, as it is spelled."""

    operator: str
    operands: Sequence[Expression]


@dataclass(eq=False, repr=False, slots=True)
class Conditional(Expression):
    test: Expression
    then: Expression
    otherwise: Expression


@dataclass(eq=False, repr=False, slots=True)
class Walrus(Expression):
    target: Name
    value: Expression


@dataclass(eq=False, repr=False, slots=True)
class Await(Expression):
    value: Expression


@dataclass(eq=False, repr=False, slots=True)
class Yield(Expression):
    value: Expression | None
    delegates: bool = False


@dataclass(eq=False, repr=False, slots=True)
class Lambda(Expression):
    function: Def


@dataclass(eq=False, repr=False, slots=True)
class Evaluate(Statement):
    value: Expression


@dataclass(eq=False, repr=False, slots=True)
class Assign(Statement):
    targets: Sequence[Expression]
    value: Expression | None
    annotation: Expression | None = None


@dataclass(eq=False, repr=False, slots=True)
class Update(Statement):
    """An augmented assignment."""

    target: Expression
    operator: str
    value: Expression


@dataclass(eq=False, repr=False, slots=True)
class TypeParameter(Node):
    name: str
    bound: Expression | None
    default: Expression | None
    is_variadic: bool


@dataclass(eq=False, repr=False, slots=True)
class Alias(Statement):
    """A `type` statement."""

    name: str
    type_parameters: Sequence[TypeParameter]
    value: Expression


@dataclass(eq=False, repr=False, slots=True)
class Delete(Statement):
    target: Expression


@dataclass(eq=False, repr=False, slots=True)
class Return(Statement):
    value: Expression | None


@dataclass(eq=False, repr=False, slots=True)
class Raise(Statement):
    value: Expression | None
    cause: Expression | None = None


@dataclass(eq=False, repr=False, slots=True)
class Jump(Statement):
    is_break: bool


@dataclass(eq=False, repr=False, slots=True)
class Outer(Statement):
    """`global` or `nonlocal`."""

    names: Sequence[str]
    is_global: bool


@dataclass(eq=False, repr=False, slots=True)
class Dead(Statement):
    """Code for another platform or Python version, or hidden from type checkers."""

    body: Block


@dataclass(eq=False, repr=False, slots=True)
class If(Statement):
    test: Expression
    body: Block
    otherwise: Block


@dataclass(eq=False, repr=False, slots=True)
class Loop(Statement):
    """`for target in source`, or `while source` with no target."""

    target: Expression | None
    source: Expression
    body: Block
    otherwise: Block
    is_async: bool = False


@dataclass(eq=False, repr=False, slots=True)
class Handler(Node):
    caught: Expression | None
    target: Name | None
    body: Block


@dataclass(eq=False, repr=False, slots=True)
class Try(Statement):
    body: Block
    handlers: Sequence[Handler]
    otherwise: Block
    final: Block


@dataclass(eq=False, repr=False, slots=True)
class With(Statement):
    manager: Expression
    target: Expression | None
    body: Block
    is_async: bool


@dataclass(eq=False, repr=False, slots=True)
class Pattern(Node):
    #: "as", "or", "value", "sequence", "star", "mapping" or "class".
    kind: str
    patterns: Sequence[Pattern] = ()
    target: Name | None = None
    value: Expression | None = None
    #: The attribute that each of a class pattern's `patterns` matches; empty if positional.
    attributes: Sequence[str] = ()


@dataclass(eq=False, repr=False, slots=True)
class Case(Node):
    pattern: Pattern
    guard: Expression | None
    body: Block


@dataclass(eq=False, repr=False, slots=True)
class Match(Statement):
    subject: Expression
    cases: Sequence[Case]


@dataclass(eq=False, repr=False, slots=True)
class Import(Statement):
    """One imported name. `import a.b` has no `member`, and a star import has `*`."""

    module: str
    member: str | None
    alias: str | None
    is_for_types: bool
    #: Written with the `lazy` keyword.
    is_lazy: bool = False

    @property
    def bound(self) -> str:
        return self.alias or self.member or self.module.partition(".")[0]


@dataclass(eq=False, repr=False, slots=True)
class Formal(Node):
    name: str
    passing: Passing
    annotation: Expression | None
    default: Expression | None


@dataclass(eq=False, repr=False)
class Def(Statement):
    """A function. Its span is that of its name."""

    name: str
    formals: Sequence[Formal]
    returns: Expression | None
    decorators: Sequence[Expression]
    type_parameters: Sequence[TypeParameter]
    is_async: bool
    last_line: int
    #: Most bodies are never looked at, so they are lowered on demand.
    lower: Callable[[], Block]
    #: A quicker way to `usage` than through the lowered body.
    survey: Callable[[], Usage] | None = None

    @cached_property
    def body(self) -> Block:
        return self.lower()

    @cached_property
    def usage(self) -> Usage:
        """What the body mentions."""
        return self.survey() if self.survey else usage_of(self.body)

    @cached_property
    def mentions(self) -> Mapping[str, int]:
        """How often the body has each `name` and each `.attribute`."""
        named = (each for each in descendants(self.body) if isinstance(each, Name | Attribute))
        return Counter(f".{e.name}" if isinstance(e, Attribute) else e.name for e in named)

    @cached_property
    def is_generator(self) -> bool:
        if "yield" not in self.usage.keywords:
            return False
        pending: list[Node] = list(self.body)
        while pending:
            node = pending.pop()
            if isinstance(node, Yield):
                return True
            if not isinstance(node, Def):
                pending.extend(children(node))
        return False


@dataclass(eq=False, repr=False, slots=True)
class ClassDef(Statement):
    """A class. Its span is that of its name."""

    name: str
    bases: Sequence[Expression]
    keywords: Sequence[Expression]
    decorators: Sequence[Expression]
    type_parameters: Sequence[TypeParameter]
    body: Block


@dataclass(eq=False, repr=False)
class Module:
    name: str
    path: str
    text: str
    body: Block
    #: The codes of each `# type: ignore` comment, by line.
    type_ignores: Mapping[int, Sequence[str]] = field(default_factory=dict)
    #: A quicker way to `usage` than through every lowered body.
    survey: Callable[[], Usage] | None = None

    @cached_property
    def usage(self) -> Usage:
        """What the whole module mentions."""
        return self.survey() if self.survey else usage_of(self.body)

    @property
    def is_stub(self) -> bool:
        return self.path.endswith(".pyi")


_COMPOUND = {If, Loop, With, Dead, Try, Match}
_NO_NODE = ("Span", "str", "bool", "int", "object", "Passing", "Callable", "Sequence[str]")
_KEYWORDS = {Yield: "yield", Lambda: "lambda", Import: "import", ClassDef: "class"}


@cache
def _inner_fields(kind: type) -> tuple[str, ...]:
    """The fields that hold nodes."""
    return tuple(each.name for each in fields(kind) if not str(each.type).startswith(_NO_NODE))


def children(node: Node, with_body: bool = True) -> list[Node]:
    found: list[Node] = []
    for name in _inner_fields(node.__class__):  # type: ignore[arg-type]
        value = getattr(node, name)
        if isinstance(value, Node):
            found.append(value)
        elif value:
            found += value
    if with_body and isinstance(node, Def):
        found += node.body
    return found


def descendants(nodes: Sequence[Node]) -> Iterator[Node]:
    """These nodes and all below them, in source order."""
    pending = list(reversed(nodes))
    while pending:
        node = pending.pop()
        yield node
        pending += children(node)[::-1]


def statements(block: Block, dead: bool = False) -> Iterator[Statement]:
    """The statements that run in one scope: through branches, but not into definitions."""
    for statement in block:
        yield statement
        if type(statement) not in _COMPOUND:
            continue
        if isinstance(statement, If | Loop):
            yield from statements([*statement.body, *statement.otherwise], dead)
        elif isinstance(statement, With) or (dead and isinstance(statement, Dead)):
            yield from statements(statement.body, dead)
        elif isinstance(statement, Try):
            handled = [each for handler in statement.handlers for each in handler.body]
            inner = [*statement.body, *handled, *statement.otherwise, *statement.final]
            yield from statements(inner, dead)
        elif isinstance(statement, Match):
            yield from statements([each for case in statement.cases for each in case.body], dead)


def dotted(expression: Expression | None) -> str | None:
    """`a.b.c` as text, if that is all the expression is."""
    if isinstance(expression, Name):
        return expression.name
    if isinstance(expression, Attribute) and (head := dotted(expression.value)):
        return f"{head}.{expression.name}"
    return None


def head_of(expression: Expression) -> Expression:
    """`f` for `f(...)` and `f[...]`."""
    while isinstance(expression, Call | Index):
        expression = expression.callee if isinstance(expression, Call) else expression.value
    return expression


def targets_of(target: Expression) -> Iterator[Expression]:
    """The single targets in an assignment's left side."""
    if isinstance(target, Display):
        for item in target.items:
            yield from targets_of(item)
    elif isinstance(target, Star):
        yield from targets_of(target.value)
    else:
        yield target


def usage_of(block: Block) -> Usage:
    found = Tally()
    # Docstrings, and the `def` and the `return` that stand for a lambda.
    unwritten: set[Node] = set()
    for node in descendants(block):
        if type(node) in _KEYWORDS:
            found.keywords.add(_KEYWORDS[type(node)])
        if isinstance(node, Evaluate) and isinstance(node.value, Constant):
            unwritten.add(node.value)
        elif isinstance(node, Lambda):
            unwritten.update([node.function, *node.function.body])
        elif node not in unwritten:
            _count(node, found)
    return found.usage()


def _count(node: Node, found: Tally) -> None:
    targets: Sequence[Expression | None] = ()
    if isinstance(node, Name):
        found.names.add(node.name)
    elif isinstance(node, Attribute):
        found.attributes.add(node.name)
    elif isinstance(node, Call) and isinstance(node.callee, Name):
        found.called.add(node.callee.name)
    elif isinstance(node, Call) and not isinstance(node.callee, Unknown):
        found.called.add(f".{node.callee.name}" if isinstance(node.callee, Attribute) else "[]")
    elif isinstance(node, Constant) and isinstance(node.value, str):
        found.strings.add(node.value)
    elif isinstance(node, Assign):
        targets = node.targets
    elif isinstance(node, Update | Delete | Loop | With | Clause):
        targets = [node.target]
    elif isinstance(node, Raise) and isinstance(node.value, Unknown):
        found.keywords.add("assert")
    elif isinstance(node, Raise):
        made = node.value.callee if isinstance(node.value, Call) else node.value
        found.raised.add(dotted(made) or "?" if made else "")
    elif isinstance(node, Outer) and node.is_global:
        found.globals.update(node.names)
    elif isinstance(node, Outer):
        found.keywords.add("nonlocal")
    elif isinstance(node, Def):
        found.keywords.add("def")
    elif isinstance(node, Return | Yield) and not isinstance(node.value, Constant | None):
        found.keywords.add("return")
    single = (each for whole in targets if whole for each in targets_of(whole))
    found.stored.update(each.name for each in single if isinstance(each, Attribute))

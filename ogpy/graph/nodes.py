"""The graph of one function: a node for each value and each move, fed by other nodes.

A local is no node. It stands for the node that was last assigned to it, and for a `Join` of
several where paths meet. Nested functions and lambdas are bodies of the same graph.
"""

from __future__ import annotations

from collections.abc import Collection, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import auto
from typing import NamedTuple

from ogpy.model import code
from ogpy.model.cached import cached_property
from ogpy.model.places import Span
from ogpy.model.tags import Tag
from ogpy.model.ways import Way


class Level(Tag):
    """What kind of code a body is."""

    #: A statement of a module, or of a class that stands in one.
    TOP = auto()
    FUNCTION = auto()
    LAMBDA = auto()
    #: The body of a class that stands in a function.
    CLASS = auto()


@dataclass(eq=False, slots=True, repr=False)
class Body:
    level: Level
    written: code.Def | code.ClassDef | None
    outer: Body | None
    parameters: list[Parameter] = field(default_factory=list)
    #: Its `return` and `yield` moves.
    exits: list[Leave] = field(default_factory=list)
    #: What it reads of the functions around it.
    captured: list[Node] = field(default_factory=list)
    #: The imports and classes that its annotations can name.
    declarations: list[code.Import | code.ClassDef] = field(default_factory=list)
    #: What its statements evaluate. Every other node feeds one of these.
    roots: list[Node] = field(default_factory=list)

    @property
    def path(self) -> str:
        """Its name within the graph."""
        name = self.written.name if self.written else ""
        if self.written and self.level is Level.LAMBDA:
            name = "<lambda@{}:{}>".format(*self.written.span)
        return f"{self.outer.path}.{name}".lstrip(".") if self.outer else name

    def is_within(self, other: Body) -> bool:
        return self is other or (self.outer is not None and self.outer.is_within(other))


def root_of(body: Body, parameter: str) -> str:
    """The name of a parameter's label."""
    return f"{body.path}({parameter})"


@dataclass(eq=False, slots=True, repr=False)
class Block:
    """A stretch of code that runs from start to end, unless it raises."""

    #: For each `try` around it, innermost first, the handlers in order.
    handlers: tuple[Sequence[Caught], ...]
    #: The innermost handler that it is part of.
    handling: Caught | None = None
    successors: list[Block] = field(default_factory=list)


@dataclass(eq=False, slots=True, repr=False)
class Node:
    span: Span
    inputs: Sequence[Node]
    body: Body = field(init=False)
    block: Block = field(init=False)
    number: int = field(init=False)
    #: A local holds it, so it may be used again.
    is_named: bool = field(init=False)


@dataclass(eq=False, slots=True, repr=False)
class Parameter(Node):
    formal: code.Formal
    position: int


@dataclass(eq=False, slots=True, repr=False)
class Constant(Node):
    value: object


@dataclass(eq=False, slots=True, repr=False)
class Opaque(Node):
    """A value of which nothing is known."""


@dataclass(eq=False, slots=True, repr=False)
class Name(Node):
    """A name of the module. With an input it is a local that may be bound at any time."""

    name: str


@dataclass(eq=False, slots=True, repr=False)
class Import(Node):
    written: code.Import


@dataclass(eq=False, slots=True, repr=False)
class Join(Node):
    """Any of its inputs. At the head of a loop, all but the first come from the last round."""

    is_loop: bool = False
    #: The node of which every input is a filtered form, if there is one.
    base: Node | None = None


class Test(Tag):
    NONE = "is None"
    TRUE = "is true"
    INSTANCE = "is an instance of"
    EXACT = "has the class"
    SAME = "is"
    GUARD = "passes"
    #: The second input is a call, which may never return.
    RETURNS = "outlives"
    #: The field `name` has been given the second input, and has let go of what it held.
    RELEASED = "is released by"
    WITHOUT = "has lost the key"


#: As the key that a value has lost: every one that begins with an underscore.
PRIVATE_KEYS = "_*"


@dataclass(eq=False, slots=True, repr=False)
class Filter(Node):
    """What is left of its first input on one path."""

    test: Test
    truth: bool = True
    name: str = ""


@dataclass(eq=False, slots=True, repr=False)
class Declare(Node):
    """A value on its way into an annotated local or a parameter."""

    declaration: code.Expression | Parameter


@dataclass(eq=False, slots=True, repr=False)
class Annotation(Node):
    written: code.Expression | code.Alias


@dataclass(eq=False, slots=True, repr=False)
class Read(Node):
    name: str
    is_super: bool = False


@dataclass(eq=False, slots=True, repr=False)
class Item(Node):
    """`holder[key]`, or a generic class with its arguments."""

    written: code.Index


@dataclass(eq=False, slots=True, repr=False)
class Call(Node):
    """Its inputs are the callee and the arguments."""

    written: code.Call


@dataclass(eq=False, slots=True, repr=False)
class Operation(Node):
    operator: str
    spans: Sequence[Span]
    is_in_place: bool = False


class Slot(NamedTuple):
    """Where one input of a display goes."""

    span: Span
    #: Which of the container's type arguments it belongs to.
    position: int = 0
    #: For a dict's value, its key if that is a constant.
    key: str | None = None


@dataclass(eq=False, slots=True, repr=False)
class Make(Node):
    #: "list", "set", "dict", "tuple", "slice", "generator" or "async generator".
    kind: str
    slots: Sequence[Slot]
    #: A tuple with one input for each item.
    is_fixed: bool = False


class Part(Tag):
    ELEMENTS = "elements"
    ASYNC_ELEMENTS = "async elements"
    KEYS = "keys"
    VALUES = "values"
    AWAITED = "awaited"
    ENTERED = "entered"
    ASYNC_ENTERED = "async entered"
    #: What `yield from` evaluates to.
    FINISHED = "finished"
    #: The target at `index` of an unpacking, or the starred one.
    UNPACKED = "unpacked"
    #: What the positional pattern at `index` matches, of the class that is the second input.
    MATCHED = "matched"
    #: The objects that a sequence pattern, or a mapping pattern, can match.
    SEQUENCE = "sequence"
    MAPPING = "mapping"


@dataclass(eq=False, slots=True, repr=False)
class Take(Node):
    part: Part
    index: int = 0
    #: Which of an unpacking's targets are starred.
    stars: tuple[bool, ...] = ()


@dataclass(eq=False, slots=True, repr=False)
class Define(Node):
    """A `def` or a lambda. Its inputs are the decorators, and then the defaults."""

    written: code.Def
    #: None for a function of a module or of its classes, which has a graph of its own.
    inner: Body | None


@dataclass(eq=False, slots=True, repr=False)
class DefineClass(Node):
    """Its inputs are the decorators, and then the keywords."""

    written: code.ClassDef
    inner: Body | None


@dataclass(eq=False, slots=True, repr=False)
class Caught(Node):
    """What a handler receives. Its inputs are the classes; with none it takes everything."""

    #: It stands for a `with`, and its input is what is called to make the manager.
    is_manager: bool = False


@dataclass(eq=False, slots=True, repr=False)
class StoreName(Node):
    """Into a variable of the module or of a class."""

    name: str
    at: Span
    statement: code.Assign | None = None


@dataclass(eq=False, slots=True, repr=False)
class StoreAttribute(Node):
    """Its inputs are the holder and the value, which is written `at`."""

    name: str
    at: Span
    #: The value comes from `+=` or its like, and may be what was there already.
    is_update: bool = False


@dataclass(eq=False, slots=True, repr=False)
class StoreItem(Node):
    """Its inputs are the holder, the key and the value."""

    key_at: Span
    at: Span
    is_update: bool = False


@dataclass(eq=False, slots=True, repr=False)
class Leave(Node):
    """A `return`, a `yield` or a `raise`. The value of a `yield` is what is sent back."""

    way: Way
    #: It is the cause of an exception, and is not itself thrown.
    is_cause: bool = False
    #: A bare `raise`. Outside a handler it has no input.
    is_again: bool = False


@dataclass(eq=False, slots=True, repr=False)
class Touch(Node):
    """Python runs a special method on the first input: a truth test, or a `del`."""

    method: str


@dataclass(eq=False, repr=False)
class Graph:
    bodies: list[Body] = field(default_factory=list)
    nodes: list[Node] = field(default_factory=list)
    #: For the node of an "and", an "or", an "if" or a tested "not": that word, and its operands.
    #: They are no inputs, since a test's value does not move.
    logic: dict[Node, tuple[str, Sequence[Node]]] = field(default_factory=dict)

    @cached_property
    def _users(self) -> dict[Node, list[Node]]:
        found: dict[Node, list[Node]] = {}
        for node in self.nodes:
            for each in node.inputs:
                found.setdefault(each, []).append(node)
        return found

    def users(self, node: Node) -> Sequence[Node]:
        return self._users.get(node, ())

    @cached_property
    def _named(self) -> dict[str, dict[Node, None]]:
        found: dict[str, dict[Node, None]] = {}
        for node in self.nodes:
            if isinstance(node, (Read, Name, StoreAttribute, StoreName)):
                found.setdefault(node.name, {})[node] = None
            elif isinstance(node, (Import, Make)):
                word = node.kind if isinstance(node, Make) else node.written.member
                found.setdefault(word or "", {})[node] = None
        return found

    @cached_property
    def _handled(self) -> dict[Node | None, list[Node]]:
        found: dict[Node | None, list[Node]] = {}
        for node in self.nodes:
            found.setdefault(node.block.handling, []).append(node)
        return found

    def handled(self, caught: Node) -> Sequence[Node]:
        """The nodes in a handler, but for those in a handler within it."""
        return self._handled.get(caught, ())

    @cached_property
    def has_declarations(self) -> bool:
        """Whether any of its bodies imports something, or defines a class."""
        return any(each.declarations for each in self.bodies)

    def named(self, word: str) -> Collection[Node]:
        """What reads, stores or imports a name, and the displays of that kind. In order."""
        return self._named.get(word, ())

    def uses(self, node: Node) -> Iterator[tuple[Node, int]]:
        """What takes a value, through locals, tests and joins, and as which of its inputs."""
        pending, seen = [node], {node}
        for each in pending:
            for user in dict.fromkeys(self.users(each)):
                if not isinstance(user, Join | Filter | Declare | Name):
                    yield from ((user, n) for n, given in enumerate(user.inputs) if given is each)
                elif user not in seen and (user.inputs[0] is each or not isinstance(user, Filter)):
                    seen.add(user)
                    pending.append(user)

    @cached_property
    def _definers(self) -> dict[Body | None, Node]:
        return {each.inner: each for each in self.nodes if isinstance(each, Define | DefineClass)}

    def definer(self, body: Body) -> Node:
        """The node that defines a nested body."""
        return self._definers[body]

    def is_followed(self, body: Body) -> bool:
        """Whether a summary covers a body. A lambda is run where it is called, unless it leaves."""
        uses = self.uses(self.definer(body)) if body.level is Level.LAMBDA else None
        return uses is None or any(
            isinstance(e, Leave) or (isinstance(e, Call) and n) for e, n in uses
        )

    def downstream(self, nodes: Iterable[Node], but: Container[Node] = ()) -> list[Node]:
        """These nodes and all that they feed, in order, short of those that are known already."""
        found = set(nodes)
        pending = list(found)
        while pending:
            node = pending.pop()
            around = [self.definer(node.body)] if node.body.outer else []
            new = [e for e in (*self.users(node), *around) if e not in found and e not in but]
            found.update(new)
            pending += new
        return sorted(found, key=lambda node: node.number)


def passed_on(node: Node) -> Sequence[Node]:
    """The inputs that a local, a test or a join gives unchanged."""
    if isinstance(node, Filter):
        return node.inputs[:1]
    return node.inputs if isinstance(node, (Join, Declare, Name)) else ()


def sources(node: Node) -> Iterator[Node]:
    """The nodes that a value is taken from unchanged, through locals, tests and joins."""
    seen, pending = {node}, [node]
    while pending:
        node = pending.pop()
        if inputs := passed_on(node):
            pending += (each for each in inputs if each not in seen)
            seen.update(inputs)
        else:
            yield node


def may_follow(later: Node, earlier: Node, without: Node) -> bool:
    """Whether one node can run after another, with no new run of a third between them.

    A nested function may run at any time.
    """
    if later.body is not earlier.body:
        return True
    if later.block is earlier.block and later.number > earlier.number:
        return True
    seen: set[Block] = set()
    pending = list(earlier.block.successors)
    while pending:
        block = pending.pop()
        is_cut = block is without.block and (block is not later.block or _first(without, later))
        if block in seen or is_cut:
            continue
        if block is later.block:
            return True
        seen.add(block)
        pending += block.successors
    return False


def _first(one: Node, other: Node) -> bool:
    return one.number <= other.number

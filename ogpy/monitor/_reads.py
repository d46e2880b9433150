"""The fields that a line reads and the classes that it calls, worked out without running any code.

The interpreter has no event for either. So the monitor follows the line's own paths, such as
`self.tables[0]._bucket`, through the objects that the frame has just then.
"""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

from ogpy.monitor import _objects
from ogpy.monitor._source import Function, mangled


class _Step(NamedTuple):
    is_field: bool
    #: A field's name or an item's key, or else the variable that has it.
    key: object
    variable: str | None = None


@dataclass(frozen=True)
class Path:
    """A variable, and the fields and items that lead on from it."""

    root: str
    steps: tuple[_Step, ...]
    is_called: bool
    line: int
    #: The variable to which the statement assigns it, or the result of calling it.
    target: str | None

    @cached_property
    def is_prying(self) -> bool:
        """Whether it reaches for another object's private or computed name."""
        steps = self.steps[self.root in ("self", "cls") :]
        return any(s.is_field and (s.variable or _is_private(str(s.key))) for s in steps)

    def follow(self, value: object, look_up: Callable[[str], object], keys: int) -> Iterator[Any]:
        """From the root's value, each object on the way. It ends in `None` if it gets lost.

        A dictionary is searched, as far as so many `keys`, since a look-up may compare the
        program's own.
        """
        for step in self.steps:
            key = look_up(step.variable) if step.variable else step.key
            if not step.is_field:
                value = _item(value, key, keys)
            else:
                value = _objects.attribute(value, key) if type(key) is str else None
            yield value
            if value is None:
                return


def _is_private(name: str) -> bool:
    return name.startswith("_") and not name.endswith("__")


def _item(container: Any, key: Any, keys: int) -> object:
    cls = type(container)
    if _objects.is_a(container, type):  # `Box[int]` makes what `Box` makes.
        return container if _objects.class_member(container, "__parameters__") is not None else None
    if (cls is list or cls is tuple) and type(key) is int:
        return next(iter(container[key : key + 1 or None]), None)
    if cls is dict and (type(key) is str or type(key) is int):
        items = list(islice(container.items(), keys))
        return next((each for k, each in items if type(k) is type(key) and k == key), None)
    return None


def paths_in(node: ast.Module | Function, cls: str) -> dict[int, list[Path]]:
    """By line, the paths that are sure to be followed if the line runs. `cls` is the class."""
    found: dict[int, list[Path]] = {}
    taken = 0
    for statement in _statements(node.body):
        if statement.lineno <= taken:  # The second on its line may not run, or not yet.
            continue
        taken = statement.lineno
        target, assigned = _assignment(statement)
        for expression in _header(statement):
            taken = max(taken, expression.end_lineno or 0)
            for each, is_called, whole in _chains(expression):
                root, steps = _split(each, cls)
                if isinstance(root, ast.Name) and (is_called or any(s.is_field for s in steps)):
                    name = target if whole is assigned else None
                    path = Path(root.id, steps, is_called, root.lineno, name)
                    found.setdefault(root.lineno, []).append(path)
    return found


def _statements(body: list[Any]) -> Iterator[ast.stmt]:
    for each in body:
        if isinstance(each, ast.ClassDef | Function):
            continue
        if isinstance(each, ast.stmt):
            yield each
        for part in ("body", "handlers", "cases", "orelse", "finalbody"):
            yield from _statements(getattr(each, part, []))


def _assignment(statement: ast.stmt) -> tuple[str | None, ast.expr | None]:
    match statement:
        case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, value):
            return name, value
    return None, None


def _header(statement: ast.stmt) -> list[ast.expr]:
    """The expressions of a statement that always run."""
    match statement:
        case ast.Assert(test):
            return [test]
        case ast.With(items) | ast.AsyncWith(items):
            return [items[0].context_expr]
        case ast.AnnAssign(target, _, value):
            return [target, value] if value else []
    is_lazy = type(statement).__name__ == "TypeAlias"
    return (
        [] if is_lazy else [n for n in ast.iter_child_nodes(statement) if isinstance(n, ast.expr)]
    )


def _chains(node: ast.expr) -> Iterator[tuple[ast.expr, bool, ast.expr]]:
    """Each longest path that always runs, whether it is called, and the two together."""
    parts: list[ast.expr]
    match node:
        case ast.Name() | ast.Constant() | ast.Lambda():
            return
        case ast.Attribute() | ast.Subscript() if type(node.ctx) is not ast.Load:
            parts = [node.value, node.slice] if isinstance(node, ast.Subscript) else [node.value]
        case ast.Attribute() | ast.Subscript() | ast.Call() if _step(node, ""):
            yield node, False, node
            parts = _operands(node)
        case ast.Call():
            yield node.func, True, node
            parts = [*_operands(node.func), *node.args, *(each.value for each in node.keywords)]
        case ast.BoolOp(_, [first, *_]) | ast.IfExp(first):
            parts = [first]
        case ast.Compare(left, _, [right, *_]):
            parts = [left, right]
        case ast.ListComp() | ast.SetComp() | ast.DictComp() | ast.GeneratorExp():
            parts = [node.generators[0].iter]
        case _:
            parts = [each for each in ast.iter_child_nodes(node) if isinstance(each, ast.expr)]
    for each in parts:
        yield from _chains(each)


def _operands(node: ast.expr) -> list[ast.expr]:
    """The other expressions within a path: its keys, and what it starts from."""
    found = []
    while step := _step(node, ""):
        if isinstance(node, ast.Subscript):
            found.append(node.slice)
        node = step[0]
    return [*found, node]


def _split(node: ast.expr, cls: str) -> tuple[ast.expr, tuple[_Step, ...]]:
    steps = []
    while step := _step(node, cls):
        node = step[0]
        steps.append(step[1])
    return node, tuple(reversed(steps))


def _step(node: ast.expr, cls: str) -> tuple[ast.expr, _Step] | None:
    match node:
        case ast.Name():
            return None
        case ast.Attribute():
            return node.value, _Step(True, mangled(node.attr, cls) if cls else node.attr)
        case (
            ast.Call(ast.Name("getattr"), [holder, key, *_])
            | ast.Subscript(ast.Call(ast.Name("vars"), [holder]), key)
            | ast.Subscript(ast.Attribute(holder, "__dict__"), key)
        ):
            return holder, _keyed(True, key)
        case ast.Subscript(holder, key):
            return holder, _keyed(False, key)
    return None


def _keyed(is_field: bool, key: ast.expr) -> _Step:
    match key:
        case ast.Name(name):
            return _Step(is_field, None, name)
        case ast.Constant(value):
            return _Step(is_field, value)
        case ast.UnaryOp(ast.USub(), ast.Constant(int(value))):
            return _Step(is_field, -value)
    return _Step(is_field, None)

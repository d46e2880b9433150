"""The bodies of a file's functions, as mypy's statements until they are lowered or let go."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Sequence
from itertools import accumulate

from mypy import nodes

from ogpy.model import code
from ogpy.model.cached import cached_property
from ogpy.model.usage import Usage
from ogpy.plugin.survey import survey

Statements = Sequence[nodes.Statement]


class Lines:
    """A text's lines, without a second copy of it."""

    def __init__(self, text: str) -> None:
        self._text = text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text

    @cached_property
    def _starts(self) -> Sequence[int]:
        return array("L", accumulate([len(each) + 1 for each in self._text.split("\n")], initial=0))

    def text(self, first: int, last: int = 0) -> str:
        """Lines start at 1. With `last`, those up to it too. None has its line end."""
        starts, last = self._starts, last or first
        return self._text[starts[first - 1] : starts[last] - 1] if 0 < last < len(starts) else ""


class Bodies:
    def __init__(
        self,
        lines: Lines,
        lower: Callable[[Statements], code.Block],
        parse: Callable[[str], Statements],
    ) -> None:
        self.lower = lower
        self._lines = lines
        self._parse = parse
        self._held: dict[object, Body] | None = {}

    def add(
        self, statements: Statements, key: object = None, first: int = 0, last: int = 0
    ) -> Body:
        """A function's lines are where its body can be had again. The module's own has none."""
        body = Body(self, statements, first, last)
        if self._held is not None:
            self._held[key] = body
        return body

    def usage_of(self, function: nodes.FuncDef) -> Usage | None:
        """What a function mentions, if it is one that is surveyed by itself anyway."""
        body = self._held.get(function) if self._held else None
        return body.survey() if body else None

    def let_go(self) -> None:
        """Hold no more of the tree. What each body mentions is kept, since most are never read."""
        for each in (self._held or {}).values():
            each.survey()
            each.statements = None
        self._held = None

    def detach(self) -> None:
        """Each body keeps its part of the tree, and goes with its function without a collection."""
        self._held = None

    def again(self, first: int, last: int) -> Statements:
        """Parse one function by itself, at its own lines and columns."""
        text = self._lines.text(first, last) + "\n"
        is_indented = text.lstrip("\f").startswith((" ", "\t"))
        above = "\n" * (first - 2) + "if x:\n" if is_indented else "\n" * (first - 1)
        node = self._parse(above + text)[0]
        node = node.body[0].body[0] if isinstance(node, nodes.IfStmt) else node
        node = node.func if isinstance(node, nodes.Decorator) else node
        assert isinstance(node, nodes.FuncDef)
        return node.body.body


class Body:
    __slots__ = ("_first", "_last", "_owner", "_usage", "statements")

    def __init__(self, owner: Bodies, statements: Statements, first: int, last: int) -> None:
        self.statements: Statements | None = statements
        self._owner, self._first, self._last = owner, first, last
        self._usage: Usage | None = None

    def survey(self) -> Usage:
        if self._usage is None:
            assert self.statements is not None
            self._usage = survey(self.statements, self._owner.usage_of)
        return self._usage

    def lower(self) -> code.Block:
        owner, statements = self._owner, self.statements
        return owner.lower(
            owner.again(self._first, self._last) if statements is None else statements
        )

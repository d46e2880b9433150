"""libcst's expressions, lowered."""

from __future__ import annotations

import ast
import unicodedata
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import libcst as cst
from libcst.metadata import CodeRange

from ogpy.model import code
from ogpy.model.places import Span
from ogpy.model.types import Passing
from ogpy.source.parsing import REFUSALS

_NOWHERE = Span(0, 0, 0, 0)
_KEYWORDS = {"None": None, "True": True, "False": False}
_STARS = {"": Passing.POSITIONAL, "*": Passing.STAR, "**": Passing.DOUBLE_STAR}
_DISPLAYS = {cst.List: "list", cst.Set: "set", cst.Tuple: "tuple"}
_COMPREHENSIONS = {cst.ListComp: "list", cst.SetComp: "set", cst.GeneratorExp: "generator"}
_EMPTY = cst.Module([])
#: Kinds that not every supported libcst has, and so are known by name.
_INTERPOLATED = ("FormattedString", "TemplatedString")
_STARRED_DICT = "StarredDictComp"


def identifier(written: str) -> str:
    """A name as Python takes it, with ligatures and the like spelled out."""
    return written if written.isascii() else unicodedata.normalize("NFKC", written)


def _constant(span: Span, written: str) -> code.Expression:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About escapes that mean nothing.
            return code.Constant(span, ast.literal_eval(written))
    except (SyntaxError, ValueError):  # Too many digits, or a character that this Python lacks.
        return code.Unknown(span)


def _pieces(node: cst.CSTNode) -> Iterator[cst.CSTNode]:
    while isinstance(node, cst.ConcatenatedString):
        yield node.left
        node = node.right
    yield node


def _interpolated(parts: Sequence[Any]) -> Iterator[cst.CSTNode]:
    for part in parts:
        if hasattr(part, "expression"):
            yield part.expression
            yield from _interpolated(part.format_spec or ())


class Expressions:
    def __init__(self, positions: Mapping[cst.CSTNode, CodeRange]) -> None:
        self._positions = positions
        self._count = 0

    def span(self, node: cst.CSTNode) -> Span:
        found = self._positions.get(node)
        if found is None:
            self._count += 1  # A fresh object is known by its span, so no two may be equal.
            return _NOWHERE._replace(end_column=self._count)
        return Span(found.start.line, found.start.column, found.end.line, found.end.column)

    def operator(self, node: cst.CSTNode) -> str:
        words = (line.partition("#")[0] for line in _EMPTY.code_for_node(node).splitlines())
        return " ".join(" ".join(words).replace("\\", " ").split())

    def name(self, node: cst.Name) -> code.Name:
        return code.Name(self.span(node), identifier(node.value))

    def maybe(self, node: cst.CSTNode | None) -> code.Expression | None:
        return None if node is None else self.value(node)

    def values(self, nodes: Sequence[cst.CSTNode | None]) -> list[code.Expression]:
        return [self.value(each) for each in nodes if each is not None]

    def annotation(self, node: cst.Annotation | None) -> code.Expression | None:
        """An annotation. One in quotes is parsed, so that its names count as used."""
        found = self.maybe(node and node.annotation)
        if isinstance(found, code.Constant) and isinstance(found.value, str):
            return self.quoted(found.value, found.span)
        return found

    def quoted(self, text: str, span: Span) -> code.Expression:
        try:
            inner = Expressions({}).value(cst.parse_expression(f"({text})"))
        except REFUSALS:  # Not a type; mypy says so.
            return code.Unknown(span)
        if isinstance(inner, code.Constant) and inner.value is not None:
            return code.Unknown(span)
        for each in code.descendants([inner]):
            each.span = span
        return inner

    def value(self, node: cst.CSTNode) -> code.Expression:
        span = self.span(node)
        if isinstance(node, cst.Name):
            is_keyword = node.value in _KEYWORDS
            return (
                code.Constant(span, _KEYWORDS[node.value])
                if is_keyword
                else code.Name(span, identifier(node.value))
            )
        if isinstance(node, cst.Attribute):
            return code.Attribute(span, self.value(node.value), identifier(node.attr.value))
        if isinstance(node, cst.Call):
            return code.Call(span, self.value(node.func), list(map(self._argument, node.args)))
        if isinstance(node, cst.Subscript):
            items = [self.value(each.slice) for each in node.slice]
            is_one = len(items) == 1 and not isinstance(node.slice[0].comma, cst.Comma)
            index = items[0] if is_one else code.Display(span, "tuple", items)
            return code.Index(span, self.value(node.value), index)
        if isinstance(node, cst.Index | cst.Element | cst.StarredElement):
            is_starred = isinstance(node, cst.StarredElement) or getattr(node, "star", None)
            return code.Star(span, self.value(node.value)) if is_starred else self.value(node.value)
        if isinstance(node, cst.Slice):
            return code.Display(span, "slice", self.values([node.lower, node.upper, node.step]))
        return self._literal(node, span) or self._container(node, span) or self._other(node, span)

    def _argument(self, node: cst.Arg) -> code.Argument:
        value, name = self.value(node.value), node.keyword.value if node.keyword else ""
        return code.Argument(value.span, value, _STARS[node.star], identifier(name))

    def _literal(self, node: cst.CSTNode, span: Span) -> code.Expression | None:
        if isinstance(node, cst.Ellipsis):
            return code.Constant(span, ...)
        if isinstance(node, cst.Integer | cst.Float | cst.Imaginary):
            return _constant(span, node.value)
        if not isinstance(node, cst.BaseString) and type(node).__name__ not in _INTERPOLATED:
            return None
        pieces: list[Any] = list(_pieces(node))
        if all(isinstance(each, cst.SimpleString) for each in pieces):
            if "b" in pieces[0].prefix:
                return code.Constant(span, b"")
            if any("\\" in each.value for each in pieces):
                return _constant(span, f"({' '.join(each.value for each in pieces)})")
            return code.Constant(span, "".join(each.raw_value for each in pieces))
        inner = [e for each in pieces for e in _interpolated(getattr(each, "parts", ()))]
        return code.Call(span, code.Unknown(span), self._passed(inner))

    def _passed(self, nodes: Sequence[cst.CSTNode]) -> list[code.Argument]:
        return [code.Argument(each.span, each) for each in self.values(nodes)]

    def _container(self, node: cst.CSTNode, span: Span) -> code.Expression | None:
        if isinstance(node, cst.List | cst.Set | cst.Tuple):
            return code.Display(span, _DISPLAYS[type(node)], self.values(node.elements))
        if isinstance(node, cst.Dict):
            entries = (
                code.Entry(
                    self.span(e.value), self.maybe(getattr(e, "key", None)), self.value(e.value)
                )
                for e in node.elements
            )
            return code.DictDisplay(span, list(entries))
        if isinstance(node, cst.ListComp | cst.SetComp | cst.GeneratorExp):
            kind = _COMPREHENSIONS[type(node)]
            return code.Comprehension(
                span, kind, [self.value(node.elt)], self._clauses(node.for_in)
            )
        if isinstance(node, cst.DictComp):
            elements = self.values([node.key, node.value])
            return code.Comprehension(span, "dict", elements, self._clauses(node.for_in))
        if type(node).__name__ == _STARRED_DICT:
            return self._merged(node, span)
        return None

    def _merged(self, node: Any, span: Span) -> code.Expression:
        """`{**each for each in source}`, whose keys and values need types to say."""
        unknown = code.Call(span, code.Unknown(span), self._passed([node.value]))
        elements = [code.Unknown(span), unknown]
        return code.Comprehension(span, "dict", elements, self._clauses(node.for_in))

    def _clauses(self, node: cst.CompFor | None) -> list[code.Clause]:
        if node is None:
            return []
        target, source = self.value(node.target), self.value(node.iter)
        tests = self.values([each.test for each in node.ifs])
        clause = code.Clause(self.span(node), target, source, tests, bool(node.asynchronous))
        return [clause, *self._clauses(node.inner_for_in)]

    def _other(self, node: cst.CSTNode, span: Span) -> code.Expression:
        if isinstance(node, cst.BinaryOperation | cst.BooleanOperation):
            return code.Operation(
                span, self.operator(node.operator), self.values([node.left, node.right])
            )
        if isinstance(node, cst.UnaryOperation):
            return code.Operation(span, self.operator(node.operator), [self.value(node.expression)])
        if isinstance(node, cst.Comparison):
            values = self.values([node.left, *(each.comparator for each in node.comparisons)])
            tests = [
                code.Operation(span, self.operator(each.operator), values[n : n + 2])
                for n, each in enumerate(node.comparisons)
            ]
            return tests[0] if len(tests) == 1 else code.Operation(span, "and", tests)
        if isinstance(node, cst.IfExp):
            return code.Conditional(span, *self.values([node.test, node.body, node.orelse]))
        if isinstance(node, cst.NamedExpr) and isinstance(node.target, cst.Name):
            return code.Walrus(span, self.name(node.target), self.value(node.value))
        if isinstance(node, cst.Await):
            return code.Await(span, self.value(node.expression))
        if isinstance(node, cst.Yield):
            if isinstance(node.value, cst.From):
                return code.Yield(span, self.value(node.value.item), delegates=True)
            return code.Yield(span, self.maybe(node.value))
        if isinstance(node, cst.Lambda):
            body = [code.Return(span, self.value(node.body))]
            formals = self.formals(node.params)
            made = code.Def(
                span, "<lambda>", formals, None, (), (), False, span.end_line, lambda: body
            )
            return code.Lambda(span, made)
        raise TypeError(f"libcst's `{type(node).__name__}` is a kind of expression new to ogpy")

    def formals(self, node: cst.Parameters) -> list[code.Formal]:
        groups = [
            (node.posonly_params, Passing.POSITIONAL),
            (node.params, Passing.EITHER),
            ([node.star_arg] if isinstance(node.star_arg, cst.Param) else [], Passing.STAR),
            (node.kwonly_params, Passing.KEYWORD),
            ([node.star_kwarg] if node.star_kwarg else [], Passing.DOUBLE_STAR),
        ]
        return [
            code.Formal(
                self.span(e),
                identifier(e.name.value),
                how,
                self.annotation(e.annotation),
                self.maybe(e.default),
            )
            for group, how in groups
            for e in group
        ]

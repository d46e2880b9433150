"""From libcst's tree to `ogpy.model.code`."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import libcst as cst
from libcst.metadata import CodeRange

from ogpy.checking.suppression import comments
from ogpy.model import code
from ogpy.model.places import Span
from ogpy.project.library import is_package_file
from ogpy.source.expressions import Expressions, identifier
from ogpy.source.names import source_of
from ogpy.source.parsing import parse, positions_in

_TYPE_IGNORE = re.compile(r"#\s*type:\s*ignore\s*\[([^\]]*)\]")
_TYPE_COMMENT = re.compile(r"#\s*type:(?!\s*ignore\b)([^#]*)")
#: By name, since not every supported libcst has the lazy ones.
_IMPORTS = ("Import", "LazyImport", "ImportFrom", "LazyImportFrom")
#: What mypy decides a condition by, without running it.
_STATIC = ("sys.platform", "sys.version_info", "TYPE_CHECKING", "MYPY", "PY2", "PY3")


def lower(module: str, path: str, text: str, with_positions: bool) -> code.Module:
    """Positions cost more than parsing, and a module that is only looked into needs none."""
    tree = parse(text)
    body = lower_tree(tree, module, path, positions_in(tree, text) if with_positions else {})
    ignores = {
        line: [each.strip() for each in found[1].split(",")]
        for line, _, comment in (comments(text) if _TYPE_IGNORE.search(text) else ())
        if (found := _TYPE_IGNORE.search(comment))
    }
    return code.Module(module, path, text, body, ignores)


def lower_tree(
    tree: cst.Module, module: str, path: str, positions: Mapping[cst.CSTNode, CodeRange]
) -> code.Block:
    package = module if is_package_file(path) else module.rpartition(".")[0]
    body = _Statements(positions, package).block(tree)
    for n, each in enumerate(body):
        # After `assert sys.platform == ...`, mypy may skip the rest of the module.
        if isinstance(each, code.If) and not each.body and _is_static(each.test):
            is_assertion = [type(other) for other in each.otherwise] == [code.Raise]
            if is_assertion:
                return [*body[: n + 1], code.Dead(each.span, body[n + 1 :])]
    return body


def _is_static(test: code.Expression) -> bool:
    names = (code.dotted(n) for n in code.descendants([test]) if isinstance(n, code.Expression))
    return any(each and each.endswith(_STATIC) for each in names)


def _unknown(node: cst.CSTNode) -> TypeError:
    return TypeError(f"libcst's `{type(node).__name__}` is a kind of statement new to ogpy")


class _Statements(Expressions):
    def __init__(self, positions: Mapping[cst.CSTNode, CodeRange], package: str) -> None:
        super().__init__(positions)
        self.package = package
        self.is_for_types = False

    def block(self, node: cst.CSTNode | None) -> list[code.Statement]:
        if isinstance(node, cst.Else | cst.Finally):
            return self.block(node.body)
        if isinstance(node, cst.SimpleStatementLine | cst.SimpleStatementSuite):
            found = [each for inner in node.body for each in self.simple(inner)]
            comment = node.trailing_whitespace.comment
            typed = _TYPE_COMMENT.match(comment.value) if comment else None
            if typed and found and isinstance(last := found[-1], code.Assign):
                last.annotation = last.annotation or self.quoted(typed[1], last.span)
            return found
        if isinstance(node, cst.Module | cst.IndentedBlock):
            return [each for inner in node.body for each in self.block(inner)]
        return [] if node is None else self.compound(node)

    def simple(self, node: cst.CSTNode) -> list[code.Statement]:
        span = self.span(node)
        if type(node).__name__ in _IMPORTS:
            return self.imports(node, span)
        found: code.Statement | None = None
        if isinstance(node, cst.Expr):
            found = code.Evaluate(span, self.value(node.value))
        elif isinstance(node, cst.Assign):
            targets = [self.value(each.target) for each in node.targets]
            found = code.Assign(span, targets, self.value(node.value))
        elif isinstance(node, cst.AnnAssign):
            written = self.annotation(node.annotation)
            found = code.Assign(span, [self.value(node.target)], self.maybe(node.value), written)
        elif isinstance(node, cst.AugAssign):
            operator = self.operator(node.operator)[:-1]
            found = code.Update(span, self.value(node.target), operator, self.value(node.value))
        elif isinstance(node, cst.TypeAlias):
            parameters = self.type_parameters(node.type_parameters)
            found = code.Alias(
                span, identifier(node.name.value), parameters, self.value(node.value)
            )
        elif isinstance(node, cst.Del):
            found = code.Delete(span, self.value(node.target))
        elif isinstance(node, cst.Return):
            found = code.Return(span, self.maybe(node.value))
        elif isinstance(node, cst.Raise):
            found = code.Raise(
                span, self.maybe(node.exc), self.maybe(node.cause and node.cause.item)
            )
        elif isinstance(node, cst.Assert):
            failure = code.Raise(span, code.Unknown(span), self.maybe(node.msg))
            found = code.If(span, self.value(node.test), [], [failure])
        elif isinstance(node, cst.Break | cst.Continue):
            found = code.Jump(span, isinstance(node, cst.Break))
        elif isinstance(node, cst.Global | cst.Nonlocal):
            names = [identifier(each.name.value) for each in node.names]
            found = code.Outer(span, names, isinstance(node, cst.Global))
        elif not isinstance(node, cst.Pass):
            raise _unknown(node)
        return [found] if found else []

    def compound(self, node: cst.CSTNode) -> list[code.Statement]:
        span = self.span(node)
        if isinstance(node, cst.FunctionDef):
            return [self.function(node)]
        if isinstance(node, cst.ClassDef):
            return [self.cls(node)]
        if isinstance(node, cst.If):
            return [self.branches(node, span)]
        if isinstance(node, cst.For):
            body, rest, is_async = (
                self.block(node.body),
                self.block(node.orelse),
                bool(node.asynchronous),
            )
            return [
                code.Loop(
                    span, self.value(node.target), self.value(node.iter), body, rest, is_async
                )
            ]
        if isinstance(node, cst.While):
            body, rest = self.block(node.body), self.block(node.orelse)
            return [code.Loop(span, None, self.value(node.test), body, rest)]
        if isinstance(node, cst.Try | cst.TryStar):
            handlers = [
                code.Handler(
                    span, self.maybe(each.type), self.bound(each.name), self.block(each.body)
                )
                for each in node.handlers
            ]
            rest, final = self.block(node.orelse), self.block(node.finalbody)
            return [code.Try(span, self.block(node.body), handlers, rest, final)]
        if isinstance(node, cst.With):
            body = self.block(node.body)
            for each in reversed(node.items):
                target = self.maybe(each.asname and each.asname.name)
                body = [
                    code.With(span, self.value(each.item), target, body, bool(node.asynchronous))
                ]
            return body
        if isinstance(node, cst.Match):
            # What a pattern binds needs types to say, so each name is bound to the unknown.
            cases = [
                code.Case(
                    span, self.captures(each.pattern), self.maybe(each.guard), self.block(each.body)
                )
                for each in node.cases
            ]
            subject = code.Evaluate(span, self.value(node.subject))
            return [subject, code.Match(span, code.Unknown(span), cases)]
        raise _unknown(node)

    def captures(self, pattern: cst.CSTNode) -> code.Pattern:
        if isinstance(pattern, cst.Attribute):  # A class or a constant, which the code names.
            return code.Pattern(self.span(pattern), "value", (), None, self.value(pattern))
        is_capture = isinstance(pattern, cst.MatchAs | cst.MatchStar | cst.MatchMapping)
        name = (
            getattr(pattern, "rest", None) or getattr(pattern, "name", None) if is_capture else None
        )
        inner = list(map(self.captures, pattern.children))
        if isinstance(pattern, cst.MatchClass) and isinstance(pattern.cls, cst.Name):
            inner.append(
                code.Pattern(self.span(pattern), "value", (), None, self.name(pattern.cls))
            )
        return code.Pattern(self.span(pattern), "or", inner, self.name(name) if name else None)

    def bound(self, node: cst.AsName | None) -> code.Name | None:
        found = self.maybe(node and node.name)
        return found if isinstance(found, code.Name) else None

    def branches(self, node: cst.If, span: Span) -> code.Statement:
        test = self.value(node.test)
        is_typing = (code.dotted(test) or "").endswith("TYPE_CHECKING")
        before = self.is_for_types
        self.is_for_types |= is_typing
        body = self.block(node.body)
        self.is_for_types = before
        otherwise = self.block(node.orelse)
        # Which side mypy skips depends on the platform and the version, so both are skipped here.
        if _is_static(test) or isinstance(test, code.Constant):
            body = body if is_typing else [code.Dead(span, body)]
            otherwise = [code.Dead(span, otherwise)]
        return code.If(span, test, body, otherwise)

    def imports(self, node: Any, span: Span) -> list[code.Statement]:
        flags = self.is_for_types, type(node).__name__.startswith("Lazy")
        is_from = hasattr(node, "relative")
        module = identifier(source_of(node, self.package)) if is_from else ""
        if isinstance(node.names, cst.ImportStar):
            return [code.Import(span, module, "*", None, *flags)]
        found: list[code.Statement] = []
        for each in node.names:
            name = identifier(each.evaluated_name)
            alias = each.evaluated_alias and identifier(each.evaluated_alias)
            if is_from:
                found.append(code.Import(self.span(each.name), module, name, alias, *flags))
            else:
                found.append(code.Import(span, name, None, alias, *flags))
        return found

    def type_parameters(self, node: cst.TypeParameters | None) -> list[code.TypeParameter]:
        return [
            code.TypeParameter(
                self.span(each),
                identifier(each.param.name.value),
                self.maybe(getattr(each.param, "bound", None)),
                self.maybe(each.default),
                not isinstance(each.param, cst.TypeVar),
            )
            for each in (node.params if node else ())
        ]

    def function(self, node: cst.FunctionDef) -> code.Def:
        return code.Def(
            self.span(node.name),
            identifier(node.name.value),
            self.formals(node.params),
            self.annotation(node.returns),
            self.values([each.decorator for each in node.decorators]),
            self.type_parameters(node.type_parameters),
            node.asynchronous is not None,
            self.span(node).end_line,
            lambda: self.block(node.body),
        )

    def cls(self, node: cst.ClassDef) -> code.ClassDef:
        written: Sequence[cst.Arg] = node.bases
        return code.ClassDef(
            self.span(node.name),
            identifier(node.name.value),
            self.values([each.value for each in written]),
            self.values([each.value for each in node.keywords]),
            self.values([each.decorator for each in node.decorators]),
            self.type_parameters(node.type_parameters),
            self.block(node.body),
        )

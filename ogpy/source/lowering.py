"""From libcst's tree to `ogpy.model.code`."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import libcst as cst
from libcst.metadata import CodeRange, MetadataWrapper, PositionProvider

from ogpy.limits import check_limits
from ogpy.model import code
from ogpy.model.places import Span
from ogpy.source.expressions import Expressions
from ogpy.suppression import comments
from ogpy.surface.library import is_package_file
from ogpy.text import Unreadable

_TYPE_IGNORE = re.compile(r"#\s*type:\s*ignore\s*\[([^\]]*)\]")


def parse(text: str) -> cst.Module:
    check_limits(text)
    try:
        return cst.parse_module(text)
    except cst.ParserSyntaxError as error:
        cause = error.message.splitlines()[0].removeprefix("parser error: ")
        raise Unreadable(error.editor_line, error.editor_column, cause) from None
    except cst.CSTValidationError as error:
        raise Unreadable(1, 1, str(error)) from None


def positions_in(tree: cst.Module) -> Mapping[cst.CSTNode, CodeRange]:
    return MetadataWrapper(tree, unsafe_skip_copy=True).resolve(PositionProvider)


def lower(module: str, path: str, text: str, with_positions: bool) -> code.Module:
    """Positions cost more than parsing, and a module that is only looked into needs none."""
    tree = parse(text)
    package = module if is_package_file(path) else module.rpartition(".")[0]
    lowering = _Statements(positions_in(tree) if with_positions else {}, package)
    ignores = {
        line: [each.strip() for each in found[1].split(",")]
        for line, _, comment in (comments(text) if _TYPE_IGNORE.search(text) else ())
        if (found := _TYPE_IGNORE.search(comment))
    }
    return code.Module(module, path, text, lowering.block(tree), ignores)


class _Statements(Expressions):
    def __init__(self, positions: Mapping[cst.CSTNode, CodeRange], package: str) -> None:
        super().__init__(positions)
        self.package = package
        self.is_for_types = False

    def block(self, node: cst.CSTNode | None) -> list[code.Statement]:
        if isinstance(node, cst.Else | cst.Finally):
            return self.block(node.body)
        if isinstance(node, cst.Module | cst.BaseSuite | cst.SimpleStatementLine):
            return [each for inner in node.body for each in self.block(inner)]
        return [] if node is None else self.simple(node) or self.compound(node)

    def simple(self, node: cst.CSTNode) -> list[code.Statement]:
        span = self.span(node)
        if isinstance(node, cst.Import | cst.ImportFrom):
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
            found = code.Alias(span, node.name.value, parameters, self.value(node.value))
        elif isinstance(node, cst.Del):
            found = code.Delete(span, self.value(node.target))
        elif isinstance(node, cst.Return):
            found = code.Return(span, self.maybe(node.value))
        elif isinstance(node, cst.Raise):
            found = code.Raise(
                span, self.maybe(node.exc), self.maybe(node.cause and node.cause.item)
            )
        elif isinstance(node, cst.Assert):
            failure = code.Raise(span, None, self.maybe(node.msg))
            found = code.If(span, self.value(node.test), [], [failure])
        elif isinstance(node, cst.Break | cst.Continue):
            found = code.Jump(span, isinstance(node, cst.Break))
        elif isinstance(node, cst.Global | cst.Nonlocal):
            names = [each.name.value for each in node.names]
            found = code.Outer(span, names, isinstance(node, cst.Global))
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
        return []

    def captures(self, pattern: cst.CSTNode) -> code.Pattern:
        is_capture = isinstance(pattern, cst.MatchAs | cst.MatchStar | cst.MatchMapping)
        name = (
            getattr(pattern, "rest", None) or getattr(pattern, "name", None) if is_capture else None
        )
        target = code.Name(self.span(name), name.value) if name else None
        return code.Pattern(
            self.span(pattern), "or", list(map(self.captures, pattern.children)), target
        )

    def bound(self, node: cst.AsName | None) -> code.Name | None:
        found = self.maybe(node and node.name)
        return found if isinstance(found, code.Name) else None

    def branches(self, node: cst.If, span: Span) -> code.Statement:
        test = self.value(node.test)
        names = {code.dotted(n) for n in code.descendants([test]) if isinstance(n, code.Expression)}
        is_typing = (code.dotted(test) or "").endswith("TYPE_CHECKING")
        before = self.is_for_types
        self.is_for_types |= is_typing
        body = self.block(node.body)
        self.is_for_types = before
        otherwise = self.block(node.orelse)
        # Which side mypy skips depends on the platform and the version, so both are skipped here.
        is_static = any(
            each and each.endswith(("sys.platform", "sys.version_info", "TYPE_CHECKING", "MYPY"))
            for each in names
        )
        if is_static or isinstance(test, code.Constant):
            body = body if is_typing else [code.Dead(span, body)]
            otherwise = [code.Dead(span, otherwise)]
        return code.If(span, test, body, otherwise)

    def imports(self, node: cst.Import | cst.ImportFrom, span: Span) -> list[code.Statement]:
        is_for_types = self.is_for_types
        if isinstance(node, cst.Import):
            return [
                code.Import(span, each.evaluated_name, None, each.evaluated_alias, is_for_types)
                for each in node.names
            ]
        parts = self.package.split(".")
        above = parts[: len(parts) - len(node.relative) + 1] if node.relative else []
        module = ".".join(filter(None, [*above, code.dotted(self.maybe(node.module))]))
        if isinstance(node.names, cst.ImportStar):
            return [code.Import(span, module, "*", None, is_for_types)]
        return [
            code.Import(
                self.span(e.name), module, e.evaluated_name, e.evaluated_alias, is_for_types
            )
            for e in node.names
        ]

    def type_parameters(self, node: cst.TypeParameters | None) -> list[code.TypeParameter]:
        return [
            code.TypeParameter(
                self.span(each),
                each.param.name.value,
                self.maybe(getattr(each.param, "bound", None)),
                self.maybe(each.default),
                not isinstance(each.param, cst.TypeVar),
            )
            for each in (node.params if node else ())
        ]

    def function(self, node: cst.FunctionDef) -> code.Def:
        return code.Def(
            self.span(node.name),
            node.name.value,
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
            node.name.value,
            self.values([each.value for each in written]),
            self.values([each.value for each in node.keywords]),
            self.values([each.decorator for each in node.decorators]),
            self.type_parameters(node.type_parameters),
            self.block(node.body),
        )

"""From mypy's syntax tree, analysed or not, to `ogpy.model.code`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from sys import intern
from typing import Any

from mypy import nodes, patterns, types

from ogpy.model import code
from ogpy.model.places import Span
from ogpy.model.types import Passing
from ogpy.plugin.bodies import Bodies, Lines, Statements
from ogpy.plugin.seam import original
from ogpy.project.library import is_package_file

_PASSING = {
    nodes.ARG_STAR: Passing.STAR,
    nodes.ARG_NAMED: Passing.KEYWORD,
    nodes.ARG_NAMED_OPT: Passing.KEYWORD,
    nodes.ARG_STAR2: Passing.DOUBLE_STAR,
}
_new = tuple.__new__
#: mypy makes a new number each time that it is asked for a line.
_LINES = list(range(_SHARED := 2**14))
_KEYWORDS = {"None": None, "True": True, "False": False}


def passing_of(kind: nodes.ArgKind, is_named: bool) -> Passing:
    if kind is nodes.ARG_POS or kind is nodes.ARG_OPT:
        return Passing.EITHER if is_named else Passing.POSITIONAL
    return _PASSING[kind]


def span_of(node: nodes.Context) -> Span:
    line, column, end_line, end_column = node.line, node.column, node.end_line, node.end_column
    if column < 0:
        column = 0
    if end_column is None:
        end_column = column + 1
    if 0 < line <= (end_line := end_line or line) < _SHARED:
        line, end_line = _LINES[line], _LINES[end_line]
    return _new(Span, (line, column, end_line, end_column))  # This spares a call.


def lower(
    defs: Statements,
    type_ignores: Mapping[int, Sequence[str]],
    module: str,
    path: str,
    text: str,
    parse: Callable[[str], Statements],
) -> tuple[code.Module, Bodies]:
    """The bodies of functions are lowered when they are asked for."""
    package = module if is_package_file(path) else module.rpartition(".")[0]
    to = _Lowering(package, text, parse)
    body, whole = to.statements(defs), to.bodies.add(defs)
    return code.Module(module, path, text, body, type_ignores, whole.survey), to.bodies


class _Lowering:
    def __init__(self, package: str, text: str, parse: Callable[[str], Statements]) -> None:
        self.package = package
        self.lines = Lines(text)
        self.bodies = Bodies(self.lines, self.statements, parse)

    def statements(self, body: Sequence[nodes.Statement]) -> list[code.Statement]:
        found: list[code.Statement] = []
        for node in body:
            found += _STATEMENTS[type(node)](self, node, span_of(node))
        return found

    def block(self, block: nodes.Block | None) -> code.Block:
        if block is None:
            return ()
        body = self.statements(block.body)
        return [code.Dead(span_of(block), body)] if block.is_unreachable else body

    def value(self, node: nodes.Expression) -> code.Expression:
        return _EXPRESSIONS[type(node)](self, node, span_of(node))

    def values(self, items: Sequence[nodes.Expression | None]) -> Sequence[code.Expression]:
        return (*[self.value(each) for each in items if each is not None],) if items else ()

    def maybe(self, node: nodes.Expression | None) -> code.Expression | None:
        return None if node is None else self.value(node)

    def name(self, node: nodes.NameExpr | None) -> code.Name | None:
        return None if node is None else code.Name(span_of(node), original.name(node))

    def name_span(self, node: nodes.FuncDef | nodes.ClassDef) -> Span:
        """mypy keeps no position for the name, and gives a decorated `def` its decorator's."""
        line = self.lines.text(node.line)
        start = _after(line, "class" if isinstance(node, nodes.ClassDef) else "def")
        end = start + len(node.name) if start else len(line)
        return Span(node.line, start, node.line, end)

    def annotation(self, node: types.Type | None, around: Span) -> code.Expression | None:
        """An annotation as an expression, with the quotes of forward references gone."""
        if node is None or type(node) is types.AnyType:
            return None
        span = span_of(node) if node.line >= around.line else around
        if isinstance(node, types.UnboundType):
            name = intern(node.name)
            head: code.Expression
            if "." in name:
                first, *rest = name.split(".")
                head = code.Name(span, first)
                for part in rest:
                    head = code.Attribute(span, head, part)
            else:
                head = code.Constant(span, None) if name == "None" else code.Name(span, name)
            if node.args or node.empty_tuple_index:
                items = self.annotations(node.args, span)
                return code.Index(span, head, code.Display(span, "tuple", items))
            return head
        if isinstance(node, types.UnionType):
            return code.Operation(span, "|", self.annotations(node.items, span))
        if isinstance(node, types.TypeList):
            return code.Display(span, "list", self.annotations(node.items, span))
        if isinstance(node, types.EllipsisType):
            return code.Constant(span, ...)
        if isinstance(node, types.UnpackType):
            return code.Star(span, self.annotations([node.type], span)[0])
        return code.Unknown(span)

    def annotations(self, items: Sequence[types.Type], span: Span) -> Sequence[code.Expression]:
        return (*[self.annotation(each, span) or code.Unknown(span) for each in items],)

    def type_parameters(self, written: Any, span: Span) -> list[code.TypeParameter]:
        return [
            code.TypeParameter(
                span,
                each.name,
                self.annotation(each.upper_bound, span),
                self.annotation(each.default, span),
                each.kind != nodes.TYPE_VAR_KIND,
            )
            for each in written or ()
        ]

    def function(self, node: nodes.FuncItem, decorators: Sequence[nodes.Expression]) -> code.Def:
        span = self.name_span(node) if isinstance(node, nodes.FuncDef) else span_of(node)
        signature = original.signature(node)
        written = signature.arg_types if signature else []
        formals = [
            code.Formal(
                span_of(each) if each.line > 0 else span,
                intern(each.variable.name),
                passing_of(each.kind, not each.pos_only),
                self.annotation(written[n] if n < len(written) else None, span),
                self.maybe(each.initializer),
            )
            for n, each in enumerate(node.arguments)
        ]
        last = node.end_line or node.line
        lower: Callable[[], code.Block]
        if isinstance(node, nodes.FuncDef):
            body = self.bodies.add(node.body.body, node, node.line, last)
            lower, survey = body.lower, body.survey
        else:  # A lambda has no lines of its own, from which it could be had again.
            lower, survey = self.statements(node.body.body).copy, None
        return code.Def(
            span,
            node.name,
            tuple(formals),
            self.annotation(signature.ret_type if signature else None, span),
            self.values(decorators) if decorators else (),
            self.type_parameters(node.type_args, span) if node.type_args else (),
            node.is_coroutine,
            last,
            lower,
            survey,
        )

    def cls(self, node: nodes.ClassDef) -> code.ClassDef:
        span = self.name_span(node)
        return code.ClassDef(
            span,
            node.name,
            self.values(original.bases(node)),
            self.values(list(node.keywords.values())),
            self.values(node.decorators),
            self.type_parameters(node.type_args, span),
            self.statements(original.class_body(node)),
        )

    def imports(self, node: nodes.ImportBase, span: Span) -> list[code.Statement]:
        is_lazy = self.lines.text(span.line).startswith("lazy", span.column)
        made = partial(code.Import, is_for_types=node.is_mypy_only, is_lazy=is_lazy)
        if isinstance(node, nodes.Import):
            return [made(span, module, None, alias) for module, alias in node.ids]
        assert isinstance(node, nodes.ImportFrom | nodes.ImportAll)
        module = node.id
        if node.relative:
            parts = self.package.split(".")
            module = ".".join(filter(None, [*parts[: len(parts) - node.relative + 1], node.id]))
        names = node.names if isinstance(node, nodes.ImportFrom) else [("*", None)]
        return [made(self.imported_span(name, span), module, name, alias) for name, alias in names]

    def imported_span(self, name: str, span: Span) -> Span:
        """The line of one name in an import that spreads over several."""
        for number in range(span.line, span.end_line + 1):
            line = self.lines.text(number).partition("#")[0]
            start = line.find(" import") + 7 if number == span.line else 0
            while (start := line.find(name, start)) >= 0:
                end = start + len(name)
                if not (line[start - 1 : start] + line[end : end + 1]).strip(" \t,()\\"):
                    return Span(number, start, number, end)
                start = end
        return span

    def assignment(self, node: nodes.AssignmentStmt, span: Span) -> code.Statement:
        value = None if isinstance(node.rvalue, nodes.TempNode) else self.value(node.rvalue)
        annotation = self.annotation(node.unanalyzed_type, span)
        return code.Assign(span, self.values(node.lvalues), value, annotation)

    def branches(self, node: nodes.IfStmt, span: Span) -> code.Block:
        otherwise = self.block(node.else_body)
        for test, body in reversed(list(zip(node.expr, node.body, strict=True))):
            otherwise = [code.If(span, self.value(test), then := self.block(body), otherwise)]
            if isinstance(test, nodes.OpExpr) and test.op == "or":
                # mypy takes `if TYPE_CHECKING or ...` for a branch that never runs.
                for each in code.statements(then):
                    if isinstance(each, code.Import):
                        each.is_for_types = False
        return otherwise

    def attempt(self, node: nodes.TryStmt, span: Span) -> code.Statement:
        handlers = [
            code.Handler(span_of(body), self.maybe(caught), self.name(target), self.block(body))
            for caught, target, body in zip(node.types, node.vars, node.handlers, strict=True)
        ]
        otherwise, final = self.block(node.else_body), self.block(node.finally_body)
        return code.Try(span, self.block(node.body), handlers, otherwise, final)

    def managed(self, node: nodes.WithStmt, span: Span) -> code.Block:
        body = self.block(node.body)
        for manager, target in reversed(list(zip(node.expr, node.target, strict=True))):
            body = [code.With(span, self.value(manager), self.maybe(target), body, node.is_async)]
        return body

    def match(self, node: nodes.MatchStmt, span: Span) -> code.Statement:
        cases = [
            code.Case(span_of(pattern), self.pattern(pattern), self.maybe(guard), self.block(body))
            for pattern, guard, body in zip(node.patterns, node.guards, node.bodies, strict=True)
        ]
        return code.Match(span, self.value(node.subject), cases)

    def pattern(self, node: patterns.Pattern) -> code.Pattern:
        span = span_of(node)

        def inner(items: Sequence[patterns.Pattern | None]) -> list[code.Pattern]:
            return [self.pattern(each) for each in items if each is not None]

        if isinstance(node, patterns.AsPattern):
            return code.Pattern(span, "as", inner([node.pattern]), self.name(node.name))
        if isinstance(node, patterns.OrPattern):
            return code.Pattern(span, "or", inner(node.patterns))
        if isinstance(node, patterns.SequencePattern):
            return code.Pattern(span, "sequence", inner(node.patterns))
        if isinstance(node, patterns.StarredPattern):
            return code.Pattern(span, "star", (), self.name(node.capture))
        if isinstance(node, patterns.MappingPattern):
            return code.Pattern(span, "mapping", inner(node.values), self.name(node.rest))
        if isinstance(node, patterns.ClassPattern):
            names = [""] * len(node.positionals) + node.keyword_keys
            matched = inner([*node.positionals, *node.keyword_values])
            return code.Pattern(span, "class", matched, None, self.value(node.class_ref), names)
        value = self.value(node.expr) if isinstance(node, patterns.ValuePattern) else None
        return code.Pattern(span, "value", (), None, value)

    def call(self, node: nodes.CallExpr, span: Span) -> code.Expression:
        arguments = []
        for each, kind, name in zip(node.args, node.arg_kinds, node.arg_names, strict=True):
            value = self.value(each)
            arguments.append(code.Argument(value.span, value, passing_of(kind, False), name or ""))
        return code.Call(span, self.value(node.callee), tuple(arguments))

    def comparison(self, node: nodes.ComparisonExpr, span: Span) -> code.Expression:
        values = self.values(node.operands)
        tests = [code.Operation(span, op, values[n : n + 2]) for n, op in enumerate(node.operators)]
        return tests[0] if len(tests) == 1 else code.Operation(span, "and", tests)

    def comprehension(
        self, kind: str, node: nodes.GeneratorExpr | nodes.DictionaryComprehension, span: Span
    ) -> code.Expression:
        made = [node.left_expr] if isinstance(node, nodes.GeneratorExpr) else [node.key, node.value]
        clauses = [
            code.Clause(span, self.value(target), self.value(source), self.values(tests), is_async)
            for target, source, tests, is_async in zip(
                node.indices, node.sequences, node.condlists, node.is_async, strict=True
            )
        ]
        elements = [*self.values(made)]
        if made[0] is None or isinstance(elements[0], code.Star):
            # `[*row for row in rows]` is `[item for row in rows for item in row]`.
            source = elements[0].value if isinstance(elements[0], code.Star) else elements[0]
            target = code.Name(span, "<item>")
            elements = [target]
            if kind == "dict":
                elements.append(code.Index(span, source, target))
            clauses.append(code.Clause(span, target, source, (), is_async=False))
        return code.Comprehension(span, kind, elements, clauses)

    def template(self, node: nodes.TemplateStrExpr, span: Span) -> code.Expression:
        """A template keeps its values as they are, like a call of something unknown."""
        parts = ((each[0], each[3]) if isinstance(each, tuple) else (each,) for each in node.items)
        values = self.values([each for part in parts for each in part])
        return code.Call(span, code.Unknown(span), [code.Argument(v.span, v) for v in values])


def _after(line: str, keyword: str) -> int:
    """Where the word after a keyword starts, or 0 if that is on another line."""
    _, found, rest = line.partition(keyword)
    name = rest.lstrip()
    return len(line) - len(name) if found and name[:1].isidentifier() else 0


def _constant(_: _Lowering, node: Any, span: Span) -> code.Expression:
    return code.Constant(span, b"" if isinstance(node, nodes.BytesExpr) else node.value)


_Rule = Callable[[_Lowering, Any, Span], code.Expression]

#: Every expression that mypy's parser makes. A test fails when mypy gains another.
_EXPRESSIONS: dict[type, _Rule] = {
    nodes.IntExpr: _constant,
    nodes.StrExpr: _constant,
    nodes.BytesExpr: _constant,
    nodes.FloatExpr: _constant,
    nodes.ComplexExpr: _constant,
    nodes.EllipsisExpr: lambda _, n, s: code.Constant(s, ...),
    nodes.TempNode: lambda _, n, s: code.Unknown(s),
    nodes.NameExpr: lambda _, n, s: (
        code.Constant(s, _KEYWORDS[n.name])
        if n.name in _KEYWORDS
        else code.Name(s, original.name(n))
    ),
    nodes.MemberExpr: lambda to, n, s: code.Attribute(s, to.value(n.expr), intern(n.name)),
    nodes.SuperExpr: lambda to, n, s: code.Attribute(s, to.value(n.call), n.name),
    nodes.IndexExpr: lambda to, n, s: code.Index(s, to.value(n.base), to.value(n.index)),
    nodes.SliceExpr: lambda to, n, s: code.Display(
        s, "slice", to.values([n.begin_index, n.end_index, n.stride])
    ),
    nodes.CallExpr: _Lowering.call,
    nodes.StarExpr: lambda to, n, s: code.Star(s, to.value(n.expr)),
    nodes.ListExpr: lambda to, n, s: code.Display(s, "list", to.values(n.items)),
    nodes.SetExpr: lambda to, n, s: code.Display(s, "set", to.values(n.items)),
    nodes.TupleExpr: lambda to, n, s: code.Display(s, "tuple", to.values(n.items)),
    nodes.DictExpr: lambda to, n, s: code.DictDisplay(
        s, [code.Entry(span_of(value), to.maybe(key), to.value(value)) for key, value in n.items]
    ),
    nodes.GeneratorExpr: lambda to, n, s: to.comprehension("generator", n, s),
    nodes.ListComprehension: lambda to, n, s: to.comprehension("list", n.generator, s),
    nodes.SetComprehension: lambda to, n, s: to.comprehension("set", n.generator, s),
    nodes.DictionaryComprehension: lambda to, n, s: to.comprehension("dict", n, s),
    nodes.UnaryExpr: lambda to, n, s: code.Operation(s, n.op, [to.value(n.expr)]),
    nodes.OpExpr: lambda to, n, s: code.Operation(s, n.op, to.values([n.left, n.right])),
    nodes.ComparisonExpr: _Lowering.comparison,
    nodes.ConditionalExpr: lambda to, n, s: code.Conditional(
        s, to.value(n.cond), to.value(n.if_expr), to.value(n.else_expr)
    ),
    nodes.AssignmentExpr: lambda to, n, s: code.Walrus(
        s, code.Name(span_of(n.target), original.name(n.target)), to.value(n.value)
    ),
    nodes.AwaitExpr: lambda to, n, s: code.Await(s, to.value(n.expr)),
    nodes.YieldExpr: lambda to, n, s: code.Yield(s, to.maybe(n.expr)),
    nodes.YieldFromExpr: lambda to, n, s: code.Yield(s, to.value(n.expr), delegates=True),
    nodes.LambdaExpr: lambda to, n, s: code.Lambda(s, to.function(n, [])),
}
if hasattr(nodes, "TemplateStrExpr"):  # Since mypy 1.20.
    _EXPRESSIONS[nodes.TemplateStrExpr] = _Lowering.template

_STATEMENTS: dict[type, Callable[[_Lowering, Any, Span], Sequence[code.Statement]]] = {
    nodes.ExpressionStmt: lambda to, n, s: [code.Evaluate(s, to.value(n.expr))],
    nodes.AssignmentStmt: lambda to, n, s: [to.assignment(n, s)],
    nodes.OperatorAssignmentStmt: lambda to, n, s: [
        code.Update(s, to.value(n.lvalue), n.op, to.value(n.rvalue))
    ],
    nodes.TypeAliasStmt: lambda to, n, s: [
        code.Alias(s, n.name.name, to.type_parameters(n.type_args, s), to.value(n.value.expr()))
    ],
    nodes.DelStmt: lambda to, n, s: [code.Delete(s, to.value(n.expr))],
    nodes.ReturnStmt: lambda to, n, s: [code.Return(s, to.maybe(n.expr))],
    nodes.RaiseStmt: lambda to, n, s: [code.Raise(s, to.maybe(n.expr), to.maybe(n.from_expr))],
    nodes.AssertStmt: lambda to, n, s: [
        code.If(s, to.value(n.expr), [], [code.Raise(s, code.Unknown(s), to.maybe(n.msg))])
    ],
    nodes.PassStmt: lambda to, n, s: [],
    nodes.BreakStmt: lambda to, n, s: [code.Jump(s, is_break=True)],
    nodes.ContinueStmt: lambda to, n, s: [code.Jump(s, is_break=False)],
    nodes.GlobalDecl: lambda to, n, s: [code.Outer(s, n.names, is_global=True)],
    nodes.NonlocalDecl: lambda to, n, s: [code.Outer(s, n.names, is_global=False)],
    nodes.Block: lambda to, n, s: to.block(n),
    nodes.IfStmt: _Lowering.branches,
    nodes.WhileStmt: lambda to, n, s: [
        code.Loop(s, None, to.value(n.expr), to.block(n.body), to.block(n.else_body))
    ],
    nodes.ForStmt: lambda to, n, s: [
        code.Loop(
            s,
            to.value(n.index),
            to.value(n.expr),
            to.block(n.body),
            to.block(n.else_body),
            n.is_async,
        )
    ],
    nodes.TryStmt: lambda to, n, s: [to.attempt(n, s)],
    nodes.WithStmt: _Lowering.managed,
    nodes.MatchStmt: lambda to, n, s: [to.match(n, s)],
    nodes.Import: _Lowering.imports,
    nodes.ImportFrom: _Lowering.imports,
    nodes.ImportAll: _Lowering.imports,
    nodes.FuncDef: lambda to, n, s: [to.function(n, [])],
    nodes.Decorator: lambda to, n, s: [to.function(n.func, n.original_decorators)],
    nodes.OverloadedFuncDef: lambda to, n, s: to.statements(n.unanalyzed_items),
    nodes.ClassDef: lambda to, n, s: [to.cls(n)],
}

"""What code mentions, read off mypy's tree at a fraction of the cost of lowering it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from sys import intern
from typing import Any

from mypy import nodes, types
from mypy.server.subexpr import get_subexpressions

from ogpy.model.usage import Tally, Usage
from ogpy.plugin.seam import original

_KEYWORDS = {
    nodes.YieldExpr: "yield",
    nodes.YieldFromExpr: "yield",
    nodes.LambdaExpr: "lambda",
    nodes.AssertStmt: "assert",
    nodes.NonlocalDecl: "nonlocal",
    nodes.Import: "import",
    nodes.ImportFrom: "import",
    nodes.ImportAll: "import",
}
_CONSTANTS = ("None", "True", "False")
_LITERALS = (
    nodes.StrExpr,
    nodes.IntExpr,
    nodes.BytesExpr,
    nodes.FloatExpr,
    nodes.ComplexExpr,
    nodes.EllipsisExpr,
    type(None),
)


Known = Callable[[nodes.FuncDef], Usage | None]


def survey(body: Sequence[nodes.Statement], known: Known) -> Usage:
    """`known` spares a second walk through the functions in it."""
    found = _Survey(known)
    found.statements(body)
    if found.values:
        found.expressions()
    for name, parts in zip(Usage._fields, zip(*found.inner, strict=True), strict=False):
        getattr(found.tally, name).update(*parts)
    return found.tally.usage()


class _Survey:
    """Statements are walked here, and their expressions by mypy's compiled traverser."""

    def __init__(self, known: Known) -> None:
        self.tally = Tally()
        self.inner: list[Usage] = []
        self._known = known
        self.values: list[Any] = []

    def statements(self, body: Iterable[nodes.Statement]) -> None:
        for node in body:
            kind = type(node)
            if kind in _KEYWORDS:
                self.tally.keywords.add(_KEYWORDS[kind])
            if kind in _STATEMENTS:
                _STATEMENTS[kind](self, node)

    def expressions(self) -> None:
        tally = self.tally
        names, attributes = tally.names, tally.attributes
        everything: list[Any] = get_subexpressions(nodes.ListExpr([*filter(None, self.values)]))
        unwritten: set[object] = set()
        for node in everything:
            kind: type = type(node)
            if kind is nodes.NameExpr:
                names.add(intern(node.name.rstrip("'")))
            elif kind is nodes.MemberExpr or kind is nodes.SuperExpr:
                attributes.add(intern(node.name))
                if kind is nodes.SuperExpr:  # The traverser stops here.
                    self.values = [node.call]
                    self.expressions()
            elif kind is nodes.CallExpr:
                tally.called.add(_callee(node.callee))
                if type(node.analyzed) is nodes.DictExpr:  # mypy's form of `dict(key=value)`.
                    unwritten.update(key for key, _ in node.analyzed.items)
            elif kind is nodes.StrExpr and node not in unwritten:
                tally.strings.add(node.value)
            elif kind is nodes.GeneratorExpr or kind is nodes.DictionaryComprehension:
                self._store(node.indices)
            elif kind in _KEYWORDS:
                tally.keywords.add(_KEYWORDS[kind])
                if kind is not nodes.LambdaExpr and not _is_constant(node.expr):
                    tally.keywords.add("return")
        names.difference_update(_CONSTANTS)

    def _blocks(self, *blocks: nodes.Block | None) -> None:
        for each in blocks:
            if each is not None:
                self.statements(each.body)

    def _store(self, targets: Iterable[nodes.Expression | None]) -> None:
        for each in targets:
            if isinstance(each, nodes.MemberExpr | nodes.SuperExpr):
                self.tally.stored.add(each.name)
            elif isinstance(each, nodes.TupleExpr | nodes.ListExpr):
                self._store(each.items)
            elif isinstance(each, nodes.StarExpr):
                self._store([each.expr])

    def _bind(self, targets: Sequence[nodes.Expression | None], *values: object) -> None:
        self._store(targets)
        self.values += targets
        self.values += values

    def _types(self, written: Iterable[types.Type | None]) -> None:
        for each in written:
            if isinstance(each, types.UnboundType):
                first, *rest = each.name.split(".")
                self.tally.names.add(first)
                self.tally.attributes.update(rest)
                self._types(each.args)
            elif isinstance(each, types.UnionType | types.TypeList):
                self._types(each.items)
            elif isinstance(each, types.UnpackType):
                self._types([each.type])

    def _type_parameters(self, written: Sequence[nodes.TypeParam] | None) -> None:
        for each in written or ():
            self._types([each.upper_bound, each.default, *each.values])

    def evaluate(self, node: nodes.ExpressionStmt) -> None:
        if type(node.expr) is not nodes.StrExpr:
            self.values.append(node.expr)

    def assign(self, node: nodes.AssignmentStmt) -> None:
        for each in (targets := node.lvalues):
            if type(each) is not nodes.NameExpr:
                self._store([each])
        self.values += targets
        self.values.append(node.rvalue)
        if node.unanalyzed_type is not None:
            self._types([node.unanalyzed_type])

    def give(self, node: nodes.ReturnStmt) -> None:
        if not _is_constant(node.expr):
            self.tally.keywords.add("return")
        self.values.append(node.expr)

    def throw(self, node: nodes.RaiseStmt) -> None:
        made = node.expr.callee if isinstance(node.expr, nodes.CallExpr) else node.expr
        self.tally.raised.add(_dotted(made) or "?" if made else "")
        self.values += (node.expr, node.from_expr)

    def branch(self, node: nodes.IfStmt) -> None:
        self.values += node.expr
        self._blocks(*node.body, node.else_body)

    def loop(self, node: nodes.ForStmt | nodes.WhileStmt) -> None:
        self._bind([node.index] if isinstance(node, nodes.ForStmt) else [], node.expr)
        self._blocks(node.body, node.else_body)

    def attempt(self, node: nodes.TryStmt) -> None:
        self.values += (*node.types, *node.vars)
        self._blocks(node.body, *node.handlers, node.else_body, node.finally_body)

    def managed(self, node: nodes.WithStmt) -> None:
        self._bind(node.target, *node.expr)
        self._blocks(node.body)

    def match(self, node: nodes.MatchStmt) -> None:
        self.values += (node.subject, *node.guards)
        self.values += (each for pattern in node.patterns for each in get_subexpressions(pattern))
        self._blocks(*node.bodies)

    def alias(self, node: nodes.TypeAliasStmt) -> None:
        self._type_parameters(node.type_args)
        self.values.append(node.value.expr())

    def function(self, node: nodes.FuncDef) -> None:
        self.tally.keywords.add("def")
        if signature := original.signature(node):
            self._types([*signature.arg_types, signature.ret_type])
        self._type_parameters(node.type_args)
        self.values += [each.initializer for each in node.arguments]
        if usage := self._known(node):
            self.inner.append(usage)
        else:
            self.statements(node.body.body)

    def decorated(self, node: nodes.Decorator) -> None:
        self.values += node.original_decorators
        self.function(node.func)

    def cls(self, node: nodes.ClassDef) -> None:
        self.tally.keywords.add("class")
        self._type_parameters(node.type_args)
        self.values += (*original.bases(node), *node.keywords.values(), *node.decorators)
        self.statements(original.class_body(node))


def _is_constant(node: nodes.Expression | None) -> bool:
    return node.name in _CONSTANTS if type(node) is nodes.NameExpr else isinstance(node, _LITERALS)


def _callee(node: nodes.Expression) -> str:
    if type(node) is nodes.NameExpr:
        return original.name(node)
    return intern(f".{node.name}") if isinstance(node, nodes.MemberExpr | nodes.SuperExpr) else "[]"


def _dotted(node: nodes.Expression | None) -> str:
    if isinstance(node, nodes.MemberExpr):
        head = _dotted(node.expr)
        return head and f"{head}.{node.name}"
    return original.name(node) if isinstance(node, nodes.NameExpr) else ""


_STATEMENTS: dict[type, Callable[[_Survey, Any], None]] = {
    nodes.ExpressionStmt: _Survey.evaluate,
    nodes.AssignmentStmt: _Survey.assign,
    nodes.OperatorAssignmentStmt: lambda to, n: to._bind([n.lvalue], n.rvalue),
    nodes.TypeAliasStmt: _Survey.alias,
    nodes.DelStmt: lambda to, n: to._bind([n.expr]),
    nodes.ReturnStmt: _Survey.give,
    nodes.RaiseStmt: _Survey.throw,
    nodes.AssertStmt: lambda to, n: to._bind([], n.expr, n.msg),
    nodes.GlobalDecl: lambda to, n: to.tally.globals.update(n.names),
    nodes.Block: _Survey._blocks,
    nodes.IfStmt: _Survey.branch,
    nodes.WhileStmt: _Survey.loop,
    nodes.ForStmt: _Survey.loop,
    nodes.TryStmt: _Survey.attempt,
    nodes.WithStmt: _Survey.managed,
    nodes.MatchStmt: _Survey.match,
    nodes.FuncDef: _Survey.function,
    nodes.Decorator: _Survey.decorated,
    nodes.OverloadedFuncDef: lambda to, n: to.statements(n.unanalyzed_items),
    nodes.ClassDef: _Survey.cls,
}

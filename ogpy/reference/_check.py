"""Apply a calculus to a whole program."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from . import _confined, _fgj, _owners
from ._fgj import Context, IllTyped, Typed
from ._results import Calculus, Report, Violation
from ._syntax import Class, Expr, Method, Tree
from ._table import Table


@dataclass(frozen=True)
class _Rules:
    check_class: Callable[[Context, Class], Iterable[Violation]]
    check_method: Callable[[Context, Class, Method, Typed], Iterable[Violation]]
    check_expression: Callable[[Context, Typed], Iterable[Violation]]


_RULES = {
    Calculus.CONFINED_FGJ: _Rules(
        _confined.check_class, _confined.check_method, _confined.check_expression
    ),
    Calculus.FGJ_C: _Rules(_owners.check_class, _owners.check_method, _owners.check_expression),
    Calculus.FGJ: _Rules(lambda *_: (), lambda *_: (), lambda *_: ()),
}


def check_tree(tree: Tree) -> Report:
    table, rules = Table.of(tree), _RULES[tree.calculus]
    warnings: list[Violation] = []

    def header(cls: Class) -> Iterator[Violation]:
        context = Context.inside(table, cls)
        _fgj.require_class(context, cls)
        yield from rules.check_class(context, cls)

    def member(cls: Class, method: Method) -> Iterator[Violation]:
        context = Context.inside(table, cls, method)
        body = _fgj.type_method(context, cls, method)
        warnings.extend(_placed(_fgj.cast_warnings(body), cls.name, method.name))
        yield from rules.check_method(context, cls, method, body)

    def last(expr: Expr) -> Iterator[Violation]:
        context = Context(table)
        typed = _fgj.type_expression(context, expr)
        warnings.extend(_fgj.cast_warnings(typed))
        yield from rules.check_expression(context, typed)

    violations = []
    for cls in tree.classes:
        violations += _placed(header(cls), cls.name, None)
        for method in cls.methods:
            violations += _placed(member(cls, method), cls.name, method.name)
    if tree.main:
        violations += _placed(last(tree.main), None, None)
    return Report(tuple(sorted(dict.fromkeys(violations), key=lambda v: v.at)), tuple(warnings))


def _placed(
    violations: Iterator[Violation], class_name: str | None, method_name: str | None
) -> list[Violation]:
    try:
        found = list(violations)
    except IllTyped as error:
        found = [error.violation]
    return [replace(v, class_name=class_name, method_name=method_name) for v in found]

"""The subset of Python in which `holds` and rules are written, and its value on constants."""

from __future__ import annotations

import operator
from collections.abc import Callable, Collection, Mapping
from typing import Any

from ogpy.model import code
from ogpy.model.types import Passing

ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "//": operator.floordiv,
    "%": operator.mod,
}
COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_OPERATORS = {*ARITHMETIC, *COMPARISONS, "and", "or", "not", "in", "not in"}
_FUNCTIONS: dict[str, Callable[..., Any]] = {"abs": abs, "len": len, "max": max, "min": min}
_METHODS = {
    *("startswith", "endswith", "lower", "upper", "strip", "lstrip", "rstrip", "isalnum"),
    *("isalpha", "isascii", "isdigit", "isidentifier", "islower", "isspace", "isupper"),
}


class Undefined(Exception):
    """A term has no value, as when it divides by zero."""


def body_of(function: code.Def) -> code.Expression | None:
    """What a function returns, if it has no other statement but a docstring."""
    body = [
        e
        for e in function.body
        if not isinstance(getattr(e, "value", e), code.Constant) or isinstance(e, code.Return)
    ]
    return body[0].value if len(body) == 1 and isinstance(body[0], code.Return) else None


def outside(term: code.Expression, names: Collection[str]) -> code.Expression | None:
    """The first part of a term that is not of the subset."""
    inner: list[code.Expression] | None = None
    if (isinstance(term, code.Constant) and isinstance(term.value, int | float | str)) or (
        isinstance(term, code.Name) and term.name in names
    ):
        inner = []
    elif isinstance(term, code.Operation) and term.operator in _OPERATORS:
        inner = list(term.operands)
    elif isinstance(term, code.Conditional):
        inner = [term.test, term.then, term.otherwise]
    elif isinstance(term, code.Display) and term.kind == "tuple":
        inner = list(term.items)
    elif isinstance(term, code.Call) and all(_is_plain(each) for each in term.arguments):
        callee, given = term.callee, [each.value for each in term.arguments]
        if isinstance(callee, code.Attribute) and callee.name in _METHODS:
            inner = [callee.value, *given]
        elif isinstance(callee, code.Name) and callee.name in _FUNCTIONS.keys() - set(names):
            inner = given
    if inner is None:
        return term
    return next(filter(None, (outside(each, names) for each in inner)), None)


def _is_plain(argument: code.Argument) -> bool:
    return argument.passing is Passing.POSITIONAL and not argument.name


def evaluate(term: code.Expression, values: Mapping[str, Any]) -> Any:
    """The value of a term of the subset. Only numbers, texts and tuples ever take part."""
    if isinstance(term, code.Constant):
        return term.value
    if isinstance(term, code.Name):
        return values[term.name]
    if isinstance(term, code.Conditional):
        return evaluate(term.then if evaluate(term.test, values) else term.otherwise, values)
    if isinstance(term, code.Display):
        return tuple(evaluate(each, values) for each in term.items)
    if isinstance(term, code.Call):
        return _call(term, values)
    assert isinstance(term, code.Operation)
    if term.operator not in ("and", "or"):
        return operate(term.operator, [evaluate(each, values) for each in term.operands])
    for each in term.operands:
        if bool(found := evaluate(each, values)) == (term.operator == "or"):
            break
    return found


def _call(term: code.Call, values: Mapping[str, Any]) -> Any:
    callee, given = term.callee, [evaluate(each.value, values) for each in term.arguments]
    try:
        if isinstance(callee, code.Attribute):
            return getattr(str, callee.name)(evaluate(callee.value, values), *given)
        return _FUNCTIONS[code.dotted(callee) or ""](*given)
    except (TypeError, ValueError):
        raise Undefined from None


def operate(sign: str, given: list[Any]) -> Any:
    is_numeric = all(isinstance(each, int | float) for each in given)
    try:
        if len(given) == 1 and sign in ("not", "+", "-"):
            return not given[0] if sign == "not" else -given[0] if sign == "-" else +given[0]
        if sign in ("in", "not in"):
            return (given[0] in given[1]) == (sign == "in")
        if sign in COMPARISONS:
            return COMPARISONS[sign](*given)
        if sign == "+" or (is_numeric and sign in ARITHMETIC):  # A text could grow without end.
            return ARITHMETIC[sign](*given)
    except (TypeError, ArithmeticError):
        pass
    raise Undefined

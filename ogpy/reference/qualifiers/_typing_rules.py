"""The typing rules. They settle the shapes of types, and leave constraints on the qualifiers."""

from bisect import bisect_left
from collections.abc import Mapping

from .._results import Position, Report, Violation
from ._inference import Constraint, bounds, solve
from ._syntax import (
    Apply,
    Assert,
    Expr,
    Function,
    Number,
    Plus,
    Solution,
    Source,
    Type,
    Variable,
    show_term,
    show_type,
)


class _WrongShape(Exception):
    def __init__(self, rule: str, premise: str, message: str, at: Position) -> None:
        self.violation = Violation(rule, "shape", premise, message, at)


def check_source(source: Source) -> Report:
    constraints: list[Constraint] = []
    try:
        type_ = _type_of(source.term, {}, constraints)
    except _WrongShape as error:
        return Report((error.violation,), ())
    if (solution := solve(source, constraints)) is None:
        return Report((_blame(source, constraints),), ())
    return Report((), (), f"{show_term(source.term, solution)} : {show_type(type_, solution)}")


def solution_of(source: Source) -> Solution:
    """The inferred qualifiers, or none if the term is rejected."""
    constraints: list[Constraint] = []
    try:
        _type_of(source.term, {}, constraints)
    except _WrongShape:
        return {}
    return solve(source, constraints) or {}


def _type_of(term: Expr, scope: Mapping[str, Type], out: list[Constraint]) -> Type:
    match term:
        case Variable():
            return scope[term.name]
        case Number():
            return Type(term.tag)
        case Plus():
            for part in term.left, term.right:
                if _type_of(part, scope, out).arrow:
                    raise _WrongShape("Q-Plus", "e : q int", "a function is added", part.at)
            return Type(term.tag)
        case Function():
            result = _type_of(term.body, {**scope, term.parameter: term.type}, out)
            return Type(term.tag, (term.type, result))
        case Assert():
            type_ = _type_of(term.value, scope, out)
            out.append(Constraint(type_.qualifier, term.qualifier, "Q-Assert", term.at))
            return type_
        case Apply():
            if not (arrow := _type_of(term.function, scope, out).arrow):
                raise _WrongShape("Q-App", "e : q (T -> U)", "a number is called", term.at)
            given, at = _type_of(term.argument, scope, out), term.argument.at
            if not _subtype(given, arrow[0], at, out):
                actual, formal = show_type(given, {}), show_type(arrow[0], {})
                message = f"the argument is `{actual}`, but the parameter is `{formal}`"
                raise _WrongShape("Q-App", f"{actual} <= {formal}", message, at)
            return arrow[1]


def _subtype(low: Type, high: Type, at: Position, out: list[Constraint]) -> bool:
    """Whether the shapes agree. Parameters are contravariant."""
    out.append(Constraint(low.qualifier, high.qualifier, "Q-App", at))
    if not (low.arrow and high.arrow):
        return low.arrow is high.arrow
    return _subtype(high.arrow[0], low.arrow[0], at, out) and _subtype(
        low.arrow[1], high.arrow[1], at, out
    )


def _blame(source: Source, constraints: list[Constraint]) -> Violation:
    """The first constraint that cannot be met along with those before it."""
    count = bisect_left(
        range(len(constraints)), True, key=lambda n: solve(source, constraints[:n]) is None
    )
    last = constraints[count - 1]
    lows, highs = bounds(last, constraints[:count])
    if clashes := [(low, high) for low in lows for high in highs if not source.is_below(low, high)]:
        low, high = clashes[0]
        premise, message = f"{low} <= {high}", f"a value may be `{low}` where it must be `{high}`"
    else:
        premise = "the constraints have a solution"
        message = "no qualifier meets both this demand and the earlier ones"
    return Violation(last.rule, "order", premise, message, last.at)

"""Terms and types, and their text."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from .._results import Position


class Unknown:
    """A qualifier that was left out, to be inferred."""


Qualifier = str | Unknown
Solution = Mapping[Unknown, str]


@dataclass(frozen=True)
class Type:
    qualifier: Qualifier
    #: The parameter and the result, or nothing for `int`.
    arrow: tuple[Type, Type] | None = None


@dataclass(frozen=True)
class Number:
    at: Position
    value: int
    tag: Qualifier


@dataclass(frozen=True)
class Plus:
    at: Position
    left: Expr
    right: Expr
    tag: Qualifier


@dataclass(frozen=True)
class Function:
    at: Position
    parameter: str
    type: Type
    body: Expr
    tag: Qualifier


@dataclass(frozen=True)
class Variable:
    at: Position
    name: str


@dataclass(frozen=True)
class Apply:
    at: Position
    function: Expr
    argument: Expr


@dataclass(frozen=True)
class Assert:
    at: Position
    value: Expr
    qualifier: str


#: A term that makes a value. `annot` gives it its `tag`.
Constructor = Number | Plus | Function
Expr = Constructor | Variable | Apply | Assert


@dataclass(frozen=True)
class Source:
    #: For each qualifier that is mentioned: itself, and all that are weaker.
    above: Mapping[str, frozenset[str]]
    term: Expr
    unknowns: tuple[Unknown, ...]

    def is_below(self, low: str, high: str) -> bool:
        return low == high or high in self.above.get(low, ())


def solved(qualifier: Qualifier, solution: Solution) -> str:
    return qualifier if isinstance(qualifier, str) else solution.get(qualifier, "")


def show_number(value: int) -> str:
    return str(Decimal(value))  # `str` refuses a very long integer.


def show_type(type_: Type, solution: Solution) -> str:
    shape = "int"
    if type_.arrow:
        shape = "({} -> {})".format(*[show_type(part, solution) for part in type_.arrow])
    return f"{solved(type_.qualifier, solution)} {shape}".lstrip()


def show_term(term: Expr, solution: Solution, is_operand: bool = False) -> str:
    def operand(part: Expr) -> str:
        return show_term(part, solution, is_operand=True)

    match term:
        case Variable():
            return term.name
        case Assert():
            return f"assert({show_term(term.value, solution)}, {term.qualifier})"
        case Apply():
            head = show_term(term.function, solution, not isinstance(term.function, Apply))
            text = f"{head} {operand(term.argument)}"
        case Number():
            text, is_operand = show_number(term.value), False
        case Plus():
            left = show_term(term.left, solution, not isinstance(term.left, Plus))
            text = f"{left} + {operand(term.right)}"
        case Function():
            body = show_term(term.body, solution)
            text = f"fun {term.parameter}: {show_type(term.type, solution)}. {body}"
    if not isinstance(term, Apply) and (tag := solved(term.tag, solution)):
        return f"annot({text}, {tag})"
    return f"({text})" if is_operand else text

"""The subset of Python in which `holds` and rules are written, and its value on constants."""

from __future__ import annotations

import operator
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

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
FUNCTIONS: dict[str, Callable[..., Any]] = {"abs": abs, "len": len, "max": max, "min": min}
METHODS = {
    *("startswith", "endswith", "lower", "upper", "strip", "lstrip", "rstrip", "isalnum"),
    *("isalpha", "isascii", "isdigit", "isidentifier", "islower", "isspace", "isupper"),
}
_OPERATORS = {*ARITHMETIC, *COMPARISONS, "and", "or", "not", "in", "not in"}
_UNARY: dict[str, Callable[[Any], Any]] = {
    "+": operator.pos,
    "-": operator.neg,
    "not": operator.not_,
}
#: No sum or product is made of anything longer, in bits or items, since each can double it.
_LONGEST = 10_000


class Constant(NamedTuple):
    value: object


class Variable(NamedTuple):
    name: str


class Compound(NamedTuple):
    #: An operator, a builtin, a method of `str`, "tuple", or "if" with its test first.
    form: str
    parts: Sequence[Term]


Term = Constant | Variable | Compound


class Outside(Exception):
    """A part of an expression is not of the subset."""

    def __init__(self, part: code.Expression) -> None:
        self.part = part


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


def read(
    written: code.Expression,
    variables: Collection[str],
    meaning: Callable[[code.Expression], str],
) -> Term:
    """`meaning` gives the full name of what a name of the module refers to."""
    if isinstance(written, code.Constant) and isinstance(written.value, int | float | str):
        return Constant(written.value)
    if isinstance(written, code.Name) and written.name in variables:
        return Variable(written.name)
    form, parts = "", list[code.Expression]()
    if isinstance(written, code.Operation) and written.operator in _OPERATORS:
        form, parts = written.operator, list(written.operands)
    elif isinstance(written, code.Conditional):
        form, parts = "if", [written.test, written.then, written.otherwise]
    elif isinstance(written, code.Display) and written.kind == "tuple":
        form, parts = "tuple", list(written.items)
    elif isinstance(written, code.Call) and is_plain(written):
        callee, parts = written.callee, [each.value for each in written.arguments]
        if isinstance(callee, code.Attribute) and callee.name in METHODS:
            form, parts = callee.name, [callee.value, *parts]
        elif (code.dotted(callee) or "").partition(".")[0] not in variables:
            form = builtin(meaning(callee))
    if not form:
        raise Outside(written)
    return Compound(form, [read(each, variables, meaning) for each in parts])


def is_plain(call: code.Call) -> bool:
    return all(each.passing is Passing.POSITIONAL and not each.name for each in call.arguments)


def builtin(full_name: str) -> str:
    """The form of a call of this function, if the subset has it."""
    module, _, name = full_name.rpartition(".")
    return name if module == "builtins" and name in FUNCTIONS else ""


def variables_of(term: Term) -> Iterator[str]:
    if isinstance(term, Variable):
        yield term.name
    for each in term.parts if isinstance(term, Compound) else ():
        yield from variables_of(each)


def evaluate(term: Term, values: Mapping[str, Any]) -> Any:
    """Only numbers, texts and tuples ever take part."""
    if isinstance(term, Constant):
        return term.value
    if isinstance(term, Variable):
        return values[term.name]
    return apply(term.form, term.parts, lambda part: evaluate(part, values))


def is_true(term: Term, values: Mapping[str, Any]) -> bool:
    try:
        return bool(evaluate(term, values))
    except Undefined:
        return False


def apply(form: str, parts: Sequence[Any], value_of: Callable[[Any], Any]) -> Any:
    """The value of a form. As in Python, a part is evaluated only if it is needed."""
    if form == "if":
        return value_of(parts[1] if value_of(parts[0]) else parts[2])
    if form in ("and", "or"):
        for each in parts:
            if bool(found := value_of(each)) == (form == "or"):
                break
        return found
    given = tuple(map(value_of, parts))
    try:
        return given if form == "tuple" else _operate(form, given)
    except (TypeError, ValueError, ArithmeticError):
        raise Undefined from None


def _operate(form: str, given: Sequence[Any]) -> Any:
    if form in METHODS:
        return getattr(str, form)(*given)
    if form in _UNARY and len(given) == 1:
        return _UNARY[form](*given)
    if form in ("in", "not in"):
        return (given[0] in given[1]) == (form == "in")
    if function := FUNCTIONS.get(form) or COMPARISONS.get(form):
        return function(*given)
    is_numeric = all(isinstance(each, int | float) for each in given)
    if form in ARITHMETIC and (is_numeric or form == "+") and max(map(_size, given)) < _LONGEST:
        return ARITHMETIC[form](*given)
    raise Undefined


def _size(value: Any) -> int:
    return value.bit_length() if isinstance(value, int) else operator.length_hint(value)

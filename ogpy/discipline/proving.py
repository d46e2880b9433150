"""Proofs by Z3, over Python's own integers and texts."""

from __future__ import annotations

import importlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ogpy.discipline import terms
from ogpy.model import code

#: A proof that takes longer is given up.
SECONDS = 5


class Claim(NamedTuple):
    """`holds` of a refinement, said of a term."""

    meaning: code.Expression
    #: What `holds` calls its parameter.
    name: str
    about: code.Expression


class Obligation(NamedTuple):
    #: The class of each variable.
    variables: Mapping[str, str]
    premises: Sequence[Claim]
    conclusion: Claim


class Verdict(NamedTuple):
    """With neither field, the obligation is proved."""

    counter_example: Mapping[str, object] | None = None
    unproved: str = ""


class _Unmodelled(Exception):
    pass


def prove(obligation: Obligation) -> Verdict:
    try:
        z3 = importlib.import_module("z3")
    except ImportError:
        return Verdict(unproved="Z3 is not installed; `pip install 'ogpy-lint[prove]'` brings it")
    try:
        return _Translation(z3, obligation).solve()
    except _Unmodelled as reason:
        return Verdict(unproved=f"Z3 is given no model of {reason}")
    except (z3.Z3Exception, TypeError):
        return Verdict(unproved="its operands are not all of one sort")


class _Translation:
    def __init__(self, z3: Any, obligation: Obligation) -> None:
        self._z3, self._obligation = z3, obligation
        self._context = z3.Context()  # So that no proof depends on an earlier one.
        self._variables = {
            name: self._variable(name, e) for name, e in obligation.variables.items()
        }

    def _variable(self, name: str, cls: str) -> Any:
        sorts = {"int": self._z3.Int, "bool": self._z3.Bool, "str": self._z3.String}
        if cls not in sorts:
            raise _Unmodelled(f"`{cls}`")
        return sorts[cls](name, self._context)

    def solve(self) -> Verdict:
        z3, conclusion = self._z3, self._obligation.conclusion
        solver = z3.Solver(ctx=self._context)
        solver.set(timeout=SECONDS * 1000)
        solver.add(*map(self._claim, self._obligation.premises))
        # A pattern that raises gives no value, of which nothing need be true.
        solver.add(
            self._term(conclusion.about, self._variables)[1], z3.Not(self._claim(conclusion))
        )
        answer = solver.check()
        if answer == z3.unknown:
            return Verdict(unproved=f"Z3 cannot tell within {SECONDS} seconds")
        if answer == z3.unsat:
            return Verdict()
        model = solver.model()
        found = {name: model.eval(each, True) for name, each in self._variables.items()}
        return Verdict({name: self._python(each) for name, each in found.items()})

    def _python(self, value: Any) -> object:
        if self._z3.is_bool(value):
            return self._z3.is_true(value)
        return value.as_long() if self._z3.is_int(value) else value.as_string()

    def _claim(self, claim: Claim) -> Any:
        about, _ = self._term(claim.about, self._variables)
        value, is_defined = self._term(claim.meaning, {claim.name: about})
        return self._z3.And(is_defined, self._truth(value))

    def _truth(self, value: Any) -> Any:
        z3 = self._z3
        return (
            value
            if z3.is_bool(value)
            else z3.Length(value) > 0
            if z3.is_string(value)
            else value != 0
        )

    def _number(self, value: Any) -> Any:
        return self._z3.If(value, 1, 0, self._context) if self._z3.is_bool(value) else value

    def _choose(self, test: Any, then: Any, otherwise: Any) -> Any:
        if not (self._z3.is_bool(then) and self._z3.is_bool(otherwise)):
            then, otherwise = self._number(then), self._number(otherwise)
        return self._z3.If(test, then, otherwise)

    def _term(self, term: code.Expression, values: Mapping[str, Any]) -> tuple[Any, Any]:
        """A term's value, and the condition under which it has one."""
        z3, true = self._z3, self._z3.BoolVal(True, self._context)
        if isinstance(term, code.Constant):
            makers = {bool: z3.BoolVal, int: z3.IntVal, str: z3.StringVal}
            if type(term.value) not in makers:
                raise _Unmodelled("`float`")
            return makers[type(term.value)](term.value, self._context), true
        if isinstance(term, code.Name):
            return values[term.name], true
        if isinstance(term, code.Conditional):
            given = (self._term(each, values) for each in (term.test, term.then, term.otherwise))
            (test, a), (then, b), (otherwise, c) = given
            test = self._truth(test)
            return self._choose(test, then, otherwise), z3.And(a, z3.If(test, b, c))
        if isinstance(term, code.Operation) and term.operator in ("and", "or"):
            return self._logical(term, values)
        parts = [self._term(each, values) for each in _parts(term)]
        found, defined = [value for value, _ in parts], [each for _, each in parts]
        if isinstance(term, code.Display):
            return found, z3.And(true, *defined)
        if isinstance(term, code.Call):
            name = getattr(term.callee, "name", "")
            return self._call(name, found), z3.And(true, *defined)
        assert isinstance(term, code.Operation)
        if term.operator in ("//", "%"):
            defined.append(self._number(found[1]) != 0)
        return self._operate(term.operator, found), z3.And(*defined)

    def _logical(self, term: code.Operation, values: Mapping[str, Any]) -> tuple[Any, Any]:
        z3 = self._z3
        *first, (found, is_defined) = (self._term(each, values) for each in term.operands)
        for value, defined in reversed(first):
            goes_on = self._truth(value) if term.operator == "and" else z3.Not(self._truth(value))
            if z3.is_string(value) != z3.is_string(found):
                value, found = self._truth(value), self._truth(found)
            found = self._choose(goes_on, found, value)
            is_defined = z3.And(defined, z3.Implies(goes_on, is_defined))
        return found, is_defined

    def _operate(self, sign: str, given: Sequence[Any]) -> Any:
        z3 = self._z3
        if sign == "not":
            return z3.Not(self._truth(given[0]))
        if sign in ("in", "not in"):
            part, whole = given
            is_in = (
                z3.Or(*(part == each for each in whole), z3.BoolVal(False, self._context))
                if isinstance(whole, list)
                else z3.Contains(whole, part)
            )
            return is_in if sign == "in" else z3.Not(is_in)
        if any(isinstance(each, list) for each in given):
            raise _Unmodelled("tuples")
        if len(given) == 1:
            return -self._number(given[0]) if sign == "-" else self._number(given[0])
        a, b = map(self._number, given)
        if sign not in ("//", "%"):
            return (terms.COMPARISONS.get(sign) or terms.ARITHMETIC[sign])(a, b)
        # Z3 keeps a remainder from being negative, where Python gives it the divisor's sign.
        quotient = z3.If(b > 0, a / b, -a / -b)
        return quotient if sign == "//" else a - b * quotient

    def _call(self, name: str, given: Sequence[Any]) -> Any:
        z3 = self._z3
        if any(isinstance(each, list) for each in given):
            raise _Unmodelled("tuples")
        numbers = list(map(self._number, given))
        if name == "len" and len(given) == 1:
            return z3.Length(given[0])
        if name == "abs" and len(given) == 1:
            return z3.If(numbers[0] < 0, -numbers[0], numbers[0])
        if name in ("startswith", "endswith") and len(given) == 2:
            return (z3.PrefixOf if name == "startswith" else z3.SuffixOf)(given[1], given[0])
        if name not in ("min", "max") or len(given) < 2:
            raise _Unmodelled(f"`{name}`")
        found = numbers[0]
        for each in numbers[1:]:
            found = z3.If(each < found if name == "min" else each > found, each, found)
        return found


def _parts(term: code.Expression) -> Sequence[code.Expression]:
    if isinstance(term, code.Call):
        receiver = [term.callee.value] if isinstance(term.callee, code.Attribute) else []
        return [*receiver, *(each.value for each in term.arguments)]
    assert isinstance(term, code.Display | code.Operation)
    return term.items if isinstance(term, code.Display) else term.operands

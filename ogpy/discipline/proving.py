"""Proofs by Z3, over Python's own integers, texts and tuples.

A term becomes a list of cases, each a condition and the value that the term then has. Where no
condition is met, Python raises. A boolean is 0 or 1, which nothing that is modelled can tell apart.
An operation that is not listed here is left unproved, and a counter-example counts only once
Python's own evaluation has confirmed it.
"""

from __future__ import annotations

import importlib
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

from ogpy.discipline import terms
from ogpy.discipline.terms import Term

#: A proof that takes more of Z3's steps is given up. A clock would differ between machines.
STEPS = 2_000_000
#: Z3's usual solver tries several of these in turn, and gives some of them a time limit.
_TACTICS = ("simplify", "propagate-values", "solve-eqs", "purify-arith", "solve-eqs", "smt")
#: Z3's characters end a plane later. That plane stands for all of Python's that are above these.
_LAST_CHARACTER = 0x1FFFF
#: No longer text is taken out of Z3, which can describe one that would fill any memory.
_LONGEST = 5000


class Claim(NamedTuple):
    """`holds` of a refinement, said of a term."""

    meaning: Term
    #: What `holds` calls its parameter.
    name: str
    about: Term


class Obligation(NamedTuple):
    #: The full name of each variable's class.
    variables: Mapping[str, str]
    premises: Sequence[Claim]
    conclusion: Claim


class Verdict(NamedTuple):
    """With neither field, the obligation is proved."""

    counter_example: Mapping[str, object] | None = None
    unproved: str = ""


class _Case(NamedTuple):
    condition: Any
    #: An integer or a string of Z3's, or a tuple of values.
    value: Any


class _Unmodelled(Exception):
    pass


def prove(obligation: Obligation, steps: int = STEPS) -> Verdict:
    try:
        z3 = importlib.import_module("z3")
    except ImportError:
        return Verdict(unproved="Z3 is not installed; `pip install 'ogpy-lint[prove]'` brings it")
    try:
        verdict = _Proof(z3, obligation).solve(steps)
    except _Unmodelled as reason:
        return Verdict(unproved=f"Z3 is given no model of {reason}")
    except (z3.Z3Exception, ValueError) as error:
        return Verdict(unproved=f"Z3 fails on it: {error}")
    if verdict.counter_example is None or _refutes(verdict.counter_example, obligation):
        return verdict
    return Verdict(unproved="Python does not confirm Z3's counter-example")


def _refutes(values: Mapping[str, object], obligation: Obligation) -> bool:
    def holds(claim: Claim) -> bool:
        return terms.is_true(claim.meaning, {claim.name: terms.evaluate(claim.about, values)})

    try:
        return all(map(holds, obligation.premises)) and not holds(obligation.conclusion)
    except terms.Undefined:
        return False


class _Proof:
    def __init__(self, z3: Any, obligation: Obligation) -> None:
        self._z3, self._obligation = z3, obligation
        self._context = z3.Context()  # So that no proof depends on an earlier one.
        self._true = z3.BoolVal(True, self._context)
        sorts = {"builtins.int": z3.Int, "builtins.bool": z3.Bool, "builtins.str": z3.String}
        if unknown := [each for each in obligation.variables.values() if each not in sorts]:
            raise _Unmodelled(f"`{unknown[0].removeprefix('builtins.')}`")
        self._variables = {
            name: sorts[cls](name, self._context) for name, cls in obligation.variables.items()
        }
        self._values = {name: self._value(each) for name, each in self._variables.items()}

    def solve(self, steps: int) -> Verdict:
        z3, conclusion = self._z3, self._obligation.conclusion
        solver = z3.Then(*_TACTICS, ctx=self._context).solver()
        solver.set(rlimit=steps)
        solver.add(*map(self._claim, self._obligation.premises))
        # A pattern that raises gives no value, of which nothing need be true.
        solver.add(self._any([e.condition for e in self._cases(conclusion.about, self._values)]))
        solver.add(z3.Not(self._claim(conclusion)))
        answer = solver.check()
        if answer == z3.unknown:
            return Verdict(unproved=f"Z3 cannot tell within {steps:,} steps")
        if answer == z3.unsat:
            return Verdict()
        model = solver.model()
        lengths = [z3.Length(each) for each in self._variables.values() if z3.is_string(each)]
        if any(self._python(model, each) > _LONGEST for each in lengths):
            solver.add(*(each <= _LONGEST for each in lengths))
            if solver.check() != z3.sat:
                return Verdict(unproved=f"it fails for a text of over {_LONGEST:,} characters")
            model = solver.model()
        return Verdict({name: self._python(model, e) for name, e in self._variables.items()})

    def _python(self, model: Any, expression: Any) -> Any:
        z3, value = self._z3, model.eval(expression, True)
        if not z3.is_string(value):
            return z3.is_true(value) if z3.is_bool(value) else value.as_long()
        # Z3's own text of a string has escapes that cannot be told from its characters.
        places = range(self._python(model, z3.Length(value)))
        return "".join(chr(self._python(model, z3.StrToCode(value.at(n)))) for n in places)

    def _claim(self, claim: Claim) -> Any:
        return self._any(
            [
                self._z3.And(about.condition, each.condition, self._truth(each.value))
                for about in self._cases(claim.about, self._values)
                for each in self._cases(claim.meaning, {claim.name: about.value})
            ]
        )

    def _cases(self, term: Term, values: Mapping[str, Any]) -> list[_Case]:
        """One for each shape of value that the term can have."""
        if isinstance(term, terms.Constant):
            return [_Case(self._true, self._constant(term.value))]
        if isinstance(term, terms.Variable):
            return [_Case(self._true, values[term.name])]
        parts = [self._cases(each, values) for each in term.parts]
        found: dict[object, _Case] = {}
        for condition, value in self._applied(term.form, parts):
            if other := found.get(self._shape(value)):
                value = self._choose(condition, value, other.value)
                condition = self._z3.Or(condition, other.condition)
            found[self._shape(value)] = _Case(condition, value)
        return list(found.values())

    def _applied(self, form: str, parts: Sequence[Sequence[_Case]]) -> Iterator[_Case]:
        z3 = self._z3
        if form not in ("if", "and", "or"):
            for given in product(*parts):
                conditions, values = [e.condition for e in given], [e.value for e in given]
                value = tuple(values) if form == "tuple" else self._operate(form, values)
                conditions += [values[1] != 0] if form in ("//", "%") else []
                yield _Case(z3.And(self._true, *conditions), self._value(value))
            return
        is_chain = form != "if" and len(parts) > 2
        rest = list(self._applied(form, parts[1:])) if is_chain else parts[1]
        for first in parts[0]:
            branches = {"if": parts[1:], "and": (rest, [first]), "or": ([first], rest)}[form]
            truth = self._truth(first.value)
            for test, cases in zip((truth, z3.Not(truth)), branches, strict=True):
                yield from (_Case(z3.And(first.condition, test, c), value) for c, value in cases)

    def _operate(self, form: str, given: Sequence[Any]) -> Any:
        z3, shapes = self._z3, list(map(self._shape, given))
        if form == "not":
            return z3.Not(self._truth(given[0]))
        if form in ("==", "!="):
            return self._equal(*given) if form == "==" else z3.Not(self._equal(*given))
        if form == "not in":
            return z3.Not(self._operate("in", given))
        if form == "in" and isinstance(given[1], tuple):
            return self._any([self._equal(given[0], each) for each in given[1]])
        if form == "len" and len(given) == 1 and shapes != [int]:
            return z3.Length(given[0]) if shapes == [str] else self._constant(len(given[0]))
        if form in ("min", "max") and len(given) > 1:
            found = given[0]
            for each in given[1:]:
                is_better = self._operate("<" if form == "min" else ">", [each, found])
                found = z3.If(is_better, each, found)
            return found
        if shapes == [int] and form in ("+", "-", "abs"):
            a = given[0]
            return {"+": a, "-": -a, "abs": z3.If(a < 0, -a, a)}[form]
        found = self._binary(form, *given) if len(given) == 2 else None
        if found is None:
            classes = (each.__name__ if isinstance(each, type) else "tuple" for each in shapes)
            raise _Unmodelled(f"`{form}` on ({', '.join(classes)})")
        return found

    def _binary(self, form: str, a: Any, b: Any) -> Any:
        z3, shapes = self._z3, (self._shape(a), self._shape(b))
        if shapes in ((int, int), (str, str)) and form in terms.COMPARISONS:
            return terms.COMPARISONS[form](a, b)
        if shapes == (int, int) and form in ("//", "%"):
            # Z3 keeps a remainder from being negative, where Python gives it the divisor's sign.
            if form == "%":
                return z3.If(b > 0, a % b, -(-a % -b))
            return z3.If(b > 0, a / b, -a / -b)
        if shapes == (int, int) and form in terms.ARITHMETIC:
            return terms.ARITHMETIC[form](a, b)
        if form == "+" and (shapes == (str, str) or all(isinstance(e, tuple) for e in shapes)):
            return a + b
        if shapes == (str, str) and form == "in":
            return z3.Contains(b, a)
        ends = b if isinstance(b, tuple) else (b,)
        if form in ("startswith", "endswith") and set(map(self._shape, (a, *ends))) == {str}:
            is_end = z3.PrefixOf if form == "startswith" else z3.SuffixOf
            return self._any([is_end(each, a) for each in ends])
        return None

    def _constant(self, value: object) -> Any:
        if isinstance(value, int):
            return self._z3.IntVal(int(value), self._context)
        if not isinstance(value, str):
            raise _Unmodelled(f"`{type(value).__name__}`")
        if any(ord(each) > _LAST_CHARACTER for each in value):
            raise _Unmodelled(f"characters above U+{_LAST_CHARACTER:X}")
        # Z3 reads escapes in a constant, so a backslash must not reach it as itself.
        return self._z3.StringVal("".join(f"\\u{{{ord(e):x}}}" for e in value), self._context)

    def _value(self, value: Any) -> Any:
        return self._z3.If(value, 1, 0, self._context) if self._z3.is_bool(value) else value

    def _shape(self, value: Any) -> object:
        if isinstance(value, tuple):
            return tuple(map(self._shape, value))
        return str if self._z3.is_string(value) else int

    def _truth(self, value: Any) -> Any:
        if isinstance(value, tuple):
            return self._z3.BoolVal(bool(value), self._context)
        return (self._z3.Length(value) if self._z3.is_string(value) else value) != 0

    def _equal(self, a: Any, b: Any) -> Any:
        if self._shape(a) != self._shape(b):
            return self._z3.Not(self._true)
        return self._z3.And(self._true, *map(self._equal, a, b)) if isinstance(a, tuple) else a == b

    def _choose(self, test: Any, a: Any, b: Any) -> Any:
        if isinstance(a, tuple):
            return tuple(self._choose(test, *pair) for pair in zip(a, b, strict=True))
        return self._z3.If(test, a, b)

    def _any(self, conditions: Sequence[Any]) -> Any:
        return self._z3.Or(self._z3.Not(self._true), *conditions)

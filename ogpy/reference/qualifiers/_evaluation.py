"""Call-by-value evaluation. It keeps its own stack, so calls may go to any depth."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

from .._results import Outcome, Status, Step
from ._syntax import (
    Apply,
    Assert,
    Expr,
    Function,
    Number,
    Plus,
    Qualifier,
    Solution,
    Source,
    Variable,
    show_number,
    solved,
)
from ._typing_rules import solution_of

#: The tag of what is not annotated, when a rejected term is run and so none could be inferred.
_NO_TAG = "notag"


class _Value(NamedTuple):
    tag: str
    content: int | tuple[Function, Mapping[str, _Value]]

    def __str__(self) -> str:
        shown = show_number(self.content) if isinstance(self.content, int) else "<function>"
        return f"{self.tag} {shown}"


class _Stuck(Exception):
    pass


class _Machine:
    def __init__(self, source: Source, solution: Solution) -> None:
        self._source, self._solution = source, solution
        self.values: list[_Value] = []
        #: Terms to evaluate in a scope, and with no scope, terms whose operands are done.
        self.work: list[tuple[Expr, Mapping[str, _Value] | None]] = [(source.term, {})]

    def enter(self, term: Expr, scope: Mapping[str, _Value]) -> None:
        match term:
            case Variable():
                self.values.append(scope[term.name])
            case Number():
                self.values.append(_Value(self._tag(term.tag), term.value))
            case Function():
                self.values.append(_Value(self._tag(term.tag), (term, scope)))
            case Plus():
                self.work += [(term, None), (term.right, scope), (term.left, scope)]
            case Apply():
                self.work += [(term, None), (term.argument, scope), (term.function, scope)]
            case Assert():
                self.work += [(term, None), (term.value, scope)]

    def reduce(self, term: Expr) -> tuple[str, _Value]:
        """The rule that was used, and the value that it made, tested or passed."""
        last = self.values.pop()
        if isinstance(term, Assert):
            if not self._source.is_below(last.tag, term.qualifier):
                raise _Stuck(f"`{last}` fails the assertion of `{term.qualifier}`")
            self.values.append(last)
            return "E-Assert", last
        first = self.values.pop().content
        if isinstance(term, Plus):
            if not (isinstance(first, int) and isinstance(last.content, int)):
                raise _Stuck("a function is added")
            self.values.append(_Value(self._tag(term.tag), first + last.content))
            return "E-Plus", self.values[-1]
        if isinstance(first, int):
            raise _Stuck("a number is called")
        function, scope = first
        self.work.append((function.body, {**scope, function.parameter: last}))
        return "E-App", last

    def _tag(self, tag: Qualifier) -> str:
        return solved(tag, self._solution) or _NO_TAG


def evaluate(source: Source, max_steps: int, trace: Callable[[Step], object] | None) -> Outcome:
    machine, steps = _Machine(source, solution_of(source)), 0
    while machine.work:
        term, scope = machine.work.pop()
        if scope is not None:
            machine.enter(term, scope)
            continue
        if steps == max_steps:
            message = f"stopped at the limit of {max_steps} steps"
            return Outcome(Status.STEP_LIMIT, steps, message, term.at)
        try:
            rule, value = machine.reduce(term)
        except _Stuck as stuck:
            return Outcome(Status.STUCK, steps, str(stuck), term.at)
        steps += 1
        if trace:
            depth = sum(scope is None for _, scope in machine.work)
            trace(Step(steps, rule, depth, str(term.at), str(value)))
    return Outcome(Status.FINISHED, steps, str(machine.values[0]), source.term.at)

"""Answers that may rest on each other, in chains and in cycles of any length.

The invariant: an answer is final only once all that it rests on is. Until then each of its readers
is noted, and is worked out again whenever the answer grows.

The method: a question is answered when it is first asked, depth first. One that comes round again
gets the answer so far. The cycles are found on the way, as in Tarjan's algorithm, and the question
that heads one runs a worklist until nothing in the cycle changes. When the questions nest too
deeply for Python's stack, they are put on a list and taken up again from the innermost, so the
depth at which a question was met has no say in its answer.
"""

from __future__ import annotations

import heapq
import sys
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

from ogpy.model.budget import Exhausted, Stop, interrupted
from ogpy.model.grounds import Grounds
from ogpy.model.program import Program

_T = TypeVar("_T")

#: So many questions may always nest. Beyond that, there must be fewer frames on Python's stack.
NESTING, _FRAMES = 8, 3000
#: The budget of a cycle: how often its members may be worked out, on average.
RUNS = 40


@dataclass(slots=True, eq=False)
class _Question:
    work: Callable[[Any], Any] | None
    value: Any
    about: Stop
    worst: Callable[[], Any] | None
    grounds: Grounds
    #: Its place among the open questions, and the lowest place that it rests on.
    place: int
    low: int
    readers: dict[_Question, None] = field(default_factory=dict)
    is_open: bool = True
    is_stale: bool = False
    runs: int = 0
    #: How many answers it has used that were not final.
    guesses: int = 0


class _TooDeep(BaseException):
    """Unwinds Python's stack. It gathers the questions that are cut short, innermost first."""

    def __init__(self, question: _Question) -> None:
        self.unfinished = [question]


def _is_deep() -> bool:
    try:
        return bool(sys._getframe(_FRAMES))
    except ValueError:
        return False


class Solver:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._questions: dict[Hashable, _Question] = {}
        self._open: list[_Question] = []
        #: A heap of the places of the questions that must be worked out again, highest first.
        self._stale: list[int] = []
        self._current: _Question | None = None
        self._depth = 0

    def is_settled(self, key: Hashable) -> bool:
        question = self._questions.get(key)
        return question is None or not question.is_open

    def firmly(self, work: Callable[[], _T]) -> tuple[_T, bool]:
        """Do something, and tell whether it used only answers that are final."""
        current = self._current
        before = current.guesses if current else 0
        return work(), not current or current.guesses == before

    def ask(
        self,
        key: Hashable,
        work: Callable[[_T], _T],
        start: _T,
        about: tuple[str, str],
        worst: Callable[[], _T] | None = None,
    ) -> _T:
        """`work` is given the answer so far, and may only add to it.

        `about` is the module and path of the definition to name if a budget runs out. The answer
        is then the `worst`, if there is such a thing.
        """
        question, current = self._questions.get(key), self._current
        if question is None:
            place, grounds = len(self._open), self._program.capture()
            stop = Stop(*about, worst is not None)
            question = _Question(work, start, stop, worst, grounds, place, place)
            self._questions[key] = question
            self._open.append(question)
            if current is None:
                self._solve_all(question)
            elif self._depth >= NESTING and _is_deep():
                raise _TooDeep(question)  # ogpy: ignore[internal-exception]  # See `_solve_all`.
            else:
                self._solve(question)
        self._program.replay(question.grounds)
        if question.is_open and current:
            question.readers[current] = None
            current.low = min(current.low, question.low)
            current.guesses += 1
        return cast("_T", question.value)

    def _solve_all(self, first: _Question) -> None:
        waiting = [first]
        try:
            while waiting:
                try:
                    self._solve(question := waiting.pop())
                except _TooDeep as deep:
                    waiting += reversed(deep.unfinished)
                else:
                    if waiting and question.is_open:
                        waiting[-1].low = min(waiting[-1].low, question.low)
        except BaseException:
            self._questions = {key: e for key, e in self._questions.items() if not e.is_open}
            self._open.clear()
            self._stale.clear()
            raise

    def _solve(self, head: _Question) -> None:
        self._depth += 1
        try:
            if not head.runs:
                self._run(head)
            if head.low == head.place:
                self._settle(head)
        except _TooDeep as deep:
            deep.unfinished.append(head)
            raise  # ogpy: ignore[internal-exception]
        finally:
            self._depth -= 1

    def _settle(self, head: _Question) -> None:
        """Sweep a cycle from its innermost question out, until nothing changes."""
        stale, runs = self._stale, sum(each.runs for each in self._open[head.place :])
        later: list[int] = []
        last = len(self._open)
        try:
            while head.low == head.place and (later or (stale and -stale[0] >= head.place)):
                if not stale or -stale[0] < head.place:
                    last = len(self._open)
                    self._put_back(later)
                elif (place := -heapq.heappop(stale)) >= last:
                    later.append(-place)
                elif (runs := runs + 1) <= RUNS * (len(self._open) - head.place):
                    later.append(-place)  # In case it is cut short.
                    self._run(question := self._open[last := place])
                    later.pop()
                    head.low = min(head.low, question.low)
        finally:
            self._put_back(later)
        if head.low == head.place:
            cycle = self._open[head.place :]
            del self._open[head.place :]
            is_spent = runs > RUNS * len(cycle)
            for each in cycle:
                if is_spent:
                    self._give_up(each, each.about)
                each.is_open, each.work, each.worst, each.readers = False, None, None, {}

    def _put_back(self, places: list[int]) -> None:
        while places:
            heapq.heappush(self._stale, places.pop())

    def _run(self, question: _Question) -> None:
        outer, self._current = self._current, question
        known, was_stale, question.is_stale = question.value, question.is_stale, False
        try:
            with question.grounds:
                question.value = question.work(known) if question.work else known
        except KeyboardInterrupt as interrupt:
            raise interrupted(interrupt, question.about) from None
        except Exhausted as spent:
            self._give_up(question, spent.stop)
        except _TooDeep:
            question.is_stale |= was_stale
            raise
        finally:
            self._current = outer
        question.runs += 1
        for reader in question.readers if question.value != known else ():
            if not reader.is_stale:
                reader.is_stale = True
                heapq.heappush(self._stale, -reader.place)

    def _give_up(self, question: _Question, stop: Stop) -> None:
        question.work = None
        if question.worst:
            question.value = question.worst()
        with question.grounds:
            self._program.stopped(stop._replace(is_safe=question.about.is_safe))

"""Answers that may rest on each other in a circle, each worked out once."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from ogpy.model.findings import CheckError
from ogpy.model.grounds import Grounds
from ogpy.model.program import Program

_T = TypeVar("_T")

#: Every answer only grows, within bounds, so a circle that has not settled by now is a fault.
_ROUNDS = 100


@dataclass(slots=True)
class _Entry:
    value: Any
    grounds: Grounds
    #: The lowest open question that it rests on. None once it is final.
    low: int | None
    is_stale: bool = False


class Solver:
    """A circle is solved as a whole, from `start` up, so where it is entered does not matter."""

    def __init__(self, program: Program, deepest: int) -> None:
        self._program = program
        self._deepest = deepest
        self._entries: dict[Hashable, _Entry] = {}
        self._depth = 0
        self._low = 0
        #: The answers that wait for an open question, and how many of them have changed.
        self._pending: list[_Entry] = []
        self._changes = 0

    def is_settled(self, key: Hashable) -> bool:
        entry = self._entries.get(key)
        return entry is None or entry.low is None

    def firmly(self, work: Callable[[], _T]) -> tuple[_T, bool]:
        """Do something, and tell whether it used only answers that are final."""
        outer, self._low = self._low, self._deepest + 1
        try:
            return work(), self._low > self._deepest
        finally:
            self._low = min(outer, self._low)

    def ask(self, key: Hashable, work: Callable[[_T], _T], start: _T, too_deep: _T) -> _T:
        """`work` is given the answer so far."""
        entry = self._entries.get(key)
        if entry is None or entry.is_stale:
            if self._depth >= self._deepest:
                return too_deep
            entry = self._entries[key] = entry or _Entry(start, self._program.capture(), 0)
            try:
                self._solve(entry, work)
            except BaseException:
                self._entries = {k: e for k, e in self._entries.items() if e.low is None}
                self._pending.clear()
                raise
        self._program.replay(entry.grounds)
        if entry.low is not None:
            self._low = min(self._low, entry.low)
        return cast("_T", entry.value)

    def _solve(self, entry: _Entry, work: Callable[[Any], Any]) -> None:
        outer_low, first, outer_changes = self._low, len(self._pending), self._changes
        self._depth = depth = self._depth + 1
        try:
            for _ in range(_ROUNDS):
                entry.low, entry.is_stale = depth, False
                self._low, before = depth + 1, self._changes
                with entry.grounds:
                    value = work(entry.value)
                self._changes += value != entry.value
                entry.value = value
                if self._low < depth:
                    self._pending.append(entry)
                    for each in self._pending[first:]:
                        each.low = self._low
                    return
                is_settled = self._low > depth or self._changes == before
                for each in [entry, *self._pending[first:]]:
                    each.low, each.is_stale = (None, False) if is_settled else (depth, True)
                del self._pending[first:]
                if is_settled:
                    self._changes = outer_changes
                    return
            raise CheckError("an analysis of recursive code did not settle; please report this")
        finally:
            self._depth, self._low = depth - 1, outer_low

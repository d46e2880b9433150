"""Ground Horn clauses with at most one premise, solved in time linear in their number."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

from ogpy.model.findings import Note


@dataclass(frozen=True)
class Clause:
    """`subject` gets out: for certain, or if `premise` does."""

    subject: str
    premise: str | None
    way: str
    notes: tuple[Note, ...]


def solve(clauses: Iterable[Clause]) -> dict[str, Clause]:
    """The least set that gets out, each with the clause that starts its shortest chain."""
    waiting: dict[str | None, list[Clause]] = {}
    for clause in clauses:
        waiting.setdefault(clause.premise, []).append(clause)
    found: dict[str, Clause] = {}
    ready = deque(waiting.pop(None, ()))
    while ready:
        clause = ready.popleft()
        if clause.subject not in found:
            found[clause.subject] = clause
            ready += waiting.pop(clause.subject, ())
    return found


def chain(subject: str, solution: dict[str, Clause]) -> tuple[Note, ...]:
    notes: list[Note] = []
    current: str | None = subject
    while current is not None:
        notes += solution[current].notes
        current = solution[current].premise
    return tuple(notes)

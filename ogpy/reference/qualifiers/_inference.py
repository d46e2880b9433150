"""Solves constraints `low <= high` over the declared order.

The order need not be a lattice, so ruling out what a neighbour cannot match does not always
decide. Where it does not, a choice is made, and taken back if it fails.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from .._results import Position
from ._syntax import Qualifier, Solution, Source, Unknown


class Constraint(NamedTuple):
    low: Qualifier
    high: Qualifier
    rule: str
    at: Position


_Choices = dict[Qualifier, list[str]]
_Touching = Mapping[Qualifier, Sequence[Constraint]]


def solve(source: Source, constraints: Sequence[Constraint]) -> Solution | None:
    """Each unknown in turn takes the weakest qualifier that it can.

    Unknowns that are tied to each other, but to no written qualifier, share a new one.
    """
    touching = defaultdict[Qualifier, list[Constraint]](list)
    for constraint in constraints:
        touching[constraint.low].append(constraint)
        touching[constraint.high].append(constraint)
    names = sorted(source.above, key=lambda name: (len(source.above[name]), name))
    new_names = (name for n in count(1) if (name := f"q{n}") not in source.above)
    choices: _Choices = {name: [name] for name in names}
    for unknown in source.unknowns:
        if unknown not in choices:
            group = _reached(unknown, touching, 0, 1)
            is_free = all(isinstance(each, Unknown) for each in group)
            domain = [next(new_names)] if is_free else names
            choices |= {each: domain for each in group if isinstance(each, Unknown)}
    attempts = [(choices, list(constraints))]
    while attempts:
        choices, pending = attempts.pop()
        if _narrow(source, choices, pending, touching):
            if not (open_ := [each for each in source.unknowns if len(choices[each]) > 1]):
                return {each: choices[each][0] for each in source.unknowns}
            first, *rest = choices[open_[0]]
            for part in rest, [first]:
                attempts.append((choices | {open_[0]: part}, list(touching[open_[0]])))
    return None


def _narrow(
    source: Source, choices: _Choices, pending: list[Constraint], touching: _Touching
) -> bool:
    """Drops the choices that no choice of a neighbour agrees with. False if one has none left."""
    while pending:
        low, high, *_ = pending.pop()
        pairs = [(a, b) for a in choices[low] for b in choices[high] if source.is_below(a, b)]
        if not pairs:
            return False
        for side, end in enumerate((low, high)):
            left = {pair[side] for pair in pairs}
            if len(left) < len(choices[end]):
                choices[end] = [name for name in choices[end] if name in left]
                pending += touching[end]
    return True


def bounds(last: Constraint, constraints: Sequence[Constraint]) -> Iterator[list[str]]:
    """The written qualifiers that flow into a constraint, and then those that it flows into."""
    for side in 0, 1:
        touching = defaultdict[Qualifier, list[Constraint]](list)
        for constraint in constraints:
            touching[constraint[:2][1 - side]].append(constraint)
        found = _reached(last[:2][side], touching, side)
        yield sorted(each for each in found if isinstance(each, str))


def _reached(start: Qualifier, touching: _Touching, *sides: int) -> set[Qualifier]:
    """Follows constraints to their low (0) or high (1) ends, but not past a written qualifier."""
    found, pending = {start}, [start]
    while pending:
        if isinstance(each := pending.pop(), Unknown):
            new = {constraint[:2][side] for constraint in touching[each] for side in sides} - found
            found |= new
            pending += new
    return found

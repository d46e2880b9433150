"""Breadth-first search for a state in which confinement is broken.

Frames and the heap only grow, and more in them never disables an event or mends a breach. So the
first pass takes at once every event that merely adds to them, and drops a state that another one
contains. That decides the question with few states, but loses count of the events. Only if it
finds a breach does a second pass go one event at a time, for the shortest way there.
"""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from enum import Enum
from functools import cache

from .._api import Program
from .._results import Calculus, InputError
from .._table import Table
from .._types import OBJECT, package_of
from ._discipline import Discipline, Rules
from ._events import Call, Context, Return, Type, is_safe
from ._machine import Bounds, Entry, Machine, Move, Step, enter
from ._states import Frame, Held, Link, Links, State, breach, renamings, safe_state


class Verdict(Enum):
    HOLDS = "holds"
    BROKEN = "broken"
    STATE_LIMIT = "state-limit"


@dataclass(frozen=True)
class Exploration:
    """`breach` says what is wrong after `steps`. At the limit there may be one, but no steps."""

    verdict: Verdict
    states: int
    breach: str | None = None
    steps: tuple[Step, ...] = ()
    #: What about the classes explains the verdict.
    notes: tuple[str, ...] = ()


_Goal = Callable[[State], str | None]


class _LimitReached(Exception):
    pass


def explore(
    program: Program,
    discipline: Discipline,
    *,
    without: Collection[str] = (),
    extended: bool = False,
    bounds: Bounds | None = None,
    invariants: bool = False,
    progress: Callable[[int], object] | None = None,
) -> Exploration:
    """Try all that any code in the program's classes could do under the policy.

    `without` names premises to leave out of a built-in policy. With `invariants`, each state must
    also satisfy `SafeState` and that policy's invariant. `progress` is called with the number of
    states so far. Raises `InputError` unless the program is in ConfinedFGJ.
    """
    bounds = bounds or Bounds()
    rules = discipline.policy if isinstance(discipline.policy, Rules) else Rules({})
    if without:
        discipline = replace(discipline, policy=rules.without(without))
    classes = classes_of(program)
    machine, notes = Machine(classes, discipline, extended, bounds), _notes(classes)
    states, found = 0, None

    def goal(state: State) -> str | None:
        nonlocal states
        if states == bounds.states:
            raise _LimitReached
        states += 1
        if progress:
            progress(states)
        if invariants and not safe_state(state):
            return "SafeState fails"
        if invariants and not rules.invariant(state):
            return "the policy's invariant fails"
        return breach(state, discipline.is_lent)

    try:
        if not (found := _decide(machine, goal)):
            return Exploration(Verdict.HOLDS, states, notes=notes)
        found, way = _shortest(machine, goal)
    except _LimitReached:
        return Exploration(Verdict.STATE_LIMIT, states, found, notes=notes)
    return Exploration(Verdict.BROKEN, states, found, _with_results(way), notes)


def classes_of(program: Program) -> list[Type]:
    """The program's classes, then `Object`. Type arguments are erased, and members ignored."""
    if program.calculus is not Calculus.CONFINED_FGJ:
        raise InputError("only a .cfgj file has the `conf` marks that the search needs")
    table = Table.of(program._tree)
    made = {OBJECT.name: Type("Object", "l", False, None)}
    for cls in program._tree.classes:
        for each in reversed(list(table.supertypes(cls.self_type))):
            if (name := each.name) not in made:
                declared = table.classes[name]
                made[name] = Type(
                    name, package_of(name), declared.confined, made[declared.base.name]
                )
    return [made[cls.name] for cls in program._tree.classes] + [made[OBJECT.name]]


def _notes(classes: list[Type]) -> tuple[str, ...]:
    if not any(cls.confined for cls in classes):
        return ("no class is marked `conf`, so there is nothing to confine",)
    return tuple(
        f"`{cls}` extends `{cls.base}` but is not confined to `{cls.base.package}`; "
        "the paper's policies take that to be impossible (C4)"
        for cls in classes
        if cls.base and not is_safe(cls.base, cls)
    )


def _decide(machine: Machine, goal: _Goal) -> str | None:
    @cache
    def saturate(links: Links, frame: Frame, at: Context) -> tuple[Links, Frame]:
        if not (gains := [gain for _, gain in machine.gains(links, frame, at)]):
            return links, frame
        stored = links.union([gain for gain in gains if isinstance(gain, Link)])
        return saturate(stored, frame.union([gain for gain in gains if isinstance(gain, Held)]), at)

    @cache
    def largest_entries(frame: Frame, at: Context) -> list[Entry]:
        kept: dict[Context, list[Entry]] = {}
        for entry in machine.entries(frame, at):
            entry = entry._replace(frame=saturate(frozenset(), entry.frame, entry.context)[1])
            rivals = kept.setdefault(entry.context, [])
            if not any(_covers(rival, entry) for rival in rivals):
                rivals[:] = [rival for rival in rivals if not _covers(entry, rival)] + [entry]
        return [entry for rivals in kept.values() for entry in rivals]

    def successors(state: State) -> Iterator[State]:
        yield from [after for _, after in (*machine.exits(state), *machine.allocations(state))]
        if machine.may_call(state):
            yield from [enter(state, each) for each in largest_entries(state.frame, state.context)]

    largest: dict[object, list[State]] = {}
    tried: set[State] = set()
    queue = deque[tuple[State, list[State]]]()

    def visit(states: Iterable[State]) -> str | None:
        for pool, links, frame, at, stack in states:
            state = State(pool, *saturate(links, frame, at), at, stack)
            if state in tried:
                continue
            tried.add(state)
            rivals = largest.setdefault((pool, at, *[each.context for each in stack]), [])
            if not any(_contains(rival, same) for same in renamings(state) for rival in rivals):
                if found := goal(state):
                    return found
                rivals[:] = [rival for rival in rivals if not _contains(state, rival)] + [state]
                queue.append((state, rivals))
        return None

    found = visit(machine.starts())
    while queue and not found:
        state, rivals = queue.popleft()
        if state in rivals:
            found = visit(successors(state))
    return found


def _covers(large: Entry, small: Entry) -> bool:
    return small.frame <= large.frame and small.results <= large.results


def _contains(large: State, small: State) -> bool:
    """For two states with the same objects and contexts."""
    return (
        small.frame <= large.frame
        and small.links <= large.links
        and all(
            low.frame <= high.frame and low.results <= high.results
            for low, high in zip(small.stack, large.stack, strict=True)
        )
    )


def _shortest(machine: Machine, goal: _Goal) -> tuple[str, list[Move]]:
    """Called only when a breach is known to be in reach."""
    came_from: dict[State, tuple[Step, State] | None] = dict.fromkeys(machine.starts())
    queue = deque(came_from)
    for state in queue:
        if found := goal(state):
            return found, []
    while True:
        before = queue.popleft()
        for step, state in machine.moves(before):
            if any(same in came_from for same in renamings(state)):
                continue
            came_from[state] = step, before
            queue.append(state)
            if found := goal(state):
                way = []
                while origin := came_from[state]:
                    way.append((origin[0], state))
                    state = origin[1]
                return found, way[::-1]


def _with_results(way: list[Move]) -> tuple[Step, ...]:
    """Give each call that returns the result that it turned out to need."""
    steps = [step for step, _ in way]
    calls: dict[int, tuple[int, Call]] = {}
    for number, (step, state) in enumerate(way):
        if isinstance(step.event, Call):
            calls[len(state.stack)] = number, step.event
        elif isinstance(step.event, Return):
            made, call = calls[len(state.stack) + 1]
            steps[made] = steps[made]._replace(event=call._replace(result=step.event.result))
    return tuple(steps)

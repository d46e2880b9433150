"""A public function leaves its caller's containers as it found them."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model import code
from ogpy.model.facts import Change, Facts, Routine, reached
from ogpy.model.findings import Problem
from ogpy.model.places import Step, is_special, short
from ogpy.model.types import NONE, Instance, arms, bare
from ogpy.rules.state import may_be_container
from ogpy.surface.view import View

#: Python's own protocols say what the other special methods do with their arguments.
_CALLED = ("__init__", "__new__", "__call__")
#: Python's streams and sockets fill a buffer by these names, and return a count.
_FILLING = ("readinto", "readinto1", "recv_into", "recvfrom_into")


def check(facts: Facts, view: View) -> Iterator[Problem]:
    changes: dict[str, list[Change]] = {}
    for change in facts.changes:
        if may_be_container(change.type, view) and not change.is_meant:
            changes.setdefault(change.holder, []).append(change)
    givers: dict[str, list[str]] = {}
    for holder, parameters in facts.handovers.items():
        for each in parameters:
            givers.setdefault(each, []).append(holder)
    changed = set(reached(changes, givers))
    at_fault = {
        parameter: routine
        for parameter, routine in facts.given().items()
        if parameter in changed and _is_at_fault(parameter, routine, changes, facts, view)
    }
    # A change is told once on each way, of the function that is nearest to it.
    told = {name for name, each in at_fault.items() if view.reach(each.definition)}
    onwards = {name: [e for e in to if e not in told] for name, to in facts.handovers.items()}
    for parameter, routine in at_fault.items():
        found = [each for name in reached([parameter], onwards) for each in changes.get(name, ())]
        given = parameter.rpartition("(")[2][:-1]
        is_plain = _is_no_container(routine, given, facts, view)
        for change in (each for each in found if each.is_inner or not is_plain):
            what = (
                f"a container inside its caller's `{given}`"
                if change.is_inner
                else f"its caller's `{given}`"
            )
            message = f"`{_name(routine)}` changes {what}"
            entry = (Step(routine.place, f"`{given}` comes from here"),)
            steps = change.steps if change.holder == parameter else entry + change.steps
            advice = "change a copy"
            reach = view.reach(routine.definition)
            yield Problem("state-argument", change.place, parameter, message, advice, steps, reach)


def _is_at_fault(
    parameter: str, routine: Routine, changes: dict[str, list[Change]], facts: Facts, view: View
) -> bool:
    holders, definition = reached([parameter], facts.handovers), routine.definition
    if not view.is_public(definition):
        return False
    is_metaclass = definition.cls is not None and definition.cls.inherits("builtins.type")
    if is_special(definition.member) and (is_metaclass or definition.member not in _CALLED):
        return False  # Python makes the namespace that it gives to a metaclass.
    return not _exists_to_fill(routine, holders, changes, facts)


def _is_no_container(routine: Routine, given: str, facts: Facts, view: View) -> bool:
    """A helper may take a list or some other object, and change only the list."""
    functions = (e.function for e in facts.entries if e.name == routine.place.symbol)
    signatures = (signature for each in functions if each for signature in each.signatures)
    types = [p.type for each in signatures for p in each.parameters if p.name == given]
    declared = [bare(arm) for each in types for arm in arms(each) if arm is not NONE]
    return bool(declared) and all(
        isinstance(e, Instance) and view.is_own(e.cls) and not view.is_mutable(e.cls)
        for e in declared
    )


def _name(routine: Routine) -> str:
    cls = routine.definition.cls
    return short(
        cls.name if cls and is_special(routine.definition.member) else routine.place.symbol
    )


def _gives_result(written: code.Def) -> bool:
    results = (e.value for e in code.statements(written.body) if isinstance(e, code.Return))
    return written.is_generator or any(e and getattr(e, "value", 0) is not None for e in results)


def _exists_to_fill(
    routine: Routine, holders: list[str], changes: dict[str, list[Change]], facts: Facts
) -> bool:
    """It returns nothing, and does nothing with the argument but change it or have it changed."""
    if routine.definition.member in _FILLING:
        return True
    if routine.definition.member in _CALLED[:2] or _gives_result(routine.written):
        return False
    changed = {*changes, *(e.through for each in holders for e in changes.get(each, ()))}
    readers = (e for e in holders[1:] if changed.isdisjoint(reached([e], facts.handovers)))
    return not any(readers)

"""A container that its class changes belongs to one instance."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.facts import Change, Facts, Flow, Source, reached
from ogpy.model.findings import Problem
from ogpy.model.places import Place, Step, short
from ogpy.model.types import ANY, Type
from ogpy.model.ways import Way
from ogpy.rules.state import is_owned, may_be_container
from ogpy.surface.view import View

_FIELDS = (Source.OWN_FIELD, Source.OTHER_FIELD)


def check(facts: Facts, view: View) -> Iterator[Problem]:
    changes: dict[str, Change] = {}
    for change in facts.changes:
        is_own = not change.is_inner and short(change.holder) != "__dict__"
        if is_own and may_be_container(change.type, view):
            changes.setdefault(change.holder, change)

    def problem(field: str, type_: Type, place: Place, how: str) -> Iterator[Problem]:
        found = next(filter(None, map(changes.get, reached([field], facts.handovers))), None)
        if found and may_be_container(type_, view) and not is_owned(type_):
            changed = (Step(found.place, "it is changed here"),)
            message = f"`{short(field)}` is changed in place but is {how}"
            yield Problem("state-shared", place, field, message, "store a copy", changed)

    # An object's state is its own, once Python has unpickled or copied that for it.
    outside = (
        name for name, each in facts.given().items() if each.definition.member != "__setstate__"
    )
    given = set(reached(outside, facts.handovers))
    for flow in facts.held:
        target = flow.target
        if flow.way is not Way.STORE or target is None or target.is_element or is_owned(flow.slot):
            continue
        if target.source in _FIELDS and (how := _giver(flow, facts, given)):
            type_ = flow.slot if flow.value is ANY else flow.value
            yield from problem(target.name, type_, flow.place, how)
    lasting = facts.lasting_sharings(facts.held)
    declared = {each.field for each in facts.sharings}
    rebound = {(flow.place.symbol, flow.target.name) for flow in facts.held if flow.target}
    for each in lasting:
        cls, _, name = each.field.rpartition(".")
        undeclared = (e for e in changes if e.rpartition(".")[0] == cls and e not in declared)
        for field in undeclared if name == "*" else [each.field]:
            if name != "*" or ("(" not in field and (each.place.symbol, field) not in rebound):
                yield from problem(field, each.type, each.place, f"shared through {each.how}")


def _giver(flow: Flow, facts: Facts, given: set[str]) -> str:
    """`given` are the parameters that users fill, and those to which these are passed on."""
    assert flow.target is not None
    root = flow.root
    if root == flow.target:
        return ""
    if root.source is Source.PARAMETER and root.via in given:
        return f"the caller's `{root.name}`"
    is_common = root.source is Source.GLOBAL or root.name in facts.class_fields
    if is_common and not root.is_element and root.name != flow.target.name:
        return f"`{short(root.name)}`, which every instance gets"
    if root.source in _FIELDS and Source.OTHER_FIELD in (root.source, flow.target.source):
        return f"another object's `{short(root.name)}`"
    return ""

"""A private container that its class changes belongs to one instance."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.facts import Facts, Flow, Source, Way, parameter_name
from ogpy.model.findings import Problem
from ogpy.model.places import Place, Step, is_private, short
from ogpy.model.types import ANY, Type, arms
from ogpy.rules.state import is_hidden, is_mutable, is_owned
from ogpy.surface.view import View

_FIELDS = (Source.OWN_FIELD, Source.OTHER_FIELD)


def check(facts: Facts, view: View) -> Iterator[Problem]:
    def problem(field: str, type_: Type, place: Place, how: str) -> Iterator[Problem]:
        is_container = is_mutable(type_, view) or ANY in arms(type_)
        where = next(filter(None, map(facts.mutations.get, facts.reached([field]))), None)
        if where and is_container and not is_owned(type_):
            changed = (Step(where, "it is changed here"),)
            message = f"`{short(field)}` is changed in place but is {how}"
            yield Problem("state-shared", place, field, message, "store a copy", changed)

    public = (
        each for each in facts.handovers if _is_public(each.partition("(")[0]) and "(" in each
    )
    given = set(facts.reached(public))
    for flow in facts.flows:
        target = flow.target
        if flow.way is not Way.STORE or target is None or target.is_element or is_owned(flow.slot):
            continue
        if target.source in _FIELDS and is_hidden(target) and (how := _giver(flow, facts, given)):
            type_ = flow.slot if flow.value is ANY else flow.value
            yield from problem(target.name, type_, flow.place, how)
    for each in facts.lasting_sharings():
        if is_private(short(each.field)):
            yield from problem(each.field, each.type, each.place, f"shared through {each.how}")


def _is_public(function: str) -> bool:
    return not is_private(short(function))


def _giver(flow: Flow, facts: Facts, given: set[str]) -> str:
    """`given` are the parameters of private functions to which public ones pass their own."""
    assert flow.target is not None
    source = flow.root.source
    is_given = (
        _is_public(flow.place.symbol) or parameter_name(flow.place.symbol, flow.root.name) in given
    )
    if source is Source.PARAMETER and is_given:
        return f"the caller's `{flow.root.name}`"
    is_common = source is Source.GLOBAL or flow.root.name in facts.class_fields
    if is_common and not flow.root.is_element:
        return f"`{short(flow.root.name)}`, which every instance gets"
    if source in _FIELDS and Source.OTHER_FIELD in (source, flow.target.source):
        return f"another object's `{short(flow.root.name)}`"
    return ""

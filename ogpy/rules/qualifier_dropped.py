"""A restricted value stays in slots that have the restriction, and is not emitted."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.facts import Facts, Fault
from ogpy.model.findings import Problem
from ogpy.model.places import short
from ogpy.model.types import Nature
from ogpy.surface.view import View


def check(facts: Facts, view: View) -> Iterator[Problem]:
    for each in facts.breaches:
        name = short(each.subject)
        message = f"a `{name}` value {each.what}"
        lift = f"lift it with `qualify` in the package of `{name}`"
        if each.fault is Fault.EMITTED:
            advice = f"leave it out, or {lift}"
        elif each.fault is Fault.SHOWN:
            advice = "give the field `repr=False`, or write a `__repr__` that leaves it out"
        elif each.fault is Fault.DROPPED:
            other = "hand over a deep copy" if each.nature is Nature.READONLY else lift
            advice = f"give the slot `{name}` too, or {other}"
        elif each.fault is Fault.FILLED and each.nature is not Nature.REFINEMENT:
            message = f"a container without `{name}` {each.what}, which may add such values"
            advice = f"hand over a copy, or give the container's elements `{name}`"
        else:
            continue
        yield Problem("qualifier-dropped", each.place, each.subject, message, advice, each.steps)

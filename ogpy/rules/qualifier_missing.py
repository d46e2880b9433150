"""A slot that demands a refinement gets only values that have earned it."""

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
        if each.fault is Fault.MISSING:
            message = f"a value that is not known to be `{name}` {each.what}"
            advice = f"get it from a function that grants `{name}`, or demand that of the caller"
        elif each.fault is Fault.FILLED and each.nature is Nature.REFINEMENT:
            message = f"a container of `{name}` values {each.what}, which may add others"
            advice = "hand over a copy, or make the slot `Readonly`"
        else:
            continue
        yield Problem("qualifier-missing", each.place, each.subject, message, advice, each.steps)

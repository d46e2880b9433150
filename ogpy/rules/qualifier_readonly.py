"""Nothing is changed through a `Readonly` reference."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.facts import Facts, Fault
from ogpy.model.findings import Problem
from ogpy.model.places import short
from ogpy.surface.view import View


def check(facts: Facts, view: View) -> Iterator[Problem]:
    for each in facts.breaches:
        name = short(each.subject)
        if each.fault is Fault.CHANGED:
            message = f"a `{name}` value {each.what}" + ", which changes it" * bool(each.steps)
            advice = "change a copy"
            yield Problem(
                "qualifier-readonly", each.place, each.subject, message, advice, each.steps
            )

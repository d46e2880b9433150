"""A method runs only with the capability that it needs, which only its package gives out."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.facts import Facts, Fault
from ogpy.model.findings import Problem
from ogpy.model.places import short
from ogpy.surface.view import View


def check(facts: Facts, view: View) -> Iterator[Problem]:
    for each in facts.breaches:
        name = short(each.subject)
        if each.fault is Fault.NEEDED:
            message = f"`{name}` is a capability that {each.what}"
            advice = f"ask the caller for an object that has `{name}`"
        elif each.fault is Fault.GAINED:
            message = f"a capability is gained outside the package of `{name}`: {each.what}"
            advice = "get the object from that package"
        else:
            continue
        yield Problem("owner-capability", each.place, each.subject, message, advice)

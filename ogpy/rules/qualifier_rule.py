"""Only a qualifier's own package grants or lifts it, and what it claims is true."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.facts import Facts, Fault
from ogpy.model.findings import Problem, Reach
from ogpy.model.places import short
from ogpy.surface.view import View


def check(facts: Facts, view: View) -> Iterator[Problem]:
    for each in facts.breaches:
        name = short(each.subject)
        reach = Reach.DEFAULT
        name = ".".join(each.subject.split(".")[-2:]) if name == "holds" else name
        if each.fault in (Fault.GRANTED, Fault.LIFTED):
            verb = "grants" if each.fault is Fault.GRANTED else "lifts"
            message = f"`qualify` {verb} `{name}` outside the package that defines it"
            advice = "make a copy" if name == "Readonly" else "call a function of that package"
        elif each.fault is Fault.MALFORMED:
            message, advice = (
                f"`{name}` {each.what}",
                "`ogpy explain qualifier-rule` gives the form",
            )
        elif each.fault is Fault.REFUTED:
            message, advice = f"`{name}` is refuted: {each.what}", "demand more, or promise less"
        elif each.fault is Fault.UNPROVED:
            message, advice, reach = f"`{each.subject}` is unproved: {each.what}", "", Reach.NONE
        else:
            continue
        yield Problem("qualifier-rule", each.place, each.subject, message, advice, reach=reach)

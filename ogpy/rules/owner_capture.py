"""An owned slot takes only what is fresh or has that owner already."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.confinement import own_scopes
from ogpy.model.display import show
from ogpy.model.facts import Facts
from ogpy.model.findings import Problem
from ogpy.model.places import short
from ogpy.model.scopes import Kind
from ogpy.model.types import arms
from ogpy.rules import wording
from ogpy.surface.view import View


def check(facts: Facts, view: View) -> Iterator[Problem]:
    for flow in facts.flows:
        # A value of another owner loses that owner as well, which is the graver fault.
        for claim in flow.claimed if not flow.lost else ():
            message = f"{wording.confined(claim)} but takes a `{show(flow.value)}` that others hold"
            yield Problem("owner-capture", flow.place, claim.subject, message, "store a copy")
    for sharing in facts.lasting_sharings(facts.flows):
        owners = (each for arm in arms(sharing.type) for each in own_scopes(arm))
        is_owned = any(each.scope.kind is Kind.THIS for each in owners)
        if is_owned and not sharing.is_demanded:
            name = short(sharing.field)
            message = f"`{name}` is owned by its instance but is shared through {sharing.how}"
            advice = f"give each instance a `{name}` of its own"
            if "copy" in sharing.how or "replace" in sharing.how:
                advice += f": in this same function, store a copy in the new object's `{name}`"
            yield Problem("owner-capture", sharing.place, sharing.field, message, advice)

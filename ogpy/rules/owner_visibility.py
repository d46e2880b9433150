"""Code may handle a value only if it is inside all of its scopes [V-rules, C2]."""

from __future__ import annotations

from collections.abc import Iterator

from ogpy.model.facts import Facts
from ogpy.model.findings import Problem
from ogpy.model.scopes import is_inside
from ogpy.rules import wording
from ogpy.surface.view import View


def check(facts: Facts, view: View) -> Iterator[Problem]:
    for use in facts.uses:
        what = use.confinement
        if not is_inside(use.place, what.scope):
            message = f"{wording.confined(what)} but `{use.place.symbol}` {use.verb} it"
            advice = f"go through the public interface of {what.scope}"
            yield Problem("owner-visibility", use.place, what.subject, message, advice)

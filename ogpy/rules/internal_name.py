"""No public signature mentions an internal class, even where users can do without it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from ogpy.model.facts import Facts
from ogpy.model.findings import Problem
from ogpy.model.places import short
from ogpy.rules import wording
from ogpy.rules.mentions import mentions
from ogpy.rules.remedies import advice
from ogpy.surface.view import View


def check(facts: Facts, view: View) -> Iterator[Problem]:
    for entry in facts.entries:
        for cls, _, is_forced in mentions(entry, view):
            if not is_forced:
                message = f"{wording.internal(cls)} but the type of `{short(entry.name)}` names it"
                help_ = partial(advice, cls, entry.place, view, False)
                reach = view.strict_reach(entry, cls)
                yield Problem("internal-name", entry.place, cls.name, message, help_, reach=reach)
